import { STATUS_CODES } from 'node:http';
import { BadRecord } from '../../dns/bad-record.js';
import { CodedError } from '../../errors/errors.js';
import type { FailureWord } from '../../errors/reasons.js';
import { toRefusal } from '../../errors/refusal.js';
import { RecordError, type RecordErrorCode } from '../../model/problem.js';
import { ZoneError, type ZoneErrorCode } from '../../services/zones/zone-error.js';
import type { HttpRequest } from '../server/http-request.js';
import { summariseError } from '../server/protocol.js';

type ApiErrorCode = 'body-invalid' | 'no-such-path' | 'method-invalid';

/** A request that is not one of the API's. */
export class ApiError extends CodedError<ApiErrorCode | 'invalid' | 'forbidden' | 'no-such-zone'> {}

const STATUSES: Record<ApiErrorCode | RecordErrorCode | ZoneErrorCode, number> = {
  'body-invalid': 400,
  forbidden: 403,
  'no-such-path': 404,
  'no-such-zone': 404,
  'method-invalid': 405,
  exists: 409,
  outdated: 409,
  invalid: 422,
  'too-large': 422,
  'needs-force': 422,
  'not-empty': 422,
  'named-in-settings': 422,
  'cannot-manage': 422,
  failed: 500,
  refused: 502,
  unfinished: 502,
};
const WORDS: Record<number, FailureWord> = {
  403: 'nohost',
  404: 'nohost',
  500: '911',
  502: 'dnserr',
};
// PowerDNS answers these with their status's name, and tools look for that.
const NAMED_STATUSES = [400, 401, 404, 405, 409];
const MAX_LOGGED_LENGTH = 500;

export function invalid(message: string): ApiError {
  return new ApiError('invalid', message);
}

/** Answers with an error of any kind, and notes it for the log. */
export function sendError(
  http: HttpRequest,
  error: unknown,
  { isAdmin }: { isAdmin: boolean },
): void {
  const { ctx } = http;
  const fault = error instanceof BadRecord ? invalid(error.sentence) : error;
  const { status, message } =
    fault instanceof ApiError || fault instanceof RecordError || fault instanceof ZoneError
      ? describeCoded(http, fault, { isAdmin })
      : describeRefusal(http, fault);
  const isNamed = NAMED_STATUSES.includes(status);
  const text = isNamed ? `${STATUS_CODES[status] ?? ''}: ${message}` : message;
  if (status === 401) ctx.set('WWW-Authenticate', 'X-API-Key realm="dyndns"');
  if (isNamed && !asksForJson(http)) http.send(status, 'text', `${text}\n`);
  else http.send(status, 'json', JSON.stringify({ error: text }));
}

export function asksForJson({ ctx }: HttpRequest): boolean {
  return ctx.get('Accept').includes('application/json');
}

function describeCoded(
  { summary }: HttpRequest,
  { code, message }: ApiError | RecordError | ZoneError,
  { isAdmin }: { isAdmin: boolean },
) {
  const status = STATUSES[code];
  summary.outcome = WORDS[status] ?? 'badreq';
  summary.reason = code;
  // Some tools show only the status of an error, so the log must have its cause.
  summary.detail = message.slice(0, MAX_LOGGED_LENGTH);
  // Such a message may name the server's files.
  const isHidden = code === 'failed' && !isAdmin;
  return { status, message: isHidden ? 'The gateway failed. See its log.' : message };
}

function describeRefusal({ ctx, summary }: HttpRequest, error: unknown) {
  const refusal = toRefusal(error);
  summariseError(summary, refusal);
  if (refusal.retryAfterSeconds) ctx.set('Retry-After', String(refusal.retryAfterSeconds));
  if (refusal.code === 'login-failed')
    return { status: 401, message: 'Send the header X-API-Key with NAME:PASSWORD of an account.' };
  // Here it is the gateway's key that the DNS server denies something, and not the caller's account.
  if (refusal.status !== 403) return refusal;
  summary.outcome = 'dnserr';
  return { status: 502, message: refusal.message };
}
