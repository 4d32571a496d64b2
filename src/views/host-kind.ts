import type { Settings } from '../config/keywords.js';
import type { Name } from '../dns/name.js';
import { isOverdue, type HostKind, type HostState } from '../model/stamps.js';
import { exactCheckIn } from '../services/history/device-report.js';
import type { HostRow } from '../store/schema.js';
import { formatAge, formatDuration, formatSpan } from '../util/wording.js';

// The pages and `dyndns status` share these words.

/** The kinds of hosts, with the label and the meaning of each. */
export const HOST_KINDS = {
  active: { label: 'Active', meaning: 'Checked in recently' },
  expiring: { label: 'Expiring', meaning: 'Will expire soon' },
  overdue: { label: 'Overdue', meaning: 'Due to be removed' },
  cleared: { label: 'Cleared', meaning: 'Deleted or expired' },
  static: { label: 'Static', meaning: 'No timestamp' },
  odd: { label: 'Bad timestamp', meaning: 'Will not expire' },
} as const satisfies Record<HostKind, object>;

export const HOST_COLUMNS = ['Host', 'Status', 'Addresses', 'Last check-in', 'Expires'];

/** A host, with what the history knows of its calls. */
export interface SeenHost {
  readonly state: HostState;
  readonly activity?: HostRow | undefined;
}

export function describeCheckIn(host: SeenHost, now: number): string | undefined {
  const { state } = host;
  const exact = exactCheckIn(host);
  if (exact !== undefined && state.status !== 'cleared') return formatAge(exact, now);
  if (state.status === 'static') return undefined;
  if (state.status === 'future') return 'in the future';
  if (state.stamp.time === undefined) return 'unreadable';
  return `${state.status === 'cleared' ? 'cleared ' : ''}${formatAge(state.stamp.time, now)}`;
}

/** Returns undefined for a host that never expires. */
export function describeTimeLeft(state: HostState, now: number): string | undefined {
  if (state.status !== 'active' || state.expiresAt === undefined) return undefined;
  return isOverdue(state, now) ? 'overdue' : `${formatSpan(state.expiresAt - now)} left`;
}

/** Whether `dyndns serve` runs expire on the zone. */
export function isScheduled({ expire_every, expire_zones }: Settings, zone: Name): boolean {
  return expire_every !== undefined && expire_zones.includes(zone);
}

export function describeExpireRule(
  { expire_after }: Settings,
  { runs }: { runs: boolean },
): string {
  if (expire_after === 0) return 'Expiry is turned off';
  const silence = `after ${formatDuration(expire_after)} without a check-in`;
  return runs
    ? `Hosts expire ${silence}`
    : `Hosts are overdue ${silence}, but this gateway does not remove them automatically`;
}

/** Says how far the shown times can lag, rounded up to whole hours, minutes or seconds. Unless all are exact. */
export function describeCheckInLag(
  hosts: readonly SeenHost[],
  restampMs: number,
): string | undefined {
  const isExact = (host: SeenHost) =>
    host.state.status !== 'active' || exactCheckIn(host) !== undefined;
  if (restampMs === 0 || hosts.every(isExact)) return undefined;
  const unit = [3600, 60].find((seconds) => restampMs > seconds * 1000) ?? 1;
  const lag = formatDuration(Math.ceil(restampMs / 1000 / unit) * unit);
  return `If a host's address has not changed, its last check-in may be up to ${lag} later than shown.`;
}
