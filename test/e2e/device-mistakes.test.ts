import { describe, expect, test } from 'vitest';
import { complaints, matching } from '../support/check.js';
import { makeKey } from '../support/dns-tools.js';
import { AS_GATEWAY, startGateway } from '../support/gateway.js';
import { query, sendRaw } from '../support/http.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { OLD_STAMP } from '../support/zones.js';

const ZONE = 'example.test';
const HOST = `a.${ZONE}`;
const KEY = makeKey(HOST);
const CERTS = makeKey(`certs.${ZONE}`);
const LONG = makeKey(`long.${ZONE}`, 'hmac-sha512', 64);
const SETTINGS = {
  dns_domain: 'soa',
  missing_address: 'keep',
  replace_rr: 'A, AAAA',
  auth_failure_limit: 0,
};
const ACCOUNTS = { shop: ['shop password', `*.sites.${ZONE}`] };
const BEFORE = { A: ['192.0.2.200'], AAAA: ['2001:db8:2::aaaa'] };

const dns = forSuite(() => startNamed({ keys: [KEY, CERTS, LONG] }));
const gateway = forSuite(() => startGateway(dns, SETTINGS, { accounts: ACCOUNTS }));

/** Sends a request for a host that holds `BEFORE`. Returns the reply, and the addresses if they changed. */
async function outcome(path, { through = gateway, ...options } = {}) {
  await dns.nsupdate(
    ZONE,
    `delete ${HOST}`,
    `add ${HOST} A ${BEFORE.A}`,
    `add ${HOST} AAAA ${BEFORE.AAAA}`,
  );
  const { line } = await through.send(path, { basic: [HOST, KEY.secret], ...options });
  const { A, AAAA } = await dns.host(HOST);
  const changed = Object.entries({ A, AAAA }).filter(
    ([type, values]) => `${values}` !== `${BEFORE[type]}`,
  );
  return [line, ...changed.map(([type, values]) => `${type}=${values}`)].join(' ');
}
const U = `/nic/update?hostname=${HOST}`;
const reasonOf = async (parameters, options) =>
  (await gateway.update(HOST, { ...parameters, format: 'json' }, options)).json();

describe("the caller's address", () => {
  const CDN = { 'x-forwarded-for': '198.51.100.8, 203.0.113.200' };

  test.each([
    [{ 'x-real-ip': '198.51.100.7' }, '198.51.100.7'],
    [{ 'x-real-ip': '198.51.100.7', 'x-forwarded-for': '198.51.100.9' }, '198.51.100.9'],
    [{ forwarded: 'for=203.0.113.9, proto=https;For="198.51.100.7:4711"' }, '198.51.100.7'],
    [{ 'x-forwarded-for': '198.51.100.8', 'cf-connecting-ip': '198.51.100.8' }, '198.51.100.8'],
  ])('with %j is %s', async (headers, address) => {
    expect(await outcome(U, { headers })).toBe(`200 good ${address} A=${address}`);
  });

  test('is not taken from the headers of a peer that is no trusted proxy', async () => {
    const through = await forTest(startGateway(dns, { ...SETTINGS, trusted_proxies: '' }));
    const headers = { 'x-real-ip': '198.51.100.7', forwarded: 'for=198.51.100.7' };
    expect(await outcome(U, { through, headers })).toBe('200 good 127.0.0.1 A=127.0.0.1');
  });

  test.each([
    [{ ...CDN, 'cf-connecting-ip': '198.51.100.8' }, '400 badip'],
    [{ ...CDN, 'true-client-ip': '2001:db8::8' }, '400 badip'],
    [{ ...CDN, 'cloudfront-viewer-address': '2001:db8:0:0:0:0:0:8:46532' }, '400 badip'],
    [{ 'fastly-client-ip': '198.51.100.8' }, '400 badip'],
    [{ 'x-real-ip': 'unix:' }, '400 badreq'],
    [{ 'x-real-ip': '203.0.113.9', forwarded: 'for=198.51.100.7' }, '400 badreq'],
    [{ forwarded: 'for=_hidden' }, '400 badreq'],
  ])('with %j is neither published nor told, and a stated one still is', async (headers, line) => {
    expect(await outcome(U, { headers })).toBe(line);
    expect((await gateway.send('/checkip', { headers })).line).toBe(line);
    expect(await outcome(`${U}&myip=192.0.2.1`, { headers })).toBe(
      '200 good 192.0.2.1 A=192.0.2.1',
    );
  });

  test('behind a CDN counts once trusted_proxies has the CDN, as the refusal says', async () => {
    const headers = { ...CDN, 'cf-connecting-ip': '198.51.100.8' };
    expect((await reasonOf({}, { headers })).message).toContain('trusted_proxies');
    const through = await forTest(
      startGateway(dns, { ...SETTINGS, trusted_proxies: '127.0.0.1, 203.0.113.0/24' }),
    );
    expect(await outcome(U, { through, headers })).toBe('200 good 198.51.100.8 A=198.51.100.8');
  });
});

