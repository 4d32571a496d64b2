import type { Settings } from '../config/keywords.js';
import type { Clock } from '../dns/wire/tsig.js';
import type { ChangeListener, Journal } from '../model/event.js';
import type { Stamps } from '../model/stamps.js';
import type { OwnKey } from './authentication.js';
import type { KeyFinder } from './key-finder.js';
import type { NameLocks } from './name-locks.js';
import type { Primaries } from './primaries.js';
import type { RecentUpdateCache } from './recent-updates.js';

/** What the operations of one gateway share. */
export interface PrimaryContext {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly ownKey: OwnKey | undefined;
  readonly stamps: Stamps;
  readonly primaries: Primaries;
  readonly keyFinder: KeyFinder;
  readonly recentUpdates: RecentUpdateCache;
  readonly locks: NameLocks;
  /** Passes an event to the listeners. */
  readonly emit: ChangeListener;
  readonly journal: Journal | undefined;
}
