import { readOwnKey } from '../../app/wiring.js';
import { withGateway } from '../../app/with-gateway.js';
import type { Settings } from '../../config/keywords.js';
import { parseDuration } from '../../config/values.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import { failedError, usageError } from '../../errors/gateway-error.js';
import type { Snapshot } from '../../mirror/snapshot.js';
import { formatTime } from '../../model/stamp-time.js';
import { Stamps, isOverdue } from '../../model/stamps.js';
import {
  DeviceLogins,
  findUnused,
  isSilentSince,
  type DeviceStatus,
  type Login,
} from '../../services/devices/device-logins.js';
import type { HostRow } from '../../store/schema.js';
import { formatDuration } from '../../util/wording.js';
import {
  describeCheckIn,
  describeCheckInLag,
  describeExpireRule,
  describeTimeLeft,
  HOST_COLUMNS,
  HOST_KINDS,
  isScheduled,
} from '../../views/host-kind.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult, formatTable } from '../common/output.js';
import { locateNames } from '../common/zones.js';
import { findExpireJob } from './expire-jobs.js';

/** `dyndns status [ZONE]`. Returns the exit code. */
export async function status(
  zoneText: string | undefined,
  options: GlobalOptions & { readonly silentFor?: string },
): Promise<number> {
  const settings = readSettings(options);
  const silentFor = parseSilentFor(options.silentFor, settings);
  const logins = await DeviceLogins.read(settings, readOwnKey(settings)?.name);
  const { zones: names, inNoZone } =
    zoneText === undefined
      ? await locateNames(
          settings,
          logins.all.flatMap(({ hosts }) => hosts),
        )
      : { zones: new Set([parseZoneArgument(zoneText, parseZoneName)]), inNoZone: [] };
  if (names.size === 0)
    throw usageError('The settings name no zone. Name one: dyndns status dyn.example.org');

  const snapshots = new Map<Name, Snapshot>();
  const hostsOf = new Map<Name, DeviceStatus[]>();
  await withGateway(settings, async (gateway) => {
    for (const name of names) {
      const zone = await gateway.records.zoneOf(name);
      if (zoneText !== undefined && zone !== name)
        throw failedError(`${name} is not a zone. It is a name in ${zone}.`);
      if (snapshots.has(zone)) continue;
      const snapshot = await gateway.snapshots.open(zone);
      const hosts = (await snapshot.allHosts()).map((host) => ({
        ...host,
        logins: logins.of(host.name),
      }));
      snapshots.set(zone, snapshot);
      hostsOf.set(zone, await gateway.history.withActivity(hosts));
    }
  });
  const unused = await findUnused(logins, [...snapshots.values()], inNoZone);
  const now = Date.now();
  const { restampMs } = new Stamps(settings);
  const isShown = (host: DeviceStatus) =>
    silentFor === undefined || isSilentSince(host, now - silentFor * 1000, restampMs);
  const zones = Array.from(hostsOf, ([zone, hosts]) => {
    return { zone, hosts: hosts.filter(isShown), job: findExpireJob(zone) };
  });
  const report = { settings, zones, unused, now, restampMs, silentFor };
  printResult(
    options,
    options.json ? statusData(report) : undefined,
    options.json ? '' : formatStatus(report),
  );
  const hasAny = unused.length > 0 || zones.some(({ hosts }) => hosts.length > 0);
  return silentFor !== undefined && hasAny ? 1 : 0;
}

function parseSilentFor(text: string | undefined, { update_txt }: Settings): number | undefined {
  if (text === undefined) return undefined;
  const seconds = parseDuration(text);
  // A bare 2 is far more likely days than seconds.
  if (seconds === undefined || /\d$/.test(text))
    throw usageError('--silent-for must be a number with s, m, h, d or w, such as 2d.');
  if (update_txt === '')
    throw usageError('--silent-for needs timestamps, and update_txt is empty.');
  return seconds;
}

interface ZoneStatus {
  readonly zone: Name;
  readonly hosts: readonly DeviceStatus[];
  /** The file of cron or systemd that runs expire on it. */
  readonly job: string | undefined;
}

interface StatusReport {
  readonly settings: Settings;
  readonly zones: readonly ZoneStatus[];
  readonly unused: readonly Login[];
  readonly now: number;
  readonly restampMs: number;
  readonly silentFor: number | undefined;
}

