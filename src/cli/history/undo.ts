import { withGateway } from '../../app/with-gateway.js';
import { failedError, hasCode, usageError } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import { firstProblems, formatProblem } from '../../model/problem.js';
import { parseEventId, parseSince } from '../../services/history/filter.js';
import type { UndoScope } from '../../services/history/undo.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { describeFailure } from '../common/failure.js';
import { printResult, printWarnings } from '../common/output.js';
import { limitGarbage } from '../records/apply.js';
import { planData, printDiff, printUndoHint } from '../records/diff.js';

type UndoFlags = GlobalOptions &
  Partial<Record<'zone' | 'since', string>> &
  Partial<Record<'dryRun' | 'skipChanged', boolean>>;

/** `dyndns undo ID…`, and `dyndns undo --zone ZONE --since TIME` */
export async function undo(ids: readonly string[], flags: UndoFlags): Promise<void> {
  const settings = readSettings(flags);
  const scope = parseScope(ids, flags);
  const { dryRun = false, skipChanged } = flags;
  limitGarbage();
  const plans = await withGateway(settings, (gateway) =>
    gateway.undo.run(scope, { principal: systemPrincipal(), dryRun, skipChanged }),
  ).catch((error: unknown) => {
    if (!hasCode(error, 'outdated', 'unfinished')) throw error;
    throw failedError(`${describeFailure(error).message} With --skip-changed, the rest is undone.`);
  });

  if (flags.json) {
    const zones = plans.map((plan) => ({
      ...planData(plan),
      undoes: plan.undoes,
      skipped: plan.skipped.map(formatProblem),
    }));
    printResult(flags, { dry_run: dryRun, zones }, '');
    return;
  }
  for (const plan of plans) {
    console.log(printDiff(plan, { dryRun }));
    printWarnings(
      firstProblems(plan.skipped).map((problem) => `Skipped ${formatProblem(problem)}`),
    );
    printWarnings(plan.warnings);
  }
  printUndoHint(plans);
}

function parseScope(ids: readonly string[], { zone, since }: UndoFlags): UndoScope {
  if (ids.length > 0 && (zone ?? since) === undefined) return { ids: ids.map(parseEventId) };
  if (ids.length === 0 && zone !== undefined && since !== undefined)
    return { zone: parseZoneArgument(zone), since: parseSince(since, Date.now()) };
  throw usageError("Give an event's ID from dyndns history, or else both --zone and --since.");
}