describe('addresses', () => {
  const list = (count) =>
    Array.from({ length: count }, (_, index) => `192.0.2.${index + 10}`).join();

  test.each([
    ...['fe80::87', 'febf::1', 'ff02::1', '::a:b:c:d', '100::1', 'fe80::/64', '192.0.2.1,fe80::87'],
    ...['169.254.3.4', '224.0.0.1', '255.255.255.255', '0.1.2.3', '240.0.0.1', '192.0.0.2'],
    ...['::ffff:169.254.3.4', '2001:db8:2::bbbb/64', '192.0.2.1,2001:db8:2::bbbb/112', list(17)],
  ])('%s is badip', async (myip) => {
    expect(await outcome(`${U}&myip=${myip}`)).toBe('400 badip');
  });

  test.each([
    ['myip=127.0.0.1,::1', '127.0.0.1,::1 A=127.0.0.1 AAAA=::1'],
    ['myip=192.168.7.1,fd00::1', '192.168.7.1,fd00::1 A=192.168.7.1 AAAA=fd00::1'],
    ['ipv6=2001:db8:1::128/128', '2001:db8:1::128 AAAA=2001:db8:1::128'],
    ['ipv6=2001:db8:3::/64', '2001:db8:3::aaaa AAAA=2001:db8:3::aaaa'],
    ['ipv6=2001:db8:3::aaaa/64', '2001:db8:3::aaaa AAAA=2001:db8:3::aaaa'],
    ['ipv6=2001:db8:3::1/56', '2001:db8:3::aaaa AAAA=2001:db8:3::aaaa'],
    ['ipv6prefix=2001:db8:3::1/64', '2001:db8:3::aaaa AAAA=2001:db8:3::aaaa'],
    [
      'ipv6=::a:b:c:d&ipv6prefix=2001:db8:39::/64',
      '2001:db8:39:0:a:b:c:d AAAA=2001:db8:39:0:a:b:c:d',
    ],
    ['myip=192.0.2.54,198.51.100.54', '192.0.2.54,198.51.100.54 A=192.0.2.54,198.51.100.54'],
    [`myip=${list(16)}`, `${list(16)} A=${list(16)}`],
  ])('%s', async (parameters, result) => {
    expect(await outcome(`${U}&${parameters}`)).toBe(`200 good ${result}`);
  });

  test('two uplinks in another order are no change, and one alone replaces both', async () => {
    await outcome(`${U}&myip=192.0.2.54,198.51.100.54`);
    expect((await reasonOf({ myip: '198.51.100.54,192.0.2.54' })).code).toBe('nochg');
    await reasonOf({ myip: '198.51.100.54' });
    expect(await dns.values(HOST, 'A')).toEqual(['198.51.100.54']);
  });

  test('one with a length is a prefix for several hosts', async () => {
    expect(await outcome(`${U},b.${HOST}&ipv6=2001:db8:3::1/64`)).toBe(
      '200 good 2001:db8:3::aaaa AAAA=2001:db8:3::aaaa',
    );
  });

  test('one with a length is checked against what the host holds now, and the refusal shows both spellings', async () => {
    await outcome(`${U}&ipv6=2001:db8:2::cccc`);
    await dns.nsupdate(ZONE, `add ${HOST} AAAA 2001:db8:2::dddd`);
    expect((await reasonOf({ ipv6: '2001:db8:4::dddd/64' })).code).toBe('good');
    expect((await reasonOf({ ipv6: '2001:db8:2::bbbb/64' })).detail).toMatch(
      /2001:db8:2::bbbb .* 2001:db8:2::\/64/,
    );
  });

  test('refused_addresses holds however an address comes', async () => {
    const through = await forTest(
      startGateway(dns, { ...SETTINGS, refused_addresses: 'private, 203.0.113.0/25' }),
    );
    for (const myip of [
      '192.168.7.1',
      '172.31.0.1',
      '100.127.0.1',
      'fd00::1',
      'fd00::/48',
      '203.0.113.127',
    ])
      expect(await outcome(`${U}&myip=${myip}`, { through })).toBe('400 badip');
    expect(await outcome(U, { through, headers: { 'x-forwarded-for': '10.0.0.1' } })).toBe(
      '400 badip',
    );
    for (const myip of ['172.32.0.1', '100.128.0.1', '203.0.113.128'])
      expect(await outcome(`${U}&myip=${myip}`, { through })).toBe(`200 good ${myip} A=${myip}`);
  });
});

