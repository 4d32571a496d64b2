import { LRUCache } from 'lru-cache';
import type { Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { Type, type ResourceRecord } from '../dns/record.js';
import { editorCovers } from '../model/policy.js';
import type { Rights } from '../model/principal.js';
import { ADDRESS_TYPES } from '../model/rrsets.js';
import { newestStamp, type Stamp, type Stamps } from '../model/stamps.js';
import { recordsOf, ZoneContent } from '../model/zone-content.js';
import { ascending, filterYielding, forEachYielding, sortYielding } from '../util/yielding.js';

// What V8 needs for a name beside its characters, measured with 100,000 hosts.
const BYTES_PER_NAME = 270;
const MAX_READERS = 4;

export interface RecordKind {
  readonly type: number;
  /** Whether the record makes its name a host: it is an address or a stamp. */
  readonly isHostRecord: boolean;
}

/** What pages count, filter and sort a name by. It depends on that name's records alone. */
export interface IndexEntry {
  readonly name: Name;
  /** Its place in `entries`. */
  readonly position: number;
  /** One for each record, in the order of `recordsOf`. Names with the same kinds share the array. */
  readonly kinds: readonly RecordKind[];
  /** The newest stamp, without its text. */
  readonly stamp: Stamp | undefined;
  /** The lowest address, as a key that sorts IPv4 before IPv6, and names without one last. */
  readonly addressKey: string;
  /** The records' data as text in lower case, a line each. The first search fills it in. */
  text: string | undefined;
}

/** A whole zone with an entry for each name, so that a page unpacks only the names that it shows. */
export class ZoneIndex {
  readonly content = new ZoneContent({ withDnssec: true });
  /** Each name is followed by those below it. */
  readonly entries: IndexEntry[] = [];
  recordCount = 0;
  /** An estimate of the memory that it takes. */
  bytes = 0;
  private readonly readers = new LRUCache<string, Int8Array>({ max: MAX_READERS });
  private readonly sortedHosts: Record<string, Promise<IndexEntry[]>> = {};
  private readonly sharedKinds = new Map<string, RecordKind[]>();

  static async read(
    batches: AsyncIterable<readonly ResourceRecord[]>,
    stamps: Stamps,
  ): Promise<ZoneIndex> {
    const index = new ZoneIndex();
    for await (const batch of batches) for (const record of batch) index.content.add(record);
    await forEachYielding(await index.content.namesInTreeOrder(), (name) => {
      index.entries.push(index.createEntry(name, stamps));
    });
    return index;
  }

  /** The names that have an address or a stamp, in order. */
  hosts(order: 'name' | 'addressKey' = 'name'): Promise<IndexEntry[]> {
    const isHost = ({ kinds }: IndexEntry) => kinds.some(({ isHostRecord }) => isHostRecord);
    return (this.sortedHosts[order] ??= filterYielding(this.entries, isHost).then((hosts) =>
      sortYielding(hosts, (a, b) => ascending(a[order], b[order]) || ascending(a.name, b.name)),
    ));
  }

  /** Whether the rights cover an entry's name. The answers are kept, since they cost more than a search. */
  coverageOf(rights: Rights): (entry: IndexEntry) => boolean {
    const key = [rights.role, ...rights.patterns].join(' ');
    const known = this.readers.get(key) ?? new Int8Array(this.entries.length);
    this.readers.set(key, known);
    return ({ name, position }) => (known[position] ||= editorCovers(rights, name) ? 1 : -1) > 0;
  }

  recordsAt(name: Name): ResourceRecord[] {
    return recordsOf(name, this.content.get(name));
  }

  textOf(entry: IndexEntry): string {
    return (entry.text ??= this.recordsAt(entry.name)
      .map(({ type, data }) => formatRecordData(type, data))
      .join('\n')
      .toLowerCase());
  }

  private createEntry(name: Name, stamps: Stamps): IndexEntry {
    const found: Stamp[] = [];
    let key = '';
    const records = this.recordsAt(name);
    const address = records.find(({ type }) => ADDRESS_TYPES.includes(type));
    const addressKey = address ? `${address.type === Type.A ? 4 : 6}${address.data}` : 'none';
    const ownKinds = records.map(({ type, data }) => {
      const stamp = type === Type.TXT ? stamps.read(data) : undefined;
      if (stamp) found.push({ kind: stamp.kind, text: '', time: stamp.time });
      key += stamp ? 'stamp ' : `${type} `;
      // The data is held twice: packed, and as text.
      this.bytes += 16 + 2 * data.length;
      return { type, isHostRecord: stamp !== undefined || ADDRESS_TYPES.includes(type) };
    });
    const kinds = this.sharedKinds.get(key) ?? ownKinds;
    this.sharedKinds.set(key, kinds);
    this.recordCount += kinds.length;
    this.bytes += BYTES_PER_NAME + name.length;
    const position = this.entries.length;
    return { name, position, kinds, stamp: newestStamp(found), addressKey, text: undefined };
  }
}
