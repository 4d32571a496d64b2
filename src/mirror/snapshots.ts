import { LRUCache } from 'lru-cache';
import type { Name } from '../dns/name.js';
import { canonicalData } from '../dns/record-data.js';
import { Type } from '../dns/record.js';
import type { Rights } from '../model/principal.js';
import { REQUEST_TIME_MS } from '../model/request.js';
import type { PrimaryContext } from '../primary/context.js';
import { ZoneClient } from '../primary/zone-client.js';
import { readZone } from '../primary/zone-reading.js';
import { deadlineIn } from '../util/deadline.js';
import { Snapshot } from './snapshot.js';
import { ZoneTable } from './zone-table.js';

export interface SnapshotLimits {
  /** For all zones together. A larger zone is transferred for each use. */
  readonly bytes: number;
  readonly unusedMs: number;
  /**
   * The last two are for changes that leave the serial as it was, such as those to the database of
   * PowerDNS. They show after this long at the latest.
   */
  readonly ageMs: number;
  /** And at once in a zone with fewer records, which takes so little time to read that it is not kept. */
  readonly leastRecords: number;
}

export const SNAPSHOT_LIMITS: SnapshotLimits = {
  bytes: 128 * 1024 * 1024,
  unusedMs: 5 * 60_000,
  ageMs: 15 * 60_000,
  leastRecords: 1000,
};

/** One look at a zone, which serves all who asked before it began. */
interface Round {
  hasBegun: boolean;
  readonly trace: string[];
  readonly table: Promise<ZoneTable>;
}

/** Keeps large zones in memory for paging and searching, for as long as their SOA stays the same. */
export class Snapshots {
  private readonly kept: LRUCache<Name, { table: ZoneTable; readAt: number }>;
  private readonly latestRounds = new Map<Name, Round>();
  /** The zones that this gateway has changed since their latest round began. */
  private readonly changed = new Set<Name>();

  constructor(
    private readonly context: PrimaryContext,
    private readonly limits = SNAPSHOT_LIMITS,
  ) {
    this.kept = new LRUCache({
      maxSize: limits.bytes,
      sizeCalculation: ({ table }) => table.bytes,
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
    const round = this.nextRound(zone);
    const table = await round.table.finally(() => trace?.push(...round.trace));
    return Snapshot.of(this.context, { zone, table, rights });
  }

  /** For a change that this gateway has made: a zone that is made again may get its old serial. */
  forget(zone: Name): void {
    this.kept.delete(zone);
    if (this.latestRounds.has(zone)) this.changed.add(zone);
  }

  /** A round that has begun may have missed a change, so the caller waits for the one after it. */
  private nextRound(zone: Name): Round {
    const latest = this.latestRounds.get(zone);
    if (latest && !latest.hasBegun) return latest;
    const run = async () => {
      await Promise.allSettled([latest?.table]);
      round.hasBegun = true;
      try {
        return await this.currentTable(zone, round.trace);
      } catch (error) {
        this.kept.delete(zone);
        throw error;
      } finally {
        if (this.changed.delete(zone)) this.kept.delete(zone);
        if (this.latestRounds.get(zone) === round) this.latestRounds.delete(zone);
      }
    };
    const round: Round = { hasBegun: false, trace: [], table: run() };
    this.latestRounds.set(zone, round);
    return round;
  }

  private async currentTable(zone: Name, trace: string[]): Promise<ZoneTable> {
    const { clock, stamps } = this.context;
    // The query is signed like the transfer, so both meet the same view.
    const link = new ZoneClient(this.context, zone);
    const soa = canonicalData(Type.SOA, (await link.soa()).data);
    const kept = this.kept.get(zone);
    const isYoung = kept && Math.abs(clock() - kept.readAt) < this.limits.ageMs;
    if (isYoung && canonicalData(Type.SOA, kept.table.value(0)) === soa) {
      trace.push(`the SOA of ${zone} is unchanged, so its last transfer is used again`);
      return kept.table;
    }
    this.kept.delete(zone);
    const readAt = clock();
    const table = await link.primary.lists.run(deadlineIn(REQUEST_TIME_MS), () =>
      ZoneTable.read(readZone(this.context, { zone, trace }), stamps),
    );
    if (table.rowCount >= this.limits.leastRecords) this.kept.set(zone, { table, readAt });
    return table;
  }
}
