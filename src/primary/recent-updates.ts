import { LRUCache } from 'lru-cache';
import type { Name } from '../dns/name.js';
import type { Clock } from '../dns/wire/tsig.js';

const MAX_ENTRIES = 131_072;
const DAY_MS = 86_400_000;
const LIFE_DAYS = 7;

/** Which keys a zone has lately taken updates from. Nothing else tells a frozen zone from a closed one. */
export class RecentUpdateCache {
  private readonly days = new LRUCache<string, number>({
    maxSize: MAX_ENTRIES,
    sizeCalculation: () => 1,
  });

  constructor(private readonly clock: Clock) {}

  note(zone: Name, keyName: Name): void {
    this.days.set([zone, keyName].join(' '), this.today());
  }

  has(zone: Name, keyName: Name): boolean {
    const day = this.days.get([zone, keyName].join(' '));
    return day !== undefined && this.today() - day <= LIFE_DAYS;
  }

  private today(): number {
    return Math.floor(this.clock() / DAY_MS);
  }
}
