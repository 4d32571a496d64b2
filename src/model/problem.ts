import type { Name } from '../dns/name.js';
import { formatType } from '../dns/record.js';
import type { SpecificCode } from '../errors/codes.js';
import { GatewayError, type Problem } from '../errors/gateway-error.js';

const MAX_LISTED = 1000;

/**
 * The error for a change of records. Except for `unfinished` and `outcome-unknown`, nothing was
 * changed.
 */
export function recordError(
  code: SpecificCode,
  why: string | readonly Problem[],
  options?: ErrorOptions,
): GatewayError {
  const problems = typeof why === 'string' ? [{ message: why }] : firstProblems(why);
  return new GatewayError(code, problems.map(formatProblem).join('\n'), { ...options, problems });
}

/** Cuts a long list short, and ends it with a count of the rest. Cutting it again changes nothing. */
export function firstProblems(problems: readonly Problem[]): readonly Problem[] {
  if (problems.length <= MAX_LISTED + 1) return problems;
  const rest = { message: `And ${problems.length - MAX_LISTED} more.` };
  return [...problems.slice(0, MAX_LISTED), rest];
}

export function isRecordError(
  error: unknown,
): error is GatewayError & { code: SpecificCode; problems: readonly Problem[] } {
  return error instanceof GatewayError && error.problems !== undefined;
}

export function formatProblem({ place, name, type, message }: Problem): string {
  const subject = type === undefined ? name : `${name ?? ''} ${formatType(type)}`;
  return [place, subject, message].filter(Boolean).join(': ');
}

export function outOfZone(zone: Name): string {
  return `Name is out of zone ${zone}.`;
}

/** A few of the names, for a message. */
export function formatSome(names: readonly Name[]): string {
  const shown = names.slice(0, 3).join(', ');
  return names.length > 3 ? `${shown} and ${names.length - 3} more` : shown;
}
