import type { Refusal } from '../../errors/refusal.js';
import type { Change } from '../../services/ddns/change.js';
import type { Summary, Visit } from './http-request.js';

/** One family of URLs: a parser and a renderer over the gateway's operations. */
export interface Dialect {
  /** Its label in the log and the metrics. */
  readonly name: string;
  readonly paths: string[];
  /** The body is left unread, and is not among the visit's parameters. */
  readonly readsOwnBody?: boolean;
  readonly checksOwnMethod?: boolean;
  answer(visit: Visit, pathParameters: Record<string, string | undefined>): Promise<void> | void;
  refuse(visit: Visit, refusal: Refusal): void;
}

export function changeWord({ changed }: Pick<Change, 'changed'>): 'good' | 'nochg' {
  return changed ? 'good' : 'nochg';
}

export function summariseChanges(summary: Summary, changes: readonly Change[]): void {
  summary.outcome = changeWord({ changed: changes.some(({ changed }) => changed) });
  summary.addresses = changes[0]?.addresses.join(',') || undefined;
}

export function summariseRefusal(summary: Summary, refusal: Refusal): void {
  summary.outcome = refusal.word;
  summary.reason = refusal.code;
  summary.detail = refusal.logDetail;
}

/** Notes a refusal for the log and sets the headers that go with its status. */
export function noteRefusal({ ctx, summary }: Visit, refusal: Refusal): void {
  summariseRefusal(summary, refusal);
  if (refusal.status === 401) ctx.set('WWW-Authenticate', 'Basic realm="dyndns"');
  if (refusal.retryAfterSeconds) ctx.set('Retry-After', String(refusal.retryAfterSeconds));
}
