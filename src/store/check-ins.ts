import type { HostRow } from './schema.js';

// An unchanged check-in is no event, so a host's row keeps a short record of them in two columns.

/** `recent` lists this many check-ins, newest first. Those that follow within moments count as one. */
export const RECENT = { count: 12, length: 8, gapMs: 30_000 };

/** `periods` has a bit for each period that had a check-in. The lowest is the period of `seen`. */
export const PERIODS = { count: 42, ms: 4 * 3_600_000 };

export interface RecentCheckIn {
  readonly time: number;
  readonly changed: boolean;
}

/** One entry of `recent`: `+` or `=`, and the second in base 36. */
export function formatRecent({ time, changed }: RecentCheckIn): string {
  const second = Math.floor(time / 1000).toString(36);
  return (changed ? '+' : '=') + second.padStart(RECENT.length - 1, '0');
}

export function parseRecent({ recent }: Pick<HostRow, 'recent'>): RecentCheckIn[] {
  return Array.from(recent.matchAll(/([+=])(\w+)/g), ([, mark, second = '']) => ({
    time: parseInt(second, 36) * 1000,
    changed: mark === '+',
  }));
}

/** Whether the host checked in during the period that holds this time. */
export function calledDuring({ seen, periods }: HostRow, time: number): boolean {
  const back = Math.floor(seen / PERIODS.ms) - Math.floor(time / PERIODS.ms);
  return back >= 0 && Math.floor(periods / 2 ** back) % 2 === 1;
}