/** With `silentFor` and nobody silent this is empty, so that cron sends no mail. */
function formatStatus(report: StatusReport): string {
  const { settings, zones, unused, restampMs, silentFor } = report;
  const shown = zones.filter(({ hosts }) => silentFor === undefined || hosts.length > 0);
  const paragraphs = shown.map((zone) => formatZone(zone, report));
  if (settings.update_txt === '') {
    paragraphs.push('update_txt is empty, so no check-in is recorded and no host expires.');
    return paragraphs.join('\n\n');
  }
  if (unused.length > 0) {
    const rows = unused.map(({ kind, name, hosts }) => [
      '',
      kind,
      name,
      kind === 'key' ? '' : hosts.join(' '),
    ]);
    paragraphs.push(`Never checked in:\n${formatTable(rows)}`);
  }
  const lag = describeCheckInLag(
    shown.flatMap(({ hosts }) => hosts),
    restampMs,
  );
  if (lag) paragraphs.push(`${lag} The setting restamp_after controls this.`);
  return paragraphs.join('\n\n');
}

function formatZone(status: ZoneStatus, { settings, now, silentFor }: StatusReport): string {
  const rows = status.hosts.map(({ name: host, kind, ipv4, ipv6, state, logins, activity }) => [
    host,
    HOST_KINDS[kind].label + (activity?.failing ? ', failing' : ''),
    [...ipv4, ...ipv6].join(' ') || '-',
    describeCheckIn({ state, activity }, now) ?? '-',
    describeTimeLeft(state, now) ?? '-',
    logins
      .map(({ kind, name }) => (kind === 'key' && name === host ? 'its key' : `${kind} ${name}`))
      .join(', ') || '-',
  ]);
  const title = silentFor === undefined ? '' : `, silent for ${formatDuration(silentFor)} or more`;
  const table =
    rows.length > 0
      ? formatTable([[...HOST_COLUMNS, 'Key or account'], ...rows])
      : 'It has no hosts yet.';
  return `Zone ${status.zone}${title}\n${table}\n\n${describeExpiring(status, settings)}`;
}

function describeExpiring({ zone, job }: ZoneStatus, settings: Settings): string {
  const { expire_after, expire_every } = settings;
  if (expire_after === 0) return `${describeExpireRule(settings, { runs: false })}.`;
  const rule = `${describeExpireRule(settings, { runs: true })}.`;
  if (isScheduled(settings, zone))
    return `${rule} dyndns serve runs expire every ${formatDuration(expire_every ?? 0)}.`;
  if (job) return `${rule} ${job} runs expire.`;
  return `No schedule or cron job runs expire on this zone, so overdue hosts are not removed.\nTo remove them after ${formatDuration(expire_after)}, set expire_every and expire_zones.`;
}

function statusData({ settings, zones, unused, now, restampMs }: StatusReport): object {
  const describeHost = ({ name: host, ipv4, ipv6, state, logins, activity }: DeviceStatus) => {
    const { updatedAt, expiresAt } = state.status === 'active' ? state : {};
    const namesOf = (wanted: Login['kind']) =>
      logins.filter(({ kind }) => kind === wanted).map(({ name }) => name);
    return {
      ...{ host, ipv4, ipv6 },
      status: state.status,
      overdue: isOverdue(state, now),
      updated: updatedAt === undefined ? null : formatTime(updatedAt),
      expires: expiresAt === undefined ? null : formatTime(expiresAt),
      key: namesOf('key')[0] ?? null,
      accounts: namesOf('account'),
      ...activityData(activity),
    };
  };
  const runner = ({ zone, job }: ZoneStatus) =>
    isScheduled(settings, zone) ? 'expire_every' : job;
  return {
    zones: zones.map((status) => ({
      zone: status.zone,
      expired_by: (settings.expire_after > 0 ? runner(status) : undefined) ?? null,
      hosts: status.hosts.map(describeHost),
    })),
    never_checked_in: settings.update_txt === '' ? [] : unused,
    restamp_after: restampMs / 1000,
  };
}

function activityData(activity: HostRow | undefined) {
  const { seen = 0, client = null, agent = null, failure_time: failedAt = 0 } = activity ?? {};
  const { failure_reason: reason, failure_client, failure_count: count } = activity ?? {};
  return {
    last_seen: seen > 0 ? new Date(seen).toISOString() : null,
    last_client: client,
    last_agent: agent,
    last_failure:
      failedAt > 0
        ? { time: new Date(failedAt).toISOString(), reason, client: failure_client, count }
        : null,
  };
}
