import type { Name } from '../../dns/name.js';
import { describeCause } from '../../errors/causes.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { isRecordError } from '../../model/problem.js';

/** Gives the faults of files and programs the code `failed`. */
export async function asZoneErrors<T>(work: () => Promise<T> | T): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const isExpected = hasCode(cause, 'usage') || (cause instanceof Error && 'syscall' in cause);
    throw isExpected ? new GatewayError('failed', cause.message, { cause }) : cause;
  }
}

/** Says what a refused change of records was for, such as "update the catalog". */
export async function inOrderTo(purpose: string, change: Promise<unknown>): Promise<void> {
  try {
    await change;
  } catch (cause) {
    if (!isRecordError(cause)) throw cause;
    const code = cause.code === 'invalid' ? 'invalid' : 'failed';
    throw new GatewayError(code, `Cannot ${purpose}:\n${cause.message}`, { cause });
  }
}

/** Takes every step, and throws the error that made them needed. */
export async function rollBack(
  zone: Name,
  steps: readonly (() => Promise<void>)[],
  cause: unknown,
): Promise<never> {
  const faults: string[] = [];
  for (const step of steps)
    await step().catch((error: unknown) => faults.push(describeCause(error)));
  if (faults.length === 0) throw cause;
  const hint = `A part of ${zone} may be left. Check with \`dyndns zone list\`, and remove it.`;
  throw new GatewayError(
    'failed',
    [...new Set([describeCause(cause), ...faults]), hint].join('\n'),
    {
      cause,
    },
  );
}
