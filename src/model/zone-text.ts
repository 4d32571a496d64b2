import { formatName, type Name } from '../dns/name.js';
import { formatRecord } from '../dns/record-data.js';
import { Type, type ResourceRecord } from '../dns/record.js';
import type { ZoneContent } from './zone-content.js';

/** The lines of a zone file. */
export function* formatZone(zone: Name, content: ZoneContent): Generator<string> {
  yield `$ORIGIN ${formatName(zone)}`;
  for (const record of recordsInOrder(content)) yield formatRecord(record);
}

/** The SOA comes first, and the names in the order of a tree. */
export function* recordsInOrder(content: ZoneContent): Generator<ResourceRecord> {
  for (const name of inTreeOrder(content.names())) {
    const rrsets = content.get(name).toSorted((a, b) => rankOfType(a.type) - rankOfType(b.type));
    for (const { type, ttl, values } of rrsets)
      for (const data of values.toSorted()) yield { name, type, ttl, data };
  }
}

/** Sorts SOA and NS before all other types. */
export function rankOfType(type: number): number {
  return type === Type.SOA ? -1 : type === Type.NS ? 0 : type;
}

/** Each name is followed by those below it. */
export function inTreeOrder(names: Iterable<Name>): Name[] {
  const reverse = (text: string, from: string, to: string) => text.split(from).reverse().join(to);
  return Array.from(names, (name) => reverse(name, '.', ' '))
    .sort()
    .map((key) => reverse(key, ' ', '.') as Name);
}
