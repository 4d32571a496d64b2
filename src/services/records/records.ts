import { isWithin, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { toRefusal } from '../../errors/refusal.js';
import type { Actor } from '../../model/event.js';
import { discreet, requireRights } from '../../model/policy.js';
import { RecordError, type Problem } from '../../model/problem.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import type { RRsets } from '../../model/rrsets.js';
import type { ZoneContent } from '../../model/zone-content.js';
import type { Context } from '../../primary/context.js';
import { LongErrand, ZoneLink } from '../../primary/zone-client.js';
import { ownLookup } from '../../primary/zone-reading.js';
import { deadlineIn } from '../../util/deadline.js';
import {
  applySource,
  fingerprint,
  planNewZone,
  type ApplyOptions,
  type ZonePlan,
} from './apply.js';
import { tooLarge } from './delivery.js';
import { WantedZone, type Surroundings } from './planner/desired-zone.js';
import { countValues, Edits, type Edit } from './planner/edits.js';
import { rrsetChanges, type NameChange, type Plan } from './planner/plan.js';
import { Transaction } from './transaction.js';
import { Reading } from './zone-reader.js';
import type { ZoneSource } from './zone-source.js';

// Each takes at least 12 bytes of an UPDATE, so more are refused without a look at the zone.
const MAX_EDITED_VALUES = 5500;

const LAG_WARNING = {
  message:
    'The DNS server has stored the change, but does not serve it yet. If that lasts, run dyndns check.',
};

/** Reads and changes any records, with the gateway's own key. Every front end goes through this. */
export class Records {
  constructor(
    private readonly context: Context,
    private readonly listZones: () => Promise<readonly Name[]>,
  ) {}

  /** The zone that the name is served from. */
  zoneOf(name: Name): Promise<Name> {
    return ownLookup(this.context, new LongErrand(), name).zoneOf(name);
  }

  /** The zone's SOA, by one query. */
  soa(zone: Name): Promise<ResourceRecord> {
    return this.link(zone).soa();
  }

  isSigned(zone: Name): Promise<boolean> {
    return this.link(zone).isSigned();
  }

  /** All of the zone, whoever asks: `mayRead` says what an actor may see of it. */
  async read(zone: Name): Promise<ZoneContent> {
    const link = this.link(zone);
    await link.soa();
    return link.transfer();
  }

  /** The same as it comes in, with its DNSSEC records. The stream throws if it is cut short. */
  stream<T>(
    zone: Name,
    consume: (batches: AsyncIterable<readonly ResourceRecord[]>) => Promise<T>,
  ): Promise<T> {
    return this.link(zone).stream(consume);
  }

  /** What one name holds, or at least its records of `type` and its stamps. Queries do where they can. */
  async readName(zone: Name, name: Name, type: number = Type.ANY): Promise<RRsets> {
    const reading = new Reading(this.link(zone));
    await reading.query([name], () => [...new Set([type, Type.TXT])], { skeptical: true });
    return reading.held.get(name);
  }

  /** Makes the edits together or not at all. */
  async edit(
    zone: Name,
    edits: readonly Edit[],
    { actor, dryRun }: { actor: Actor; dryRun?: boolean | undefined },
  ): Promise<Plan> {
    if (countValues(edits) > MAX_EDITED_VALUES) throw tooLarge();
    const goal = new Edits(this.context, edits);
    requireRights(actor, zone, edits);
    const faults = goal.faultsIn(zone);
    if (faults.length > 0) throw new RecordError('invalid', faults);
    const link = this.link(zone);
    const transaction = new Transaction(this.context, link, {
      goal,
      goalNames: () => goal.names,
      children: () => this.childrenOf(zone),
      authorise: (changes) => requireRights(actor, zone, rrsetChanges(changes)),
    });
    return this.carryOut(transaction, actor, async () => ({
      zone,
      ...(await link.primary.requests.run(deadlineIn(REQUEST_TIME_MS), () =>
        transaction.commit(goal.names, { dryRun }),
      )),
    }));
  }

  /** Makes the zone match a source. An editor's source is about the editor's names only. */
  async apply(zone: Name, source: ZoneSource, options: ApplyOptions): Promise<ZonePlan> {
    const { actor } = options;
    const children = await this.childrenOf(zone);
    const heldApex = () => transaction.reading.held.get(zone);
    const goal = this.goalOf(zone, source, { ...options, children, heldApex });
    const transaction: Transaction = new Transaction(this.context, this.link(zone), {
      goal,
      goalNames: () => source.content.names(),
      children: () => Promise.resolve(children),
      authorise: (changes) => requireRights(actor, zone, rrsetChanges(changes)),
    });
    return this.carryOut(transaction, actor, () =>
      applySource(this.context, { transaction, goal, source }, options),
    );
  }

  /** What `apply` would put into a zone that is still to be created. It asks no server. */
  planNewZone(zone: Name, source: ZoneSource, options: ApplyOptions): ZonePlan {
    const goal = this.goalOf(zone, source, { ...options, children: [], heldApex: () => [] });
    return planNewZone(this.context, { zone, goal, source }, options);
  }

  /** Stands for a plan that was shown, so that `apply` can make `exactly` that. */
  fingerprint(plan: Plan): string {
    return fingerprint(this.context, plan);
  }

  /** Reports what was changed, also if the work breaks off, and then says so in the error. */
  private async carryOut<P extends Plan>(
    { link, made, delivery }: Transaction,
    actor: Actor,
    work: () => Promise<P>,
  ): Promise<P> {
    try {
      const plan = await work();
      return delivery.lags ? { ...plan, warnings: [...plan.warnings, LAG_WARNING] } : plan;
    } catch (error) {
      if (!(error instanceof RecordError)) throw made.length > 0 ? brokeOff(made, error) : error;
      const problems = error.problems.map((problem) => discreet(actor, problem));
      throw made.length > 0
        ? brokeOff(made, error, problems)
        : new RecordError(error.code, problems);
    } finally {
      const rrsets = { [Symbol.iterator]: () => rrsetChanges(made) };
      if (made.length > 0)
        this.context.onChange({ actor, zone: link.zone, action: 'records changed', rrsets });
    }
  }

  private goalOf(
    zone: Name,
    { content }: ZoneSource,
    options: ApplyOptions & Surroundings,
  ): WantedZone {
    return new WantedZone(this.context.stamps, { zone, content, ...options });
  }

  private async childrenOf(zone: Name): Promise<Name[]> {
    return (await this.listZones()).filter((each) => each !== zone && isWithin(each, zone));
  }

  private link(zone: Name): ZoneLink {
    return new ZoneLink(this.context, zone);
  }
}

function brokeOff(made: readonly NameChange[], cause: unknown, problems?: Problem[]): RecordError {
  const { size } = new Set(made.map(({ name }) => name));
  const message = `The change was interrupted after ${size} ${size === 1 ? 'name was' : 'names were'} changed. Run it again to finish it.`;
  const why = problems ?? [{ message: toRefusal(cause).message }];
  return new RecordError('unfinished', [...why, { message }], { cause });
}
