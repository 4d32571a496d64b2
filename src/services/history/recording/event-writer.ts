import type { EntryUpdate } from '../../../store/operations.js';
import { RefusedInput, type Store } from '../../../store/store.js';
import type { PendingFolder } from './pending-folder.js';

/** How the two writers report to the recorder. */
export interface WriteReports {
  /** `bytes` is the size of all events. */
  written(bytes: number): void;
  failed(error: unknown): void;
  dropped(count: number): void;
}

interface Job {
  /** It is called when the write begins, so one job can stand for several changes of an event. */
  readonly take: () => EntryUpdate;
  readonly resolve: (id: number | undefined) => void;
  readonly reject: (error: unknown) => void;
}

const TIMEOUT_MS = { least: 5000, perPart: 50 };
// For the events that neither the store nor the disk takes.
const MAX_KEPT = 2000;
const JUST_FAILED_MS = 500;

/** Writes events at once. Those that come during a write share the next transaction. */
export class EventWriter {
  private jobs: Job[] = [];
  private running: Promise<void> | undefined;
  private failedAt = -Infinity;
  private readonly unfinished = new Set<Promise<unknown>>();
  private readonly kept = new Map<string, EntryUpdate>();

  constructor(
    private readonly store: Store,
    private readonly folder: PendingFolder,
    private readonly reports: WriteReports,
  ) {}

  /** The events that are in memory only. */
  get unsaved(): number {
    return this.kept.size;
  }

  get isBusy(): boolean {
    return this.unfinished.size + this.kept.size > 0;
  }

  /** Changes that have queued behind the one that found out need not each wait for the store too. */
  get hasJustFailed(): boolean {
    return performance.now() - this.failedAt < JUST_FAILED_MS;
  }

  /** Returns the event's ID, or undefined if the store has lost what it continues. Rejects if the store fails. */
  write(take: () => EntryUpdate): Promise<number | undefined> {
    const written = new Promise<number | undefined>((resolve, reject) =>
      this.jobs.push({ take, resolve, reject }),
    );
    this.start();
    return written;
  }

  /** Writes an event that has ended. If the store fails, `whole` is kept for later. */
  finish(whole: () => EntryUpdate | Promise<EntryUpdate>, rest?: () => EntryUpdate): void {
    const save = async () => {
      if (this.unfinished.size > MAX_KEPT) {
        this.reports.dropped(1);
        return;
      }
      let update: EntryUpdate | undefined;
      try {
        if (rest && (await this.write(rest)) !== undefined) return;
        const all = (update = await whole());
        await this.write(() => all);
      } catch {
        await this.keep(update ?? (await whole()));
      }
    };
    const saving = save().finally(() => this.unfinished.delete(saving));
    this.unfinished.add(saving);
  }

  /** Keeps an event until the store is back. */
  async keep(update: EntryUpdate): Promise<void> {
    const { token, kind } = update.event;
    if (await this.folder.add(update)) this.kept.delete(token);
    else if (this.kept.size < MAX_KEPT || kind === 'gap') this.kept.set(token, update);
    else this.reports.dropped(1);
  }

  /** Resolves once all events so far, and those that were kept, are written or have failed. */
  async flush(): Promise<void> {
    if (this.unfinished.size === 0) this.start();
    await Promise.all([...this.unfinished, this.running]);
  }

  /** Resolves once each event that has ended is written or kept. */
  async settled(): Promise<void> {
    while (this.unfinished.size > 0) await Promise.all(this.unfinished);
  }

  private start(): void {
    this.running ??= this.run();
  }

  private async run(): Promise<void> {
    do {
      // Lets the parts that are recorded at the same moment join.
      await Promise.resolve();
      const jobs = this.jobs.splice(0);
      try {
        await this.writeKept();
        const ids = jobs.length > 0 ? await this.send(jobs.map(({ take }) => take())) : [];
        jobs.forEach(({ resolve }, index) => resolve(ids[index]));
      } catch (error) {
        this.failedAt = performance.now();
        this.reports.failed(error);
        // The next round would only make them wait as long again.
        for (const { reject } of [...jobs, ...this.jobs.splice(0)]) reject(error);
      }
    } while (this.jobs.length > 0);
    this.running = undefined;
  }

  /** These come first, since an undo goes by the order in which changes were stored. */
  private async writeKept(): Promise<void> {
    for (const name of this.folder.files()) {
      const update = await this.folder.read(name);
      if (!update) continue;
      if (update !== 'damaged' && (await this.offer(update))) await this.folder.remove(name);
      else if (await this.folder.setAside(name)) this.reports.dropped(1);
    }
    for (const [token, update] of this.kept) {
      if (!(await this.offer(update))) this.reports.dropped(1);
      this.kept.delete(token);
    }
  }

  /** Returns false if the store will never take it. Such an event must not hold up the others. */
  private async offer(update: EntryUpdate): Promise<boolean> {
    try {
      await this.send([update]);
      return true;
    } catch (error) {
      if (error instanceof RefusedInput) return false;
      throw error;
    }
  }

  private async send(updates: readonly EntryUpdate[]): Promise<(number | undefined)[]> {
    const parts = updates.reduce((sum, update) => sum + update.parts.length, 0);
    const timeoutMs = TIMEOUT_MS.least + parts * TIMEOUT_MS.perPart;
    const { ids, bytes } = await this.store.call('updateEntries', updates, { timeoutMs });
    this.failedAt = -Infinity;
    this.reports.written(bytes);
    return ids;
  }
}
