import { sortYielding } from '../util/yielding.js';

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

/** One page of the items in sorted order, without sorting the others. */
export async function sortedSlice<Item>(
  items: readonly Item[],
  wantedPage: number,
  compare: (a: Item, b: Item) => number,
): Promise<Slice<Item>> {
  const { page, total } = sliceOf(items, wantedPage);
  const range = { from: (page - 1) * PAGE_SIZE, to: page * PAGE_SIZE };
  return { items: await sortYielding(items, compare, range), page, total };
}
