import { countYielding } from '../util/yielding.js';

export const PAGE_SIZE = 50;

/** One page of a longer list. Pages count from 1, and one past the end is the last one. */
export interface Slice<Item> {
  readonly items: readonly Item[];
  readonly page: number;
  readonly total: number;
}

export function pageCount(total: number): number {
  return Math.max(1, Math.ceil(total / PAGE_SIZE));
}

export function sliceOf<Item>(items: readonly Item[], wantedPage = 1): Slice<Item> {
  const page = Math.min(wantedPage, pageCount(items.length));
  return {
    items: items.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE),
    page,
    total: items.length,
  };
}

/**
 * One page of the items in sorted order, by quickselect, which takes a fraction of the time of a full
 * sort. No two items may compare as equal.
 */
export async function sortedSlice<Item>(
  items: readonly Item[],
  wantedPage: number,
  compare: (a: Item, b: Item) => number,
): Promise<Slice<Item>> {
  async function select(among: readonly Item[], from: number, to: number): Promise<Item[]> {
    if (to <= 0 || from >= among.length) return [];
    if (among.length <= 2 * PAGE_SIZE) return among.toSorted(compare).slice(Math.max(0, from), to);
    const pivot = among[Math.floor(Math.random() * among.length)] as Item;
    const [before, rest]: [Item[], Item[]] = [[], []];
    await countYielding(among.length, (index) => {
      const item = among[index] as Item;
      (compare(item, pivot) < 0 ? before : rest).push(item);
    });
    const head = await select(before, from, to);
    return head.concat(await select(rest, from - before.length, to - before.length));
  }

  const page = Math.min(wantedPage, pageCount(items.length));
  const shown = await select(items, (page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  return { items: shown, page, total: items.length };
}
