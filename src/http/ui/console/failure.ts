import { BadRecord } from '../../../dns/bad-record.js';
import { OperatorError } from '../../../errors/errors.js';
import { toRefusal, type Refusal } from '../../../errors/refusal.js';
import {
  formatProblem,
  RecordError,
  type Problem,
  type RecordErrorCode,
} from '../../../model/problem.js';
import { DeviceError, type DeviceErrorCode } from '../../../services/devices/device-error.js';
import { ZoneError, type ZoneErrorCode } from '../../../services/zones/zone-error.js';
import type { Content } from '../../../views/markup.js';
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
    readonly refusal?: Refusal,
  ) {
    super(reason);
  }
}

const STATUSES: Record<RecordErrorCode | ZoneErrorCode | DeviceErrorCode, number> = {
  invalid: 400,
  'too-large': 400,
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
  if (error instanceof BadRecord) return invalid(error.sentence, field);
  if (error instanceof RecordError) {
    const { code, problems } = error;
    const faults = problems.map((problem) => ({
      field: problem.field ?? (code === 'invalid' ? field : undefined),
      message: describeProblem(problem),
    }));
    return new Failure(STATUSES[code], code, faults);
  }
  if (error instanceof ZoneError || error instanceof DeviceError) {
    const isInput = ['invalid', 'exists', 'taken'].includes(error.code);
    const fault = { field: isInput ? field : undefined, message: withCode(error.message) };
    return new Failure(STATUSES[error.code], error.code, [fault]);
  }
  if (error instanceof OperatorError) return invalid(withCode(error.message), field);
  const refusal = toRefusal(error);
  const message = [refusal.message, refusal.detail].filter(Boolean).join(' ');
  // A 401 would need a challenge, and so bring up the browser's own prompt.
  const status = refusal.status === 401 ? 403 : refusal.status;
  return new Failure(status, refusal.code, [{ message }], refusal);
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
