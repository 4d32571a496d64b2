import type { GatewayError } from '../../errors/gateway-error.js';
import type { HostChange } from '../../services/ddns/change.js';
import type { HttpRequest, Summary } from './http-request.js';
import { retryHeaders, statusOf, wordOf } from './status.js';

/** One family of URLs: a parser and a renderer over the gateway's operations. */
export interface Protocol {
  /** Its label in the log and the metrics. */
  readonly name: string;
  readonly paths: string[];
  /** The body is left unread, and is not among the visit's parameters. */
  readonly readsOwnBody?: boolean;
  readonly checksOwnMethod?: boolean;
  answer(
    http: HttpRequest,
    pathParameters: Record<string, string | undefined>,
  ): Promise<void> | void;
  sendError(http: HttpRequest, failure: GatewayError): void;
}

export function changeWord({ changed }: Pick<HostChange, 'changed'>): 'good' | 'nochg' {
  return changed ? 'good' : 'nochg';
}

export function summariseChanges(summary: Summary, changes: readonly HostChange[]): void {
  summary.outcome = changeWord({ changed: changes.some(({ changed }) => changed) });
  summary.addresses = changes[0]?.addresses.join(',') || undefined;
}

export function summariseError(summary: Summary, failure: GatewayError): void {
  summary.outcome = wordOf(failure);
  summary.reason = failure.reason;
  summary.detail = failure.logDetail;
}

/** Notes a refusal for the log and sets the headers that go with its status. */
export function noteError({ ctx, summary }: HttpRequest, failure: GatewayError): void {
  summariseError(summary, failure);
  if (statusOf(failure) === 401) ctx.set('WWW-Authenticate', 'Basic realm="dyndns"');
  ctx.set(retryHeaders(failure));
}
