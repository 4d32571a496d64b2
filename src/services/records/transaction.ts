import { setTimeout as sleep } from 'node:timers/promises';
import { isWithin, type Name } from '../../dns/name.js';
import { decodeSoa } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { GatewayError, type Problem } from '../../errors/gateway-error.js';
import { rrsetChanges, type PackedChange } from '../../model/change.js';
import { recordError } from '../../model/problem.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { changedTypes, hasAddress, rrsetOf, targetsIn } from '../../model/rrsets.js';
import type { PendingCommit, Send } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { ZoneClient } from '../../primary/zone-client.js';
import { deadlineIn } from '../../util/deadline.js';
import { Delivery, tooLarge } from './delivery.js';
import type { DesiredState, Findings } from './planner/desired-state.js';
import { planChanges } from './planner/plan.js';
import { ProjectedZone } from './planner/projected-zone.js';
import { prepareUpdate, type PreparedUpdate } from './planner/to-update.js';
import { checkPolicy, checkSignedTtls } from './server-checks.js';
import { ZoneReader, type Needs } from './zone-reader.js';

// Before each new reading. Queries may lag, and two writers should fall out of step.
const PAUSES_MS = [0, 5, 10, 20, 50, 100, 200, 400, 800, 1600];
const MAX_UNCONFIRMED = 4;
const SAME_READINGS_BEFORE_TRANSFER = 3;
// An SOA is dropped unless its serial is higher, and a busy zone's moves on while it is on its way.
const SERIAL_JUMP = 10_000;

export interface TransactionOptions {
  readonly desired: DesiredState;
  /** The names that the goal may add to the zone. */
  readonly desiredNames: () => Iterable<Name>;
  /** Our other zones below this one. */
  readonly children: () => Promise<readonly Name[]>;
  readonly pending: PendingCommit;
}

export interface StepOptions {
  /** A step on the way to the goal, in place of the goal itself. */
  readonly step?: DesiredState;
  /** The changes at the names, if they have been read and checked already. */
  readonly planned?: readonly PackedChange[];
  /** Fails rather than plan again. */
  readonly exact?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
}

/** Takes one zone to a goal, in one or more atomic updates. */
export class Transaction {
  readonly reader: ZoneReader;
  readonly delivery: Delivery;
  private latest: ProjectedZone | undefined;

  constructor(
    private readonly context: PrimaryContext,
    readonly client: ZoneClient,
    private readonly options: TransactionOptions,
  ) {
    this.reader = new ZoneReader(client, options.children);
    this.delivery = new Delivery(context, client);
  }

  /** The zone as it will be, by the latest reading. */
  get projected(): ProjectedZone {
    const { existing, children } = this.reader;
    const { desired, desiredNames } = this.options;
    if (this.latest?.existing !== existing)
      this.latest = new ProjectedZone(this.client.zone, existing, desired, desiredNames, children);
    return this.latest;
  }

  /** The UPDATE that takes the names from their latest reading to the goal or a step. */
  prepare(
    names: readonly Name[],
    { desired = this.options.desired, serial = 0 } = {},
  ): PreparedUpdate {
    return prepareUpdate(names, { projected: this.projected, desired, serial });
  }

  /** Changes the names together or not at all. It reads and plans anew whenever a guard fails. */
  apply(
    names: readonly Name[],
    options: StepOptions = {},
  ): Promise<{ changes: PackedChange[]; warnings: Problem[] }> {
    return this.options.pending.withLocks(names, deadlineIn(REQUEST_TIME_MS), async (send) => {
      const { step: desired = this.options.desired, planned, exact, dryRun } = options;
      const all: PackedChange[] = [];
      let warnings: Problem[] = [];
      let unconfirmed = 0;
      let sameReadings = 0;
      if (!planned) await this.reader.query(names, this.needs);
      for (const [round, pause] of PAUSES_MS.entries()) {
        const findings = round === 0 && planned ? undefined : await this.check(names);
        if (findings !== 'misread') {
          if (warnings.length === 0) warnings = findings?.warnings ?? [];
          const prepared = this.prepare(names, {
            desired,
            serial: await this.serialFor(names, desired),
          });
          const changes = prepared.effects;
          const outcome = await (dryRun
            ? this.rehearse(prepared)
            : this.write(send, prepared, planned));
          if (outcome !== 'conflict') all.push(...changes);
          if (outcome === 'applied') return { changes: all, warnings };
          if (outcome === 'unconfirmed' && (exact || ++unconfirmed === MAX_UNCONFIRMED))
            throw notKept(changes);
          if (exact)
            throw recordError('outdated', 'Someone else has changed the zone in the meantime.');
        }
        await sleep(pause * (1 + Math.random()));
        this.latest = undefined;
        const isNew = await this.reader.query(names, this.needs, { skeptical: true });
        if (!isNew && ++sameReadings === SAME_READINGS_BEFORE_TRANSFER)
          await this.reader.transfer();
      }
      const detail = `The records in ${this.client.zone} keep changing, or the DNS server serves other records than it stores.`;
      throw new GatewayError('contended', { detail });
    });
  }

