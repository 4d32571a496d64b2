import { expect, test } from 'vitest';
import { RecentUpdateCache } from '../../src/primary/recent-updates.js';

const DAY = 86_400_000;

test('a grant is for one zone and key, and lasts a week', () => {
  let now = 0;
  const grants = new RecentUpdateCache(() => now);
  grants.add('a.test', 'nas');
  now += 7 * DAY;
  const asked = [
    grants.has('a.test', 'nas'),
    grants.has('a.test', 'tv'),
    grants.has('b.test', 'nas'),
  ];
  expect(asked).toEqual([true, false, false]);
  now += DAY;
  expect(grants.has('a.test', 'nas')).toBe(false);
});
