import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { initBuiltin } from '../support/builtin.js';
import { complaints as complaintsOf, matching } from '../support/check.js';
import { makeKey } from '../support/dns-tools.js';
import { settingsText } from '../support/gateway.js';
import { folderForTest, forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { freePort } from '../support/processes.js';
import { dyndns } from '../support/program.js';

const NAS = makeKey('nas.example.test', 'hmac-sha512');
const zones = {
  'example.test': '@ NS ns\nns A 127.0.0.1\nwww CNAME nas\nloop CNAME loop\nsub NS ns.invalid.',
};
const sound = forSuite(() => startNamed({ zones, keys: [NAS] }));

const complaints = (server, options = {}) =>
  complaintsOf(server, { host: NAS.name, key: NAS, ...options });

test('a zone whose file is missing is named as such', async () => {
  const wrapZones = (statements) =>
    `${statements} zone "lost.test" { type primary; file "lost"; };`;
  const server = await forTest(startNamed({ wrapZones }));
  expect(await complaints(server, { host: 'nas.lost.test' })).toEqual(
    matching([/^fail zone.*SERVFAIL.*file is missing/]),
  );
});

test('a correct set-up passes, through an alias too, and is not written to', async () => {
  expect(await complaints(sound)).toEqual([]);
  expect(await complaints(sound, { host: 'www.example.test' })).toEqual([]);
  expect(await complaints(sound, { host: null, default_zone: 'example.test' })).toEqual([]);
  expect(await sound.serial('example.test')).toBe(1);
  expect(readdirSync(sound.folder).filter((name) => name.endsWith('.jnl'))).toEqual([]);
});

test.each([
  ['no zone to test', { host: null }, /^fail zone.*Name a host/],
  ['a zone that is not served', { host: 'nas.example.org' }, /^fail zone.*REFUSED.*dns_server/],
  ['a delegated name', { host: 'a.sub.example.test' }, /^fail zone.*delegated/],
  [
    'a name given as a zone',
    { host: null, expire_zones: 'a.example.test' },
    /^fail zone.*is not a zone/,
  ],
  ['an alias loop', { host: 'loop.example.test' }, /^fail zone.*CNAME/],
  [
    'a public zone with its name server on loopback',
    { builtin_zones: 'example.test', builtin_listen: '0.0.0.0' },
    /^warn zone.*ns.example.test has a loopback/,
  ],
  ['a rule that finds another zone', { dns_domain: '1' }, /^fail rules.*dns_domain = soa/],
  ['a rule that depends on the URL', { dns_domain: '?, !' }, /^warn rules.*domain=example.test/],
  ['a missing required record', { require_rr: 'MX' }, /^fail rules.*no MX record/],
  ['an unknown key', { static_signer: 'other' }, /^fail key.*not accept the key other.*named.conf/],
  [
    'a wrong secret',
    { key: { ...NAS, secret: 'AAAA' } },
    /^fail key.*another secret for the key nas/,
  ],
  [
    'a wrong algorithm',
    { static_signer: 'hmac-md5:gateway' },
    /^fail key.*as hmac-sha256, not hmac-md5/,
  ],
  ['an algorithm never tried', { tsig_algorithms: 'hmac-sha256' }, /^fail key.*tsig_algorithms/],
  ['a host without a key', { key: null }, /^fail key.*dyndns key add nas.example.test/],
  ['a clock that is off', { clock: () => Date.now() + 3_600_000 }, /^fail clock.*3\d{3} s.*NTP/],
  [
    "another host's key",
    { host: 'cam.example.test' },
    /^fail update.*A, AAAA, TXT.*name cam.example.test/,
  ],
])('%s', async (_, options, pattern) => {
  expect(await complaints(sound, options)).toEqual(matching([pattern]));
});

test('a server that is down', async () => {
  const server = { address: `127.0.0.1:${await freePort()}` };
  expect(await complaints(server)).toEqual(matching([/^fail server.*nothing listens.*Start/]));
});

const policy = (grants) => ({ policy: `update-policy { ${grants} };` });
const GATEWAY = 'grant gateway zonesub ANY;';
test.each([
  [
    'no grant for the gateway',
    policy('grant * selfsub *;'),
    [/^fail update.*"gateway" zonesub ANY/],
  ],
  [
    'no right to the stamp',
    policy(`${GATEWAY} grant * self * A AAAA;`),
    [/^fail update.*change TXT at/],
  ],
  [
    'a key held to one name',
    policy(`${GATEWAY} grant * self *;`),
    [/^warn update.*name _acme-challenge.nas/],
  ],
  ['no transfers', { allowTransfer: 'none;' }, [/^fail transfer.*allow-transfer: key "gateway"/]],
  [
    'transfers for anyone',
    { allowTransfer: 'any;' },
    [/^warn access.*transfers example.test without/],
  ],
  [
    'updates from anyone',
    { policy: 'allow-update { any; };' },
    [/^fail access.*allow-dnsupdate-from/],
  ],
])('a BIND with %s', async (_, options, patterns) => {
  const named = await forTest(startNamed({ keys: [NAS], ...options }));
  expect(await complaints(named)).toEqual(matching(patterns));
  expect(await named.serial('example.test')).toBe(1);
});

test('the exit code shows whether all checks passed', async () => {
  const cwd = folderForTest();
  writeFileSync(join(cwd, 'dyndns.cfg'), settingsText(sound, { domain_list_key: '' }));
  const args = ['check', NAS.name, '--secret-stdin'];
  const [held, open, typo] = await Promise.all([
    dyndns(args, { cwd, input: `${NAS.secret}\n` }),
    dyndns(['check', NAS.name, '--json'], { cwd, env: { DYNDNS_AUTH_MODE: 'static' } }),
    dyndns(['check'], { cwd, env: { DYNDNS_RECORD_TTL: 'soon' } }),
  ]);
  expect([held.code, open.code, typo.code]).toEqual([0, 1, 2]);
  expect(held.stdout).toMatch(/WARN +access +domain_list_key[^]*as hmac-sha512[^]*with 1 warning/);
  expect(held.stdout).not.toContain(NAS.secret);
  expect(JSON.parse(open.stdout).steps.filter(({ status }) => status === 'fail')).toMatchObject([
    { step: 'access', cure: expect.stringContaining('auth_mode = remote') },
  ]);
  expect(typo.stdout).toMatch(/^FAIL +settings DYNDNS_RECORD_TTL/);
});

test('the built-in BIND passes, with or without serve', async () => {
  const setup = await initBuiltin();
  const passed = { code: 0, stdout: expect.stringContaining('All checks passed.') };
  expect(await setup.run(['check', 'demo'])).toMatchObject(passed);
  await setup.serve();
  expect(await setup.run(['check'])).toMatchObject(passed);
  expect(await setup.serial('dyn.test')).toBe(1);
});
