import { formatName, type Name } from '../dns/name.js';
import { formatRecord } from '../dns/record-data.js';
import { Type, type Bytes, type ResourceRecord } from '../dns/record.js';
import { ascending, forEachYielding, sortYielding } from '../util/yielding.js';
import { byType, distinct, isDnssecType, type RRsets } from './rrsets.js';

const HEADER_SIZE = 8;
const MAX_COPIED_SIZE = 4096;
const LINES_PER_PIECE = 500;
const NONE: RRsets = [];

/** A zone in memory, or some names of it. It is the one model for diffs, exports, pages and searches. */
export class ZoneContent {
  private readonly packed = new Map<Name, Bytes>();

  constructor(private readonly options: { readonly withDnssec?: boolean } = {}) {}

  /** A name's records may come in any order (RFC 5936, 2.2). Of two TTLs the last counts, as in BIND. */
  add({ name, type, ttl, data }: ResourceRecord): void {
    if (isDnssecType(type) && !this.options.withDnssec) return;
    const [earlier = '', record] = [this.packed.get(name), packRecord(type, ttl, data)];
    // Joining copies, so the DNS message can be freed. For a large name that would take quadratic time.
    const isLarge = earlier.length > MAX_COPIED_SIZE;
    this.packed.set(name, isLarge ? earlier + record : [earlier, record].join(''));
  }

  /** How many names hold records. */
  get size(): number {
    return this.packed.size;
  }

  names(): IterableIterator<Name> {
    return this.packed.keys();
  }

  /** Each name is followed by those below it. */
  async namesInTreeOrder(): Promise<Name[]> {
    const keyed: { name: Name; key: string }[] = [];
    await forEachYielding(this.names(), (name) => {
      keyed.push({ name, key: name.split('.').reverse().join(' ') });
    });
    return (await sortYielding(keyed, (a, b) => ascending(a.key, b.key))).map(({ name }) => name);
  }

  has(name: Name): boolean {
    return this.packed.has(name);
  }

  get(name: Name): RRsets {
    return unpackRRsets(this.packed.get(name) ?? '');
  }

  /** The records of these names, in the order of a zone file. */
  *records(names: Iterable<Name>): Generator<ResourceRecord> {
    for (const name of names) yield* recordsOf(name, this.get(name));
  }

  set(name: Name, rrsets: RRsets): void {
    this.setPacked(name, packRRsets(rrsets));
  }

  setPacked(name: Name, packed: Bytes): void {
    if (packed === '') this.packed.delete(name);
    else this.packed.set(name, packed);
  }

  /** A quick test. It misses records that differ only in order or letter case. */
  isIdenticalAt(name: Name, other: ZoneContent): boolean {
    return this.packed.get(name) === other.packed.get(name);
  }
}

/** One name's RRsets as records: SOA and NS first, and then by type and data. */
export function recordsOf(name: Name, rrsets: RRsets): ResourceRecord[] {
  const rank = (type: number) => (type === Type.SOA ? -1 : type === Type.NS ? 0 : type);
  const records: ResourceRecord[] = [];
  for (const { type, ttl, values } of rrsets)
    for (const data of values) records.push({ name, type, ttl, data });
  return records.sort((a, b) => rank(a.type) - rank(b.type) || ascending(a.data, b.data));
}

/** A zone file, in pieces of many lines. Each piece lacks its last line end. */
export async function formatZone(zone: Name, content: ZoneContent): Promise<string[]> {
  const pieces: string[] = [];
  const lines = [`$ORIGIN ${formatName(zone)}`];
  await forEachYielding(content.records(await content.namesInTreeOrder()), (record) => {
    // Separate lines take several times the memory, and long to join.
    if (lines.length === LINES_PER_PIECE) pieces.push(lines.splice(0).join('\n'));
    lines.push(formatRecord(record));
  });
  return [...pieces, lines.join('\n')];
}

/** RRsets as one string, which takes a tenth of the memory of objects and arrays. */
export function packRRsets(rrsets: RRsets): Bytes {
  let packed = '';
  for (const { type, ttl, values } of rrsets) {
    for (const data of values) packed += packRecord(type, ttl, data);
  }
  return packed;
}

export function unpackRRsets(packed: Bytes): RRsets {
  if (packed === '') return NONE;
  const rrsets: { type: number; ttl: number; values: Bytes[] }[] = [];
  for (let offset = 0; offset < packed.length;) {
    const type = pairAt(packed, offset);
    const ttl = pairAt(packed, offset + 2) * 0x10000 + pairAt(packed, offset + 4);
    const start = offset + HEADER_SIZE;
    offset = start + pairAt(packed, offset + 6);
    const data = packed.slice(start, offset);
    // Most names hold one record.
    if (start === HEADER_SIZE && offset === packed.length) return [{ type, ttl, values: [data] }];
    // Signatures have the TTLs of the RRsets that they cover (RFC 4034, 3).
    const rrset = rrsets.find(
      (each) => each.type === type && (type !== Type.RRSIG || each.ttl === ttl),
    );
    if (rrset) {
      rrset.values.push(data);
      rrset.ttl = ttl;
    } else {
      rrsets.push({ type, ttl, values: [data] });
    }
  }
  // A transfer may repeat a record (RFC 5936, 3), and so may a file.
  for (const rrset of rrsets) rrset.values = distinct(rrset.type, rrset.values) as Bytes[];
  return rrsets.length > 1 ? rrsets.sort(byType) : rrsets;
}

function packRecord(type: number, ttl: number, data: Bytes): Bytes {
  const { length } = data;
  // prettier-ignore
  return String.fromCharCode(
    type >> 8, type & 0xff,
    ttl >>> 24, (ttl >> 16) & 0xff, (ttl >> 8) & 0xff, ttl & 0xff,
    length >> 8, length & 0xff,
  ) + data;
}

function pairAt(packed: Bytes, offset: number): number {
  return (packed.charCodeAt(offset) << 8) | packed.charCodeAt(offset + 1);
}
