import { createHash } from 'node:crypto';
import type { Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { Problem } from '../../errors/gateway-error.js';
import { namesOf, rrsetChanges, type PackedChange } from '../../model/change.js';
import { withoutDevicePart } from '../../model/device-records.js';
import type { Principal } from '../../model/principal.js';
import { isRecordError, recordError } from '../../model/problem.js';
import { changedTypes, comparable, rrsetOf, sameValues } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import type { ZoneContent } from '../../model/zone-content.js';
import { filterYielding, forEachYielding } from '../../util/yielding.js';
import type { DesiredZone, DesiredZoneOptions } from './planner/desired-zone.js';
import { planChanges, type Plan } from './planner/plan.js';
import { checkPolicy, checkSignedTtls } from './server-checks.js';
import { applyInSteps, BATCH_SIZE } from './steps.js';
import type { Transaction } from './transaction.js';
import type { ZoneSource } from './zone-source.js';

export const EMPTY_SOURCE = { message: 'The source has no records.' };
const MAX_DELETED_SHARE = 0.3;
const MIN_RRSETS_FOR_SHARE = 10;
// Beyond these, a change is taken not to fit one message, since trying it would take long.
const MAX_ATOMIC = { names: 3000, size: 2 ** 21 };
const AUTHORIZED_AT_ONCE = 1000;

export interface ZonePlan extends Plan {
  /** Whether it is sent in one message, and so is made whole or not at all. */
  readonly atomic: boolean;
  /** Whether it fits one message, and so can be applied `exactly`. */
  readonly fitsOneMessage: boolean;
  /** The safety limits that it crosses. Only `force` gets past them. */
  readonly dangers: readonly Problem[];
}

export interface ApplyOptions extends DesiredZoneOptions {
  readonly principal: Principal;
  readonly dryRun?: boolean | undefined;
  readonly force?: boolean | undefined;
  /** The `fingerprint` of a plan that was shown. That plan is applied in one message, or nothing is. */
  readonly exactly?: string | undefined;
  /** Called before anything is changed, also with a plan that a safety limit then stops. */
  readonly onPlan?: ((plan: ZonePlan) => Promise<void> | void) | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export type Progress =
  | { readonly step: 'reading'; readonly records: number }
  | { readonly step: 'changing'; readonly names: number; readonly total: number };

interface ApplyJob extends ApplyOptions {
  readonly transaction: Transaction;
  readonly desired: DesiredZone;
  readonly source: ZoneSource;
}

/** Plans the difference between a zone and a source, checks the safety limits, and sends it. */
export async function applySource(job: ApplyJob): Promise<ZonePlan> {
  const { transaction, source, exactly, onProgress } = job;
  const plan = await planZone(job).catch(async (error: unknown) => {
    throw isRecordError(error)
      ? recordError(error.code, await source.locate(error.problems))
      : error;
  });
  await job.onPlan?.(plan);
  const exact = exactly !== undefined;
  // A plan is offered for confirmation only if it fits one message.
  if (exact && !(plan.fitsOneMessage && exactly === fingerprint(transaction.context.stamps, plan)))
    throw recordError('outdated', 'The zone was changed after the plan was shown.');
  if (plan.dangers.length > 0 && !job.force) throw recordError('needs-force', plan.dangers);
  if (job.dryRun || plan.changes.length === 0) return plan;

  if (plan.atomic || exact)
    await transaction.apply(namesOf(plan.changes), { planned: plan.changes, exact });
  else
    await applyInSteps(transaction, plan.changes, (names, total) =>
      onProgress?.({ step: 'changing', names, total }),
    );
  return plan;
}

/** A hash of the plan's changes. A device's new stamp beside them does not alter it. */
export function fingerprint(stamps: Stamps, { zone, changes }: Plan): string {
  const lines = changes.flatMap(({ name, before, after }) =>
    changedTypes(before, after).map((type) => {
      const sides = [before, after].map((side) => rrsetOf(withoutDevicePart(side, stamps), type));
      const texts = sides.map((side) => [
        side?.ttl,
        side?.values.map((data) => comparable(type, data)).sort(),
      ]);
      return JSON.stringify([name, type, texts]);
    }),
  );
  return createHash('sha256')
    .update(JSON.stringify([zone, lines.sort()]))
    .digest('base64url');
}

async function planZone(job: ApplyJob): Promise<ZonePlan> {
  const { transaction, source, onProgress } = job;
  const { context, client, reader } = transaction;
  const { zone } = client;
  // This comes before the zone is read, so that a refusal reveals nothing about those names.
  await authorize(job, rrsetsIn(zone, source.content));
  await client.soa();
  await reader.learnChildren();
  await transaction.transfer((records) => onProgress?.({ step: 'reading', records }));

  const { projected } = transaction;
  const mayDiffer = (name: Name) => !projected.existing.isIdenticalAt(name, source.content);
  const names = await filterYielding(projected.names(), mayDiffer);
  const { changes, findings } = await planChanges(context, projected, names);
  await authorize(job, rrsetChanges(changes));
  if (findings.problems.length > 0) throw recordError('invalid', findings.problems);

  const { atomic, fitsOneMessage } = await checkSendable(transaction, changes);
  const warnings = source.warnings.concat(await source.locate(findings.warnings));
  const dangers = await findDangers(job, changes);
  return { zone, changes, warnings, atomic, fitsOneMessage, dangers };
}

/** Throws for changes that the server would not take, and finds out how many messages they need. */
export async function checkSendable(transaction: Transaction, changes: readonly PackedChange[]) {
  const { client, delivery } = transaction;
  const fits = (some: readonly PackedChange[]) => delivery.fits(transaction.prepare(namesOf(some)));
  // The change of one name cannot be split.
  const oversized = await filterYielding(
    changes,
    (each) => each.size > BATCH_SIZE && !fits([each]),
  );
  const message = 'The old and the new records of this name do not fit one UPDATE together.';
  const problems = oversized.map(({ name }) => ({ name, message }));
  if (problems.length > 0) throw recordError('change-too-large', problems);
  await checkSignedTtls(client, changes);
  await checkPolicy(client, changes);
  const mayFit =
    changes.length <= MAX_ATOMIC.names &&
    changes.reduce((sum, { size }) => sum + size, 0) <= MAX_ATOMIC.size;
  const fitsOneMessage = changes.length <= 1 || (mayFit && fits(changes));
  const atomic = changes.length <= 1 || (fitsOneMessage && !(await delivery.signsInSlices()));
  return { atomic, fitsOneMessage };
}

async function authorize(
  { transaction, principal }: ApplyJob,
  rrsets: Iterable<{ name: Name; type: number }>,
): Promise<void> {
  // Each update is checked when it is sent, so an admin can do without this pass over the zone.
  if (principal.role === 'admin') return;
  const batch: { name: Name; type: number }[] = [];
  await forEachYielding(rrsets, (rrset) => {
    if (batch.push(rrset) === AUTHORIZED_AT_ONCE) transaction.authorize(batch.splice(0));
  });
  transaction.authorize(batch);
}

/** Leaves out the zone's own SOA and NS, which an editor's export has too. */
function* rrsetsIn(zone: Name, content: ZoneContent): Generator<{ name: Name; type: number }> {
  for (const name of content.names()) {
    for (const { type } of content.get(name))
      if (name !== zone || (type !== Type.SOA && type !== Type.NS)) yield { name, type };
  }
}

async function findDangers(
  { transaction: { client, reader }, desired, source }: ApplyJob,
  changes: readonly PackedChange[],
): Promise<Problem[]> {
  if (source.content.size === 0) return [EMPTY_SOURCE];
  const dangers: Problem[] = [];
  let [deleted, total] = [0, 0];
  await forEachYielding(rrsetChanges(changes), ({ name, type, before, after }) => {
    if (!after) deleted++;
    if (name === client.zone && type === Type.NS && !sameValues(before, after))
      dangers.push({ message: `The name servers of ${name} would change.` });
  });
  if (deleted === 0) return dangers;
  await forEachYielding(reader.existing.names(), (name) => {
    total += desired.countManaged(name, reader.existing.get(name));
  });
  if (total >= MIN_RRSETS_FOR_SHARE && deleted > total * MAX_DELETED_SHARE) {
    const message = `${deleted} of ${total} RRsets would be deleted, which is over ${MAX_DELETED_SHARE * 100}%.`;
    dangers.push({ message });
  }
  return dangers;
}
