import { describe, expect, test } from 'vitest';
import { describeType, EDITABLE_TYPES } from '../../src/dns/record-text/definitions.js';
import { encodeText, formatType, Type } from '../../src/dns/record.js';
import { rrsetChanges } from '../../src/model/change.js';
import { startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { editOf, openRecords, storedLines } from '../support/records.js';
import { OLD_STAMP } from '../support/zones.js';

const ZONE = 'example.test';
const CLEARED = '"DynDNS cleared on 2020-01-01T00:00:00Z"';
const DS = `12345 13 1 ${'AB'.repeat(20)}`;
const device = (name) => `${name} A 192.0.2.9\n${name} TXT ${OLD_STAMP}`;
const count = (length, line) => Array.from({ length }, (_, index) => line(index));

const ZONES = {
  [ZONE]: `
    ns A 192.0.2.53
    @ NS ns
    www A 192.0.2.1
    www TXT "static"
    alias CNAME www
    away NS ns.elsewhere.invalid.
    away DS ${DS}
    moved DNAME elsewhere.invalid.
    deep.tree A 192.0.2.2
    *.wild A 192.0.2.3
    *.wild TXT ${OLD_STAMP}
    *.linked CNAME www
    swap A 192.0.2.4
    crowded A 192.0.2.4
    crowded SSHFP 1 1 ${'AB'.repeat(20)}
    all A 192.0.2.5
    all TXT "x"
    all CAA 0 issue "ca.invalid"
    ${['nas', 'noted'].map(device).join('\n')}
    ${['gone1', 'gone2', 'gone3', 'gone4'].map((name) => `${name} TXT ${CLEARED}`).join('\n')}`,
  'apex.test': 'ns1 A 192.0.2.1\nns2 A 192.0.2.2',
  'devices.test': `${device('nas')}\n${device('cam')}\ngone TXT ${CLEARED}\n_acme-challenge.nas TXT "token"\nold A 192.0.2.1`,
  'rails.test': count(20, (index) => `h${index} A 192.0.2.1`).join('\n'),
};

/** What the record engine does on any server. */
export function recordsSuite(start, { settings = {}, isSigned = false, takesAnyType = true } = {}) {
  const dns = forSuite(() => start({ zones: ZONES, keys: [] }));
  const engine = forSuite(() => openRecords(dns, settings));
  const edit = (lines, options) => engine.edit(ZONE, lines, options);
  const at = (label, zone = ZONE) => storedLines(dns, zone, { below: `${label}.${zone}` });

  /** The real run and the dry run both refuse it, and the zone stays as it was. */
  async function expectRefused(work, { code = 'invalid', says, zone = ZONE }) {
    const before = await storedLines(dns, zone);
    for (const dryRun of [true, false])
      await expect(work({ dryRun })).rejects.toMatchObject({
        code,
        message: expect.stringMatching(says),
      });
    expect(await storedLines(dns, zone)).toEqual(before);
  }

  describe('edits', () => {
    test('add, set and delete change just the values named, and keep the TTL', async () => {
      await edit('add one A ttl=60 192.0.2.1 | 192.0.2.2');
      await edit(['add one A 192.0.2.3', 'add one TXT v=spf1 -all; x']);
      await edit('delete one A 192.0.2.1');
      expect(await at('one')).toEqual([
        'one 3600 TXT "v=spf1 -all; x"',
        'one 60 A 192.0.2.2',
        'one 60 A 192.0.2.3',
      ]);
      await edit(['set one A 192.0.2.4', 'delete one TXT']);
      expect(await at('one')).toEqual(['one 60 A 192.0.2.4']);
      await edit('set one A ttl=120 192.0.2.4');
      expect(await at('one')).toEqual(['one 120 A 192.0.2.4']);
    });

    test('the example of every type is stored, and then needs no change', async () => {
      const special = ['SOA', 'NS', 'DS'];
      const types = EDITABLE_TYPES.filter((type) => !special.includes(formatType(type)));
      const lines = types.map(
        (type) => `set t${type}.types ${formatType(type)} ${describeType(type).example}`,
      );
      if (takesAnyType) lines.push('set private.types TYPE65280 \\# 2 abcd');
      await edit(lines);
      const stored = (await at('types')).map((line) => line.split(' ')[2]);
      expect(stored.sort()).toEqual(lines.map((line) => line.split(' ')[2]).sort());
      expect((await edit(lines)).changes).toEqual([]);
      await edit(lines.map((line) => `delete ${line.split(' ')[1]}`));
      expect(await at('types')).toEqual([]);
    });

    test('a dry run returns the plan, and an edit that changes nothing writes nothing', async () => {
      const serial = await dns.serial(ZONE);
      expect((await edit('set www A 192.0.2.77', { dryRun: true })).changes).toHaveLength(1);
      for (const line of [
        'add www A 192.0.2.1',
        'set alias CNAME WWW',
        'delete nothing',
        'delete www MX',
      ])
        expect((await edit(line)).changes).toEqual([]);
      expect(await dns.serial(ZONE)).toBe(serial);
    });

    test('an address becomes an alias and back, in one change each', async () => {
      await edit(['set swap CNAME www', 'delete swap A']);
      expect(await at('swap')).toEqual([`swap 3600 CNAME www.${ZONE}.`]);
      await edit(['delete swap CNAME', 'set swap A 192.0.2.4']);
      expect(await at('swap')).toEqual(['swap 3600 A 192.0.2.4']);
    });

    test('deleting a name takes every type', async () => {
      await edit('delete all');
      expect(await at('all')).toEqual([]);
    });

    test("a wildcard's records are not taken for those of a name below it", async () => {
      expect((await edit('delete y.wild A')).changes).toEqual([]);
      await edit(['add x.wild A 192.0.2.3', 'add x.linked TXT hello']);
      expect([...(await at('x.wild')), ...(await at('x.linked'))]).toEqual([
        'x.wild 3600 A 192.0.2.3',
        'x.linked 3600 TXT "hello"',
      ]);
    });

    test('an MX may come with its address, or point at a wildcard or into another zone', async () => {
      await edit([
        `set post MX 10 mail.post.${ZONE} | 20 any.wild.${ZONE} | 30 mx.invalid`,
        'set mail.post AAAA 2001:db8::25',
      ]);
      expect(await at('post')).toHaveLength(4);
    });

    test('a delegation comes with glue and DS, changes its servers, and goes', async () => {
      await edit([`set sub NS ns.sub.${ZONE}`, 'set ns.sub A 192.0.2.8', `set sub DS ${DS}`]);
      await edit(['set sub NS other.invalid', 'delete ns.sub']);
      expect(await at('sub')).toEqual([`sub 3600 DS ${DS}`, 'sub 3600 NS other.invalid.']);
      await edit('delete sub');
      expect(await at('sub')).toEqual([]);
    });

    test('a name with odd bytes is written and deleted', async () => {
      await edit('set a\\.b\\032c.odd TXT x');
      expect(await at('odd')).toEqual(['a\\.b\\032c.odd 3600 TXT "x"']);
      await edit('delete a\\.b\\032c.odd TXT');
      expect(await at('odd')).toEqual([]);
    });

    test.each(
      [
        ['set www CNAME elsewhere.invalid', /CNAME must be alone.*A, TXT/],
        [['delete crowded A', 'set crowded CNAME www'], /CNAME must be alone.*SSHFP/],
        ['set @ CNAME elsewhere.invalid', /CNAME must be alone/],
        ['add alias TXT x', /alias.example.test TXT: .*CNAME must be alone/],
        ['add alias CNAME elsewhere.invalid', /only one record/],
        ['delete @ SOA', /without its SOA/],
        ['delete @ NS', /without NS/],
        ['delete @', /without its SOA/],
        ['set www SOA a.invalid b.invalid 1 2 3 4 5', /Only the name of the zone/],
        [`set @ DS ${DS}`, /belongs in its parent/],
        [`set www DS ${DS}`, /needs NS records/],
        ['delete away NS', /has a DS record/],
        ['set *.new NS ns.invalid', /wildcard cannot/],
        ['set *.new DNAME elsewhere.invalid', /wildcard cannot/],
        ['set x.away A 192.0.2.1', /never be served, because away.example.test is delegated/],
        ['set away TXT x', /never be served/],
        ['set x.moved A 192.0.2.1', /moved.example.test has a DNAME/],
        ['set tree NS ns.invalid', /would hide the A record of deep.tree/],
        ['set tree DNAME elsewhere.invalid', /would hide/],
        ['set @ MX 10 nowhere', /nowhere.example.test has no address/],
        ['set @ MX 10 alias', /alias.example.test is an alias/],
        ['add @ NS nowhere', /has no address/],
        ['delete ns A', /is a name server of example.test/],
        [
          `set many A ${count(101, (index) => `192.0.2.${index}`).join(' | ')}`,
          /at most 100 records/,
        ],
        [count(101, (index) => `set many TYPE${65_280 + index} \\# 1 00`), /at most 100 types/],
        ['set www A ttl=2147483648 192.0.2.1', /TTL is over/],
        ['delete @ DNSKEY', /DNSSEC records itself/],
        ['set www TYPE65534 \\# 1 00', /DNSSEC records itself/],
        ['set outside.invalid. A 192.0.2.1', /out of zone/],
        [`add www TXT ${OLD_STAMP}`, /looks like the timestamp/],
        ['set nas A 192.0.2.1', /dyndns host remove nas.example.test/],
        ['add nas AAAA 2001:db8::1', /dyndns host remove/],
        ['delete nas A', /dyndns host remove/],
        ['delete nas', /dyndns host remove/],
        ['set nas CNAME www', /dyndns host remove/],
        [['set fine A 192.0.2.1', 'add alias A 192.0.2.1'], /CNAME must be alone/],
      ].map(([lines, says]) => ({ title: [lines].flat()[0].slice(0, 40), lines, says })),
    )('refuses $title', ({ lines, says }) =>
      expectRefused((options) => edit(lines, options), { says }),
    );

    test(`a TTL over a day is ${isSigned ? 'refused' : 'kept'}`, async () => {
      const work = (options) => edit('set long A ttl=86401 192.0.2.1', options);
      if (isSigned) return expectRefused(work, { says: /at most 86400/ });
      await work();
      expect(await at('long')).toEqual(['long 86401 A 192.0.2.1']);
    });

    test("a device's TXT values are set and deleted around its stamp", async () => {
      const own = ['noted 3600 A 192.0.2.9', `noted 3600 TXT ${OLD_STAMP}`];
      const { warnings } = await edit('set noted TXT hello');
      expect(warnings).toMatchObject([{ message: expect.stringContaining('replace_rr') }]);
      expect(await at('noted')).toEqual([...own, 'noted 3600 TXT "hello"']);
      await edit('delete noted TXT');
      expect(await at('noted')).toEqual(own);
    });

    test('a delete stamp goes when its name is needed, and else stays', async () => {
      await edit([
        'set gone1 CNAME www',
        'set gone2 A 192.0.2.1',
        'delete gone3',
        'set gone4 TXT x',
      ]);
      expect((await storedLines(dns, ZONE)).filter((line) => line.startsWith('gone'))).toEqual([
        `gone1 3600 CNAME www.${ZONE}.`,
        'gone2 3600 A 192.0.2.1',
        `gone4 3600 TXT ${CLEARED}`,
        'gone4 3600 TXT "x"',
      ]);
    });

    test('nothing is overwritten that is not as expected', async () => {
      const expecting = (text) => ({
        ...{ name: `www.${ZONE}`, type: Type.TXT, action: 'expect' },
        rrset: { type: Type.TXT, ttl: 3600, values: [encodeText(text)] },
      });
      const change = editOf(ZONE, 'set www TXT static');
      await expectRefused((options) => edit([expecting('other'), change], options), {
        code: 'outdated',
        says: /in the meantime/,
      });
      expect((await edit([expecting('static'), change])).changes).toEqual([]);
    });

    test('two gateways that write one name at once leave what one of them asked for', async () => {
      const engines = [engine, await forTest(openRecords(dns, settings))];
      for (let round = 0; round < 5; round++) {
        const numbers = [2 * round, 2 * round + 1];
        await Promise.all(
          numbers.map((n, index) =>
            engines[index].edit(ZONE, [
              `set race A 192.0.2.${n} | 192.0.3.${n}`,
              `set race TXT ${n}`,
            ]),
          ),
        );
        const wholes = numbers.map((n) => [
          `race 3600 A 192.0.2.${n}`,
          `race 3600 A 192.0.3.${n}`,
          `race 3600 TXT "${n}"`,
        ]);
        expect(wholes).toContainEqual(await at('race'));
      }
    });

    test('values that two gateways add at once all stay', async () => {
      const engines = [engine, await forTest(openRecords(dns, settings))];
      await Promise.all(
        count(8, (index) => engines[index % 2].edit(ZONE, `add shared TXT ${index}`)),
      );
      expect(await at('shared')).toEqual(count(8, (index) => `shared 3600 TXT "${index}"`));
    });

    test('the name servers and the SOA of the zone are replaced', async () => {
      const servers = async () =>
        (await storedLines(dns, 'apex.test')).filter((line) => line.startsWith('@'));
      await engine.edit('apex.test', 'set @ NS ns1 | ns2');
      expect(await servers()).toEqual(['@ 3600 NS ns1.apex.test.', '@ 3600 NS ns2.apex.test.']);
      await engine.edit('apex.test', ['set @ NS ttl=600 ns2', 'delete ns1']);
      expect(await servers()).toEqual(['@ 600 NS ns2.apex.test.']);
      await engine.edit('apex.test', [
        'set @ NS ttl=900 ns2',
        'set @ SOA ns2 me 1 7200 900 604800 60',
      ]);
      expect(await servers()).toEqual(['@ 900 NS ns2.apex.test.']);
      expect((await dns.values('apex.test', 'SOA'))[0]).toMatch(
        /^ns2.apex.test. me.apex.test. \d+ 7200 900 604800 60$/,
      );
    });

    test('a thousand RRsets are replaced in one change, and a larger one is refused whole', async () => {
      const lines = (length, last) =>
        count(length, (index) => `set k${index}.bulk A 192.0.2.${last}`);
      await edit(lines(1000, 1));
      await edit(lines(1000, 2));
      expect(await at('bulk')).toEqual(
        count(1000, (index) => `k${index}.bulk 3600 A 192.0.2.2`).sort(),
      );
      await expectRefused((options) => edit(lines(2000, 3), options), {
        code: 'change-too-large',
        says: /zone apply/,
      });
    }, 120_000);

    test('each change is reported once, with its principal and both sides', async () => {
      const { edit, events } = await forTest(openRecords(dns, settings));
      await edit(ZONE, 'set told TXT a', { dryRun: true });
      for (const text of ['a', 'a', 'b']) await edit(ZONE, `set told TXT ${text}`);
      const sides = events.map(({ principal, changes }) =>
        [...rrsetChanges(changes)].map(({ before, after }) => [
          principal.name,
          before?.values,
          after?.values,
        ]),
      );
      expect(sides).toEqual([
        [['tester', undefined, ['\x01a']]],
        [['tester', ['\x01a'], ['\x01b']]],
      ]);
    });
  });

  describe('apply', () => {
    const zone = 'devices.test';
    const own = (name, ip = '192.0.2.9') => [
      `${name} 3600 A ${ip}`,
      `${name} 3600 TXT ${OLD_STAMP}`,
    ];

    test('leaves devices and challenges alone on both sides, and restores only what is lacking', async () => {
      const source = `nas A 192.0.2.77\nnas TXT ${OLD_STAMP}\nnas MX 0 .\ncam A 192.0.2.78\n${device('lost')}\n${device('gone')}\n_acme-challenge TXT "stale"\nnew A 192.0.2.2`;
      const always = [
        '@ 3600 NS ns.invalid.',
        '_acme-challenge.nas 3600 TXT "token"',
        ...own('cam'),
        ...own('nas'),
        'nas 3600 MX 0 .',
        'new 3600 A 192.0.2.2',
      ];
      const { warnings } = await engine.apply(zone, source);
      expect(warnings[0]).toMatchObject({
        place: 'zone.txt:4',
        message: expect.stringContaining('host remove cam'),
      });
      expect(
        warnings
          .slice(1)
          .map(({ message }) => message)
          .sort(),
      ).toEqual([
        expect.stringMatching(/^_acme-challenge.devices.test: .* are skipped/),
        expect.stringMatching(/^gone.devices.test, lost.devices.test: .*--devices/),
        expect.stringMatching(/^nas.devices.test: .* the zone's address is kept/),
      ]);
      expect(await storedLines(dns, zone)).toEqual([...always, `gone 3600 TXT ${CLEARED}`].sort());
      await engine.apply(zone, source, { devices: true });
      expect(await storedLines(dns, zone)).toEqual(
        [...always, ...own('gone'), ...own('lost')].sort(),
      );
    });

    test('names every fault with its line, and changes nothing', () =>
      expectRefused(
        (options) =>
          engine.apply(zone, 'fine A 192.0.2.1\ncam CNAME fine\n@ MX 10 nowhere', options),
        {
          zone,
          says: /^(?=[^]*zone.txt:2: cam.devices.test CNAME: .*host remove)(?=[^]*zone.txt:3: devices.test MX: .*no address)/,
        },
      ));

    const hosts = (length) => count(length, (index) => `h${index} A 192.0.2.1`).join('\n');
    test.each([
      ['; nothing', /has no records/],
      [`${hosts(20)}\n@ NS other.invalid.`, /name servers of rails.test would change/],
      [hosts(13), /7 of 20 RRsets would be deleted/],
    ])('stops at a safety limit: %#', (source, says) =>
      expectRefused((options) => engine.apply('rails.test', source, options), {
        zone: 'rails.test',
        code: 'needs-force',
        says,
      }),
    );

    test('deletes up to 30%, more by force, and nothing that is ignored', async () => {
      await engine.apply('rails.test', hosts(14));
      await engine.apply('rails.test', '', {
        force: true,
        ignores: (name) => name.startsWith('h3.'),
      });
      expect(await storedLines(dns, 'rails.test')).toEqual([
        '@ 3600 NS ns.invalid.',
        'h3 3600 A 192.0.2.1',
      ]);
    });

    test('applies exactly the plan that was shown, or nothing', async () => {
      const gateway = await forTest(startGateway(dns, { dns_domain: 'soa', ...settings }));
      const show = async () =>
        engine.records.fingerprint(await engine.apply('rails.test', hosts(2), { dryRun: true }));
      const outdated = await show();
      await dns.nsupdate('rails.test', 'add late.rails.test A 192.0.2.1');
      await expectRefused(
        (options) => engine.apply('rails.test', hosts(2), { ...options, exactly: outdated }),
        {
          zone: 'rails.test',
          code: 'outdated',
          says: /after the plan was shown/,
        },
      );
      const exactly = await show();
      await gateway.update('phone.rails.test', { ip: '192.0.2.7' });
      await engine.apply('rails.test', hosts(2), { exactly });
      const names = (await storedLines(dns, 'rails.test')).map((line) => line.split(' ')[0]);
      expect(names).toEqual(['@', 'h0', 'h1', 'phone', 'phone']);
    });
  });
}
