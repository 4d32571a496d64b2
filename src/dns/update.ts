import { formatName, type Name } from './name.js';
import { formatRecordData } from './record-data.js';
import { formatType, Type, type Bytes, type ResourceRecord } from './record.js';

/** A prerequisite or a change. The class tells which of its section's meanings it has. */
export interface UpdateRecord extends ResourceRecord {
  readonly class: 'IN' | 'ANY' | 'NONE';
}

/** What an UPDATE asks of a zone: all the changes if every prerequisite holds, else none. */
export interface Update {
  readonly prerequisites: readonly UpdateRecord[];
  readonly changes: readonly UpdateRecord[];
}

/** Asks nothing. The reply still shows whether the server knows the key, and takes its updates. */
export const NO_UPDATE: Update = { prerequisites: [], changes: [] };

/** RFC 2136, 2.4.1; with type ANY, 2.4.4. */
export function requireType(name: Name, type: number): UpdateRecord {
  return { name, type, class: 'ANY', ttl: 0, data: '' };
}

/** RFC 2136, 2.4.2: the values required for one name and type must be its whole set. */
export function requireValue(name: Name, type: number, data: Bytes): UpdateRecord {
  return { name, type, class: 'IN', ttl: 0, data };
}

/** RFC 2136, 2.4.3; with type ANY, 2.4.5. */
export function requireNoType(name: Name, type: number): UpdateRecord {
  return { name, type, class: 'NONE', ttl: 0, data: '' };
}

/** Fails in every zone. BIND checks the rights to changes first, so this tests them and makes none. */
export function requireImpossible(zone: Name): UpdateRecord {
  return requireNoType(zone, Type.SOA);
}

/** RFC 2136, 2.5.1. */
export function addValue({ name, type, ttl, data }: ResourceRecord): UpdateRecord {
  return { name, type, class: 'IN', ttl, data };
}

/** RFC 2136, 2.5.2. */
export function deleteType(name: Name, type: number): UpdateRecord {
  return { name, type, class: 'ANY', ttl: 0, data: '' };
}

/** RFC 2136, 2.5.4. */
export function deleteValue(name: Name, type: number, data: Bytes): UpdateRecord {
  return { name, type, class: 'NONE', ttl: 0, data };
}

/** The types for which `proveRight` knows a value that no zone holds. */
export type ProvableType = typeof Type.A | typeof Type.AAAA | typeof Type.TXT;

// Reserved for future use (RFC 1112, 4), discard-only (RFC 6666), and bytes that are no text.
const ABSENT_VALUES: Record<ProvableType, Bytes> = {
  [Type.A]: '\xf7\x9d\x3b\xe1',
  [Type.AAAA]: '\x01\0\0\0\0\0\0\0\xf7\x9d\x3b\xe1\x5c\x02\xa6\x48',
  [Type.TXT]: '\x04\xf7\x9d\x3b\xe1',
};

/**
 * A change that needs the right to the name and type, but writes nothing: it deletes a value that
 * is not there. Prerequisites alone prove no right, since servers check rights only for changes.
 */
export function proveRight(name: Name, type: ProvableType): UpdateRecord {
  return deleteValue(name, type, ABSENT_VALUES[type]);
}

/** Whether the update can change the zone. */
export function isWrite({ changes }: Update): boolean {
  return changes.some(({ type, data }) => data !== ABSENT_VALUES[type as ProvableType]);
}

/** Joins updates into one. They must change different names. */
export function mergeUpdates(updates: readonly Update[]): Update {
  const prerequisites: UpdateRecord[] = [];
  const changes: UpdateRecord[] = [];
  const sharedSeen = new Set<string>();
  for (const update of updates) {
    const ownName = update.changes[0]?.name;
    for (const record of update.prerequisites) {
      // Hosts of one zone all repeat the same prerequisites about the names above them.
      if (record.name !== ownName && (record.class === 'NONE' || record.type === Type.DNAME)) {
        const identity = `${record.type} ${record.name} ${record.data}`;
        if (sharedSeen.has(identity)) continue;
        sharedSeen.add(identity);
      }
      prerequisites.push(record);
    }
    changes.push(...update.changes);
  }
  return { prerequisites, changes };
}

/** The update as lines in the manner of nsupdate. */
export function formatUpdate({ prerequisites, changes }: Update): string[] {
  const line = (verb: string, { name, type, data }: UpdateRecord) =>
    `${verb} ${formatName(name)} ${formatType(type)} ${data && formatRecordData(type, data)}`.trim();
  return [
    ...prerequisites.map((record) =>
      line(record.class === 'NONE' ? 'prereq nxrrset' : 'prereq yxrrset', record),
    ),
    ...changes.map((record) =>
      line(record.class === 'IN' ? 'update add' : 'update delete', record),
    ),
  ];
}
