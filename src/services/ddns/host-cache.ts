import { LRUCache } from 'lru-cache';
import type { Name } from '../../dns/name.js';
import type { Bytes } from '../../dns/record.js';
import type { Clock } from '../../dns/wire/tsig.js';
import type { RRsets } from '../../model/rrsets.js';
import { packRRsets, unpackRRsets } from '../../model/zone-content.js';

/** A name's zone and records. They are a guess until prerequisites confirm them. */
export interface Guess {
  readonly zone: Name;
  readonly records: RRsets;
}

interface Entry {
  /** The minute from which the name must be queried again. */
  readonly staleAt: number;
  /** The zone is the end of the name. */
  readonly zoneLength: number;
  readonly records: Bytes;
}

const MAX_HOSTS = 131_072;
const MAX_BYTES = 24 * 1024 * 1024;
const MINUTE_MS = 60_000;
// Only a query, and no prerequisite, can reveal a new child zone that its parent does not delegate.
// So an entry is used for no longer than this after its last query.
const LIFE_MINUTES = 10;

/** The records that the server last confirmed for each name. No reply rests on the cache alone. */
export class HostCache {
  /**
   * Each entry is one string. For 100,000 hosts these take 11 MB and plain objects 42 MB, which
   * would break the benchmark's limit of 150 MB for the process.
   */
  private readonly entries = new LRUCache<string, string>({
    max: MAX_HOSTS,
    maxSize: MAX_BYTES,
    sizeCalculation: (entry) => entry.length,
  });

  constructor(private readonly clock: Clock) {}

  /** The entry, if it is recent enough to replace a query. */
  get(name: Name): Guess | undefined {
    const entry = this.read(name);
    const minutesLeft = entry ? entry.staleAt - this.minute() : 0;
    if (!entry || minutesLeft <= 0 || minutesLeft > LIFE_MINUTES) return undefined;
    const zone = name.slice(name.length - entry.zoneLength) as Name;
    return { zone, records: unpackRRsets(entry.records) };
  }

  /** The records however old they are, for when queries return stale data. */
  lastRecords(name: Name): RRsets {
    return unpackRRsets(this.read(name)?.records ?? '');
  }

  /** `queried` means that a query has just confirmed the zone. */
  set(name: Name, { zone, records }: Guess, { queried }: { queried: boolean }): void {
    const old = this.read(name);
    this.write(old ? name : detach(name), {
      zoneLength: zone.length,
      records: packRRsets(records),
      staleAt: queried ? this.minute() + LIFE_MINUTES : (old?.staleAt ?? 0),
    });
  }

  /** Makes the next change to the name begin with a query. */
  invalidate(name: Name): void {
    const entry = this.read(name);
    if (entry) this.write(name, { ...entry, staleAt: 0 });
  }

  private write(name: string, { staleAt, zoneLength, records }: Entry): void {
    this.entries.set(name, [staleAt, ' ', String.fromCharCode(zoneLength), records].join(''));
  }

  private read(name: Name): Entry | undefined {
    const entry = this.entries.get(name);
    if (entry === undefined) return undefined;
    const space = entry.indexOf(' ');
    return {
      staleAt: Number(entry.slice(0, space)),
      zoneLength: entry.charCodeAt(space + 1),
      records: entry.slice(space + 2),
    };
  }

  private minute(): number {
    return Math.floor(this.clock() / MINUTE_MS);
  }
}

// V8 keeps a substring as a view of its source, which here would be a whole URL.
export function detach(text: string): string {
  return Buffer.from(text, 'latin1').toString('latin1');
}

const MAX_NAMES = 131_072;
// A signature expires after five minutes by the server's clock, which may be five minutes behind.
const LIFE_MS = 10 * 60_000;

/** The names with an unanswered update that may still reach the server. */
export class UnacknowledgedUpdates {
  private readonly names = new LRUCache<string, true>({
    maxSize: MAX_NAMES,
    sizeCalculation: () => 1,
    ttl: LIFE_MS,
  });

  add(name: Name): void {
    this.names.set(detach(name), true);
  }

  delete(name: Name): void {
    if (this.names.size > 0) this.names.delete(name);
  }

  has(name: Name): boolean {
    return this.names.size > 0 && this.names.has(name);
  }
}
