import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError } from '../errors/gateway-error.js';

const POLL_MS = { first: 5, longest: 100, slowAfter: 1000 };

/** A moment on the monotonic clock, which setting the system's time does not move. */
export type Deadline = number & { readonly brand: unique symbol };

export function deadlineIn(milliseconds: number): Deadline {
  return (performance.now() + milliseconds) as Deadline;
}

/** Whole milliseconds until the deadline; 0 once it has passed. */
export function timeLeft(deadline: Deadline): number {
  return Math.max(0, Math.ceil(deadline - performance.now()));
}

/** Repeats `attempt` until its result is truthy or the time is up. After a second it calls `onSlow`, once. */
export async function poll<T>(
  attempt: () => Promise<T> | T,
  limitMs: number,
  onSlow?: () => void,
): Promise<T> {
  const deadline = deadlineIn(limitMs);
  const timer = onSlow && setTimeout(onSlow, POLL_MS.slowAfter);
  try {
    for (let pause = POLL_MS.first; ; pause = Math.min(2 * pause, POLL_MS.longest)) {
      const result = await attempt();
      if (result || timeLeft(deadline) === 0) return result;
      await sleep(pause);
    }
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Limits how many tasks run at once. The others wait in order, in a queue with a limit and a
 * deadline.
 */
export class Semaphore {
  private holders = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly limits: { slots: number; queue: number; what: string }) {}

  get isIdle(): boolean {
    return this.holders === 0;
  }

  /** Resolves once the caller holds a slot, which it must `release`. */
  acquire(deadline: Deadline): Promise<void> {
    if (this.holders < this.limits.slots) {
      this.holders++;
      return Promise.resolve();
    }
    if (this.waiting.size >= this.limits.queue) return Promise.reject(this.overloaded());
    return new Promise((resolve, reject) => {
      const admit = () => {
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.waiting.delete(admit);
        reject(this.overloaded());
      }, timeLeft(deadline));
      this.waiting.add(admit);
    });
  }

  release(): void {
    const [admit] = this.waiting;
    if (admit) {
      this.waiting.delete(admit);
      admit();
    } else {
      this.holders--;
    }
  }

  async run<T>(deadline: Deadline, work: () => Promise<T>): Promise<T> {
    await this.acquire(deadline);
    try {
      return await work();
    } finally {
      this.release();
    }
  }

  private overloaded(): GatewayError {
    return new GatewayError('overloaded', {
      logDetail: `too many ${this.limits.what} are waiting`,
    });
  }
}

/** Works through the items, several at a time. After a failure it starts no more, and waits for the rest. */
export async function inParallel<T>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const queue = items[Symbol.iterator]();
  const failures: unknown[] = [];
  const drain = async (first: T) => {
    let next: IteratorResult<T> = { value: first };
    try {
      while (!next.done) {
        await work(next.value);
        if (failures.length > 0) return;
        next = queue.next();
      }
    } catch (error) {
      failures.push(error);
    }
  };
  const workers: Promise<void>[] = [];
  while (workers.length < width) {
    const next = queue.next();
    if (next.done) break;
    workers.push(drain(next.value));
  }
  await Promise.all(workers);
  if (failures.length > 0) throw failures[0];
}

/** Runs one piece of work at a time, in order of arrival. */
export class Mutex {
  private last: Promise<unknown> = Promise.resolve();

  run<T>(work: () => Promise<T>): Promise<T> {
    const done = this.last.then(work);
    this.last = done.catch(() => undefined);
    return done;
  }
}
