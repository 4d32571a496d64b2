import type { Name } from '../dns/name.js';
import { Semaphore, type Deadline } from '../util/concurrency.js';

const ONE_AT_A_TIME = { slots: 1, queue: Infinity, what: 'changes to this name' };

type Work<T> = (waitUnlocked: <R>(slow: Promise<R>) => Promise<R>) => Promise<T>;

/**
 * Allows one change per name at a time, in order of arrival. The queues need no limit of their own,
 * since each primary limits its requests.
 */
export class NameLocks {
  private readonly locks = new Map<Name, Semaphore>();
  private turns: NameLocks | undefined;

  /**
   * For `work` that gives the locks up while it waits for something slow. Only callers of `run` can get
   * in then. Others that do the same would all plan from the same records, and all but one conflict.
   */
  runYielding<T>(names: readonly Name[], deadline: Deadline, work: Work<T>): Promise<T> {
    return (this.turns ??= new NameLocks()).run(names, deadline, () =>
      this.run(names, deadline, work),
    );
  }

  /** The names must be distinct. They are locked in sorted order, which prevents deadlocks. */
  async run<T>(names: readonly Name[], deadline: Deadline, work: Work<T>): Promise<T> {
    const locked: Name[] = [];
    const lockAll = async () => {
      for (const name of names.length > 1 ? names.toSorted() : names) {
        await this.acquire(name, deadline);
        locked.push(name);
      }
    };
    const releaseAll = () => {
      for (const name of locked.splice(0)) this.release(name);
    };
    try {
      await lockAll();
      return await work((slow) => {
        releaseAll();
        return slow.finally(lockAll);
      });
    } finally {
      releaseAll();
    }
  }

  private acquire(name: Name, deadline: Deadline): Promise<void> {
    const lock = this.locks.get(name) ?? new Semaphore(ONE_AT_A_TIME);
    this.locks.set(name, lock);
    return lock.acquire(deadline);
  }

  private release(name: Name): void {
    const lock = this.locks.get(name);
    lock?.release();
    if (lock?.isIdle) this.locks.delete(name);
  }
}
