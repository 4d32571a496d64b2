import type { Name } from '../../dns/name.js';
import type { GatewayError } from '../../errors/gateway-error.js';
import type { HostChange } from '../../services/ddns/change.js';
import type { Listing } from '../../services/ddns/ddns.js';
import type { ExpireReport } from '../../services/ddns/expire.js';
import type { HostView } from '../../services/ddns/view.js';
import { wordOf } from '../server/status.js';

/** Renders the outcomes of the five modes in one format, each followed by any debug trace. */
export type Presenter = StreamingPresenter | PagingPresenter;

interface CommonPresenter {
  change(change: HostChange, mode: 'update' | 'delete'): string;
  view(view: HostView): string;
  expire(report: ExpireReport): string;
  error(error: GatewayError): string;
}

export interface StreamingPresenter extends CommonPresenter {
  /** Yields nothing until the transfer has begun well, so that a refusal can still be sent. */
  list(listing: Listing): AsyncIterable<string>;
}

export interface PagingPresenter extends CommonPresenter {
  listPage(zone: Name): Promise<string>;
}

/** The reply word for an expire run. */
export function expireWord({ failure, dryRun, expired }: ExpireReport): string {
  return failure ? wordOf(failure) : dryRun || expired.length === 0 ? 'nochg' : 'good';
}

/** An expire run's counts in a sentence. */
export function describeExpiry(report: ExpireReport): string {
  const { zone, checked, dryRun, expired, kept, refused, failed, skipped } = report;
  const others = Object.entries({ kept: kept.length, refused, failed, skipped })
    .filter(([, count]) => count > 0)
    .map(([what, count]) => `, ${count} ${what}`);
  const verb = dryRun ? 'would expire (dry run)' : 'expired';
  return `${zone}: ${checked} checked, ${expired.length} ${verb}${others.join('')}`;
}

/** Scripts may read these lines of the text reply, so they keep their words. */
export const KEPT_REASONS = {
  unreadable: 'its stamp is unreadable',
  future: 'its stamp is in the future',
  changed: 'it changed meanwhile, or lacks the required record',
} as const;
