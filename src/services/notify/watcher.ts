import type { NotificationType } from '../../config/history-values.js';
import type { Name } from '../../dns/name.js';
import { isStandardError } from '../../errors/gateway-error.js';
import type { Snapshots } from '../../mirror/snapshots.js';
import { formatTime } from '../../model/stamp-time.js';
import type { AlertChange, HostScan } from '../../store/hosts.js';
import type { StateChange } from '../../store/outbox.js';
import type { HostRow } from '../../store/schema.js';
import type { DdnsService } from '../ddns/ddns.js';
import type { Devices } from '../devices/devices.js';
import { scanHosts, type History } from '../history/history.js';
import type { NoticeItems } from '../history/notice-items.js';
import type { Recorder } from '../history/recorder.js';
import { alertFor, AUTO, silenceLimitMs, silenceMs, type Downtime } from './alerts.js';
import { MAX_SINGLE_MESSAGES } from './messages.js';
import { RETRY } from './notifier.js';

type Parts = Pick<DdnsService, 'settings' | 'clock' | 'probe'> & {
  readonly history: History;
  readonly devices: Devices;
  readonly snapshots: Snapshots;
};

const SWEEP_MS = { least: 1000, most: 60_000 };
// A gateway that has missed this many sweeps was not listening, or could not write what it heard.
const DOWNTIME = { sweeps: 5, kept: 200 };
// An outage finds each device at another point of its interval. So while many are close to their
// limit, the first ones wait for them, and all go into one digest.
const GATHER = { fromShare: 0.74, toShare: 1.4, mostMs: 15 * 60_000 };
const PROBES_BEFORE_DOWN = 2;
const STATES_KEPT_MS = 32 * 86_400_000;

/** Notices changes of state: devices that go silent, fail, come back or will expire, and servers. */
export class Watcher {
  private downtimes: readonly Downtime[] | undefined;
  private readonly failedProbes = new Map<string, number>();

  constructor(
    private readonly parts: Parts,
    private readonly recorder: Recorder,
  ) {}

  /** How often `sweep` should run: often enough for the shortest limit. */
  async sweepEveryMs(): Promise<number> {
    const { silent_after } = this.parts.settings;
    const { shortest = Infinity } = await this.parts.devices.silenceLimits();
    const seconds = Math.min(shortest, typeof silent_after === 'number' ? silent_after : Infinity);
    return Math.max(SWEEP_MS.least, Math.min(SWEEP_MS.most, (seconds * 1000) / 4));
  }

  /** Looks at all hosts that have been quiet for a while, or are failing. */
  async sweep(): Promise<void> {
    const everyMs = await this.sweepEveryMs();
    await this.recorder.flush();
    await this.noteUptime(everyMs);
    // A limit is at least four sweeps long.
    const leastMs = Math.min(AUTO.leastMs, everyMs === SWEEP_MS.least ? 0 : 4 * everyMs);
    await this.updateAlerts({
      quietSince: Math.floor(this.parts.clock() - leastMs * GATHER.fromShare),
    });
  }

  /** Looks at the hosts that have failed or come back since the last time. It is quick. */
  review(): Promise<void> {
    return this.updateAlerts('to-review');
  }

  async watchServers(): Promise<void> {
    const changes: StateChange[] = [];
    const counts: [string, number][] = [];
    for (const { server, up } of await this.parts.probe()) {
      const earlier = this.failedProbes.get(server);
      const count = up ? 0 : (earlier ?? 0) + 1;
      counts.push([server, count]);
      // Only a change is written, so two gateways that disagree do not keep contradicting each other.
      if (up ? earlier === 0 : count !== PROBES_BEFORE_DOWN) continue;
      const notice = this.noticeOf(up ? 'server.up' : 'server.down', { server });
      changes.push({ key: `server ${server}`, value: up ? undefined : 'down', notice });
    }
    await this.changeStates(changes);
    for (const [server, count] of counts) this.failedProbes.set(server, count);
  }

  /** This goes by the stamps in the zone, so it also finds hosts that the history has never seen. */
  async watchExpiry(): Promise<void> {
    const { history, snapshots, clock } = this.parts;
    for (const zone of this.recorder.wants('device.expiring')
      ? await history.expiringZones()
      : []) {
      const snapshot = await snapshots.open(zone).catch((error: unknown) => {
        if (!isStandardError(error)) throw error;
      });
      const hosts = ((await snapshot?.expiring()) ?? []).filter(
        ({ expiresAt }) => expiresAt > clock(),
      );
      await this.changeStates(
        hosts.map(({ name: host, expiresAt }) => {
          const expires = formatTime(expiresAt);
          return {
            key: `expiring ${host}`,
            value: expires,
            notice: this.noticeOf('device.expiring', { host, zone, expires }),
          };
        }),
      );
    }
  }

