import { setImmediate, setTimeout } from 'node:timers/promises';

// All requests share one thread, so long work runs in slices with other requests in between.
const SLICE_MS = 4;
// A device's request takes several turns of the event loop. After a step that could not pause for this
// long, all jobs rest, so that the request does not meet another such step.
const LONG_STEP_MS = 25;
const REST_MS = 15;
const SORTED_AT_ONCE = 1000;

/** Paused jobs resume one per turn of the event loop, so many jobs delay a device no more than one. */
let resumed: Promise<void> = Promise.resolve();

/** Times one long job. Between its steps: `if (slice.isOver()) await slice.next()`. */
export class TimeSlice {
  private end = performance.now() + SLICE_MS;

  isOver(): boolean {
    return performance.now() > this.end;
  }

  async next(): Promise<void> {
    const wasLong = performance.now() > this.end + LONG_STEP_MS;
    await (resumed = resumed.then(() => (wasLong ? setTimeout(REST_MS) : setImmediate())));
    this.end = performance.now() + SLICE_MS;
  }
}

/** Visits each item, and lets other requests run in between. */
export async function forEachYielding<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => void,
): Promise<void> {
  const slice = new TimeSlice();
  for (const item of items) {
    visit(item);
    if (slice.isOver()) await slice.next();
  }
}

export async function mapYielding<Item, Result>(
  items: Iterable<Item>,
  map: (item: Item, index: number) => Result | Promise<Result>,
): Promise<Result[]> {
  const slice = new TimeSlice();
  const results: Result[] = [];
  for (const item of items) {
    results.push(await map(item, results.length));
    if (slice.isOver()) await slice.next();
  }
  return results;
}

export async function filterYielding<Item>(
  items: Iterable<Item>,
  isWanted: (item: Item) => boolean,
): Promise<Item[]> {
  const wanted: Item[] = [];
  await forEachYielding(items, (item) => isWanted(item) && wanted.push(item));
  return wanted;
}

/**
 * Returns `items.toSorted(compare).slice(from, to)`. The built-in sort cannot pause, so a long list is
 * first split as in quicksort, which also skips the parts outside the range.
 */
export async function sortYielding<Item>(
  items: readonly Item[],
  compare: (a: Item, b: Item) => number,
  { from = 0, to = items.length } = {},
): Promise<Item[]> {
  const slice = new TimeSlice();
  const sorted: Item[] = [];
  function take(part: readonly Item[], start: number): void {
    for (const item of part.slice(Math.max(0, from - start), Math.max(0, to - start)))
      sorted.push(item);
  }
  async function sortPart(part: readonly Item[], start: number): Promise<void> {
    if (start >= to || start + part.length <= from) return;
    if (part.length <= SORTED_AT_ONCE) {
      take(part.toSorted(compare), start);
      return;
    }
    const pivot = part[Math.floor(Math.random() * part.length)] as Item;
    const [before, equal, after]: [Item[], Item[], Item[]] = [[], [], []];
    for (let index = 0; index < part.length; index++) {
      const item = part[index] as Item;
      const order = compare(item, pivot);
      (order < 0 ? before : order > 0 ? after : equal).push(item);
      if (index % SORTED_AT_ONCE === 0 && slice.isOver()) await slice.next();
    }
    await sortPart(before, start);
    take(equal, start + before.length);
    await sortPart(after, start + before.length + equal.length);
  }
  // A transfer most often comes in order already.
  let inOrder = 1;
  while (inOrder < items.length && compare(items[inOrder - 1] as Item, items[inOrder] as Item) < 0)
    if (++inOrder % SORTED_AT_ONCE === 0 && slice.isOver()) await slice.next();
  if (inOrder >= items.length) return items.slice(from, to);
  await sortPart(items, 0);
  return sorted;
}

export function ascending<Value extends number | string>(a: Value, b: Value): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
