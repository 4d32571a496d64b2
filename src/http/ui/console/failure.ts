import { sentenceOf } from '../../../dns/bad-record.js';
import type { ErrorCode } from '../../../errors/codes.js';
import {
  GatewayError,
  hasCode,
  toStandardError,
  type Problem,
} from '../../../errors/gateway-error.js';
import { formatProblem, isRecordError } from '../../../model/problem.js';
import type { Content } from '../../../views/markup.js';
import { statusOf } from '../../server/status.js';
import { withCode } from '../pages/builder.js';

/** One thing that is wrong. With a `field`, it stands beside that. */
export interface Fault {
  readonly field?: string | undefined;
  readonly message: Content;
}

/** A request that the console did not carry out, as its page tells it. */
export class Failure extends Error {
  constructor(
    readonly status: number,
    /** For the log, which gets no message: those quote what was typed. */
    readonly reason: string,
    readonly faults: readonly Fault[],
    readonly standard?: GatewayError,
  ) {
    super(reason);
  }
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  invalid: 400,
  'change-too-large': 400,
  forbidden: 403,
  'no-such-zone': 404,
  'no-such-device': 404,
  taken: 409,
  'no-accounts': 409,
  'read-only': 409,
  outdated: 409,
  'needs-force': 409,
  exists: 409,
  'not-empty': 409,
  'named-in-settings': 409,
  'cannot-manage': 409,
  failed: 500,
  refused: 502,
  unfinished: 502,
  'outcome-unknown': 503,
};

export function invalid(message: Content, field?: string): Failure {
  return new Failure(400, 'invalid', [{ field, message }]);
}

export function notFound(message: Content): Failure {
  return new Failure(404, 'not-found', [{ message }]);
}

/** The one place where the console words an error. What is wrong with the input goes to `field`. */
export function toFailure(error: unknown, field?: string): Failure {
  if (error instanceof Failure) return error;
  if (hasCode(error, 'bad-record')) return invalid(sentenceOf(error), field);
  if (isRecordError(error)) {
    const { code, problems } = error;
    const faults = problems.map((problem) => ({
      field: problem.field ?? (code === 'invalid' ? field : undefined),
      message: describeProblem(problem),
    }));
    return new Failure(STATUSES[code] ?? 500, error.reason, faults);
  }
  if (hasCode(error, 'usage')) return invalid(withCode(error.message), field);
  if (error instanceof GatewayError && error.kind === undefined) {
    const isInput = ['invalid', 'exists', 'taken'].includes(error.code);
    const fault = { field: isInput ? field : undefined, message: withCode(error.message) };
    return new Failure(STATUSES[error.code] ?? 500, error.reason, [fault]);
  }
  const failure = toStandardError(error);
  const message = [failure.message, failure.detail].filter(Boolean).join(' ');
  // A 401 would need a challenge, and so bring up the browser's own prompt.
  const status = statusOf(failure) === 401 ? 403 : statusOf(failure);
  return new Failure(status, failure.reason, [{ message }], failure);
}

/** Runs work whose complaints about the input are about this field. */
export async function aboutField<T>(field: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw toFailure(error, field);
  }
}

/** A page has only one zone file, so a place in it is just a line. */
export function describeProblem({ place, ...problem }: Problem): string {
  return formatProblem({ ...problem, ...(place && { place: place.replace(/^.*:/, 'Line ') }) });
}
