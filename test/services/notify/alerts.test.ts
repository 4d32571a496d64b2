import { describe, expect, test } from 'vitest';
import {
  alertFor,
  silenceLimitMs,
  silenceOf,
  waitsForDigest,
} from '../../../src/services/notify/alerts.js';
import { formatRecent, RECENT } from '../../../src/store/check-ins.js';

const MINUTE = 60_000;
const SEEN = Date.UTC(2030, 0, 1);
const at = (minutes) => SEEN + minutes * MINUTE;

/** A host from its check-ins, oldest first: `=5` is an unchanged one after five minutes, `+5` a change. */
function hostWith(calls = '+0', fields = {}) {
  let time = SEEN;
  const recent = calls
    .trim()
    .split(' ')
    .reverse()
    .slice(0, RECENT.count)
    .map((call) => {
      const entry = formatRecent({ time, changed: call[0] === '+' });
      time -= Number(call.slice(1)) * MINUTE;
      return entry;
    });
  return {
    seen: SEEN,
    client: 'own',
    recent: recent.join(''),
    offline: 0,
    failing: 0,
    failure_time: 0,
    alert: null,
    alert_seen: 0,
    ...fields,
  };
}

describe('the automatic limit, in minutes', () => {
  test.each([
    ['a regular caller', '+0 =10 =10 =10', 40],
    ['too few calls', '+0 =10 =10', undefined],
    ['a fast caller', '+0 =1 =1 =1', 5],
    ['a caller whose address changes at times', '+0 =10 +10 =10 +10 =10', 40],
    ['an irregular caller', '+0 =7 =30 =12 =50 =9', 200],
    ['a doubled caller that has just begun', '+0 =1 =60 =1 =60 =1', undefined],
    ['a doubled caller', '+0 =1 =60 =1 =60 =1 =60 =1', 240],
    ['an outage in the past', '+0 =10 =10 =1440 =10 =10 =10 =10', 40],
    ['an outage just now', `${'=10 '.repeat(11)}+1440`, 5760],
    ['calls only on a change', '+1440 '.repeat(12), undefined],
    ['two calls on each change', '+1440 =1 '.repeat(3), undefined],
    ['three calls on each change', '+1440 =1 =1 '.repeat(5), undefined],
    ['trials at the set-up, and then a change', '+0 =1 =1 =2 +1440', undefined],
  ])('%s', (_, calls, minutes) => {
    expect(silenceLimitMs(hostWith(calls), 'auto')).toBe(minutes && minutes * MINUTE);
  });
});

describe('a limit of an hour', () => {
  const rules = { now: at(1000), limit: 3600, downtimes: [[0, at(-10)]] };
  const dueAt = (fields, more = {}) =>
    silenceOf(hostWith('+0', fields), { ...rules, ...more })?.dueAt;

  test('counts from the last call, even one that the DNS server has failed', () => {
    expect(dueAt({})).toBe(at(60));
    expect(dueAt({ failing: 1, failure_time: at(30), failure_reason: 'unreachable' })).toBe(at(90));
  });

  test('starts again after the first downtime, and pauses for later ones', () => {
    const first = [at(50), at(100)];
    expect(dueAt({}, { downtimes: [first] })).toBe(at(160));
    expect(dueAt({}, { downtimes: [first, [at(120), at(125)]] })).toBe(at(165));
  });

  test('does not apply to a host that is offline or has never called', () => {
    expect([dueAt({ offline: 1 }), dueAt({ seen: 0 }), dueAt({}, { limit: 'never' })]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });
});

test('a digest waits only for enough hosts, and not for ever', () => {
  const waits = (now, ...due) =>
    waitsForDigest(
      due.map((dueAt) => ({ dueAt, latestAt: dueAt + 10 })),
      now,
    );
  expect(waits(0, 0, 3, 6, 9)).toBe(true);
  expect(waits(9, 0, 3, 6, 9)).toBe(false);
  expect(waits(0, 0, 3, 6)).toBe(false);
  expect(waits(9, 0, 3, 6, 9, 12, 15)).toBe(false);
});

test.each([
  ['one failure, at first', {}, 2, null],
  ['one failure that nothing follows', {}, 6, 'failing'],
  ['three failures', { failure_count: 3 }, 1, 'failing'],
  ['an outage', { failure_count: 9, failure_reason: 'no-reply' }, 60, null],
  ['another client, while the device works', { failure_client: 'other' }, 50, null],
  ['another client, once the device has stopped', { failure_client: 'other' }, 61, 'failing'],
  ['a device that has never worked', { seen: 0, client: null }, 6, 'failing'],
  ['an outage after an alert', { alert: 'failing', failure_reason: 'no-reply' }, 6, 'failing'],
  ['a success after an alert', { alert: 'failing', failing: 0 }, 6, null],
  ['a silence that goes on', { alert: 'silent', alert_seen: SEEN, failing: 0 }, 6, 'silent'],
])('the alert for %s', (_, fields, minutes, alert) => {
  const failure = {
    failing: 1,
    failure_time: at(1),
    failure_count: 1,
    failure_client: 'own',
    failure_reason: 'login-failed',
  };
  expect(alertFor(hostWith('+0', { ...failure, ...fields }), at(minutes))).toBe(alert);
});
