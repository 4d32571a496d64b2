import type { NotificationType } from '../../config/history-values.js';
import type { Name } from '../../dns/name.js';
import { isStandardError } from '../../errors/gateway-error.js';
import type { Snapshots } from '../../mirror/snapshots.js';
import { formatTime } from '../../model/stamp-time.js';
import type { AlertChange } from '../../store/hosts.js';
import type { StateChange } from '../../store/outbox.js';
import type { HostRow } from '../../store/schema.js';
import type { DdnsService } from '../ddns/ddns.js';
import type { Devices } from '../devices/devices.js';
import { scanHosts, type History } from '../history/history.js';
import type { NoticeItems } from '../history/notice-items.js';
import type { Recorder } from '../history/recording/recorder.js';
import {
  alertFor,
  AUTO,
  silenceOf,
  waitsForDigest,
  type Downtime,
  type Silence,
} from './alerts.js';
import { RETRY } from './notifier.js';

type Parts = Pick<DdnsService, 'settings' | 'clock' | 'probe'> & {
  readonly history: History;
  readonly devices: Devices;
  readonly snapshots: Snapshots;
};

const SWEEP_MS = { least: 1000, most: 60_000 };
// A gateway that has missed this many sweeps was not listening, or could not write what it heard.
const DOWNTIME = { sweeps: 5, kept: 200 };
// A sweep also reads the hosts that have used this share of their limit, since a digest may wait for them.
const NEARLY_SILENT = 0.7;
const FLUSH_MS = 30_000;
const PROBES_BEFORE_DOWN = 2;
const STATES_KEPT_MS = 32 * 86_400_000;

/** Notices changes of state: devices that go silent, fail, come back or will expire, and servers. */
export class Watcher {
  private hasSwept = false;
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
    const { settings, devices, clock } = this.parts;
    const { recorder } = this;
    // All is judged as of this time, however long the store takes: only the check-ins up to it are written.
    const now = clock();
    await recorder.flush(FLUSH_MS);
    if (recorder.failure !== undefined && recorder.queue.size > 0) return;
    const [everyMs, own] = [await this.sweepEveryMs(), await devices.silenceLimits()];
    const downtimes = await this.noteUptime(now, everyMs);

    // A limit is at least four sweeps long.
    const leastMs = everyMs === SWEEP_MS.least ? 0 : Math.min(AUTO.leastMs, 4 * everyMs);
    const quietSince = Math.floor(now - leastMs * NEARLY_SILENT);
    const [changes, silent]: [AlertChange[], AlertChange[]] = [[], []];
    const silences: Silence[] = [];
    await scanHosts(recorder.store, { quietSince }, (row) => {
      const alert = alertFor(row, now);
      if (alert !== row.alert) changes.push(this.changeOf(row, alert, now));
      else if (alert === null) {
        const limit = own.of(row.name as Name) ?? settings.silent_after;
        const silence = silenceOf(row, { now, downtimes, limit });
        const isDue = silence !== undefined && silence.dueAt <= now;
        if (isDue) silent.push(this.changeOf(row, 'silent', now));
        if (isDue || silence?.hasMissedCall) silences.push(silence);
      }
    });
    await this.changeAlerts(waitsForDigest(silences, now) ? changes : changes.concat(silent), now);
  }

  /** Looks at the hosts that have failed or come back since the last time. It is quick. */
  async review(): Promise<void> {
    const now = this.parts.clock();
    const changes: AlertChange[] = [];
    await scanHosts(this.recorder.store, 'to-review', (row) => {
      changes.push(this.changeOf(row, alertFor(row, now), now));
    });
    await this.changeAlerts(changes, now);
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
    if (!this.recorder.wants('device.expiring')) return;
    for (const zone of await history.expiringZones()) {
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

  /** Notes that a gateway is listening, and returns the times when none was. */
  private async noteUptime(now: number, everyMs: number): Promise<Downtime[]> {
    const [state] = await this.recorder.store.call('readStates', 'downtime');
    let downtimes = JSON.parse(state?.value ?? '[]') as Downtime[];
    const last = Math.min(now, state?.time ?? 0);
    if (!this.hasSwept || now - last > DOWNTIME.sweeps * everyMs) {
      const earlier = downtimes.filter(([, to]) => to <= now).slice(1 - DOWNTIME.kept);
      downtimes = [...earlier, [last, now]];
    }
    await this.changeStates([{ key: 'downtime all', value: JSON.stringify(downtimes) }], now);
    this.hasSwept = true;
    this.recorder.noteSuccess();
    return downtimes;
  }

  private changeOf(row: HostRow, alert: HostRow['alert'], now: number): AlertChange {
    const { name, seen, failure_time } = row;
    const notice = alert === row.alert ? undefined : this.alertNotice(row, alert, now);
    return { host: { name, seen, failure_time, alert: row.alert }, alert, notice };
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

  private async changeAlerts(changes: readonly AlertChange[], time: number): Promise<void> {
    if (changes.length > 0) await this.recorder.store.call('changeAlerts', { changes, time });
  }

  private async changeStates(changes: readonly StateChange[], time = this.parts.clock()) {
    if (changes.length > 0) await this.recorder.store.call('changeStates', { changes, time });
  }
}
