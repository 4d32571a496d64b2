import { LRUCache } from 'lru-cache';
import type { Name } from '../../dns/name.js';
import { detach } from './host-cache.js';

const MAX_NAMES = 131_072;
// A signed message is void five minutes later by the server's clock, which may be five behind.
const LIFE_MS = 10 * 60_000;

/** The names for which an update of unknown fate may yet reach the server. */
export class UnacknowledgedUpdates {
  private readonly names = new LRUCache<string, true>({
    maxSize: MAX_NAMES,
    sizeCalculation: () => 1,
    ttl: LIFE_MS,
  });

  note(name: Name): void {
    this.names.set(detach(name), true);
  }

  settle(name: Name): void {
    if (this.names.size > 0) this.names.delete(name);
  }

  has(name: Name): boolean {
    return this.names.size > 0 && this.names.has(name);
  }
}
