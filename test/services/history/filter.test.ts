import { expect, test } from 'vitest';
import {
  formatCursor,
  parseCursor,
  parseEventId,
  parseFilter,
  parseLimit,
  parseSince,
} from '../../../src/services/history/filter.js';

const NOW = Date.parse('2026-03-10T12:00:00Z');
const filter = (texts, defaultZone) => parseFilter(texts, { now: NOW, defaultZone });

test.each([
  ['90m', '2026-03-10T10:30:00.000Z'],
  [' 2D ', '2026-03-08T12:00:00.000Z'],
  ['2026-03-01', '2026-03-01T00:00:00.000Z'],
  ['2026-03-01 14:00', '2026-03-01T14:00:00.000Z'],
  ['2026-03-01t14:00:05z', '2026-03-01T14:00:05.000Z'],
  ['2026-03-01 14:00:05 UTC', '2026-03-01T14:00:05.000Z'],
  ['2026-03-01T14:00:05.5Z', '2026-03-01T14:00:05.500Z'],
  ['2026-03-01T14:00:05.123456+01:00', '2026-03-01T13:00:05.123Z'],
  ['2026-03-01T14:00-0530', '2026-03-01T19:30:00.000Z'],
])('since %j is %s', (text, time) =>
  expect(new Date(parseSince(text, NOW)).toISOString()).toBe(time),
);

test.each([
  '',
  '2',
  '-2d',
  '2y',
  '1e9d',
  '99999999999w',
  '2026-02-30',
  '2026-13-01',
  '2026-03-01T25:00',
  '2026-03-01T14:61',
  '2026-03-01T14:00+25:00',
  '1772373600',
])('since %j is an error that names it', (text) =>
  expect(() => parseSince(text, NOW)).toThrow(
    new RegExp(`since must be .*, not "${text.replace('+', '\\+')}"`),
  ),
);

test('names are made canonical, and a single label is in the zone', () => {
  expect(filter({ name: 'NAS.Example.org.', failed: true })).toMatchObject({
    name: 'nas.example.org',
    only: 'failed',
  });
  expect(filter({ name: 'nas', zone: 'A.test.' }, 'b.test').name).toBe('nas.a.test');
  expect(filter({ name: 'nas' }, 'b.test')).toEqual({ name: 'nas.b.test' });
});

test.each([
  ['name', 'nas'],
  ['name', ''],
  ['name', '.'],
  ['name', 'a..b'],
  ['zone', ''],
  ['zone', '.'],
  ['zone', 'a'.repeat(64)],
  ['account', ''],
  ['account', 'a\0b'],
  ['account', 'a'.repeat(2000)],
])('the %s %j is an error that names the field', (field, text) =>
  expect(() => filter({ [field]: text })).toThrow(`The value of ${field} must be`),
);

test('IDs, limits and cursors are whole numbers within bounds', () => {
  const cursor = { time: NOW, id: 7 };
  expect([parseEventId('12'), parseLimit('9', 9), parseCursor(formatCursor(cursor))]).toEqual([
    12,
    9,
    cursor,
  ]);
  for (const text of ['', '0', '-1', '1.5', '1e3', '0x10', '9'.repeat(16)]) {
    expect(() => parseEventId(text)).toThrow('ID must be');
    expect(() => parseLimit(text, 1000)).toThrow('limit must be');
    expect(() => parseCursor(text)).toThrow('cursor must be');
  }
  expect(() => parseLimit('10', 9)).toThrow('from 1 to 9, not "10"');
});
