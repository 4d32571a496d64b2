import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PAGE_SIZE, sortedSlice } from '../../src/mirror/paging.js';

const lists = fc.array(fc.integer({ min: 0, max: 300 }), { maxLength: 5000, size: 'max' });
const pages = fc.integer({ min: 1, max: 110 });

function plainSlice(items, wanted) {
  const page = Math.min(wanted, Math.ceil(items.length / PAGE_SIZE) || 1);
  return {
    items: items.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE),
    page,
    total: items.length,
  };
}

test('a selected page is that page of the fully sorted list', async () => {
  const compare = (a, b) => a - b;
  await fc.assert(
    fc.asyncProperty(lists, pages, async (items, page) => {
      expect(await sortedSlice(items, page, compare)).toEqual(
        plainSlice(items.toSorted(compare), page),
      );
    }),
    { numRuns: 100 },
  );
});
