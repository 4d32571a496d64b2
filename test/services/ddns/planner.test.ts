import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseAddress, parsePrefix } from '../../../src/dns/address.js';
import { Type } from '../../../src/dns/record.js';
import { formatUpdate, isWrite } from '../../../src/dns/update.js';
import { Stamps } from '../../../src/model/stamps.js';
import { planHostChange } from '../../../src/services/ddns/planner/plan.js';
import { requireServed, toUpdate } from '../../../src/services/ddns/planner/to-update.js';
import { applyUpdate, contentOf, linesOf } from '../../support/model-zone.js';

const [HOST, ZONE] = ['h.z.test', 'z.test'];
const NOW = Date.UTC(2026, 5, 1, 12);
const SETTINGS = { update_txt: 'up', delete_txt: 'gone', expire_after: 8_640_000 };
const [NEW_STAMP, FRESH_STAMP, OLD_STAMP] = ['06-01T12', '06-01T11', '05-01T12'].map(
  (time) => `TXT "up 2026-${time}:00:00Z"`,
);
const DELETE_STAMP = 'TXT "gone 2026-06-01T12:00:00Z"';
const RULES = {
  stamps: new Stamps(SETTINGS),
  replaceTypes: [Type.A, Type.AAAA],
  refusedRanges: [parsePrefix('10.0.0.0/8')],
  ttl: 60,
  now: NOW,
  needsNewStamp: false,
};

const KEEP = { action: 'keep' };
const set = (...texts) => ({ action: 'set', addresses: texts.map(parseAddress) });
const move = (text) => ({ action: 'move', prefix: parsePrefix(text), mayBeAddress: false });
const update = (ipv4, ipv6 = KEEP) => ({ kind: 'update', ipv4, ipv6 });
const zoneWith = (records) =>
  contentOf(
    ZONE,
    records.map((record) => `h 60 ${record}`),
  );

function plan(intent, records, rules = {}) {
  const made = planHostChange({ host: HOST, ...intent }, zoneWith(records).get(HOST), {
    ...RULES,
    ...rules,
  });
  const zone = zoneWith([]);
  zone.set(HOST, made.after);
  return { ...made, records: linesOf(ZONE, zone).map((line) => line.replace(/^h \d+ /, '')) };
}

describe('the records after a request', () => {
  const ADDRESS = 'A 192.0.2.1';
  // prettier-ignore
  test.each([
    ['a new host', update(set('192.0.2.1')), [], [ADDRESS, NEW_STAMP], true],
    ['a new address', update(set('192.0.2.2')), [ADDRESS, FRESH_STAMP], ['A 192.0.2.2', NEW_STAMP], true],
    ['the same address', update(set('192.0.2.1')), [ADDRESS, FRESH_STAMP], [ADDRESS, FRESH_STAMP], false],
    ['the same address with an old stamp', update(set('192.0.2.1')), [ADDRESS, OLD_STAMP], [ADDRESS, NEW_STAMP], false],
    ['two stamps', update(set('192.0.2.1')), [ADDRESS, FRESH_STAMP, OLD_STAMP], [ADDRESS, NEW_STAMP], false],
    ['a family that is kept', update(KEEP, set('2001:db8::1')), [ADDRESS], [ADDRESS, 'AAAA 2001:db8::1', NEW_STAMP], true],
    ['a family that is removed', update({ action: 'remove' }, set('2001:db8::1')), [ADDRESS], ['AAAA 2001:db8::1', NEW_STAMP], true],
    ['a new prefix', update(KEEP, move('2001:db8:b::/48')), ['AAAA 2001:db8:a:1::5'], ['AAAA 2001:db8:b:1::5', NEW_STAMP], true],
    ['other records', update(set('192.0.2.1')), ['MX 1 m.test.', 'TXT "note"'], [ADDRESS, 'MX 1 m.test.', 'TXT "note"', NEW_STAMP], true],
    ['a delete', { kind: 'delete' }, [ADDRESS, OLD_STAMP, 'TXT "note"'], [DELETE_STAMP, 'TXT "note"'], true],
    ['a delete of nothing', { kind: 'delete' }, [], [], false],
    ['a challenge', { kind: 'present', value: 'b' }, ['TXT "a"'], ['TXT "a"', 'TXT "b"'], true],
    ['a repeated challenge', { kind: 'present', value: 'a' }, ['TXT "a"'], ['TXT "a"'], false],
    ['a cleanup', { kind: 'cleanup', value: 'a' }, ['TXT "a"', 'TXT "b"'], ['TXT "b"'], true],
  ])('%s', (_, intent, before, records, changed) => {
    expect(plan(intent, before)).toMatchObject({ records, changed });
  });

  test('replace_rr removes the types that it lists, and offline the addresses in any case', () => {
    const before = [ADDRESS, 'MX 1 m.test.', 'TXT "note"'];
    const replaceTypes = [Type.MX, Type.TXT];
    expect(plan(update(set('192.0.2.1')), before, { replaceTypes }).records).toEqual([
      ADDRESS,
      NEW_STAMP,
    ]);
    expect(plan({ kind: 'delete' }, before, { replaceTypes }).records).toEqual([
      ADDRESS,
      DELETE_STAMP,
    ]);
    expect(plan({ kind: 'offline' }, before, { replaceTypes }).records).toEqual([DELETE_STAMP]);
  });

  test('after an unanswered update the stamp differs, even within the same second', () => {
    const made = plan(update(set('192.0.2.1')), [ADDRESS, NEW_STAMP], { needsNewStamp: true });
    expect(made.records).toEqual([ADDRESS, NEW_STAMP.replace(':00Z', ':01Z')]);
  });

  test.each([
    ['169.254.0.1', 'address-reserved'],
    ['10.1.2.3', 'address-refused'],
  ])('%s is refused', (address, code) => {
    expect(() => plan(update(set(address)), [])).toThrow(expect.objectContaining({ code }));
  });

  test('a new prefix for a host without an IPv6 address fails, and writes nothing', () => {
    const made = plan(update(KEEP, move('2001:db8::/48')), [ADDRESS]);
    expect(made).toMatchObject({ failure: { code: 'no-ipv6-address' }, records: [ADDRESS] });
    expect(isWrite(toUpdate(HOST, made))).toBe(false);
  });
});

