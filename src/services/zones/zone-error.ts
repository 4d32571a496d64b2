import type { Name } from '../../dns/name.js';
import { CodedError, describeCause, OperatorError } from '../../errors/errors.js';
import { RecordError } from '../../model/problem.js';

export type ZoneErrorCode =
  | 'exists'
  | 'no-such-zone'
  /** It holds records, and its removal was not forced. */
  | 'not-empty'
  /** A setting names it, so it cannot be removed. */
  | 'named-in-settings'
  /** Its server is not ours to change. The message says what to do by hand. */
  | 'cannot-manage'
  /** Its name or name servers cannot be used, or its parent has something in the way. */
  | 'invalid'
  /** A file, `rndc` or BIND failed. The message may name paths. */
  | 'failed';

/** Why a zone was not added, removed, signed or found. */
export class ZoneError extends CodedError<ZoneErrorCode> {}

/** Gives the faults of files and programs the code `failed`. */
export async function asZoneErrors<T>(work: () => Promise<T> | T): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const isExpected =
      cause instanceof OperatorError || (cause instanceof Error && 'syscall' in cause);
    throw isExpected ? new ZoneError('failed', cause.message, { cause }) : cause;
  }
}

/** Says what a refused change of records was for, such as "update the catalog". */
export async function inOrderTo(purpose: string, change: Promise<unknown>): Promise<void> {
  try {
    await change;
  } catch (cause) {
    if (!(cause instanceof RecordError)) throw cause;
    const code = cause.code === 'invalid' ? 'invalid' : 'failed';
    throw new ZoneError(code, `Cannot ${purpose}:\n${cause.message}`, { cause });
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
  throw new ZoneError('failed', [...new Set([describeCause(cause), ...faults]), hint].join('\n'), {
    cause,
  });
}
