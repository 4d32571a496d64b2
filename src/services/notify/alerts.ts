import type { SilenceLimit } from '../../config/history-values.js';
import { parseRecent } from '../../store/check-ins.js';
import type { HostRow } from '../../store/schema.js';
import { MAX_SINGLE_MESSAGES } from './messages.js';

// When a device counts as silent or failing. These rules ask no store and no clock.

/** A time in which no gateway recorded check-ins. */
export type Downtime = readonly [from: number, to: number];

export interface AlertRules {
  readonly now: number;
  readonly limit: SilenceLimit;
  /** Oldest first. */
  readonly downtimes: readonly Downtime[];
}

/** When a host will be reported as silent, unless it calls. */
export interface Silence {
  readonly dueAt: number;
  /** Until then its report may wait for those of other hosts. */
  readonly latestAt: number;
  readonly hasMissedCall: boolean;
}

export const AUTO = { intervals: 4, leastMs: 5 * 60_000 };

// How many of the latest waits always count, and how many unchanged check-ins show a regular caller.
const REGULAR = { latest: 4, repeats: 3, repeatsOfAnyLength: 9 };
const UNKNOWN_INTERVAL_MS = 15 * 60_000;

// Some clients stop for good after one refusal, so one failure that nothing follows counts too.
const FAILING = { count: 3, afterMs: 5 * 60_000, otherClientMs: 3_600_000 };
// These are not the device's fault, and `server.down` reports them.
const OUTAGE_REASONS = ['unreachable', 'no-reply', 'overloaded'];

/**
 * The time between the host's calls, or undefined if it seems to call only on a change. It is the longest
 * wait, because many clients call in bursts. One longer wait in the past is taken for an outage.
 */
function usualIntervalMs(host: Pick<HostRow, 'recent'>): number | undefined {
  const recent = parseRecent(host);
  const waits = recent.slice(1).map(({ time }, index) => (recent[index]?.time ?? time) - time);
  const secondLongest = waits.toSorted((a, b) => b - a)[1] ?? 0;
  const interval = Math.max(secondLongest, ...waits.slice(0, REGULAR.latest));
  const repeats = waits.filter((_, index) => !recent[index]?.changed);
  // A repeat soon after a change belongs to that change.
  const isRegular =
    repeats.filter((wait) => wait >= interval / 10).length >= REGULAR.repeats ||
    repeats.length >= REGULAR.repeatsOfAnyLength;
  return isRegular ? interval : undefined;
}

/** The silence after which the host is reported. */
export function silenceLimitMs(host: HostRow, limit: SilenceLimit): number | undefined {
  if (limit !== 'auto') return limit === 'never' ? undefined : limit * 1000;
  const interval = usualIntervalMs(host);
  return interval === undefined ? undefined : Math.max(AUTO.leastMs, interval * AUTO.intervals);
}

/**
 * How long the host has been silent while a gateway was listening. The first downtime starts the count
 * again, since the device may have called into it. Later ones only pause it, or a gateway that restarts
 * every night would never report a long silence.
 */
function silenceMs(host: HostRow, { now, downtimes }: Omit<AlertRules, 'limit'>): number {
  const called = Math.max(host.seen, isOutage(host) ? host.failure_time : 0);
  const [first, ...later] = downtimes.filter(([, to]) => to > called);
  return now - (first?.[1] ?? called) - later.reduce((sum, [from, to]) => sum + to - from, 0);
}

/** Undefined if the host is not expected to call. */
export function silenceOf(host: HostRow, rules: AlertRules): Silence | undefined {
  const limit = host.seen > 0 && host.offline === 0 ? silenceLimitMs(host, rules.limit) : undefined;
  if (limit === undefined) return undefined;
  const [quiet, interval] = [silenceMs(host, rules), usualIntervalMs(host)];
  const dueAt = rules.now - quiet + limit;
  // An outage finds each device at another point of its interval, so their limits end up to an interval apart.
  const spread = Math.min(limit / 2, interval ?? UNKNOWN_INTERVAL_MS);
  return { dueAt, latestAt: dueAt + 1.1 * spread, hasMissedCall: quiet > (interval ?? 0) };
}

/** Whether the silent hosts should wait for others that are about to follow, to share one digest. */
export function waitsForDigest(silences: readonly Silence[], now: number): boolean {
  const due = silences.filter(({ dueAt }) => dueAt <= now);
  const until = due.reduce((least, { latestAt }) => Math.min(least, latestAt), Infinity);
  const coming = silences.filter(({ dueAt }) => dueAt > now && dueAt <= until);
  return coming.length > 0 && due.length + coming.length > MAX_SINGLE_MESSAGES;
}

/** The alert that the host should have now, apart from a new silence. */
export function alertFor(host: HostRow, now: number): HostRow['alert'] {
  if (isFailing(host, now)) return 'failing';
  const hasEnded = host.alert === 'failing' ? host.failing === 0 : host.seen > host.alert_seen;
  return hasEnded ? null : host.alert;
}

function isFailing(host: HostRow, now: number): boolean {
  if (host.failing === 0 || isOutage(host)) return false;
  // Anybody can send a wrong password for a host. That is no alert until its device has missed a call.
  const missedAfter = Math.max(FAILING.otherClientMs, 2 * (usualIntervalMs(host) ?? 0));
  return (
    (host.failure_client === host.client || now - host.seen >= missedAfter) &&
    (host.failure_count >= FAILING.count || now - host.failure_time >= FAILING.afterMs)
  );
}

function isOutage({ failing, failure_reason }: HostRow): boolean {
  return failing === 1 && OUTAGE_REASONS.includes(failure_reason ?? '');
}
