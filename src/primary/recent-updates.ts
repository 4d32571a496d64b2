import { LRUCache } from 'lru-cache';
import type { Name } from '../dns/name.js';
import type { Clock } from '../dns/wire/tsig.js';

const MAX_ENTRIES = 131_072;
const DAY_MS = 86_400_000;
const LIFE_DAYS = 7;

/**
 * The keys whose updates a zone has recently accepted. BIND answers REFUSED both for a frozen zone
 * and for a key without rights, and this is the only way to distinguish the two.
 */
export class RecentUpdateCache {
  private readonly days = new LRUCache<string, number>({
    maxSize: MAX_ENTRIES,
    sizeCalculation: () => 1,
  });

  private last: { zone: Name; keyName: Name; day: number } | undefined;

  constructor(private readonly clock: Clock) {}

  add(zone: Name, keyName: Name): void {
    const day = this.today();
    // Most updates in a row have the same zone and key.
    if (this.last?.zone === zone && this.last.keyName === keyName && this.last.day === day) return;
    this.last = { zone, keyName, day };
    this.days.set([zone, keyName].join(' '), day);
  }

  has(zone: Name, keyName: Name): boolean {
    const day = this.days.get([zone, keyName].join(' '));
    return day !== undefined && this.today() - day <= LIFE_DAYS;
  }

  private today(): number {
    return Math.floor(this.clock() / DAY_MS);
  }
}
