import type { Name } from '../dns/name.js';
import type { Bytes, ResourceRecord } from '../dns/record.js';
import { byType, distinct, isDnssecType, type RRsets } from './rrsets.js';

const HEADER_SIZE = 8;
const NONE: RRsets = [];

/** The records of a zone, or of some names in it, without those of DNSSEC. */
export class ZoneContent {
  private readonly packed = new Map<Name, Bytes>();

  /** Of two TTLs for one RRset the last counts, as in BIND. */
  add({ name, type, ttl, data }: ResourceRecord): void {
    if (isDnssecType(type)) return;
    // Joining gives one flat string, where `+` would keep its parts alive as well.
    this.packed.set(name, [this.packed.get(name), packRecord(type, ttl, data)].join(''));
  }

  /** How many names hold records. */
  get size(): number {
    return this.packed.size;
  }

  names(): IterableIterator<Name> {
    return this.packed.keys();
  }

  has(name: Name): boolean {
    return this.packed.has(name);
  }

  get(name: Name): RRsets {
    return unpackRRsets(this.packed.get(name) ?? '');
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
    const rrset = rrsets.find((each) => each.type === type);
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

export function packRecord(type: number, ttl: number, data: Bytes): Bytes {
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
