import { randomUUID } from 'node:crypto';
import type { NotificationType } from '../../../config/history-values.js';
import type { Settings } from '../../../config/keywords.js';
import type { Name } from '../../../dns/name.js';
import type { Clock } from '../../../dns/wire/tsig.js';
import { describeCause } from '../../../errors/gateway-error.js';
import type { NameChange } from '../../../model/change.js';
import { isDevice, withoutStamps } from '../../../model/device-records.js';
import type {
  ChangeListener,
  Journal,
  JournalSubject,
  RecordsEvent,
} from '../../../model/event.js';
import { changedTypes, rrsetOf, sameValues } from '../../../model/rrsets.js';
import { Stamps } from '../../../model/stamps.js';
import { findStore } from '../../../store/location.js';
import type { EntryUpdate } from '../../../store/operations.js';
import type { StateChange } from '../../../store/outbox.js';
import { Store } from '../../../store/store.js';
import { countOf } from '../../../util/wording.js';
import { addressItem, syncItem } from '../notice-items.js';
import { encodeChange, KIND_OF_CAUSE, newEvent, type Details } from '../stored-events.js';
import { adminUpdate } from './admin-events.js';
import { CommitEntry } from './commit-entry.js';
import { DeviceQueue } from './device-queue.js';
import { EventWriter, type WriteReports } from './event-writer.js';
import { PendingFolder } from './pending-folder.js';

interface RecorderOptions {
  readonly clock?: Clock;
  /** Gets a sentence when the store fails, recovers, or has lost something. */
  readonly warn: (message: string) => void;
  readonly readOnly?: boolean | undefined;
}

const UNRECORDED = 'Changes are still made, but cannot be undone until they are recorded.';
// How long a reader, or a process that ends, waits for the last events to be written.
const FLUSH_MS = { read: 1000, close: 10_000 };

/** Writes the history: it is the journal of commits, and listens to all other events. */
export class Recorder implements Journal {
  /** How many events and check-ins this process has lost. */
  dropped = 0;
  /** Why the last write failed, if it did. */
  failure: string | undefined;
  readonly queue: DeviceQueue;
  readonly pending: PendingFolder;
  readonly clock: Clock;
  private readonly writer: EventWriter;
  private readonly stamps: Stamps;
  private readonly tasks = new Set<Promise<unknown>>();
  /** It counts what is being dropped, until the store is back. */
  private gap: EntryUpdate | undefined;
  private trimming: Promise<void> | undefined;
  private hasWritten = false;

  /** Returns undefined if the history is off. It does not touch the store yet. */
  static open(settings: Settings, options: RecorderOptions): Recorder | undefined {
    const location = findStore(settings);
    const readOnly = options.readOnly ?? false;
    return location && new Recorder(settings, new Store({ location, readOnly }), options);
  }

  private constructor(
    private readonly settings: Settings,
    readonly store: Store,
    private readonly options: RecorderOptions,
  ) {
    const reports: WriteReports = {
      written: (bytes) => this.noteWritten(bytes),
      failed: (error) => this.noteFailure(error),
      dropped: (count) => this.noteDropped(count),
    };
    this.clock = options.clock ?? Date.now;
    this.stamps = new Stamps(settings);
    this.pending = new PendingFolder(store.data.location, settings);
    this.writer = new EventWriter(store, this.pending, reports);
    this.queue = new DeviceQueue(store, reports);
    store.onSetAside = (file) => {
      options.warn(`The history was damaged. It is moved to ${file}, and a new one is started.`);
      this.writer.finish(() => this.newGap('damaged', { file }));
    };
  }

  /** Whether anybody may get notifications of this type. */
  readonly wants = (type: NotificationType): boolean => {
    const { notify, notify_on, smtp_url } = this.settings;
    const hasTarget = notify.length > 0 || (smtp_url !== undefined && type.startsWith('device.'));
    return hasTarget && notify_on.includes(type);
  };

  open(subject: JournalSubject): CommitEntry {
    return new CommitEntry({ writer: this.writer, time: this.clock(), wants: this.wants }, subject);
  }

  noteExpiry(zone: Name): void {
    this.changeStates([{ key: `expiry ${zone}`, value: zone }]);
  }

  /** Notes how a sync ended for each zone, or for null as a whole. A failure is notified once. */
  noteSync(results: readonly { zone: Name | null; error?: string }[]): void {
    const changes = results.map(({ zone, error }): StateChange => {
      const key = `sync ${zone ?? ''}`;
      if (error === undefined || !this.wants('sync.failed')) return { key, value: undefined };
      return { key, value: 'failed', notice: { type: 'sync.failed', item: syncItem(zone, error) } };
    });
    this.changeStates([...new Map(changes.map((change) => [change.key, change])).values()]);
  }

  readonly onChange: ChangeListener = (event) => {
    if (event.kind !== 'records') {
      const update = adminUpdate(event, this.clock());
      this.writer.finish(() =>
        this.wants('account.changed') ? update : { ...update, notice: undefined },
      );
      return;
    }
    const { cause, changes, entry, principal } = event;
    if (entry || cause === 'marker') return;
    if (KIND_OF_CAUSE[cause] === 'address') this.addAddressEvents(event);
    // A device's refusal is recorded with its request.
    else if (changes.length > 0 || principal.via !== 'device') this.open(event).close(event);
  };

