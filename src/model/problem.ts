import type { Name } from '../dns/name.js';
import { formatType } from '../dns/record.js';
import { CodedError } from '../errors/errors.js';

/** Why one record or RRset cannot be as it was asked for. */
export interface Problem {
  readonly name?: Name;
  readonly type?: number | undefined;
  /** Whole sentences. */
  readonly message: string;
  /** Where a form shows it, if the fault is not in the values. */
  readonly field?: 'name' | 'ttl' | 'ptr';
  /** Another name whose records the message tells of. */
  readonly about?: Name;
  /** Where the record stands in a file or database. */
  readonly place?: string;
}

export type RecordErrorCode =
  /** The zone cannot hold what was asked for. */
  | 'invalid'
  /** It is outside the actor's rights. */
  | 'forbidden'
  /** The records are not what the caller expected any more. */
  | 'outdated'
  /** A safety limit stopped it, which the caller may lift. */
  | 'needs-force'
  /** It has to be atomic, and does not fit one UPDATE. */
  | 'too-large'
  /** The DNS server refused it. */
  | 'refused'
  /** A part of it may have been made, and the message says which. */
  | 'unfinished';

const MAX_LISTED = 1000;

/** A change of records that was not made. Unless it is `unfinished`, the zone is as it was. */
export class RecordError extends CodedError<RecordErrorCode> {
  readonly problems: readonly Problem[];

  constructor(code: RecordErrorCode, why: string | readonly Problem[], options?: ErrorOptions) {
    const problems = typeof why === 'string' ? [{ message: why }] : why;
    const lines = problems.slice(0, MAX_LISTED).map(formatProblem);
    if (problems.length > MAX_LISTED) lines.push(`And ${problems.length - MAX_LISTED} more.`);
    super(code, lines.join('\n'), options);
    this.problems = problems;
  }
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
