import { createHash } from 'node:crypto';
import type { Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { Problem } from '../../errors/gateway-error.js';
import { namesOf, rrsetChanges, type PackedChange } from '../../model/change.js';
import { withoutDevicePart } from '../../model/device-records.js';
import type { Principal } from '../../model/principal.js';
import { isRecordError, recordError } from '../../model/problem.js';
import { changedTypes, comparable, rrsetOf, sameValues } from '../../model/rrsets.js';
import { ZoneContent } from '../../model/zone-content.js';
import type { PrimaryContext } from '../../primary/context.js';
import { tooLarge } from './delivery.js';
import type { DesiredZone, DesiredZoneOptions } from './planner/desired-zone.js';
import { planChanges, type Plan } from './planner/plan.js';
import { ProjectedZone } from './planner/projected-zone.js';
import { checkPolicy, checkSignedTtls } from './server-checks.js';
import { checkEachFits, fitsTogether, inSafeOrder, takeSteps } from './steps.js';
import type { Transaction } from './transaction.js';
import type { ZoneSource } from './zone-source.js';

const EMPTY_SOURCE = { message: 'The source has no records.' };
const MAX_DELETED_SHARE = 0.3;
const MIN_RRSETS_FOR_SHARE = 10;
// More than this cannot fit a message even with the shortest names.
const MAX_ATOMIC_NAMES = 3000;

export interface ZonePlan extends Plan {
  /** Whether it goes in one message. Then it is made whole or not at all. */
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
  /** The `fingerprint` of a plan that was shown. Just that is applied, in one message, or nothing. */
  readonly exactly?: string | undefined;
  /** Called before anything is changed, also with a plan that a safety limit then stops. */
  readonly onPlan?: ((plan: ZonePlan) => Promise<void> | void) | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export type Progress =
  | { readonly step: 'reading'; readonly records: number }
  | { readonly step: 'changing'; readonly names: number; readonly total: number };

interface Work {
  readonly transaction: Transaction;
  readonly desired: DesiredZone;
  readonly source: ZoneSource;
}

/** Plans the difference between a zone and a source, holds it against the safety limits, and sends it. */
export async function applySource(
  context: PrimaryContext,
  work: Work,
  options: ApplyOptions,
): Promise<ZonePlan> {
  const { transaction, desired, source } = work;
  const { exactly, onProgress } = options;
  let plan: ZonePlan;
  try {
    plan = await planZone(context, work, options);
  } catch (error) {
    if (!isRecordError(error)) throw error;
    throw recordError(error.code, source.locate(error.problems));
  }
  await options.onPlan?.(plan);
  if (exactly !== undefined && exactly !== fingerprint(context, plan))
    throw recordError('outdated', 'The zone was changed after the plan was shown.');
  if (plan.dangers.length > 0 && !options.force) throw recordError('needs-force', plan.dangers);
  if (options.dryRun || plan.changes.length === 0) return plan;

  const isExact = exactly !== undefined;
  if (plan.atomic || (isExact && plan.fitsOneMessage)) {
    await transaction.apply(namesOf(plan.changes), { planned: plan.changes, exact: isExact });
  } else if (isExact) {
    throw tooLarge();
  } else {
    await takeSteps(transaction, inSafeOrder(plan.zone, desired, plan.changes), (names, total) =>
      onProgress?.({ step: 'changing', names, total }),
    );
  }
  return plan;
}

/** What a source would put into a zone that does not exist yet. It throws as `applySource` would. */
export function planNewZone(
  context: PrimaryContext,
  { zone, desired, source }: { zone: Name; desired: DesiredZone; source: ZoneSource },
  { force }: ApplyOptions,
): ZonePlan {
  const names = () => source.content.names();
  const projected = new ProjectedZone(zone, new ZoneContent(), desired, names);
  const { changes, findings } = planChanges(context, projected, names());
  if (findings.problems.length > 0) throw recordError('invalid', source.locate(findings.problems));
  if (source.content.size === 0 && !force) throw recordError('needs-force', [EMPTY_SOURCE]);
  return {
    zone,
    changes,
    warnings: source.warnings,
    atomic: true,
    fitsOneMessage: true,
    dangers: [],
  };
}

/** The same for two plans only if they make the same changes. A new stamp beside them is no difference. */
export function fingerprint(
  { stamps }: Pick<PrimaryContext, 'stamps'>,
  { zone, changes }: Plan,
): string {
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

async function planZone(
  context: PrimaryContext,
  work: Work,
  options: ApplyOptions,
): Promise<ZonePlan> {
  const { transaction, source } = work;
  const { client, reader, delivery } = transaction;
  const { zone } = client;
  const { onProgress } = options;
  // Judged by the source alone, so that a refusal tells nothing of what those names hold.
  transaction.authorize(namesBelow(zone, source.content));
  await client.soa();
  await reader.learnChildren();
  await reader.transfer((records) => onProgress?.({ step: 'reading', records }));

  const names = differingNames(transaction.projected.names(), reader.existing, source.content);
  const { changes, findings } = planChanges(context, transaction.projected, names);
  transaction.authorize(rrsetChanges(changes));
  if (findings.problems.length > 0) throw recordError('invalid', findings.problems);
  checkEachFits(transaction, changes);
  await checkSignedTtls(client, changes);
  await checkPolicy(client, changes);
  const fitsOneMessage = changes.length <= 1 || fitsAtOnce(transaction, changes);
  const atomic = changes.length <= 1 || (fitsOneMessage && !(await delivery.signsInSlices()));
  const warnings = [...source.warnings, ...source.locate(findings.warnings)];
  return { zone, changes, warnings, atomic, fitsOneMessage, dangers: findDangers(work, changes) };
}

function* namesBelow(zone: Name, content: ZoneContent): Generator<{ name: Name; type: number }> {
  for (const name of content.names()) {
    for (const { type } of content.get(name))
      if (name !== zone || (type !== Type.SOA && type !== Type.NS)) yield { name, type };
  }
}

function* differingNames(names: Iterable<Name>, a: ZoneContent, b: ZoneContent): Generator<Name> {
  for (const name of names) if (!a.isIdenticalAt(name, b)) yield name;
}

function fitsAtOnce(transaction: Transaction, changes: readonly PackedChange[]): boolean {
  return changes.length <= MAX_ATOMIC_NAMES && fitsTogether(transaction, namesOf(changes));
}

function findDangers(
  { transaction, desired, source }: Work,
  changes: readonly PackedChange[],
): Problem[] {
  const { client, reader } = transaction;
  if (source.content.size === 0) return [EMPTY_SOURCE];
  const dangers: Problem[] = [];
  let deleted = 0;
  for (const { name, type, before, after } of rrsetChanges(changes)) {
    if (!after) deleted++;
    if (name === client.zone && type === Type.NS && !sameValues(before, after))
      dangers.push({ message: `The name servers of ${name} would change.` });
  }
  if (deleted === 0) return dangers;
  let total = 0;
  for (const name of reader.existing.names())
    total += desired.countManaged(name, reader.existing.get(name));
  if (total >= MIN_RRSETS_FOR_SHARE && deleted > total * MAX_DELETED_SHARE) {
    const message = `${deleted} of ${total} RRsets would be deleted, which is over ${MAX_DELETED_SHARE * 100}%.`;
    dangers.push({ message });
  }
  return dangers;
}
