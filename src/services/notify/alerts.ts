import type { SilenceLimit } from '../../config/history-values.js';
import { parseRecent } from '../../store/check-ins.js';
import type { HostRow } from '../../store/schema.js';

// When a device counts as silent or failing. These rules ask no store and no clock.

/** A time in which no gateway recorded check-ins. */
export type Downtime = readonly [from: number, to: number];

export interface AlertRules {
  readonly now: number;
  readonly limit: SilenceLimit;
  /** Oldest first. */
  readonly downtimes: readonly Downtime[];
}

export const AUTO = { intervals: 4, leastMs: 5 * 60_000, samples: 3 };

// Some clients stop for good after one refusal, so one failure that nothing follows counts too.
const FAILING = { count: 3, afterMs: 5 * 60_000, otherClientMs: 3_600_000 };
// These are not the device's fault, and `server.down` reports them.
const OUTAGE_REASONS = ['unreachable', 'no-reply', 'overloaded'];

/**
 * The silence after which the host is reported. A device that calls only on a change has no unchanged
 * check-ins, and so no interval. The third longest wait is taken, so that an outage or two do not count.
 */
export function silenceLimitMs(host: HostRow, limit: SilenceLimit): number | undefined {
  if (limit !== 'auto') return limit === 'never' ? undefined : limit * 1000;
  const recent = parseRecent(host);
  const waits = recent
    .slice(0, -1)
    .flatMap(({ time, changed }, index) =>
      changed ? [] : time - (recent[index + 1]?.time ?? time),
    );
  const interval = waits.sort((a, b) => b - a)[AUTO.samples - 1];
  return interval === undefined ? undefined : Math.max(AUTO.leastMs, interval * AUTO.intervals);
}

/**
 * How long the host has been silent while a gateway was listening. The first downtime starts the count
 * again, since the device may have called into it. Later ones only pause it, or a gateway that restarts
 * every night would never report a long silence.
 */
export function silenceMs(host: HostRow, { now, downtimes }: Omit<AlertRules, 'limit'>): number {
  const called = Math.max(host.seen, isOutage(host) ? host.failure_time : 0);
  const [first, ...later] = downtimes.filter(([, to]) => to > called);
  return now - (first?.[1] ?? called) - later.reduce((sum, [from, to]) => sum + to - from, 0);
}

/** The alert that the host should have now. */
export function alertFor(host: HostRow, rules: AlertRules): HostRow['alert'] {
  const { alert, seen } = host;
  if (isFailing(host, rules)) return 'failing';
  if (alert === 'failing') return host.failing === 1 ? alert : null;
  if (alert === 'silent') return seen > host.alert_seen ? null : alert;
  const limit = seen > 0 && host.offline === 0 ? silenceLimitMs(host, rules.limit) : undefined;
  return limit !== undefined && silenceMs(host, rules) >= limit ? 'silent' : null;
}

function isFailing(host: HostRow, { now }: AlertRules): boolean {
  if (host.failing === 0 || isOutage(host)) return false;
  // Anybody can send a wrong password for a host. That is no alert while its device keeps working.
  const isOwnClient =
    host.failure_client === host.client || now - host.seen >= FAILING.otherClientMs;
  return (
    isOwnClient &&
    (host.failure_count >= FAILING.count || now - host.failure_time >= FAILING.afterMs)
  );
}

function isOutage({ failing, failure_reason }: HostRow): boolean {
  return failing === 1 && OUTAGE_REASONS.includes(failure_reason ?? '');
}
