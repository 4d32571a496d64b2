import { LRUCache } from 'lru-cache';
import type { Clock } from '../../dns/wire/tsig.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { DdnsRequest } from '../../model/request.js';
import { timeLeft } from '../../util/concurrency.js';
import { fingerprint } from './password.js';

const WINDOW_MS = 10 * 60_000;
const MAX_FAILURES_KEPT = 131_072;
const MAX_PROVEN_LOGINS = 131_072;
const MAX_WAITING_PER_QUEUE = 1024;
const IPV6_NETWORK_BYTES = 8;

export type LoginResult = 'accepted' | 'rejected' | 'undecided';

/** Ends an attempt. Only the first call counts. */
export type FinishAttempt = (result: LoginResult) => void;

interface Attempt {
  readonly client: string;
  readonly login: string;
}

interface Waiter extends Attempt {
  readonly resolve: (finish: FinishAttempt) => void;
  readonly reject: (failure: GatewayError) => void;
}

/** One client's new logins: how many are being verified, and those that wait. */
interface Queue {
  readonly id: string;
  running: number;
  readonly waiting: Set<Waiter>;
}

/**
 * Limits failed logins per IPv4 address and per IPv6 /64. A login that has succeeded from a client
 * is always let through from it. Other logins are verified only as many at once as the client has
 * failures left, so that guessing in parallel gains nothing. The rest wait, and do not fail.
 */
export class LoginLimit {
  private readonly failures = new LRUCache<string, number[]>({
    maxSize: MAX_FAILURES_KEPT,
    sizeCalculation: (times) => times.length,
  });
  private readonly proven = new LRUCache<string, true>({
    maxSize: MAX_PROVEN_LOGINS,
    sizeCalculation: () => 1,
  });
  private readonly queues = new Map<string, Queue>();

  constructor(
    private readonly limit: number,
    private readonly clock: Clock,
  ) {}

  /** Each `verifier` has its own queue, so that logins for a slow DNS server delay no others. */
  begin(
    { client: address, deadline }: Pick<DdnsRequest, 'client' | 'deadline'>,
    { credentials, verifier }: { credentials: (string | undefined)[]; verifier: string },
  ): FinishAttempt | Promise<FinishAttempt> {
    if (this.limit === 0) return () => undefined;
    const client = address.bytes.slice(0, IPV6_NETWORK_BYTES);
    const attempt = { client, login: fingerprint(client, ...credentials) };
    if (this.proven.get(attempt.login)) return this.finisher(attempt);

    const id = `${verifier} ${client}`;
    const queue = this.queues.get(id) ?? { id, running: 0, waiting: new Set() };
    if (queue.waiting.size >= MAX_WAITING_PER_QUEUE) throw new GatewayError('overloaded');
    this.queues.set(id, queue);
    let timer: NodeJS.Timeout | undefined;
    return new Promise<FinishAttempt>((resolve, reject) => {
      const waiter = { ...attempt, resolve, reject };
      queue.waiting.add(waiter);
      this.admit(queue);
      if (!queue.waiting.has(waiter)) return;
      timer = setTimeout(() => {
        queue.waiting.delete(waiter);
        reject(new GatewayError('overloaded'));
      }, timeLeft(deadline));
    }).finally(() => clearTimeout(timer));
  }

  private admit(queue: Queue): void {
    for (const waiter of queue.waiting) {
      const failures = this.recentFailures(waiter.client);
      if (this.proven.has(waiter.login)) {
        waiter.resolve(this.finisher(waiter));
      } else if (failures.length >= this.limit) {
        const freeAt = (failures.at(-this.limit) ?? 0) + WINDOW_MS;
        const retryAfterSeconds = Math.ceil((freeAt - this.clock()) / 1000);
        waiter.reject(new GatewayError('throttled', { retryAfterSeconds }));
      } else if (queue.running + failures.length < this.limit) {
        queue.running++;
        waiter.resolve(this.finisher(waiter, queue));
      } else {
        break;
      }
      queue.waiting.delete(waiter);
    }
    if (queue.running === 0) this.queues.delete(queue.id);
  }

  private finisher({ client, login }: Attempt, queue?: Queue): FinishAttempt {
    let finished = false;
    return (result) => {
      if (finished) return;
      finished = true;
      if (result === 'accepted' && queue) this.proven.set(login, true);
      if (result === 'rejected') {
        this.failures.set(
          client,
          [...this.recentFailures(client), this.clock()].slice(-this.limit),
        );
      }
      if (!queue) return;
      queue.running--;
      this.admit(queue);
    };
  }

  private recentFailures(client: string): number[] {
    const since = this.clock() - WINDOW_MS;
    return this.failures.get(client)?.filter((time) => time > since) ?? [];
  }
}