  /** Has `close` wait for work that ends in a write. */
  track(task: Promise<unknown>): void {
    const tracked = task
      .catch((error: unknown) => this.noteFailure(error))
      .finally(() => this.tasks.delete(tracked));
    this.tasks.add(tracked);
  }

  /** Waits a moment for all so far to be written, so that a reader sees it. */
  async flush(limitMs = FLUSH_MS.read): Promise<void> {
    if (this.store.data.readOnly) return;
    const writing = Promise.all(this.tasks).then(() =>
      Promise.all([this.queue.flush(), this.writer.flush()]),
    );
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([writing, new Promise((resolve) => (timer = setTimeout(resolve, limitMs)))]);
    clearTimeout(timer);
  }

  /** Adds the events that the store could not take before, from this process or another. */
  async retry(): Promise<void> {
    await this.writer.flush();
    const isIdle =
      this.queue.size === 0 && this.pending.files().length === 0 && !this.writer.isBusy;
    if (this.failure === undefined || !isIdle) return;
    // No other write would show that the store is back.
    await this.store.call('probe', undefined);
    this.noteSuccess();
  }

  /** Deletes the events that are too old or too many. */
  trim(): Promise<void> {
    const { history_keep, history_size: maxBytes } = this.settings;
    const run = async () => {
      const limits = { before: this.clock() - history_keep * 1000, maxBytes };
      while (await this.store.call('trimEvents', limits));
    };
    return (this.trimming ??= run().finally(() => (this.trimming = undefined)));
  }

  noteFailure(error: unknown, consequence = UNRECORDED): void {
    const cause = describeCause(error);
    if (cause !== this.failure) this.options.warn(`${cause} ${consequence}`);
    this.failure = cause;
    if (this.gap) void this.writer.keep(this.gap);
  }

  /** For any write that has worked. */
  noteSuccess(): void {
    if (this.failure !== undefined) this.options.warn('The history works again.');
    this.failure = undefined;
    const { gap } = this;
    if (!gap) return;
    this.gap = undefined;
    this.reportGap(gap);
    this.writer.finish(() => gap);
  }

  async close(): Promise<void> {
    const hasWork = this.tasks.size + this.queue.size > 0 || this.writer.isBusy;
    if (hasWork) await this.flush(FLUSH_MS.close);
    await this.writer.settled();
    // The write that was under way may have begun before the store came back.
    if (this.writer.unsaved > 0) await this.flush(FLUSH_MS.close);
    // Without `dyndns serve`, nothing else would delete old events.
    if (this.hasWritten && this.failure === undefined) await Promise.allSettled([this.trim()]);
    const lost = this.queue.abandon() + this.writer.unsaved;
    if (lost > 0) this.noteDropped(lost);
    const { gap } = this;
    this.gap = undefined;
    if (gap) {
      this.reportGap(gap);
      await this.writer.keep(gap);
    }
    await this.store.close();
  }

  changeStates(changes: readonly StateChange[]): void {
    this.track(this.store.call('changeStates', { changes, time: this.clock() }));
  }

  private addAddressEvents({
    principal,
    zone,
    cause,
    outcome,
    changes,
    reason,
  }: RecordsEvent): void {
    for (const whole of changes) {
      const change = this.withoutRestamp(whole);
      const types = changedTypes(change.before, change.after);
      const isNew = (type: number) =>
        !sameValues(rrsetOf(change.before, type), rrsetOf(change.after, type));
      if (!types.some(isNew)) continue;

      const event = newEvent('address', this.clock(), principal);
      event.action = cause;
      event.zone = zone;
      event.name = change.name;
      event.changes = encodeChange(change);
      event.change_count = types.length;
      if (outcome !== 'applied')
        Object.assign(event, { outcome, reason: reason ?? null, failed: 1 });
      this.queue.addEvent(
        event,
        this.wants('device.address') ? addressItem(zone, change) : undefined,
      );
    }
  }

  /** A stamp is kept only where the name becomes a device, or stops being one. */
  private withoutRestamp(change: NameChange): NameChange {
    const { stamps } = this;
    const movesStamp = isDevice(change.before, stamps) !== isDevice(change.after, stamps);
    return movesStamp ? change : withoutStamps(change, stamps);
  }

  private noteWritten(bytes: number): void {
    this.hasWritten = true;
    this.noteSuccess();
    if (bytes > this.settings.history_size)
      this.trim().catch((error: unknown) => this.noteFailure(error));
  }

  private noteDropped(count: number): void {
    if (!this.gap) this.options.warn('The history cannot keep up, so events are being dropped.');
    this.dropped += count;
    (this.gap ??= this.newGap('dropped')).event.count += count;
  }

  private reportGap({ event }: EntryUpdate): void {
    this.options.warn(
      `The history has a gap: ${countOf(event.count, 'event')} could not be recorded.`,
    );
  }

  private newGap(reason: 'damaged' | 'dropped', details?: Details): EntryUpdate {
    const event = {
      ...newEvent('gap', this.clock()),
      ...{ outcome: 'failed', reason, failed: 1, by_person: 1, count: 0, token: randomUUID() },
      details: details ? JSON.stringify(details) : null,
    };
    return { event, parts: [], withdrawn: 'all' };
  }
}
