import { describe, expect, test } from 'vitest';
import { rrsetOf, SERVER, startApi, ZONES } from '../../support/api.js';
import { mergingIn, startSettledInline, startSignedInPlace } from '../../support/bind-setups.js';
import { forSuite } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { storedLines } from '../../support/records.js';
import { OLD_STAMP } from '../../support/zones.js';

const ZONE = 'example.test';
const PATH = `${ZONES}/${ZONE}.`;
const RECORDS = `www 300 A 192.0.2.1
  www 300 TXT "hello"
  alias 300 CNAME www
  *.wild 300 A 192.0.2.9
  child 300 NS ns.example.net.
  nas 60 A 192.0.2.7
  nas 60 TXT ${OLD_STAMP}
  nas 60 TXT "mine"`;
const DEVICE_LINES = ['nas 60 A 192.0.2.7', `nas 60 TXT ${OLD_STAMP}`];

describe.each([
  ['an unsigned zone', startNamed, {}],
  ['a zone signed in place', startSignedInPlace, mergingIn([ZONE])],
  ['a zone signed inline', startSettledInline, {}],
])('in %s', (_, start, settings) => {
  const dns = forSuite(() => start({ zones: { [ZONE]: RECORDS } }));
  const api = forSuite(() => startApi(dns, [ZONE], { settings }));
  const stored = (below) => storedLines(dns, ZONE, { below: below ? `${below}.${ZONE}` : ZONE });
  const patch = async (...changes) => (await api.admin.patch(ZONE, ...changes)).line;

  test("GET shows all but a device's records and those of DNSSEC", async () => {
    const users = (await stored()).filter((line) => !DEVICE_LINES.includes(line));
    expect(users).toContain('nas 60 TXT "mine"');
    expect(await api.admin.lines(ZONE)).toEqual(users);
    expect((await api.admin.get(PATH)).json()).toMatchObject({
      id: `${ZONE}.`,
      url: PATH,
      serial: await dns.serial(ZONE),
      dnssec: start !== startNamed,
    });
  });

  test.each([
    ['rrset_name=WWW.example.test', ['www 300 A 192.0.2.1', 'www 300 TXT "hello"']],
    ['rrset_name=www.example.test.&rrset_type=txt', ['www 300 TXT "hello"']],
    ['rrset_name=alias.example.test.', [`alias 300 CNAME www.${ZONE}.`]],
    ['rrset_name=alias.example.test.&rrset_type=A', []],
    ['rrset_name=a.wild.example.test.', []],
    ['rrset_name=*.wild.example.test.', ['*.wild 300 A 192.0.2.9']],
    ['rrset_name=child.example.test.', ['child 300 NS ns.example.net.']],
    ['rrset_name=nas.example.test.', ['nas 60 TXT "mine"']],
    ['rrset_name=nas.example.test.&rrset_type=A', []],
    ['rrset_name=example.test.&rrset_type=DNSKEY', []],
    ['rrset_name=www.example.net.', []],
  ])('GET with %s', async (query, lines) => {
    expect(await api.admin.lines(ZONE, `?${query}`)).toEqual(lines);
  });

  test('REPLACE, EXTEND, PRUNE and DELETE change what they name', async () => {
    expect(
      await patch('REPLACE a.step A 60 192.0.2.1 | 192.0.2.2', 'REPLACE a.step TXT 60 "x"'),
    ).toBe('204 ');
    expect(await patch('EXTEND a.step A 192.0.2.3', 'PRUNE a.step A 192.0.2.1')).toBe('204 ');
    expect(await stored('step')).toEqual([
      'a.step 60 A 192.0.2.2',
      'a.step 60 A 192.0.2.3',
      'a.step 60 TXT "x"',
    ]);
    expect(await patch('DELETE a.step A 192.0.2.2', 'EXTEND a.step TXT 90 "y"')).toBe('204 ');
    expect(await stored('step')).toEqual(['a.step 90 TXT "x"', 'a.step 90 TXT "y"']);
    expect(await patch('DELETE a.step ANY', 'REPLACE a.step CNAME 60 example.net.')).toBe('204 ');
    expect(await stored('step')).toEqual(['a.step 60 CNAME example.net.']);
    expect(await patch('REPLACE a.step CNAME 60')).toBe('204 ');
    expect(await stored('step')).toEqual([]);
  });

  test('a tool that deletes all that it sees does not delete the devices', async () => {
    const { rrsets } = (await api.admin.get(PATH)).json();
    const others = rrsets.filter(({ name }) => name !== `${ZONE}.`);
    expect(await patch(...others.map((rrset) => ({ ...rrset, changetype: 'DELETE' })))).toBe(
      '204 ',
    );
    expect(await stored()).toEqual(['@ 3600 NS ns.invalid.', ...DEVICE_LINES]);
  });
});

