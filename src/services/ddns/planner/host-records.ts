import { Type, type Bytes } from '../../../dns/record.js';
import { valuesIn, type RRsets } from '../../../model/rrsets.js';

/** A placeholder for one or more values that the server stores and no query returns. */
export const UNSEEN: Bytes = '';

/** The types that a change may touch, and so must know about. */
export function trackedTypes(replaceTypes: readonly number[]): number[] {
  return [...new Set([Type.A, Type.AAAA, Type.TXT, ...replaceTypes])];
}

export function hasUnseen(records: RRsets): boolean {
  return records.some(({ values }) => values.includes(UNSEEN));
}

export function withoutUnseen(records: RRsets): RRsets {
  if (!hasUnseen(records)) return records;
  return records
    .map((rrset) => ({ ...rrset, values: rrset.values.filter((data) => data !== UNSEEN) }))
    .filter(({ values }) => values.length > 0);
}

export function sameData(a: readonly Bytes[], b: readonly Bytes[]): boolean {
  return a.length === b.length && a.every((value) => b.includes(value));
}

/** TTLs do not count, since no prerequisite can confirm one. */
export function sameRecords(a: RRsets, b: RRsets): boolean {
  return (
    a.length === b.length && a.every(({ type, values }) => sameData(values, valuesIn(b, type)))
  );
}
