import type { Name } from '../dns/name.js';
import { canonicalData, formatRecordData, targetOf } from '../dns/record-data.js';
import { Type, type Bytes, type ResourceRecord } from '../dns/record.js';

/** The records of one name and type. It is never empty. */
export interface RRset {
  readonly type: number;
  readonly ttl: number;
  readonly values: readonly Bytes[];
}

/** All the records of one name. */
export type RRsets = readonly RRset[];

export const ADDRESS_TYPES: readonly number[] = [Type.A, Type.AAAA];

/** BIND notes at the apex how far its signing has come, in this private type. */
export const SIGNING_STATE = 65_534;
const DNSSEC_TYPES = new Set<number>([
  ...[Type.RRSIG, Type.NSEC, Type.NSEC3, Type.NSEC3PARAM],
  ...[Type.DNSKEY, Type.CDS, Type.CDNSKEY, SIGNING_STATE],
]);
// The serial and four timers end an SOA.
const SERIAL_FROM_END = 20;

/** Whether the server keeps records of this type by itself. DS is the user's. */
export function isDnssecType(type: number): boolean {
  return DNSSEC_TYPES.has(type);
}

export function rrsetOf(rrsets: RRsets, type: number): RRset | undefined {
  return rrsets.find((rrset) => rrset.type === type);
}

export function valuesIn(rrsets: RRsets, type: number): readonly Bytes[] {
  return rrsetOf(rrsets, type)?.values ?? [];
}

/** Picks the RRsets of one name and some types out of an answer. */
export function collectRRsets(
  records: readonly ResourceRecord[],
  name: Name,
  types: readonly number[],
): RRsets {
  return types.flatMap((type) => {
    const found = records.filter((record) => record.name === name && record.type === type);
    const values = distinct(
      type,
      found.map(({ data }) => data),
    );
    return found[0] ? { type, ttl: found[0].ttl, values } : [];
  });
}

/** The values of a type as text, in the order of their bytes. */
export function textsIn(rrsets: RRsets, type: number): string[] {
  const sorted = valuesIn(rrsets, type).toSorted();
  return sorted.map((data) => formatRecordData(type, data));
}

export function hasAddress(rrsets: RRsets): boolean {
  return rrsets.some(({ type }) => ADDRESS_TYPES.includes(type));
}

/** The names that the records of this type point at. */
export function targetsIn(rrsets: RRsets, type: number): Name[] {
  return valuesIn(rrsets, type).flatMap((data) => targetOf(type, data) ?? []);
}

/** A copy with the type's RRset replaced. Without values, the type is removed. */
export function withRRset(rrsets: RRsets, type: number, rrset: RRset | undefined): RRsets {
  const others = rrsets.filter((each) => each.type !== type);
  return rrset?.values.length ? [...others, rrset].sort(byType) : others;
}

export function byType(a: RRset, b: RRset): number {
  return a.type - b.type;
}

export function withSerial(soa: Bytes, serial: number): Bytes {
  const bytes = Buffer.from(soa, 'latin1');
  bytes.writeUInt32BE(serial % 2 ** 32, bytes.length - SERIAL_FROM_END);
  return bytes.toString('latin1');
}

/** The form in which values are compared. It ignores a target's letter case and an SOA's serial. */
export function comparable(type: number, data: Bytes): Bytes {
  return canonicalData(type, type === Type.SOA ? withSerial(data, 0) : data);
}

export function distinct(type: number, values: readonly Bytes[]): readonly Bytes[] {
  if (values.length < 2) return values;
  return [...new Map(values.map((data) => [comparable(type, data), data])).values()];
}

/** The values that are not among `others`. */
export function except(type: number, values: readonly Bytes[], others: readonly Bytes[]): Bytes[] {
  const excluded = new Set(others.map((data) => comparable(type, data)));
  return values.filter((data) => !excluded.has(comparable(type, data)));
}

/** The values that a change has to write. For a new TTL, that is all of them. */
export function writtenValues(old: RRset | undefined, wanted: RRset): readonly Bytes[] {
  return old?.ttl === wanted.ttl ? except(wanted.type, wanted.values, old.values) : wanted.values;
}

export function sameValues(a: RRset | undefined, b: RRset | undefined): boolean {
  if (!a || !b) return a === b;
  if (a.values.length !== b.values.length) return false;
  return (
    a.values.every((data, index) => data === b.values[index]) ||
    except(a.type, a.values, b.values).length === 0
  );
}

export function sameRRset(a: RRset | undefined, b: RRset | undefined): boolean {
  return a?.ttl === b?.ttl && sameValues(a, b);
}

/** The types whose values or TTL differ, in order. */
export function changedTypes(before: RRsets, after: RRsets): number[] {
  const types: number[] = [];
  for (const { type } of before) if (!rrsetOf(after, type)) types.push(type);
  for (const rrset of after) {
    if (!sameRRset(rrsetOf(before, rrset.type), rrset)) types.push(rrset.type);
  }
  return types.length > 1 ? types.sort((a, b) => a - b) : types;
}
