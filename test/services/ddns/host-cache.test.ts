import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HostCache } from '../../../src/services/ddns/host-cache.js';

const [NAME, ZONE] = ['a.example.test', 'example.test'];
const MINUTE = 60_000;
const GUESS = { zone: ZONE, records: new Map([[1, ['abcd']]]) };

test('any records come back as they were remembered', () => {
  const value = fc
    .uint8Array({ maxLength: 600, size: 'max' })
    .map((array) => String.fromCharCode(...array));
  const records = fc.uniqueArray(
    fc.tuple(fc.nat(300), fc.uniqueArray(value, { minLength: 1, maxLength: 2 })),
    { selector: ([type]) => type, maxLength: 3 },
  );
  const memory = new HostCache(Date.now);
  fc.assert(
    fc.property(records, (entries) => {
      const guess = { zone: ZONE, records: new Map(entries) };
      memory.set(NAME, guess, { queried: true });
      expect(memory.get(NAME)).toEqual(guess);
    }),
  );
});

test('a guess stands in for a query for ten minutes from the last one, and its records stay', () => {
  let now = Date.UTC(2026, 0, 1);
  const memory = new HostCache(() => now);
  memory.set(NAME, GUESS, { queried: true });
  now += 9 * MINUTE;
  memory.set(NAME, GUESS, { queried: false });
  expect(memory.get(NAME)).toEqual(GUESS);
  now += MINUTE;
  expect([memory.get(NAME), memory.lastRecords(NAME)]).toEqual([undefined, GUESS.records]);
});

test('a guess that is distrusted stands in for no query', () => {
  const memory = new HostCache(Date.now);
  memory.set(NAME, GUESS, { queried: true });
  memory.invalidate(NAME);
  expect(memory.get(NAME)).toBeUndefined();
});
