import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HostCache } from '../../../src/services/ddns/host-cache.js';

const [NAME, ZONE] = ['a.example.test', 'example.test'];
const MINUTE = 60_000;
const GUESS = { zone: ZONE, records: [{ type: 1, ttl: 60, values: ['abcd'] }] };

test('any records come back as they were stored', () => {
  const value = fc
    .uint8Array({ maxLength: 600, size: 'max' })
    .map((array) => String.fromCharCode(...array));
  const records = fc.uniqueArray(
    fc.tuple(
      fc.constantFrom(1, 16, 28, 300),
      fc.uniqueArray(value, { minLength: 1, maxLength: 2 }),
    ),
    { selector: ([type]) => type, maxLength: 3 },
  );
  const cache = new HostCache(Date.now);
  fc.assert(
    fc.property(records, (entries) => {
      const guess = {
        zone: ZONE,
        records: entries
          .map(([type, values]) => ({ type, ttl: type, values }))
          .sort((a, b) => a.type - b.type),
      };
      cache.set(NAME, guess, { queried: true });
      expect(cache.get(NAME)).toEqual(guess);
    }),
  );
});

test('an entry replaces a query for ten minutes after the last one, and its records stay longer', () => {
  let now = Date.UTC(2026, 0, 1);
  const cache = new HostCache(() => now);
  cache.set(NAME, GUESS, { queried: true });
  now += 9 * MINUTE;
  cache.set(NAME, GUESS, { queried: false });
  expect(cache.get(NAME)).toEqual(GUESS);
  now += MINUTE;
  expect([cache.get(NAME), cache.lastRecords(NAME)]).toEqual([undefined, GUESS.records]);
});

test('an invalidated entry does not replace a query', () => {
  const cache = new HostCache(Date.now);
  cache.set(NAME, GUESS, { queried: true });
  cache.invalidate(NAME);
  expect(cache.get(NAME)).toBeUndefined();
});
