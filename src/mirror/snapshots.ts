import { getHeapStatistics } from 'node:v8';
import { LRUCache } from 'lru-cache';
import type { Name } from '../dns/name.js';
import { canonicalData } from '../dns/record-data.js';
import { Type, type Bytes } from '../dns/record.js';
import type { Rights } from '../model/principal.js';
import { REQUEST_TIME_MS } from '../model/request.js';
import type { PrimaryContext } from '../primary/context.js';
import { ZoneClient } from '../primary/zone-client.js';
import { readZone } from '../primary/zone-reading.js';
import { deadlineIn } from '../util/concurrency.js';
import { Snapshot } from './snapshot.js';
import { ZoneIndex } from './zone-index.js';

export const SNAPSHOT_LIMITS = {
  /** For all zones together. A larger zone is transferred for each use. */
  bytes: Math.min(300 * 2 ** 20, Math.floor(getHeapStatistics().heap_size_limit / 4)),
  unusedMs: 5 * 60_000,
  /** A change that keeps the serial, such as one to PowerDNS's database, shows after this at the latest. */
  ageMs: 15 * 60_000,
  /** A zone with fewer records is quick to transfer, and is not kept. */
  leastRecords: 1000,
};

/** One check or transfer of a zone. It serves everyone who asked before it began. */
interface Refresh {
  hasBegun: boolean;
  readonly trace: string[];
  readonly index: Promise<ZoneIndex>;
}

/** Keeps large zones in memory for paging and searching, for as long as their SOA stays the same. */
export class Snapshots {
  private readonly kept: LRUCache<Name, { index: ZoneIndex; soa: Bytes; readAt: number }>;
  private readonly latestRefreshes = new Map<Name, Refresh>();
  /** The zones that this gateway has changed since their latest refresh began. */
  private readonly changed = new Set<Name>();

  constructor(
    private readonly context: PrimaryContext,
    private readonly limits = SNAPSHOT_LIMITS,
  ) {
    this.kept = new LRUCache({
      maxSize: limits.bytes,
      sizeCalculation: ({ index }) => index.bytes,
      ttl: limits.unusedMs,
      ttlAutopurge: true,
      updateAgeOnGet: true,
    });
  }

  /** The zone with every change made before this call. With `rights`, only what those may read. */
  async open(
    zone: Name,
    { rights, trace }: { rights?: Rights | undefined; trace?: string[] | undefined } = {},
  ): Promise<Snapshot> {
    const refresh = this.nextRefresh(zone);
    const index = await refresh.index.finally(() => trace?.push(...refresh.trace));
    return new Snapshot(this.context, zone, index, rights);
  }

  /** For a change that this gateway has made: a zone that is made again may get its old serial. */
  forget(zone: Name): void {
    this.kept.delete(zone);
    if (this.latestRefreshes.has(zone)) this.changed.add(zone);
  }

  /** A refresh that has begun may have missed a change, so the caller waits for the one after it. */
  private nextRefresh(zone: Name): Refresh {
    const latest = this.latestRefreshes.get(zone);
    if (latest && !latest.hasBegun) return latest;
    const run = async () => {
      await Promise.allSettled([latest?.index]);
      refresh.hasBegun = true;
      try {
        return await this.currentIndex(zone, refresh.trace);
      } catch (error) {
        this.kept.delete(zone);
        throw error;
      } finally {
        if (this.changed.delete(zone)) this.kept.delete(zone);
        if (this.latestRefreshes.get(zone) === refresh) this.latestRefreshes.delete(zone);
      }
    };
    const refresh: Refresh = { hasBegun: false, trace: [], index: run() };
    this.latestRefreshes.set(zone, refresh);
    return refresh;
  }

  private async currentIndex(zone: Name, trace: string[]): Promise<ZoneIndex> {
    const { clock, stamps } = this.context;
    // The query is signed like the transfer, so both meet the same view.
    const client = new ZoneClient(this.context, zone);
    const soa = canonicalData(Type.SOA, (await client.soa()).data);
    const kept = this.kept.get(zone);
    const isRecent = kept && Math.abs(clock() - kept.readAt) < this.limits.ageMs;
    if (isRecent && kept.soa === soa) {
      trace.push(`the SOA of ${zone} is unchanged, so its last transfer is used again`);
      return kept.index;
    }
    this.kept.delete(zone);
    const readAt = clock();
    const index = await client.primary.lists.run(deadlineIn(REQUEST_TIME_MS), () =>
      ZoneIndex.read(readZone(this.context, { zone, trace }), stamps),
    );
    // The transfer may be newer than this SOA, which only costs one more transfer.
    if (index.recordCount >= this.limits.leastRecords) this.kept.set(zone, { index, soa, readAt });
    return index;
  }
}