  /** Deletes what is too old. Returns how many notifications nobody has sent. */
  async trim(): Promise<number> {
    const { settings, clock } = this.parts;
    const { store } = this.recorder;
    const before = clock() - settings.history_keep * 1000;
    await this.recorder.trim();
    // A short history_keep must not make a silent device be forgotten, or a state be reported twice.
    const states = Math.min(before, clock() - STATES_KEPT_MS);
    await store.call('trimHosts', states);
    return store.call('trimOutbox', { states, messages: clock() - 2 * RETRY.forMs });
  }

  private async noteUptime(everyMs: number): Promise<void> {
    const now = this.parts.clock();
    const [state] = await this.recorder.store.call('readStates', 'downtime');
    let downtimes = JSON.parse(state?.value ?? '[]') as Downtime[];
    const last = Math.min(now, state?.time ?? 0);
    if (!this.downtimes || now - last > DOWNTIME.sweeps * everyMs)
      downtimes = [...downtimes.filter(([, to]) => to <= now), [last, now] as const].slice(
        -DOWNTIME.kept,
      );
    await this.changeStates([{ key: 'downtime all', value: JSON.stringify(downtimes) }]);
    this.downtimes = downtimes;
    this.recorder.noteSuccess();
  }

  private async updateAlerts(which: HostScan['which']): Promise<void> {
    const { settings, devices, clock } = this.parts;
    const { store } = this.recorder;
    const [now, own] = [clock(), await devices.silenceLimits()];
    const downtimes = this.downtimes ?? [[0, now] as const];
    const [changes, silent]: [AlertChange[], AlertChange[]] = [[], []];
    const gathering = { near: 0, isOverdue: false };

    await scanHosts(store, which, (row) => {
      const rules = { now, downtimes, limit: own.of(row.name as Name) ?? settings.silent_after };
      const alert = alertFor(row, rules);
      const { name, seen, failure_time } = row;
      const change = { host: { name, seen, failure_time, alert: row.alert }, alert };
      const isNew = alert !== row.alert;
      if (which === 'to-review' && (!isNew || alert === 'silent'))
        changes.push({ ...change, alert: row.alert });
      else if (isNew)
        (alert === 'silent' ? silent : changes).push({
          ...change,
          notice: this.alertNotice(row, alert, now),
        });

      const limitMs =
        row.alert === null && row.offline === 0 && seen > 0
          ? silenceLimitMs(row, rules.limit)
          : undefined;
      if (limitMs === undefined) return;
      const quietMs = silenceMs(row, rules);
      if (
        quietMs < limitMs &&
        quietMs >= limitMs * GATHER.fromShare &&
        limitMs - quietMs < GATHER.mostMs
      )
        gathering.near++;
      if (quietMs >= Math.min(limitMs * GATHER.toShare, limitMs + GATHER.mostMs))
        gathering.isOverdue = true;
    });

    const { near, isOverdue } = gathering;
    const waits = near > 0 && near + silent.length > MAX_SINGLE_MESSAGES && !isOverdue;
    const all = waits ? changes : changes.concat(silent);
    if (all.length > 0) await store.call('changeAlerts', { changes: all, time: now });
  }

  private alertNotice(row: HostRow, alert: HostRow['alert'], now: number): AlertChange['notice'] {
    const device = { host: row.name as Name, zone: row.zone as Name | null };
    if (alert === 'failing') {
      const { failure_reason, failure_client: client, failure_count: count } = row;
      return this.noticeOf('device.failing', {
        ...device,
        reason: failure_reason ?? '',
        client,
        count,
      });
    }
    const last_seen = formatTime(row.seen);
    if (alert === 'silent')
      return this.noticeOf('device.silent', {
        ...device,
        last_seen,
        silent_for: Math.floor((now - row.seen) / 1000),
      });
    return this.noticeOf('device.back', { ...device, last_seen, was: row.alert ?? 'silent' });
  }

  private noticeOf<Type extends NotificationType>(
    type: Type,
    item: NoticeItems[Type],
  ): StateChange['notice'] {
    return this.recorder.wants(type) ? { type, item } : undefined;
  }

  private async changeStates(changes: readonly StateChange[]): Promise<void> {
    if (changes.length > 0)
      await this.recorder.store.call('changeStates', { changes, time: this.parts.clock() });
  }
}
