import { setTimeout as sleep } from 'node:timers/promises';
import { isWithin, type Name } from '../../dns/name.js';
import { decodeSoa } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { GatewayError, type Problem } from '../../errors/gateway-error.js';
import { rrsetChanges, type PackedChange } from '../../model/change.js';
import { recordError } from '../../model/problem.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { changedTypes, hasAddress, rrsetOf, targetsIn } from '../../model/rrsets.js';
import type { PendingCommit, RecordAhead, Send } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { ZoneClient } from '../../primary/zone-client.js';
import { deadlineIn } from '../../util/concurrency.js';
import { Delivery, tooLarge } from './delivery.js';
import { planChanges } from './planner/plan.js';
import { Findings, ProjectedZone, type DesiredState } from './planner/projected-zone.js';
import { prepareUpdate, type PreparedUpdate } from './planner/to-update.js';
import { checkPolicy, checkSignedTtls } from './server-checks.js';
import { ZoneReader, type NeededTypes } from './zone-reader.js';

// Before each retry. Queries may lag behind updates, and two writers should not retry in step.
const PAUSES_MS = [0, 5, 10, 20, 50, 100, 200, 400, 800, 1600];
// Reading under the locks rules out a conflict with our own devices, but makes them wait. So many
// names are read that way only after some conflicts.
const MAX_NAMES_READ_LOCKED = 32;
const UNLOCKED_ROUNDS = 3;
const MAX_UNCONFIRMED = 4;
const SAME_READINGS_BEFORE_TRANSFER = 3;
// An SOA is dropped unless its serial is higher, and a busy zone's moves on while it is on its way.
const SERIAL_JUMP = 10_000;

export interface TransactionOptions {
  readonly desired: DesiredState;
  /** The names that `desired` may add to the zone. */
  readonly desiredNames: () => Iterable<Name>;
  /** Our other zones below this one. */
  readonly children: () => Promise<readonly Name[]>;
  readonly pending: PendingCommit;
  /** Resolves once there is memory for the whole zone. */
  readonly reserveMemory?: () => Promise<void>;
}

interface StepOptions {
  /** A step on the way to the desired state, in place of that state. */
  readonly step?: DesiredState;
  /** The changes at the names, if they have been read and checked already. */
  readonly planned?: readonly PackedChange[];
  /** Fails rather than plan again. */
  readonly exact?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
}

/** `stale`: the check found a problem, but in records that the server does not confirm. */
type CheckResult = Findings | 'stale' | 'needs-transfer';

/** Takes one zone to a desired state, in one or more atomic updates. */
export class Transaction {
  readonly reader: ZoneReader;
  readonly delivery: Delivery;
  private latest: ProjectedZone | undefined;

  constructor(
    readonly context: PrimaryContext,
    readonly client: ZoneClient,
    private readonly options: TransactionOptions,
  ) {
    this.reader = new ZoneReader(client, options.children);
    this.delivery = new Delivery(context, client);
  }

  async transfer(onProgress?: (records: number) => void): Promise<void> {
    await this.options.reserveMemory?.();
    await this.reader.transfer(onProgress);
  }

  /** The zone as it will be, by the latest reading. */
  get projected(): ProjectedZone {
    const { existing, children } = this.reader;
    const { desired, desiredNames } = this.options;
    if (this.latest?.existing !== existing)
      this.latest = new ProjectedZone(this.client.zone, existing, desired, desiredNames, children);
    return this.latest;
  }

  /** The UPDATE that takes the names from their latest reading to the desired state or a step. */
  prepare(
    names: readonly Name[],
    { desired = this.options.desired, serial = 0 } = {},
  ): PreparedUpdate {
    return prepareUpdate(names, { projected: this.projected, desired, serial });
  }