describe('a request that means something else', () => {
  test.each([
    `${U}&txt=VALUE`,
    `${U}&myipp=192.0.2.1`,
    `${U}&offlin=YES`,
    `/update/${HOST}?ofline=YES`,
    `${U}&myip=192.0.2.1&dry_run=1`,
    `${U}&myip=192.0.2.1&dry-run`,
    `/nic/update?hostnam=b.${HOST}&myip=192.0.2.1`,
    `/nic/delete?hostname=${HOST}&dryrun=1`,
    `/delete/${HOST}?DryRun=yes`,
  ])('%s changes nothing', async (path) => {
    expect(await outcome(path)).toBe('400 badreq');
  });

  test('txt is sent to /acme/present', async () => {
    expect((await reasonOf({ txt: 'VALUE' })).message).toContain('/acme/present');
  });

  test('offline is obeyed on every update URL', async () => {
    expect(await outcome(`/update?hostname=${HOST}&offline=YES`)).toBe('200 good A= AAAA=');
  });

  test.each([
    ['dryrun=1', 'dry_run'],
    ['dry-run', 'dry_run'],
    ['dry_rum=yes', 'dry_run'],
    ['simulate=1', 'dry_run'],
    ['test=1', 'dry_run'],
    ['testrun', 'dry_run'],
    [`domian=other.${ZONE}`, 'domain'],
  ])('expire with %s is refused with the nearest name', async (mistake, name) => {
    await dns.nsupdate(ZONE, `add old.${ZONE} A 192.0.2.9`, `add old.${ZONE} TXT ${OLD_STAMP}`);
    const reply = await gateway.send(`/expire?${query(AS_GATEWAY)}&${mistake}`, {
      headers: { host: ZONE },
    });
    expect(reply.text).toMatch(new RegExp(`^badreq\n.*Did you mean ${name}\\?`));
    expect(await dns.values(`old.${ZONE}`, 'A')).toEqual(['192.0.2.9']);
  });

  test('parameters that do no harm are still ignored', async () => {
    expect(
      await outcome(`${U}&myip=192.0.2.1&dryrun=0&online=1&id=5&system=dyndns&zone=x&_=17`),
    ).toBe('200 good 192.0.2.1 A=192.0.2.1');
  });
});

test.each([
  `/update?ip=%i&hostname=%h/nic/update?system=dyndns&hostname=${HOST}&myip=192.0.2.10`,
  `/nic/update?hostname=%h&myip=%i/nic/update?hostname=${HOST}&myip=192.0.2.10`,
  `/nic/update?hostname=${HOST}/v3/update?myip=192.0.2.10`,
  `/nic/update/nic/update?hostname=${HOST}&myip=192.0.2.10`,
])('where a client has added its own path, the real values count: %s', async (path) => {
  expect(await outcome(path)).toBe('200 good 192.0.2.10 A=192.0.2.10');
});

test("a made-up user falls back to the host's key, and to no other", async () => {
  const path = (secret) => `${U}&myip=192.0.2.1&${query({ user: 'nobody', pass: secret })}`;
  expect(await outcome(path(KEY.secret), { basic: undefined })).toBe(
    '200 good 192.0.2.1 A=192.0.2.1',
  );
  expect(await outcome(path(AS_GATEWAY.secret), { basic: undefined })).toBe('401 badauth');
});

