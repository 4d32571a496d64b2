import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOfRRsets, rrsetOf, startApi, ZONES } from '../../support/api.js';
import { serveBuiltinApi } from '../../support/builtin-api.js';
import { logged } from '../../support/builtin.js';
import { forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { waitFor } from '../../support/processes.js';
import { OLD_STAMP } from '../../support/zones.js';

const ZONE = 'new.test';
const PATH = `${ZONES}/${ZONE}.`;
const rrsets = (...lines) => lines.map((line) => rrsetOf(ZONE, `REPLACE ${line}`));

test('a zone file becomes a zone, whose DELETE saves it with its devices', async () => {
  const api = await serveBuiltinApi();
  const text = `$TTL 300\r\n@ SOA ns root 1 2 3 4 5\r\n NS ns\r\n MX 10 ns\r\nns A 192.0.2.53\r\n$GENERATE 1-2 g$ A 192.0.2.$\r\n_acme-challenge TXT "token"\r\nnote TXT two words\r\nnas A 192.0.2.7\r\nnas TXT ${OLD_STAMP}`;
  const users = [
    ...[`@ 300 MX 10 ns.${ZONE}.`, `@ 300 NS ns.${ZONE}.`, '_acme-challenge 300 TXT "token"'],
    ...[
      'g1 300 A 192.0.2.1',
      'g2 300 A 192.0.2.2',
      'note 300 TXT "two" "words"',
      'ns 300 A 192.0.2.53',
    ],
  ];
  const created = await api.admin.create(ZONE, { zone: text });
  expect(created.status).toBe(201);
  expect(linesOfRRsets(ZONE, created.json().rrsets)).toEqual(users);
  expect(created.json().warnings).toEqual([expect.stringMatching(/^zone:8: /)]);
  expect(await api.lines(ZONE)).toEqual(
    [...users, 'nas 300 A 192.0.2.7', `nas 300 TXT ${OLD_STAMP}`].sort(),
  );
  expect(await api.values(ZONE, 'SOA')).toEqual([
    expect.stringMatching(/^ns\S+ root\S+ \d+ 2 3 4 5$/),
  ]);
  expect((await api.admin.create(ZONE)).line).toMatch(/^409 Conflict/);

  expect((await api.admin.request('DELETE', PATH)).status).toBe(204);
  expect(await api.values(ZONE, 'SOA')).toEqual([]);
  const [saved] = api.filesOf(ZONE);
  expect(readFileSync(join(api.cwd, 'data', saved), 'utf8')).toContain('192.0.2.7');
  const { detail } = await waitFor('the log', () =>
    logged(api.gateway, 'request').find(({ mode }) => mode === 'delete-zone'),
  );
  expect(detail).toContain(saved);
  expect((await api.admin.request('DELETE', PATH)).status).toBe(404);
  expect((await api.admin.request('DELETE', `${ZONES}/dyn.test.`)).line).toMatch(
    /^422 .*The settings name/,
  );
});

test('a zone that cannot be created completely leaves nothing behind', async () => {
  const api = await serveBuiltinApi();
  for (const [fields, cause] of [
    [{ zone: 'a A 192.0.2.1\nb A wrong\nc NOSUCH 1' }, /^zone:2: .*\nzone:3: /],
    [{ zone: '$INCLUDE data/gateway.key' }, /\$INCLUDE is not allowed/],
    [{ zone: '$GENERATE 1-99999999 h$ A 192.0.2.1' }, /over the limit/],
    [{ rrsets: rrsets('a A 60 192.0.2.1', 'a CNAME 60 example.net.') }, /^rrsets:\d: .*Conflicts/],
    [{ rrsets: rrsets('a.example.net. A 60 192.0.2.1') }, /out of zone/],
    [{ rrsets: rrsets('@ CDS 60 0 0 0 00') }, /DNSSEC records/],
    [{ nameservers: [`ns.${ZONE}.`] }, /has no address/],
    [{ kind: 'Slave', masters: ['192.0.2.1'] }, /secondary zone/],
    [{ master_tsig_key_ids: ['transfer.'] }, /TSIG keys/],
    [{ catalog: 'catalog.invalid.' }, /catalog_zone/],
    [{ name: '../new.test.' }, /empty label/],
    ...['a/new.test.', 'a\\.new.test.', '\\200.test.', '.'].map((name) => [
      { name },
      /needs a host name/,
    ]),
    // Only the zone's server shows this error, once the zone is there.
    [{ dnssec: true, rrsets: rrsets('a A 100000 192.0.2.1') }, /signed zone the TTL/],
  ]) {
    const reply = await api.admin.create(ZONE, fields);
    expect([reply.status, reply.json().error]).toEqual([422, expect.stringMatching(cause)]);
  }
  expect(await api.values(ZONE, 'SOA')).toEqual([]);
  expect(api.filesOf(ZONE)).toEqual([]);
});

test('a zone without name servers keeps the address of the one that it is given', async () => {
  const api = await serveBuiltinApi();
  const created = await api.admin.create('test', {
    rrsets: [rrsetOf('test', 'REPLACE www A 60 192.0.2.1')],
  });
  expect(created.status, created.text).toBe(201);
  expect(await api.lines('test')).toEqual([
    '@ 3600 NS ns.dyn.test.',
    'dyn 3600 NS ns.dyn.test.',
    'ns.dyn 3600 A 127.0.0.1',
    'www 60 A 192.0.2.1',
  ]);
});

test('PUT takes a zone back as it was given, signs it, and changes no record', async () => {
  const { admin, values } = await serveBuiltinApi();
  const zone = (await admin.create(ZONE, { rrsets: rrsets('www A 60 192.0.2.1') })).json();
  const put = async (fields) => (await admin.request('PUT', PATH, fields)).line;
  expect(await put(zone)).toBe('204 ');
  expect(await put({ rrsets: rrsets('www A 60 192.0.2.2') })).toMatch(/^422 .*Use PATCH/);
  expect(await put({ nameservers: ['ns.example.net.'] })).toMatch(/^422 .*Use PATCH/);
  expect(await values(ZONE, 'DNSKEY')).toEqual([]);
  expect(await put({ dnssec: true })).toBe('204 ');
  expect(await values(ZONE, 'DNSKEY')).toHaveLength(1);
  expect(await put({ dnssec: false })).toMatch(/^422 .*cannot be turned off/);
  expect(await values(`www.${ZONE}`, 'A')).toEqual(['192.0.2.1']);
});

test('on a server that the gateway cannot manage, POST says what to do by hand', async () => {
  const api = await forTest(startApi(await forTest(startNamed()), ['example.test']));
  expect((await api.admin.create(ZONE)).line).toMatch(/^422 .*rndc_zone_dir/);
});
