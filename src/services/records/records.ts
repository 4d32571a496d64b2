import { isWithin, parentOf, ROOT, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { GatewayError, hasCode, toStandardError } from '../../errors/gateway-error.js';
import { namesOf } from '../../model/change.js';
import { withoutDevicePart } from '../../model/device-records.js';
import { redactProblem } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { firstProblems, isRecordError, recordError } from '../../model/problem.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { rrsetOf, type RRset, type RRsets } from '../../model/rrsets.js';
import { formatZone, ZoneContent } from '../../model/zone-content.js';
import { commit, type PendingCommit } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import { NameLocks } from '../../primary/name-locks.js';
import { LongRequestContext, ZoneClient } from '../../primary/zone-client.js';
import { ownLookup } from '../../primary/zone-reading.js';
import { deadlineIn, Semaphore } from '../../util/concurrency.js';
import {
  applySource,
  fingerprint,
  EMPTY_SOURCE,
  type ApplyOptions,
  type ZonePlan,
} from './apply.js';
import { tooLarge } from './delivery.js';
import { DesiredZone } from './planner/desired-zone.js';
import { countValues, Edits, type Edit } from './planner/edits.js';
import { planChanges, type Plan } from './planner/plan.js';
import { ProjectedZone } from './planner/projected-zone.js';
import type { Reversal } from './planner/reversal.js';
import { applyReversal } from './revert.js';
import { Transaction, type TransactionOptions } from './transaction.js';
import { ZoneReader } from './zone-reader.js';
import { SourceBudget, type ZoneSource } from './zone-source.js';

// Each takes at least 12 bytes of an UPDATE, so more are refused without a look at the zone.
const MAX_EDITED_VALUES = 5500;

const LAG_WARNING = {
  message:
    'The DNS server has stored the change, but does not serve it yet. If that lasts, run dyndns check.',
};

const LAST_PART_UNKNOWN = {
  message: 'The DNS server did not confirm the last part, which may have been made.',
};

interface ChangeOptions extends Pick<TransactionOptions, 'desired' | 'desiredNames'> {
  readonly zone: Name;
  readonly principal: Principal;
  readonly dryRun?: boolean | undefined;
  readonly undoes?: readonly number[];
}

/** Reads and changes any records, with the gateway's own key. Every front end goes through this. */
export class Records {
  /** Edits of a name run one at a time, also while they do not hold the lock that devices wait for. */
  private readonly editLocks = new NameLocks();
  private readonly sourceBudget = new SourceBudget();
  /** Bounds how many zones are in memory for changes and exports. */
  private readonly wholeZones = new Semaphore({ slots: 3, queue: 256, what: 'whole zones' });

  constructor(
    private readonly context: PrimaryContext,
    private readonly listZones: () => Promise<readonly Name[]>,
  ) {}

  /** The zone that the name is served from. */
  zoneOf(name: Name): Promise<Name> {
    return ownLookup(this.context, new LongRequestContext(), name).zoneOf(name);
  }

  /** The zone that holds the name's records. At and below a delegation, that is the parent. */
  async zoneHolding(name: Name): Promise<Name> {
    let failure: GatewayError | undefined;
    for (let step = name; step !== ROOT; step = parentOf(step)) {
      try {
        return await this.zoneOf(step);
      } catch (error) {
        if (!hasCode(error, 'no-such-zone')) throw error;
        failure ??= error;
      }
    }
    throw failure ?? new GatewayError('no-such-zone');
  }

  /** The zone's SOA, by one query. */
  soa(zone: Name): Promise<ResourceRecord> {
    return this.client(zone).soa();
  }

  isSigned(zone: Name): Promise<boolean> {
    return this.client(zone).isSigned();
  }

  /** The whole zone. The caller filters it with `mayRead`. */
  async read(zone: Name): Promise<ZoneContent> {
    const client = this.client(zone);
    await client.soa();
    return client.transfer();
  }

  /** The zone as a zone file, in pieces that each lack their last line end. */
  export(zone: Name): Promise<string[]> {
    return this.wholeZones.run(deadlineIn(REQUEST_TIME_MS), async () =>
      formatZone(zone, await this.read(zone)),
    );
  }

  /** The zone's records as they arrive, with those of DNSSEC. The stream throws if it is cut short. */
  stream<T>(
    zone: Name,
    consume: (batches: AsyncIterable<readonly ResourceRecord[]>) => Promise<T>,
  ): Promise<T> {
    return this.client(zone).stream(consume);
  }

  /** What one name holds, or at least its records of `type` and its stamps. */
  async readName(zone: Name, name: Name, type: number = Type.ANY): Promise<RRsets> {
    const reader = new ZoneReader(this.client(zone));
    const types = [...new Set([type, Type.TXT])];
    if ((await reader.query([name], () => types, { verify: true })) === 'needs-transfer')
      await reader.transfer();
    return reader.existing.get(name);
  }

  /** An RRset as edits see it: without a device's records. */
  async readEditable(zone: Name, name: Name, type: number): Promise<RRset | undefined> {
    const existing = await this.readName(zone, name, type);
    return rrsetOf(withoutDevicePart(existing, this.context.stamps), type);
  }

  /** Makes the edits together or not at all. */
  async edit(
    zone: Name,
    edits: readonly Edit[],
    { principal, dryRun }: { principal: Principal; dryRun?: boolean | undefined },
  ): Promise<Plan> {
    if (countValues(edits) > MAX_EDITED_VALUES) throw tooLarge();
    const desired = new Edits(this.context, edits);
    const { names } = desired;
    const options = { zone, principal, dryRun, desired, desiredNames: () => names };
    return this.change(options, async (transaction) => {
      transaction.authorize(edits);
      const problems = desired.problemsIn(zone);
      if (problems.length > 0) throw recordError('invalid', problems);
      const deadline = deadlineIn(REQUEST_TIME_MS);
      const made = await transaction.client.primary.requests.run(deadline, () =>
        this.editLocks.run(names, deadline, () => transaction.apply(names, { dryRun })),
      );
      return { zone, ...made };
    });
  }

  /** Reads a source that came in an HTTP request, within the limits for those, and runs `work` on it. */
  readonly withSource = this.sourceBudget.use.bind(this.sourceBudget);

  /** Makes the zone match a source. An editor's source is about the editor's names only. */
  async apply(zone: Name, source: ZoneSource, options: ApplyOptions): Promise<ZonePlan> {
    const { content } = source;
    let reader: ZoneReader | undefined;
    const desired = new DesiredZone(this.context.stamps, {
      ...{ ...options, zone, content, children: await this.childrenOf(zone) },
      existingApex: () => reader?.existing.get(zone) ?? [],
    });
    const desiredNames = () => content.names();
    return this.change({ ...options, zone, desired, desiredNames }, (transaction) => {
      reader = transaction.reader;
      return applySource({ ...options, transaction, desired, source });
    });
  }

  /** Takes earlier changes back. `undoes` are their events. */
  revert(
    zone: Name,
    desired: Reversal,
    options: Pick<ChangeOptions, 'principal' | 'dryRun'> & { undoes: readonly number[] },
  ): Promise<Plan> {
    const desiredNames = () => desired.names();
    return this.change({ ...options, zone, desired, desiredNames }, async (transaction) => ({
      zone,
      ...(await applyReversal(transaction, desired, options)),
    }));
  }

  /** What `apply` would put into a zone that does not exist yet. It sends no query. */
  async planNewZone(zone: Name, source: ZoneSource, options: ApplyOptions): Promise<ZonePlan> {
    const { content, warnings } = source;
    const emptyZone = { zone, content, children: [], existingApex: () => [] };
    const desired = new DesiredZone(this.context.stamps, { ...options, ...emptyZone });
    const projected = new ProjectedZone(zone, new ZoneContent(), desired, () => content.names());
    const { changes, findings } = await planChanges(this.context, projected, content.names());
    if (findings.problems.length > 0)
      throw recordError('invalid', await source.locate(firstProblems(findings.problems)));
    if (content.size === 0 && !options.force) throw recordError('needs-force', [EMPTY_SOURCE]);
    return { zone, changes, warnings, atomic: true, fitsOneMessage: true, dangers: [] };
  }

  /** Identifies a plan that was shown, so that `apply` can make `exactly` that. */
  fingerprint(plan: Plan): string {
    return fingerprint(this.context.stamps, plan);
  }

  /** Runs a transaction as one commit. */
  private change<Result extends Plan>(
    { zone, principal, dryRun, undoes, desired, desiredNames }: ChangeOptions,
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result> {
    return commit(this.context, { principal, cause: 'edit', dryRun, undoes }, async (pending) => {
      let slot: Promise<void> | undefined;
      const transaction = new Transaction(this.context, this.client(zone), {
        ...{ pending, desired, desiredNames },
        children: () => this.childrenOf(zone),
        reserveMemory: () => (slot ??= this.wholeZones.acquire(deadlineIn(REQUEST_TIME_MS))),
      });
      try {
        const plan = await work(transaction);
        const { entry, undoableEvent: event } = pending;
        const warnings = [...plan.warnings];
        if (transaction.delivery.lags) warnings.push(LAG_WARNING);
        if (entry?.warning !== undefined) warnings.push({ message: entry.warning });
        return { ...plan, warnings, event };
      } catch (error) {
        throw explainFailure(error, pending, { zone, principal });
      } finally {
        slot?.then(() => this.wholeZones.release()).catch(() => undefined);
      }
    });
  }

  private async childrenOf(zone: Name): Promise<Name[]> {
    return (await this.listZones()).filter((each) => each !== zone && isWithin(each, zone));
  }

  private client(zone: Name): ZoneClient {
    return new ZoneClient(this.context, zone);
  }
}

/** Makes the error say whether a part of the change was made, or may have been. */
function explainFailure(
  cause: unknown,
  { applied, unknown }: PendingCommit,
  { zone, principal }: Pick<ChangeOptions, 'zone' | 'principal'>,
): unknown {
  const problems = isRecordError(cause)
    ? cause.problems.map((problem) => redactProblem(principal, problem))
    : [{ message: toStandardError(cause).message }];
  if (applied.length === 0 && unknown.length > 0) {
    const message = `The DNS server did not confirm the change, so its outcome is unknown: it may have been made. Look at the records of ${zone} before you try again.`;
    return recordError('outcome-unknown', message, { cause });
  }
  if (applied.length === 0) return isRecordError(cause) ? recordError(cause.code, problems) : cause;
  const { size } = new Set(namesOf(applied));
  const message = `The change was interrupted after ${size} ${size === 1 ? 'name was' : 'names were'} changed. Run it again to finish it.`;
  const why = unknown.length > 0 ? [LAST_PART_UNKNOWN] : problems;
  return recordError('unfinished', [...why, { message }], { cause });
}
