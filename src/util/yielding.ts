import { setImmediate as nextTurn } from 'node:timers/promises';

// Long work in one piece would hold up every device's request meanwhile.
const STEPS_PER_YIELD = 4096;

/** Calls `step` with each index below `count`, letting other requests in between. */
export async function countYielding(count: number, step: (index: number) => void): Promise<void> {
  for (let start = 0; start < count; start += STEPS_PER_YIELD) {
    if (start > 0) await nextTurn();
    const end = Math.min(count, start + STEPS_PER_YIELD);
    for (let index = start; index < end; index++) step(index);
  }
}

export async function forEachYielding<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => void,
): Promise<void> {
  let seen = 0;
  for (const item of items) {
    visit(item);
    if (++seen % STEPS_PER_YIELD === 0) await nextTurn();
  }
}

/** A merge sort, since the built-in one cannot pause. */
export async function sortYielding<Item>(
  items: readonly Item[],
  compare: (a: Item, b: Item) => number,
): Promise<Item[]> {
  if (items.length <= STEPS_PER_YIELD) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = await sortYielding(items.slice(0, middle), compare);
  await nextTurn();
  const right = await sortYielding(items.slice(middle), compare);
  const merged: Item[] = [];
  let [l, r] = [0, 0];
  await countYielding(items.length, () => {
    const isLeft =
      r === right.length || (l < left.length && compare(left[l] as Item, right[r] as Item) <= 0);
    merged.push((isLeft ? left[l++] : right[r++]) as Item);
  });
  return merged;
}

export function ascending<Value extends number | string>(a: Value, b: Value): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
