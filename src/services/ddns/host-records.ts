import type { Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { Type, type Bytes, type ResourceRecord } from '../../dns/record.js';

/** The values at one name, by type. */
export type HostRecords = ReadonlyMap<number, readonly Bytes[]>;

export const NO_RECORDS: HostRecords = new Map();

/** Stands among a type's values for one or more that the server stores and no query shows. */
export const UNSEEN: Bytes = '';

export function hasUnseen(records: HostRecords): boolean {
  for (const values of records.values()) if (values.includes(UNSEEN)) return true;
  return false;
}

/** The types that a change may touch, and so must know about. */
export function trackedTypes(replaceTypes: readonly number[]): number[] {
  return [...new Set([Type.A, Type.AAAA, Type.TXT, ...replaceTypes])];
}

export function valuesOf(records: HostRecords, type: number): readonly Bytes[] {
  return records.get(type) ?? [];
}

/** The A or the AAAA records as text, in order. */
export function addressesOf(records: HostRecords, type: number): string[] {
  return valuesOf(records, type)
    .toSorted()
    .map((data) => formatRecordData(type, data));
}

export function sameValues(a: readonly Bytes[], b: readonly Bytes[]): boolean {
  return a.length === b.length && a.every((value) => b.includes(value));
}

export function sameRecords(a: HostRecords, b: HostRecords): boolean {
  return [...a.keys(), ...b.keys()].every((type) =>
    sameValues(valuesOf(a, type), valuesOf(b, type)),
  );
}

/** Picks the records of one name and some types out of an answer. */
export function collectRecords(
  answers: readonly ResourceRecord[],
  name: Name,
  types: readonly number[],
): HostRecords {
  const records = new Map<number, Bytes[]>();
  for (const record of answers) {
    if (record.name === name && types.includes(record.type)) add(records, record.type, record.data);
  }
  return records;
}

/**
 * One record in packed form, for when a whole zone's worth is kept: a tenth of the memory of maps
 * and arrays. Packed records can be concatenated.
 */
export function packRecord(type: number, data: Bytes): Bytes {
  return String.fromCharCode(type >> 8, type & 0xff, data.length >> 8, data.length & 0xff) + data;
}

export function packRecords(records: HostRecords): Bytes {
  const parts: Bytes[] = [];
  for (const [type, values] of records) {
    for (const data of values) parts.push(packRecord(type, data));
  }
  // Joining makes one flat string, where `+` would keep its parts alive as well.
  return parts.join('');
}

export function unpackRecords(packed: Bytes): HostRecords {
  const records = new Map<number, Bytes[]>();
  const pairAt = (offset: number) =>
    (packed.charCodeAt(offset) << 8) | packed.charCodeAt(offset + 1);
  for (let offset = 0; offset < packed.length;) {
    const end = offset + 4 + pairAt(offset + 2);
    add(records, pairAt(offset), packed.slice(offset + 4, end));
    offset = end;
  }
  return records;
}

// A transfer may repeat a record (RFC 5936, 3), and a repeated prerequisite fails on PowerDNS.
function add(records: Map<number, Bytes[]>, type: number, data: Bytes): void {
  const values = records.get(type);
  if (!values) records.set(type, [data]);
  else if (!values.includes(data)) values.push(data);
}
