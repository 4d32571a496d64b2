import { LRUCache } from 'lru-cache';
import type { Name } from '../../dns/name.js';
import { detach } from './host-cache.js';

const MAX_NAMES = 131_072;
// A signature expires after five minutes by the server's clock, which may be five minutes behind.
const LIFE_MS = 10 * 60_000;

/** The names with an unanswered update that may still reach the server. */
export class UnacknowledgedUpdates {
  private readonly names = new LRUCache<string, true>({
    maxSize: MAX_NAMES,
    sizeCalculation: () => 1,
    ttl: LIFE_MS,
  });

  add(name: Name): void {
    this.names.set(detach(name), true);
  }

  delete(name: Name): void {
    if (this.names.size > 0) this.names.delete(name);
  }

  has(name: Name): boolean {
    return this.names.size > 0 && this.names.has(name);
  }
}