  authorize(rrsets: Parameters<PendingCommit['authorize']>[1]): void {
    this.options.pending.authorize(this.client.zone, rrsets);
  }

  private readonly needs: Needs = (name) => {
    const asserted = this.options.desired.assertedTypes(name);
    if (asserted.length === 0 || asserted.includes(Type.CNAME)) return [Type.ANY];
    return [...new Set([...asserted, Type.CNAME, Type.TXT])];
  };

  /** Throws for a change that cannot be made, but never on the word of a query alone. */
  private async check(names: readonly Name[]): Promise<Findings | 'misread'> {
    let { changes, findings } = planChanges(this.context, this.projected, names);
    if (!this.reader.isWhole && (await this.needsWholeZone(changes))) {
      await this.reader.transfer();
      ({ changes, findings } = planChanges(this.context, this.projected, names));
    }
    this.authorize(rrsetChanges(changes));
    const { problems, outdated } = findings;
    if (problems.length + outdated.length === 0) {
      await checkSignedTtls(this.client, changes);
      return findings;
    }
    if (!(await this.reader.isTrue(names, this.needs))) return 'misread';
    throw outdated.length > 0
      ? recordError('outdated', outdated)
      : recordError('invalid', problems);
  }

  /** Whether a check depends on other names: those below a new cut, or a target's addresses. */
  private async needsWholeZone(changes: readonly PackedChange[]): Promise<boolean> {
    const { zone, lookup } = this.client;
    const losingAddress = new Set<Name>();
    for (const { name, before, after } of changes) {
      for (const type of changedTypes(before, after)) {
        if ((type === Type.NS || type === Type.DNAME) && rrsetOf(after, type)) return true;
        if (type === Type.MX && targetsIn(after, type).some((target) => isWithin(target, zone)))
          return true;
      }
      if (hasAddress(before) && !hasAddress(after)) losingAddress.add(name);
    }
    if (losingAddress.size === 0) return false;
    const { answers } = await lookup.read(zone, [Type.NS]);
    const servers = [{ type: Type.NS, ttl: 0, values: answers.map(({ data }) => data) }];
    return targetsIn(servers, Type.NS).some((server) => losingAddress.has(server));
  }

  private async serialFor(names: readonly Name[], desired: DesiredState): Promise<number> {
    const { client } = this;
    if (!names.includes(client.zone)) return 0;
    const apex = this.reader.existing.get(client.zone);
    if (!changedTypes(apex, desired.at(client.zone, apex)).includes(Type.SOA)) return 0;
    return decodeSoa((await client.soa()).data).serial + SERIAL_JUMP;
  }

  private async rehearse(prepared: PreparedUpdate) {
    if (!this.delivery.fits(prepared)) throw tooLarge();
    if (!(await this.delivery.test(prepared))) return 'conflict';
    await checkPolicy(this.client, prepared.effects);
    return 'applied';
  }

  private async write(send: Send, prepared: PreparedUpdate, planned: readonly PackedChange[] = []) {
    // A million changes that went as planned should not be in memory twice.
    const effects = prepared.effects.map((effect, index) =>
      planned[index]?.equals(effect) ? planned[index] : effect,
    );
    const outcome = await this.delivery.deliver({ ...prepared, effects }, send, () => {
      for (const effect of effects) effect.makeIn(this.reader.existing);
    });
    if (outcome !== 'refused') return outcome;
    // A server judges rights first, so a wrong guess may have asked for more than is needed.
    if (!(await this.delivery.test(prepared))) return 'conflict';
    await checkPolicy(this.client, prepared.effects);
    throw recordError('refused', 'The DNS server refused the change. Its log says why.');
  }
}

function notKept(changes: readonly PackedChange[]): GatewayError {
  const message =
    'The DNS server accepted the change, but did not store it as it was sent. The cause can be a limit in its update policy such as TXT(1), max-zone-ttl, or another change at the same time.';
  const problems = [...rrsetChanges(changes)].map(({ name, type }) => ({ name, type, message }));
  return recordError('unfinished', problems);
}
