import { countRepeat, MAX_UNKNOWN_CLIENTS } from '../../../store/event-rules.js';
import type { NewEvent } from '../../../store/event-writes.js';
import type { CheckIn, HostFailure } from '../../../store/hosts.js';
import type { DeviceBatch, UnverifiedFailure } from '../../../store/operations.js';
import { RowPacker } from '../../../store/packed-rows.js';
import type { UnknownLoginRow } from '../../../store/schema.js';
import { RefusedInput, type Store } from '../../../store/store.js';
import type { WriteReports } from './event-writer.js';

/** Each kind has its own limit, so that a flood of one cannot push out the others. */
export const QUEUE_LIMITS = {
  events: 25_000,
  checkIns: 50_000,
  failures: 10_000,
  unverified: 2000,
};

// A large batch costs less per row, so the busier the gateway is, the longer it gathers.
const DELAY_MS = { least: 20, perRow: 1, most: 2000, retry: 1000 };
// A write that is given up and repeated could be made twice, so this waits for the store's own limits.
const TIMEOUT_MS = 3_600_000;

class Batch {
  readonly events: RowPacker<NewEvent>;
  readonly checkIns: RowPacker<CheckIn>;
  lastEventTime = 0;
  readonly endedFailures: HostFailure[] = [];
  readonly addressItems: object[] = [];
  readonly repeats = new Map<string, NewEvent>();
  readonly failures = new Map<string, HostFailure>();
  readonly unverified = new Map<string, UnverifiedFailure>();
  readonly unknownLogins = new Map<string, UnknownLoginRow>();

  /** It takes over the memory of a batch that is written. */
  constructor(written?: Batch) {
    this.events = written?.events.clear() ?? new RowPacker();
    this.checkIns = written?.checkIns.clear() ?? new RowPacker();
  }

  get size(): number {
    const { events, checkIns, repeats, unverified, unknownLogins } = this;
    return events.length + checkIns.length + repeats.size + unverified.size + unknownLogins.size;
  }

  toInput(isRetry: boolean): DeviceBatch {
    const { checkIns, endedFailures, addressItems: items, lastEventTime: time } = this;
    return {
      ...{ isRetry, endedFailures, failures: [...this.failures.values()] },
      events: this.events.packed(),
      checkIns: checkIns.packed(),
      repeats: [...this.repeats.values()],
      unverified: [...this.unverified.values()],
      unknownLogins: [...this.unknownLogins.values()],
      notices: items.length > 0 ? [{ type: 'device.address', time, items }] : [],
    };
  }
}

/** Gathers what requests leave for the history, and writes it in batches. No request waits for it. */
export class DeviceQueue {
  private batch = new Batch();
  private previous: Batch | undefined;
  /** It is tried again until the store takes it. */
  private unsent: Batch | undefined;
  private timer: NodeJS.Timeout | undefined;
  private running: Promise<void> | undefined;
  private delayMs = DELAY_MS.least;

  constructor(
    private readonly store: Store,
    private readonly reports: WriteReports,
  ) {}

  get size(): number {
    return this.batch.size + (this.unsent?.size ?? 0);
  }

  addEvent(event: NewEvent, addressItems: readonly object[] = []): void {
    const { batch } = this;
    if (!this.hasRoom(batch.events.length, QUEUE_LIMITS.events)) return;
    batch.events.push(event);
    batch.lastEventTime = event.time;
    batch.addressItems.push(...addressItems);
  }

  addCheckIn(checkIn: CheckIn): void {
    const { checkIns, failures, endedFailures } = this.batch;
    const { name } = checkIn;
    if (this.hasRoom(checkIns.length, QUEUE_LIMITS.checkIns)) checkIns.push(checkIn);

    const failure = failures.size > 0 && failures.get(name);
    if (failure && endedFailures.length < QUEUE_LIMITS.failures) {
      failures.delete(name);
      endedFailures.push(failure);
    }
  }

  /** Failures with the same token are counted on one row. */
  addFailure(event: NewEvent, failure?: HostFailure): void {
    const { repeats, failures } = this.batch;
    const token = event.token ?? '';
    const earlier = repeats.get(token);
    if (!earlier && !this.hasRoom(repeats.size, QUEUE_LIMITS.failures)) return;
    repeats.set(token, countRepeat(earlier, event));
    if (failure) failures.set(failure.name, countFailure(failures.get(failure.name), failure));
  }

  /** Most of a flood of these is about no host at all, so what does not fit is no gap. */
  addUnverified({ event, failure, otherwise }: UnverifiedFailure): void {
    const { unverified } = this.batch;
    const token = event.token ?? '';
    const earlier = unverified.get(token);
    if (!earlier && unverified.size >= QUEUE_LIMITS.unverified) {
      if (otherwise) this.addFailure(otherwise);
      return;
    }
    unverified.set(token, {
      event: countRepeat(earlier?.event, event),
      failure: failure && countFailure(earlier?.failure, failure),
      otherwise: otherwise && countRepeat(earlier?.otherwise, otherwise),
    });
    this.schedule();
  }

  addUnknownLogin(client: string, time: number): void {
    const { unknownLogins } = this.batch;
    const earlier = unknownLogins.get(client);
    if (!earlier && unknownLogins.size >= MAX_UNKNOWN_CLIENTS) return;
    unknownLogins.set(client, countRepeat(earlier, { client, first_time: time, time, count: 1 }));
    this.schedule();
  }

  /** Resolves once all so far is written, or a write has failed. */
  async flush(): Promise<void> {
    await this.running;
    if (this.size > 0) await (this.running ??= this.write());
  }

  /** Gives up what is not written. Returns how much that is. */
  abandon(): number {
    const { size } = this;
    clearTimeout(this.timer);
    [this.batch, this.unsent] = [new Batch(), undefined];
    return size;
  }

  private hasRoom(size: number, limit: number): boolean {
    if (size >= limit) this.reports.dropped(1);
    this.schedule();
    return size < limit;
  }

  private schedule(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.running ??= this.write();
    }, this.delayMs).unref();
  }

  private async write(): Promise<void> {
    try {
      if (this.unsent) await this.send(this.unsent, true);
      const { batch } = this;
      [this.batch, this.unsent, this.previous] = [new Batch(this.previous), batch, batch];
      this.delayMs = Math.min(DELAY_MS.most, DELAY_MS.least + batch.size * DELAY_MS.perRow);
      await this.send(batch, false);
    } catch (error) {
      this.delayMs = DELAY_MS.retry;
      if (error instanceof RefusedInput) {
        this.reports.dropped(this.unsent?.size ?? 0);
        this.unsent = undefined;
      }
      this.reports.failed(error);
    }
    this.running = undefined;
    if (this.size > 0) this.schedule();
  }

  private async send(batch: Batch, isRetry: boolean): Promise<void> {
    // Also for an empty batch this returns only later, when the caller has noted that a write runs.
    const bytes = await (batch.size > 0
      ? this.store.call('addDeviceBatch', batch.toInput(isRetry), {
          timeoutMs: TIMEOUT_MS,
        })
      : Promise.resolve(undefined));
    this.unsent = undefined;
    if (bytes !== undefined) this.reports.written(bytes);
  }
}

function countFailure(earlier: HostFailure | undefined, later: HostFailure): HostFailure {
  return { ...later, failure_count: later.failure_count + (earlier?.failure_count ?? 0) };
}
