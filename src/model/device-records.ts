import type { Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { formatType, Type, type Bytes } from '../dns/record.js';
import type { NameChange } from './change.js';
import { ADDRESS_TYPES, hasAddress, rrsetOf, valuesIn, withRRset, type RRsets } from './rrsets.js';
import type { Stamps } from './stamps.js';

const EXCLUSIVE_TYPES: readonly number[] = [Type.CNAME, Type.NS, Type.DNAME];

/** Whether a name with these records is a device: it has an update stamp. */
export function isDevice(rrsets: RRsets, stamps: Stamps): boolean {
  return stamps.marksDevice(valuesIn(rrsets, Type.TXT));
}

/** The TXT values that are stamps, of either kind. */
function stampsIn(rrsets: RRsets, stamps: Stamps): Bytes[] {
  return valuesIn(rrsets, Type.TXT).filter((data) => stamps.kindOf(data));
}

/** A name's records without its stamps and, at a device, without its addresses. */
export function withoutDevicePart(rrsets: RRsets, stamps: Stamps): RRsets {
  const text = rrsetOf(rrsets, Type.TXT);
  const values = text?.values.filter((data) => !stamps.kindOf(data));
  if (!text || !values || values.length === text.values.length) return rrsets;
  const rest = withRRset(rrsets, Type.TXT, { ...text, values });
  return isDevice(rrsets, stamps) ? rest.filter(({ type }) => !ADDRESS_TYPES.includes(type)) : rest;
}

/** The reverse of `withoutDevicePart`: adds the device's records in `existing` to `wanted`. */
export function withDevicePart(wanted: RRsets, existing: RRsets, stamps: Stamps): RRsets {
  const existingText = rrsetOf(existing, Type.TXT);
  const kept = stampsIn(existing, stamps);
  if (!existingText || kept.length === 0) return wanted;
  let all = wanted;
  if (isDevice(existing, stamps)) {
    for (const type of ADDRESS_TYPES) all = withRRset(all, type, rrsetOf(existing, type));
  } else if (needsName(wanted, existing)) {
    return wanted;
  }
  const text = rrsetOf(wanted, Type.TXT);
  const values = [...(text?.values ?? []), ...kept];
  return withRRset(all, Type.TXT, { type: Type.TXT, ttl: (text ?? existingText).ttl, values });
}

/** Whether a delete stamp has to go: the name stops being a cleared host. */
function needsName(wanted: RRsets, existing: RRsets): boolean {
  const isNew = (type: number) => rrsetOf(wanted, type) && !rrsetOf(existing, type);
  return EXCLUSIVE_TYPES.some(isNew) || (hasAddress(wanted) && !hasAddress(existing));
}

/** A change as far as it is not about stamps. */
export function withoutStamps({ name, before, after }: NameChange, stamps: Stamps): NameChange {
  const strip = (rrsets: RRsets) => {
    const text = rrsetOf(rrsets, Type.TXT);
    const values = text?.values.filter((data) => !stamps.kindOf(data)) ?? [];
    return text ? withRRset(rrsets, Type.TXT, { ...text, values }) : rrsets;
  };
  return { name, before: strip(before), after: strip(after) };
}

export function deviceInTheWay(name: Name): string {
  return `The name belongs to a device. To take it over, run: dyndns host remove ${name}`;
}

/** The records other than addresses and stamps that `replace_rr` removed in a change, as text. */
export function droppedValues(
  { before, after }: Omit<NameChange, 'name'>,
  stamps: Stamps,
): string[] {
  const dropped: string[] = [];
  for (const { type, values } of before) {
    for (const data of ADDRESS_TYPES.includes(type) ? [] : values) {
      if (valuesIn(after, type).includes(data) || (type === Type.TXT && stamps.kindOf(data)))
        continue;
      dropped.push(`${formatType(type)} ${formatRecordData(type, data)}`);
    }
  }
  return dropped;
}
