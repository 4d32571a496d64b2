import { hasCode } from '../../errors/gateway-error.js';
import { namesOf } from '../../model/change.js';
import { recordError } from '../../model/problem.js';
import { checkSendable } from './apply.js';
import { planChanges, type Plan } from './planner/plan.js';
import type { Reversal } from './planner/reversal.js';
import { applyInSteps } from './steps.js';
import type { Transaction } from './transaction.js';

// For more names, one transfer is quicker than a query for each.
const MAX_QUERIED_NAMES = 200;

/** Takes changes back: in one message like an edit, or else in steps like a zone file. */
export async function applyReversal(
  transaction: Transaction,
  reversal: Reversal,
  { dryRun }: { dryRun?: boolean | undefined },
): Promise<Omit<Plan, 'zone'>> {
  const { context, client, reader } = transaction;
  await client.soa();
  if (reversal.size <= MAX_QUERIED_NAMES) {
    try {
      return await transaction.apply([...reversal.names()], { dryRun });
    } catch (error) {
      if (!hasCode(error, 'change-too-large')) throw error;
    }
  }

  await reader.learnChildren();
  await transaction.transfer();
  const { changes, findings } = await planChanges(context, transaction.projected, reversal.names());
  if (findings.outdated.length > 0) throw recordError('outdated', findings.outdated);
  if (findings.problems.length > 0) throw recordError('invalid', findings.problems);

  reversal.narrowTo(changes);
  const { atomic } = await checkSendable(transaction, changes);
  if (!dryRun && changes.length > 0) {
    if (atomic) await transaction.apply(namesOf(changes), { planned: changes });
    else await applyInSteps(transaction, changes, () => undefined);
  }
  return { changes, warnings: findings.warnings };
}