describe('the update for a plan', () => {
  const records = fc.subarray([
    ...['A 192.0.2.1', 'A 192.0.2.2', 'AAAA 2001:db8::1', 'MX 1 m.test.'],
    ...['TXT "a"', 'TXT "b"', FRESH_STAMP, OLD_STAMP, DELETE_STAMP],
  ]);
  const intents = fc.constantFrom(
    ...[update(set('192.0.2.1')), update(set('192.0.2.2', '192.0.2.3'), { action: 'remove' })],
    ...[update(KEEP, move('2001:db8:1::/48')), { kind: 'delete' }, { kind: 'offline' }],
    ...[
      { kind: 'present', value: 'a' },
      { kind: 'cleanup', value: 'b' },
    ],
  );
  const rules = fc.record({ replaceTypes: fc.subarray([Type.A, Type.AAAA, Type.MX, Type.TXT]) });

  test('leads to the planned records, and a second request changes nothing', () => {
    fc.assert(
      fc.property(records, intents, rules, (before, intent, more) => {
        const [made, zone] = [plan(intent, before, more), zoneWith(before)];
        expect(applyUpdate(zone, toUpdate(HOST, made))).toBe(true);
        expect(linesOf(ZONE, zone)).toEqual(linesOf(ZONE, zoneWith(made.records)));
        const again = plan(intent, made.records, more);
        expect([again.changed, isWrite(toUpdate(HOST, again))]).toEqual([false, false]);
      }),
    );
  });

  test('fails on any other records, unless it has the same effect there as a new plan', () => {
    fc.assert(
      fc.property(records, records, intents, rules, (guessed, stored, intent, more) => {
        const zone = zoneWith(stored);
        const applied = applyUpdate(zone, toUpdate(HOST, plan(intent, guessed, more)));
        const expected = applied ? plan(intent, stored, more).records : stored;
        expect(linesOf(ZONE, zone)).toEqual(linesOf(ZONE, zoneWith(expected)));
      }),
      { numRuns: 3000 },
    );
  });

  test('requires that no alias, delegation or DNAME hides the name', () => {
    expect(formatUpdate({ prerequisites: requireServed(`a.${HOST}`, ZONE), changes: [] })).toEqual(
      [
        'a.h.z.test. CNAME',
        'a.h.z.test. NS',
        'h.z.test. DNAME',
        'h.z.test. NS',
        'z.test. DNAME',
      ].map((subject) => `prereq nxrrset ${subject}`),
    );
  });
});