  /**
   * Changes the names together or not at all, and starts over when a prerequisite fails. Devices wait
   * for the names' locks, so those are not held during a pause, a transfer or a check of the whole zone.
   */
  async apply(
    names: readonly Name[],
    { step: desired = this.options.desired, planned, exact, dryRun }: StepOptions = {},
  ): Promise<{ changes: PackedChange[]; warnings: Problem[] }> {
    const changes: PackedChange[] = [];
    let warnings: Problem[] = [];
    let [unconfirmed, sameReadings] = [0, 0];
    const readAndCheck = async (isRetry: boolean): Promise<CheckResult> => {
      this.latest = undefined;
      const reading = await this.reader.query(names, this.neededTypes, { verify: isRetry });
      const isStuck =
        isRetry && reading === 'same' && ++sameReadings === SAME_READINGS_BEFORE_TRANSFER;
      return isStuck || reading === 'needs-transfer' ? 'needs-transfer' : this.check(names);
    };
    const attempt = (check: () => CheckResult | Promise<CheckResult>) =>
      this.options.pending.withLocks(names, deadlineIn(REQUEST_TIME_MS), async (send, record) => {
        const findings = await check();
        if (typeof findings === 'string') return findings;
        if (warnings.length === 0) warnings = findings.warnings;
        const update = this.prepare(names, {
          desired,
          serial: await this.serialFor(names, desired),
        });
        const outcome = await (dryRun
          ? this.test(update)
          : this.write({ send, record }, update, planned));
        if (outcome !== 'conflict') changes.push(...update.effects);
        if (outcome === 'unconfirmed' && (exact || ++unconfirmed === MAX_UNCONFIRMED))
          throw notStored(update.effects);
        return outcome;
      });

    for (const [round, pause] of PAUSES_MS.entries()) {
      const check = () => (round === 0 && planned ? new Findings() : readAndCheck(round > 0));
      const readsUnlocked = names.length > MAX_NAMES_READ_LOCKED && round < UNLOCKED_ROUNDS;
      const checked = readsUnlocked ? await check() : undefined;
      let outcome = await attempt(() => checked ?? check());
      if (outcome === 'needs-transfer') {
        await this.transfer();
        const findings = await this.check(names);
        outcome = await attempt(() => findings);
      }
      if (outcome === 'applied') return { changes, warnings };
      if (exact)
        throw recordError('outdated', 'Someone else has changed the zone in the meantime.');
      await sleep(pause * (1 + Math.random()));
    }
    const detail = `The records in ${this.client.zone} keep changing, or the DNS server serves other records than it stores.`;
    throw new GatewayError('contended', { detail });
  }

  authorize(rrsets: Parameters<PendingCommit['authorize']>[1]): void {
    this.options.pending.authorize(this.client.zone, rrsets);
  }

  private readonly neededTypes: NeededTypes = (name) => {
    const asserted = this.options.desired.assertedTypes(name);
    if (asserted.length === 0 || asserted.includes(Type.CNAME)) return [Type.ANY];
    return [...new Set([...asserted, Type.CNAME, Type.TXT])];
  };

  /** Throws for a change that cannot be made, once prerequisites have confirmed what was read. */
  private async check(names: readonly Name[]): Promise<CheckResult> {
    const { changes, findings } = await planChanges(this.context, this.projected, names);
    if (!this.reader.isWhole && (await this.needsWholeZone(changes))) return 'needs-transfer';
    this.authorize(rrsetChanges(changes));
    const { problems, outdated, skipped } = findings;
    const needsProof = problems.length + outdated.length + skipped.length > 0;
    if (needsProof && !(await this.reader.isCurrent(names, this.neededTypes))) return 'stale';
    if (outdated.length > 0) throw recordError('outdated', outdated);
    if (problems.length > 0) throw recordError('invalid', problems);
    await checkSignedTtls(this.client, changes);
    return findings;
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

  private async test(prepared: PreparedUpdate) {
    if (!this.delivery.fits(prepared)) throw tooLarge();
    if (!(await this.delivery.test(prepared))) return 'conflict';
    await checkPolicy(this.client, prepared.effects);
    return 'applied';
  }

  private async write(
    { send, record }: { send: Send; record: RecordAhead },
    prepared: PreparedUpdate,
    planned: readonly PackedChange[] = [],
  ) {
    // A million changes that went as planned should not be in memory twice.
    const effects = prepared.effects.map((effect, index) =>
      planned[index]?.equals(effect) ? planned[index] : effect,
    );
    // Delivery may pause the zone's devices while it sends, so the journal comes first.
    this.authorize(prepared.changes);
    await record(effects);
    const outcome = await this.delivery.deliver({ ...prepared, effects }, send, () => {
      for (const effect of effects) effect.makeIn(this.reader.existing);
    });
    if (outcome !== 'refused') return outcome;
    // A server checks rights before prerequisites, so a stale reading can also cause a refusal.
    if (!(await this.delivery.test(prepared))) return 'conflict';
    await checkPolicy(this.client, prepared.effects);
    throw recordError('refused', 'The DNS server refused the change. Its log says why.');
  }
}

function notStored(changes: readonly PackedChange[]): GatewayError {
  const message =
    'The DNS server accepted the change, but did not store it as it was sent. The cause can be a limit in its update policy such as TXT(1), max-zone-ttl, or another change at the same time.';
  const problems = [...rrsetChanges(changes)].map(({ name, type }) => ({ name, type, message }));
  return recordError('unfinished', problems);
}
