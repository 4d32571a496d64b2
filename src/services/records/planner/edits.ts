import { isWithin, type Name } from '../../../dns/name.js';
import { isMetaType, Type, type Bytes } from '../../../dns/record.js';
import type { Problem } from '../../../errors/gateway-error.js';
import {
  deviceInTheWay,
  isDevice,
  withDevicePart,
  withoutDevicePart,
} from '../../../model/device-records.js';
import { outOfZone } from '../../../model/problem.js';
import {
  ADDRESS_TYPES,
  distinct,
  except,
  isDnssecType,
  rrsetOf,
  sameRRset,
  withRRset,
  type RRset,
  type RRsets,
} from '../../../model/rrsets.js';
import type { PrimaryContext } from '../../../primary/context.js';
import type { DesiredState, Findings } from './projected-zone.js';

/** One step of a change. The steps are taken in order, and only their result is checked. */
export type Edit = { readonly name: Name } & (
  | {
      /** `set` replaces the RRset, and `add` joins it. */
      readonly action: 'set' | 'add';
      readonly type: number;
      /** Else the RRset keeps its TTL, and a new one gets `record_ttl`. */
      readonly ttl?: number | undefined;
      readonly values: readonly Bytes[];
    }
  | {
      /** Some values, an RRset, or all at the name. */
      readonly action: 'delete';
      readonly type?: number | undefined;
      readonly values?: readonly Bytes[] | undefined;
    }
  | {
      /** Nothing is changed unless the RRset, without any stamp, is still this. */
      readonly action: 'expect';
      readonly type: number;
      readonly rrset: RRset | undefined;
    }
);

// Each edit copies the RRset that the one before it has made, so the work at a name is their product.
const MAX_EDITS_TIMES_VALUES = 250_000;

/** An edit without values counts as one. */
export function countValues(edits: readonly Edit[]): number {
  return edits.reduce(
    (sum, edit) => sum + Math.max(1, ('values' in edit && edit.values?.length) || 0),
    0,
  );
}

/** The desired state that a list of edits describes. */
export class Edits implements DesiredState {
  readonly names: readonly Name[];
  private readonly byName = new Map<Name, Edit[]>();

  constructor(
    private readonly context: Pick<PrimaryContext, 'settings' | 'stamps'>,
    readonly all: readonly Edit[],
  ) {
    for (const edit of all) {
      const ofName = this.byName.get(edit.name);
      if (ofName) ofName.push(edit);
      else this.byName.set(edit.name, [edit]);
    }
    this.names = [...this.byName.keys()];
  }

  /** The problems that can be found without reading the zone. */
  problemsIn(zone: Name): Problem[] {
    for (const [name, edits] of this.byName) {
      if (edits.length * countValues(edits) > MAX_EDITS_TIMES_VALUES)
        return [{ name, message: 'There are too many changes to this one name. Split them.' }];
    }
    return this.all.flatMap((edit) => {
      const message = this.problemOf(edit, zone);
      return message === undefined ? [] : [{ name: edit.name, type: edit.type, message }];
    });
  }

  assertedTypes(name: Name): number[] {
    return [...new Set(this.byName.get(name)?.map(({ type }) => type ?? Type.ANY))];
  }

  at(name: Name, existing: RRsets, findings?: Findings): RRsets {
    const edits = this.byName.get(name);
    if (!edits) return existing;
    const { stamps } = this.context;
    const concernsDevice = ({ action, type }: Edit) =>
      action !== 'expect' && (type === undefined || ADDRESS_TYPES.includes(type));
    const atDevice = isDevice(existing, stamps) && edits.find(concernsDevice);
    if (atDevice) {
      findings?.problems.push({
        name,
        type: atDevice.type,
        field: 'name',
        message: deviceInTheWay(name),
      });
      return existing;
    }
    let wanted = withoutDevicePart(existing, stamps);
    for (const edit of edits) {
      if (edit.action !== 'expect') wanted = this.apply(edit, wanted);
      else if (!sameRRset(rrsetOf(wanted, edit.type), edit.rrset))
        findings?.outdated.push({
          name,
          type: edit.type,
          message: 'Someone else has changed it in the meantime.',
        });
    }
    if (findings && differsInSerialAlone(existing, wanted)) {
      const message = 'The serial is left as it is, because the DNS server counts it.';
      findings.warnings.push({ name, type: Type.SOA, message });
    }
    const clearsName = edits.some(({ type }) => type === undefined);
    return clearsName ? wanted : withDevicePart(wanted, existing, stamps);
  }

  private apply(edit: Exclude<Edit, { action: 'expect' }>, rrsets: RRsets): RRsets {
    const { type } = edit;
    if (type === undefined) return [];
    const present = rrsetOf(rrsets, type);
    if (edit.action === 'delete') {
      const values = except(type, present?.values ?? [], edit.values ?? present?.values ?? []);
      return withRRset(rrsets, type, present && { ...present, values });
    }
    const kept = edit.action === 'add' ? (present?.values ?? []) : [];
    const values = [...kept, ...except(type, distinct(type, edit.values), kept)];
    const ttl = edit.ttl ?? present?.ttl ?? this.context.settings.record_ttl;
    return withRRset(rrsets, type, { type, ttl, values });
  }

  private problemOf(edit: Edit, zone: Name): string | undefined {
    if (!isWithin(edit.name, zone)) return outOfZone(zone);
    if (edit.type === undefined || edit.action === 'expect') return undefined;
    if (isDnssecType(edit.type)) return 'The DNS server manages the DNSSEC records itself.';
    if (isMetaType(edit.type)) return 'No zone can hold records of this type.';
    if (edit.type === Type.TXT && edit.values?.some((data) => this.context.stamps.kindOf(data)))
      return 'The value looks like the timestamp of a device. Only the device itself may write or remove that.';
    return undefined;
  }
}

function differsInSerialAlone(existing: RRsets, wanted: RRsets): boolean {
  const [old, given] = [rrsetOf(existing, Type.SOA), rrsetOf(wanted, Type.SOA)];
  return old?.values[0] !== given?.values[0] && sameRRset(old, given);
}
