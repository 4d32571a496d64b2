import { GatewayError } from '../errors/gateway-error.js';
import { timeLeft, type Deadline } from './deadline.js';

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
