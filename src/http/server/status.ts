import type { ErrorCode, ErrorKind } from '../../errors/codes.js';
import type { GatewayError } from '../../errors/gateway-error.js';
import type { HostChange } from '../../services/ddns/change.js';

/** What the log and the metrics record about a request. Only checked values go in. */
export interface Summary {
  client?: string;
  mode?: string;
  host?: string | undefined;
  zone?: string | undefined;
  key?: string;
  account?: string;
  /** A reply word, or `ok` for a request that only reads. */
  outcome: string;
  addresses?: string | undefined;
  reason?: string;
  detail?: string | undefined;
}

export type FailureWord =
  'notfqdn' | 'badip' | 'numhost' | 'badreq' | 'badauth' | 'nohost' | 'abuse' | 'dnserr' | '911';

/** How the device protocols and the public pages answer each kind of error. */
const REPLIES: Record<ErrorKind, readonly [status: number, word: FailureWord]> = {
  'bad-name': [400, 'notfqdn'],
  'bad-address': [400, 'badip'],
  'too-many': [400, 'numhost'],
  'bad-request': [400, 'badreq'],
  unauthenticated: [401, 'badauth'],
  forbidden: [403, 'nohost'],
  'not-found': [404, 'nohost'],
  throttled: [429, 'abuse'],
  'server-error': [502, 'dnserr'],
  unavailable: [503, '911'],
};
const DEFAULT_RETRY_SECONDS = 30;

/** For the front ends that have a status for each code, and not only for each kind. */
export function statusesByCode(table: Record<number, ErrorCode[]>): Map<ErrorCode, number> {
  const rows = Object.entries(table);
  return new Map(rows.flatMap(([status, codes]) => codes.map((code) => [code, Number(status)])));
}

export function statusOf({ kind = 'unavailable' }: GatewayError): number {
  return REPLIES[kind][0];
}

export function wordOf({ kind = 'unavailable' }: GatewayError): FailureWord {
  return REPLIES[kind][1];
}

/** The headers that go with the error's status. */
export function retryHeaders({ kind, retryAfterSeconds }: GatewayError): Record<string, string> {
  const seconds = kind === 'unavailable' ? DEFAULT_RETRY_SECONDS : retryAfterSeconds;
  return seconds ? { 'Retry-After': String(seconds) } : {};
}

export function changeWord({ changed }: Pick<HostChange, 'changed'>): 'good' | 'nochg' {
  return changed ? 'good' : 'nochg';
}

export function summariseChanges(summary: Summary, changes: readonly HostChange[]): void {
  summary.outcome = changeWord({ changed: changes.some(({ changed }) => changed) });
  summary.addresses = changes[0]?.addresses.join(',') || undefined;
}

export function summariseError(summary: Summary, error: GatewayError): void {
  summary.outcome = wordOf(error);
  summary.reason = error.reason;
  summary.detail = error.logDetail;
}
