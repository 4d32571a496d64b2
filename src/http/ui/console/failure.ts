import { sentenceOf } from '../../../dns/bad-record.js';
import type { ErrorCode } from '../../../errors/codes.js';
import {
  GatewayError,
  hasCode,
  toStandardError,
  type Problem,
} from '../../../errors/gateway-error.js';
import { formatProblem } from '../../../model/problem.js';
import { statusesByCode, statusOf } from '../../server/status.js';

const STATUSES = statusesByCode({
  400: ['invalid', 'bad-argument', 'body-invalid', 'change-too-large', 'method-invalid'],
  // A 401 would need a challenge, and so bring up the browser's own prompt.
  403: ['login-failed', 'forbidden', 'cross-site', 'form-token'],
  404: ['console-off', 'not-found', 'no-such-zone', 'no-such-device'],
  409: [
    'taken',
    'history-off',
    'no-accounts',
    'read-only',
    'outdated',
    'needs-force',
    'exists',
    'not-empty',
    'named-in-settings',
    'cannot-manage',
  ],
  413: ['body-too-large'],
  502: ['refused', 'unfinished'],
  503: ['outcome-unknown', 'history-failed'],
});

export function consoleStatus(error: GatewayError): number {
  return STATUSES.get(error.code) ?? (error.kind ? statusOf(error) : 500);
}

/** An error whose message is shown beside `field`, or else above the form. */
export function formError(code: ErrorCode, message: string, field?: string): GatewayError {
  return new GatewayError(code, message, { problems: [{ field, message }] });
}

export function invalid(message: string, field?: string): GatewayError {
  return formError('invalid', message, field);
}

export function notFound(message: string): GatewayError {
  return formError('not-found', message);
}

/** Turns any error into one whose problems a form can show. Errors in the input go to `field`. */
export function toFormError(error: unknown, field?: string): GatewayError {
  if (hasCode(error, 'bad-record')) return invalid(sentenceOf(error), field);
  if (!(error instanceof GatewayError) || error.kind) {
    const { code, message, detail, logDetail, retryAfterSeconds, problems } =
      toStandardError(error);
    const shown = problems ?? [{ message: [message, detail].filter(Boolean).join(' ') }];
    return new GatewayError(code, { logDetail, retryAfterSeconds, problems: shown });
  }
  const code = error.code === 'usage' ? 'invalid' : error.code;
  const isInput = ['invalid', 'exists', 'taken'].includes(code);
  const problems = (error.problems ?? [{ message: error.message, marksCode: true }]).map(
    (problem) => ({ ...problem, field: problem.field ?? (isInput ? field : undefined) }),
  );
  return new GatewayError(code, error.message, { problems });
}

/** Waits for the work, and assigns its input errors to this field. */
export async function aboutField<T>(field: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw toFormError(error, field);
  }
}

/** A page has only one zone file, so a place in it is just a line. */
export function describeProblem({ place, ...problem }: Problem): string {
  return formatProblem({ ...problem, ...(place && { place: place.replace(/^.*:/, 'Line ') }) });
}
