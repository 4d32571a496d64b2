import { STATUS_CODES } from 'node:http';
import { sentenceOf } from '../../dns/bad-record.js';
import type { ErrorCode } from '../../errors/codes.js';
import { GatewayError, hasCode, toStandardError } from '../../errors/gateway-error.js';
import type { HttpRequest } from '../server/http-request.js';
import { summariseError } from '../server/protocol.js';
import { retryHeaders, statusOf, type FailureWord } from '../server/status.js';

const STATUSES: Partial<Record<ErrorCode, number>> = {
  'body-invalid': 400,
  forbidden: 403,
  'no-such-path': 404,
  'no-such-zone': 404,
  'method-invalid': 405,
  exists: 409,
  outdated: 409,
  invalid: 422,
  'change-too-large': 422,
  'needs-force': 422,
  'not-empty': 422,
  'named-in-settings': 422,
  'cannot-manage': 422,
  failed: 500,
  refused: 502,
  unfinished: 502,
  'outcome-unknown': 503,
};
const WORDS: Record<number, FailureWord> = {
  403: 'nohost',
  404: 'nohost',
  500: '911',
  502: 'dnserr',
  503: '911',
};
// PowerDNS answers these with their status's name, and tools look for that.
const NAMED_STATUSES = [400, 401, 404, 405, 409];
const MAX_LOGGED_LENGTH = 500;

export function invalid(message: string): GatewayError {
  return new GatewayError('invalid', message);
}

/** Answers with an error of any kind, and notes it for the log. */
export function sendError(
  http: HttpRequest,
  error: unknown,
  { isAdmin }: { isAdmin: boolean },
): void {
  const { ctx } = http;
  const fault = hasCode(error, 'bad-record') ? invalid(sentenceOf(error)) : error;
  const { status, message } =
    fault instanceof GatewayError && fault.kind === undefined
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
  { code, reason, message }: GatewayError,
  { isAdmin }: { isAdmin: boolean },
) {
  const status = STATUSES[code] ?? 500;
  summary.outcome = WORDS[status] ?? 'badreq';
  summary.reason = reason;
  // Some tools show only the status of an error, so the log must have its cause.
  summary.detail = message.slice(0, MAX_LOGGED_LENGTH);
  // Such a message may name the server's files.
  const isHidden = status === 500 && !isAdmin;
  return { status, message: isHidden ? 'The gateway failed. See its log.' : message };
}

function describeRefusal({ ctx, summary }: HttpRequest, error: unknown) {
  const failure = toStandardError(error);
  summariseError(summary, failure);
  ctx.set(retryHeaders(failure));
  if (failure.code === 'login-failed')
    return { status: 401, message: 'Send the header X-API-Key with NAME:PASSWORD of an account.' };
  // Here it is the gateway's key that the DNS server denies something, and not the caller's account.
  if (failure.kind !== 'forbidden') return { status: statusOf(failure), message: failure.message };
  summary.outcome = 'dnserr';
  return { status: 502, message: failure.message };
}