test('a secret may have the space that dnssec-keygen puts in it, beside a + that became one', async () => {
  const spaced = `${LONG.secret.slice(0, 56)} ${LONG.secret.slice(56)}`;
  expect(spaced).toContain('+');
  const path = `/nic/update?hostname=${LONG.name}&myip=192.0.2.1`;
  const replies = [
    await gateway.send(path, { basic: [LONG.name, spaced] }),
    await gateway.send(`${path}&pass=${spaced.replace(' ', '%20')}`),
    await gateway.send(path, { basic: [LONG.name, ` ${LONG.secret} `] }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
});

test.each([
  ['GET /checkip HTTP/1.0\nHost: a\n\n', 'CR LF'],
  ['GET /checkip HTTP/1.0\r\nHost: a\n\n', 'CR LF'],
  ['GET /checkip HTTP/1.0\rHost: a\r\r', 'CR LF'],
  ['GET /check ip HTTP/1.0\r\n\r\n', 'Encode spaces'],
])('%j is a 400 that says %s', async (request, words) => {
  expect(await sendRaw(gateway.url, request)).toMatch(new RegExp(`^HTTP/1.1 400[^]*${words}`));
});

describe('certificates', () => {
  const send = (action, basic, json) =>
    gateway.send(`/acme/${action}`, { basic, json, headers: { accept: 'application/json' } });
  const AS_SHOP = ['shop', ACCOUNTS.shop[0]];

  test("the JSON reply repeats fqdn and value as sent, for acme.sh and Caddy's acmeproxy", async () => {
    const [FQDN, Value] = [`_acme-challenge.A.${ZONE}.`, 'abc-DEF_1'];
    for (const action of ['present', 'cleanup']) {
      const reply = await send(action, [HOST, KEY.secret], { FQDN, Value });
      expect(reply.json()).toMatchObject({ code: 'good', fqdn: FQDN, value: Value });
    }
  });

  test.each([
    [`shop.${CERTS.name}`, [CERTS.name, CERTS.secret]],
    [`shop.sites.${ZONE}`, AS_SHOP],
  ])("the target of an outside domain's challenge name is written: %s", async (name, basic) => {
    const json = { fqdn: `${name}.`, value: 'token' };
    expect((await send('present', basic, json)).status).toBe(200);
    expect((await dns.host(name)).TXT).toEqual(['token']);
    expect((await send('cleanup', basic, json)).status).toBe(200);
    expect((await dns.host(name)).TXT).toEqual([]);
  });

  test.each([
    [HOST, 'token', [CERTS.name, CERTS.secret], 403],
    [HOST, 'token', AS_SHOP, 403],
    [`sites.${ZONE}`, 'token', AS_SHOP, 403],
    [`_dnsauth.sites.${ZONE}`, 'token', AS_SHOP, 403],
    [`_a._acme-challenge.sites.${ZONE}`, 'token', AS_SHOP, 403],
    [`*.sites.${ZONE}`, 'token', AS_SHOP, 400],
    [`shop.sites.${ZONE}`, 'site-verification=abc', AS_SHOP, 400],
  ])('but not %s with %s', async (fqdn, value, basic, status) => {
    const before = await dns.serial(ZONE);
    expect((await send('present', basic, { fqdn, value })).status).toBe(status);
    expect(await dns.serial(ZONE)).toBe(before);
  });
});

describe('records that replace_rr takes away', () => {
  const settings = { dns_domain: 'soa', replace_rr: 'A, AAAA, TXT, MX' };
  const RECORDS = ['TXT "v=spf1 -all"', 'MX 10 mail.example.org.'];
  const plant = (host) =>
    dns.nsupdate(
      ZONE,
      `delete ${host}`,
      ...[...RECORDS, `TXT ${OLD_STAMP}`].map((record) => `add ${host} ${record}`),
    );

  test.each([`/update/${HOST}`, `/delete/${HOST}`, `/expire/${ZONE}`])(
    'are logged by %s',
    async (path) => {
      const front = await forTest(startGateway(dns, settings));
      await plant(HOST);
      await front.call(path, { ...AS_GATEWAY, ip: '192.0.2.1' });
      await front.call(path, { ...AS_GATEWAY, ip: '192.0.2.2' });
      const warnings = front.logs.filter(({ removed, host }) => removed && host === HOST);
      expect(warnings.map(({ level, removed }) => [level, removed.sort()])).toEqual([
        [40, RECORDS.toSorted()],
      ]);
    },
  );

  test('are foretold by check', async () => {
    await plant(HOST);
    const subject = { host: HOST, key: KEY };
    expect(await complaints(dns, { ...subject, ...settings })).toEqual(
      matching([/^warn rules.*v=spf1 -all.*MX 10.*replace_rr/]),
    );
    expect(await complaints(dns, { ...subject, replace_rr: 'A, AAAA' })).toEqual([]);
  });
});
