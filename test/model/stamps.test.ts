import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { encodeText } from '../../src/dns/record.js';
import { formatTime, parseTime } from '../../src/model/stamp-time.js';
import { Stamps } from '../../src/model/stamps.js';

const NOW = Date.parse('2026-12-07T09:05:00Z');
const SETTINGS = {
  update_txt: 'Up',
  delete_txt: 'Up no more',
  expire_after: 1000,
  restamp_after: undefined,
};
const stamps = new Stamps(SETTINGS);
const classify = (...texts) => stamps.classify(texts.map(encodeText), NOW);
const wholeSeconds = fc.integer({ min: 1e8, max: 4e9 }).map((seconds) => seconds * 1000);

afterEach(() => void vi.unstubAllEnvs());

describe('times', () => {
  test.each([
    '2026-12-07T09:05:00Z',
    '2026-12-07T10:35:00.123+01:30',
    'Mon, 07 Dec 2026 09:05:00 GMT',
    'Mon, 7 Dec 2026 04:05:00 -0500 (EST)',
    '7 Dec 2026 01:05 PST',
    '1796634300',
  ])('%s is read', (text) => {
    expect(parseTime(text)).toBe(NOW);
  });

  test("Perl's localtime is local time", () => {
    vi.stubEnv('TZ', 'Europe/Amsterdam');
    expect(parseTime('Mon Dec  7 10:05:00 2026')).toBe(NOW);
    expect(parseTime('Tue Jul 7 11:05:00 2026')).toBe(Date.parse('2026-07-07T09:05:00Z'));
  });

  test.each([
    '',
    '5',
    '2026',
    '20261207',
    'router 1',
    '12/07/2026',
    '2026-02-30T00:00:00Z',
    '2026-13-01T00:00:00Z',
    '2026-12-07T24:05:00Z',
    '2026-12-07T09:05:00',
    'Mon Foo  7 09:05:00 2026',
    'Mon, 07 Dec 2026 09:05:00 CET',
    '2026-12-07T09:05:00Z by hand',
  ])('%j is not guessed at', (text) => {
    expect(parseTime(text)).toBeUndefined();
  });

  test('each form gives back the time that it was made from', () => {
    fc.assert(
      fc.property(wholeSeconds, (time) => {
        const forms = [formatTime(time), new Date(time).toUTCString(), String(time / 1000)];
        expect(forms.map(parseTime)).toEqual([time, time, time]);
      }),
    );
  });
});

describe('stamps', () => {
  test('what is written reads back, whatever the prefix', () => {
    const prefix = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 200, size: 'max' });
    fc.assert(
      fc.property(prefix, wholeSeconds, (update_txt, time) => {
        const own = new Stamps({ ...SETTINGS, update_txt, delete_txt: '' });
        expect(own.read(own.create('update', time))).toMatchObject({ kind: 'update', time });
      }),
    );
  });

  test.each([
    [[], 'static'],
    [['Upstairs 2020-01-01T00:00:00Z'], 'static'],
    [['Up no more 2020-01-01T00:00:00Z'], 'cleared'],
    [['Up 2020-01-01T00:00:00Z', 'Up no more 2021-01-01T00:00:00Z'], 'cleared'],
    [['Up no more 2020-01-01T00:00:00Z', 'Up 2020-01-01T00:00:00Z'], 'active'],
    [['Up 2020-01-01T00:00:00Z', 'Up yesterday'], 'unreadable'],
    [['Up 2026-12-07T09:06:00Z'], 'active'],
    [['Up 2026-12-07T10:00:00Z'], 'future'],
  ])('%j is %s', (texts, status) => {
    expect(classify(...texts).status).toBe(status);
  });

  test('the newest counts, and expiry waits out restamp_after as well', () => {
    const state = classify(
      'Up 2026-12-07T09:00:00Z',
      'Up 2026-12-07T09:05:00Z',
      'Up 2020-01-01T00:00:00Z',
    );
    expect(state).toMatchObject({ updatedAt: NOW, expiresAt: NOW + 1010_000 });
  });

  test('a stamp is fresh until 1% of expire_after', () => {
    const stamp = stamps.read(stamps.create('update', NOW));
    expect([9999, 10_000].map((age) => stamps.isFresh(stamp, NOW + age))).toEqual([true, false]);
  });
});

test('stamps that version 1.0 wrote from a settings file of mixed encodings are still stamps', () => {
  const accented = new Stamps({
    update_txt: 'Geändert am',
    delete_txt: '',
    expire_after: 60,
    restamp_after: 1,
  });
  expect(accented.read(encodeText('GeÃ¤ndert am 2026-01-01T00:00:00Z'))).toMatchObject({
    kind: 'update',
    time: Date.UTC(2026, 0),
  });
});