describe('what a request may hold', () => {
  const dns = forSuite(() => startNamed({ zones: { [ZONE]: RECORDS, 'a_b.test': '' } }));
  const api = forSuite(() => startApi(dns, [ZONE, 'a_b.test', 'unserved.test']));
  const changed = (fields) => ({ ...rrsetOf(ZONE, 'REPLACE new A 60 192.0.2.1'), ...fields });

  test.each([
    [
      changed({ records: [{ content: '192.0.2.1', disabled: true }] }),
      /cannot hold a disabled record/,
    ],
    [
      changed({ records: [{ content: '192.0.2.1', disabled: 'true' }] }),
      /'disabled' must be true or false/,
    ],
    [changed({ records: [{ content: '192.0.2.1', 'set-ptr': true }] }), /set-ptr/],
    [changed({ comments: [{ content: 'why', account: '' }] }), /cannot hold comments/],
    [changed({ records: ['192.0.2.1'] }), /must be a JSON object/],
    [changed({ records: undefined }), /'records' not present/],
    [changed({ ttl: undefined }), /'ttl' not present/],
    [changed({ ttl: -1 }), /whole number/],
    [changed({ ttl: 1.5 }), /whole number/],
    [changed({ ttl: 2 ** 31 }), /over the limit/],
    [changed({ name: 'new.example.test' }), /^rrsets\[1\]: .* is not canonical/],
    [changed({ name: '@.example.test.' }), /unsupported characters/],
    [changed({ changetype: 'ADD' }), /Changetype not understood/],
    ['REPLACE new ALIAS 60 example.net.', /ALIAS is a type of PowerDNS only/],
    ['REPLACE new LUA 60 A "1"', /LUA is a type of PowerDNS only/],
    ['REPLACE new HTTPS 60 1 . ipv4hint=auto', /ipv4hint/],
    ['REPLACE new CNAME 60 www', /"www" must end in a dot/],
    ['REPLACE new TXT 60 v=spf1 -all', /must be in quotes/],
    ['REPLACE new TXT 60 "a"; b', /would be lost/],
    ['REPLACE new A 60 192.0.2.1 | 192.0.2.1', /Duplicate record in RRset/],
    ['REPLACE FIRST A 60 192.0.2.2', /Duplicate RRset/],
    ['EXTEND new A 60 192.0.2.1 | 192.0.2.2', /exactly one record/],
    ['PRUNE www A', /exactly one record/],
    ['REPLACE www CNAME 60 example.net.', /Conflicts with pre-existing RRset/],
    ['REPLACE www.example.net. A 60 192.0.2.1', /Name is out of zone/],
    ['REPLACE nas A 60 192.0.2.1', /dyndns host remove/],
    ['DELETE nas ANY', /dyndns host remove/],
    [`REPLACE new TXT 60 ${OLD_STAMP}`, /looks like the timestamp/],
    ['DELETE @ NS', /cannot be without NS/],
    ['DELETE @ DNSKEY', /DNSSEC records itself/],
  ])('%j is refused, and the rest with it', async (change, cause) => {
    const serial = await dns.serial(ZONE);
    const reply = await api.admin.patch(ZONE, 'REPLACE first A 60 192.0.2.1', change);
    expect([reply.status, reply.json().error]).toEqual([422, expect.stringMatching(cause)]);
    expect(await dns.serial(ZONE)).toBe(serial);
  });

  test('a PATCH that needs no change succeeds, and leaves the serial', async () => {
    const serial = await dns.serial(ZONE);
    const onlyComments = {
      ...rrsetOf(ZONE, 'REPLACE www TXT 5'),
      records: undefined,
      comments: [],
    };
    for (const changes of [
      [],
      [onlyComments],
      ['DELETE absent A'],
      ['PRUNE www A 192.0.2.99'],
      ['EXTEND www A 192.0.2.1'],
    ])
      expect((await api.admin.patch(ZONE, ...changes)).status).toBe(204);
    expect(await dns.serial(ZONE)).toBe(serial);
  });

  test.each([3000, 50_000])(
    'a PATCH of %i RRsets names the limit and zone apply',
    async (count) => {
      const rrsets = Array.from({ length: count }, (_, index) =>
        rrsetOf(ZONE, `REPLACE r${index}.many A 60 192.0.2.1`),
      );
      const reply = await api.admin.request('PATCH', PATH, { rrsets });
      expect(reply.line).toMatch(/^422 .*one UPDATE of \d+ bytes.*zone apply/);
      expect(await storedLines(dns, ZONE, { below: `many.${ZONE}` })).toEqual([]);
    },
  );

  test.each(['a=5Fb.test.', 'A_B.test', 'a%5Fb%2Etest%2E'])(
    '%s is an id of a_b.test',
    async (id) => {
      const zone = (await api.admin.get(`${ZONES}/${id}?rrsets=false`)).json();
      expect(zone).toMatchObject({ id: 'a=5Fb.test.', name: 'a_b.test.' });
      expect(zone).not.toHaveProperty('rrsets');
    },
  );

  test.each(['www.example.test.', 'unserved.test.', 'a..b', '%ff', '=2E', 'example.test./'])(
    'there is no zone %s',
    async (id) => {
      expect((await api.admin.get(`${ZONES}/${id}`)).line).toMatch(/^404 Not Found/);
      expect((await api.admin.request('PATCH', `${ZONES}/${id}`, { rrsets: [] })).status).toBe(404);
    },
  );

  test('the list leaves out a zone that the DNS server lacks', async () => {
    const names = async (query) =>
      (await api.admin.get(ZONES + query)).json().map(({ name }) => name);
    expect(await names('')).toEqual(['a_b.test.', 'example.test.']);
    expect(await names('?zone=EXAMPLE.test.')).toEqual(['example.test.']);
  });

  test('the export is the same as text and in JSON', async () => {
    const { text } = await api.admin.get(`${PATH}/export`);
    expect(text).toMatch(/^example\.test\.\t3600\tIN\tSOA\t/);
    expect(text).toContain('nas.example.test.\t60\tIN\tTXT\t"mine"\n');
    expect(text).not.toMatch(/192\.0\.2\.7|DynDNS/);
    const json = await api.admin.get(`${PATH}/export`, { headers: { accept: 'application/json' } });
    expect(json.json()).toEqual({ zone: text });
  });

  test.each([
    [
      'q=www.example.test',
      ['alias.example.test. CNAME', 'www.example.test. A', 'www.example.test. TXT'],
    ],
    ['q=192.0.2.?', ['*.wild.example.test. A', 'www.example.test. A']],
    ['q=*DynDNS*', []],
    ['q=*.test&object_type=zone', ['a_b.test. zone', 'example.test. zone']],
    ['q=*&max=1', ['a_b.test. zone']],
  ])('search-data?%s', async (query, found) => {
    const results = (await api.admin.get(`${SERVER}/search-data?${query}`)).json();
    expect(results.map(({ name, type = 'zone' }) => `${name} ${type}`).sort()).toEqual(found);
  });
});
