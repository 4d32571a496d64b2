import { isWithin, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { toStandardError, type GatewayError, type Problem } from '../../errors/gateway-error.js';
import type { NameChange } from '../../model/change.js';
import { withoutDevicePart } from '../../model/device-records.js';
import { redactProblem } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { isRecordError, recordError } from '../../model/problem.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { rrsetOf, type RRset, type RRsets } from '../../model/rrsets.js';
import { formatZone, type ZoneContent } from '../../model/zone-content.js';
import { commit, type PendingCommit } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import { LongRequestContext, ZoneClient } from '../../primary/zone-client.js';
import { ownLookup } from '../../primary/zone-reading.js';
import { deadlineIn } from '../../util/deadline.js';
import { Semaphore } from '../../util/semaphore.js';
import {
  applySource,
  fingerprint,
  planNewZone,
  type ApplyOptions,
  type ZonePlan,
} from './apply.js';
import { tooLarge } from './delivery.js';
import { DesiredZone, type Surroundings } from './planner/desired-zone.js';
import { countValues, Edits, type Edit } from './planner/edits.js';
import type { Plan } from './planner/plan.js';
import { Transaction } from './transaction.js';
import { ZoneReader } from './zone-reader.js';
import type { ZoneSource } from './zone-source.js';

// Each takes at least 12 bytes of an UPDATE, so more are refused without a look at the zone.
const MAX_EDITED_VALUES = 5500;

const LAG_WARNING = {
  message:
    'The DNS server has stored the change, but does not serve it yet. If that lasts, run dyndns check.',
};

/** Reads and changes any records, with the gateway's own key. Every front end goes through this. */
export class Records {
  private readonly wholeZones = new Semaphore({ slots: 3, queue: 256, what: 'whole zones' });

  constructor(
    private readonly context: PrimaryContext,
    private readonly listZones: () => Promise<readonly Name[]>,
  ) {}

  /** The zone that the name is served from. */
  zoneOf(name: Name): Promise<Name> {
    return ownLookup(this.context, new LongRequestContext(), name).zoneOf(name);
  }

  /** The zone's SOA, by one query. */
  soa(zone: Name): Promise<ResourceRecord> {
    return this.client(zone).soa();
  }

  isSigned(zone: Name): Promise<boolean> {
    return this.client(zone).isSigned();
  }

  /** All of the zone, whoever asks: `mayRead` says what an actor may see of it. */
  async read(zone: Name): Promise<ZoneContent> {
    const client = this.client(zone);
    await client.soa();
    return client.transfer();
  }

  /** The zone as a zone file. */
  export(zone: Name): Promise<string> {
    return this.wholeZones.run(deadlineIn(REQUEST_TIME_MS), async () =>
      [...(await formatZone(zone, await this.read(zone))), ''].join('\n'),
    );
  }

  /** The zone's records as they arrive, with those of DNSSEC. The stream throws if it is cut short. */
  stream<T>(
    zone: Name,
    consume: (batches: AsyncIterable<readonly ResourceRecord[]>) => Promise<T>,
  ): Promise<T> {
    return this.client(zone).stream(consume);
  }

  /** What one name holds, or at least its records of `type` and its stamps. Queries do where they can. */
  async readName(zone: Name, name: Name, type: number = Type.ANY): Promise<RRsets> {
    const reader = new ZoneReader(this.client(zone));
    await reader.query([name], () => [...new Set([type, Type.TXT])], { skeptical: true });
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
    return this.change({ zone, principal, dryRun }, async (pending) => {
      pending.authorize(zone, edits);
      const faults = desired.faultsIn(zone);
      if (faults.length > 0) throw recordError('invalid', faults);
      const client = this.client(zone);
      const transaction = new Transaction(this.context, client, {
        pending,
        desired,
        desiredNames: () => desired.names,
        children: () => this.childrenOf(zone),
      });
      const made = await client.primary.requests.run(deadlineIn(REQUEST_TIME_MS), () =>
        transaction.apply(desired.names, { dryRun }),
      );
      return withLagWarning(transaction, { zone, ...made });
    });
  }

  /** Makes the zone match a source. An editor's source is about the editor's names only. */
  async apply(zone: Name, source: ZoneSource, options: ApplyOptions): Promise<ZonePlan> {
    const children = await this.childrenOf(zone);
    return this.change({ ...options, zone }, async (pending) => {
      const existingApex = () => transaction.reader.existing.get(zone);
      const desired = this.desiredStateOf(zone, source, { ...options, children, existingApex });
      const transaction: Transaction = new Transaction(this.context, this.client(zone), {
        pending,
        desired,
        desiredNames: () => source.content.names(),
        children: () => Promise.resolve(children),
      });
      const plan = await applySource(this.context, { transaction, desired, source }, options);
      return withLagWarning(transaction, plan);
    });
  }

  /** What `apply` would put into a zone that is still to be created. It asks no server. */
  planNewZone(zone: Name, source: ZoneSource, options: ApplyOptions): ZonePlan {
    const desired = this.desiredStateOf(zone, source, {
      ...options,
      children: [],
      existingApex: () => [],
    });
    return planNewZone(this.context, { zone, desired, source }, options);
  }

  /** Stands for a plan that was shown, so that `apply` can make `exactly` that. */
  fingerprint(plan: Plan): string {
    return fingerprint(this.context, plan);
  }

  /** Runs a commit. Its error says whether a part of the change was made, or may have been. */
  private change<T>(
    { zone, principal, dryRun }: { zone: Name; principal: Principal; dryRun?: boolean | undefined },
    work: (pending: PendingCommit) => Promise<T>,
  ): Promise<T> {
    return commit(this.context, { principal, cause: 'edit', dryRun }, (pending) =>
      work(pending).catch((error: unknown) => {
        const made = pending.changes.slice(0, pending.confirmed);
        if (pending.outcome === 'unknown') {
          if (made.length > 0) throw interrupted(made, error, [{ message: LAST_PART_UNKNOWN }]);
          throw recordError('outcome-unknown', outcomeUnknownMessage(zone), { cause: error });
        }
        if (!isRecordError(error)) throw made.length > 0 ? interrupted(made, error) : error;
        const problems = error.problems.map((problem) => redactProblem(principal, problem));
        throw made.length > 0
          ? interrupted(made, error, problems)
          : recordError(error.code, problems);
      }),
    );
  }

  private desiredStateOf(
    zone: Name,
    { content }: ZoneSource,
    options: ApplyOptions & Surroundings,
  ): DesiredZone {
    return new DesiredZone(this.context.stamps, { zone, content, ...options });
  }

  private async childrenOf(zone: Name): Promise<Name[]> {
    return (await this.listZones()).filter((each) => each !== zone && isWithin(each, zone));
  }

  private client(zone: Name): ZoneClient {
    return new ZoneClient(this.context, zone);
  }
}

function withLagWarning<P extends Plan>({ delivery }: Transaction, plan: P): P {
  return delivery.lags ? { ...plan, warnings: [...plan.warnings, LAG_WARNING] } : plan;
}

const LAST_PART_UNKNOWN = 'The DNS server did not confirm the last part, which may have been made.';

function outcomeUnknownMessage(zone: Name): string {
  return `The DNS server did not confirm the change, so its outcome is unknown: it may have been made. Look at the records of ${zone} before you try again.`;
}

function interrupted(
  made: readonly NameChange[],
  cause: unknown,
  problems?: Problem[],
): GatewayError {
  const { size } = new Set(made.map(({ name }) => name));
  const message = `The change was interrupted after ${size} ${size === 1 ? 'name was' : 'names were'} changed. Run it again to finish it.`;
  const why = problems ?? [{ message: toStandardError(cause).message }];
  return recordError('unfinished', [...why, { message }], { cause });
}
