import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { GATEWAY_KEY, makeKey } from '../support/dns-tools.js';
import { client, startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';

const ZONE = 'example.test';
const HOME = makeKey(`home.${ZONE}`);
const basic = [GATEWAY_KEY.name, GATEWAY_KEY.secret];
const SETTINGS = { listen: '127.0.0.1:0, [::1]:0', default_zone: ZONE, dns_domain: '2' };

const dns = forSuite(() =>
  startNamed({ zones: { [ZONE]: '_acme-challenge.moved CNAME moved.certs' }, keys: [HOME] }),
);
const gateway = forSuite(() =>
  startGateway(dns, SETTINGS, { accounts: { lan: ['lan-password', `*.lan.${ZONE}`] } }),
);

let hostCount = 0;

/** A new host, and the way to send `/nic/update` for it. */
function newHost() {
  const name = `h${++hostCount}.${ZONE}`;
  const send = (rest = '', options = {}, through = gateway) =>
    through.send(`/nic/update?hostname=${name}${rest}`, { basic, ...options });
  const addresses = async () =>
    (await dns.records(name, 'A', 'AAAA')).map(({ data }) => data).sort();
  return { name, send, addresses };
}

describe('dyndns2 inputs that broke other servers', () => {
  test('no credentials, then credentials', async () => {
    const host = newHost();
    const challenge = await host.send('', { basic: undefined });
    expect([challenge.status, challenge.text, challenge.headers['www-authenticate']]).toEqual([
      401,
      'badauth\n',
      'Basic realm="dyndns"',
    ]);
    expect((await host.send()).text).toBe('good 127.0.0.1\n');
  });

  test('both families, IPv6 first, in one UPDATE and one line', async () => {
    const [host, before] = [newHost(), await dns.serial(ZONE)];
    expect((await host.send('&myip=2001%3Adb8%3A%3A10,192.0.2.10')).text).toBe(
      'good 192.0.2.10,2001:db8::10\n',
    );
    expect(await host.addresses()).toEqual(['192.0.2.10', '2001:db8::10']);
    expect(await dns.serial(ZONE)).toBe(before + 1);
  });

  test('one family after the other, although missing_address is clear', async () => {
    const host = newHost();
    await host.send('&myip=192.0.2.10');
    expect((await host.send('&myip=2001:db8::10')).text).toBe('good 2001:db8::10\n');
    expect(await host.addresses()).toEqual(['192.0.2.10', '2001:db8::10']);
  });

  test('an IPv4 address sent over IPv6 leaves AAAA alone', async () => {
    const [host, over6] = [newHost(), client(gateway.service.urls[1])];
    await host.send('&myip=2001:db8::10');
    await host.send('&myip=192.0.2.10', {}, over6);
    expect(await host.addresses()).toEqual(['192.0.2.10', '2001:db8::10']);
    expect((await host.send('', {}, over6)).text).toBe('good ::1\n');
  });

  test('a prefix beside an address is never published', async () => {
    const host = newHost();
    expect((await host.send('&myip=192.0.2.10,2001:db8:1::/64')).text).toBe('good 192.0.2.10\n');
    expect(await host.addresses()).toEqual(['192.0.2.10']);
  });

  test("an empty myip among noise sets the caller's address", async () => {
    const host = newHost();
    await host.send('&system=dyndns&myip=&wildcard=OFF&mx=NO&backmx=NO&offline=NO');
    expect(await host.addresses()).toEqual(['127.0.0.1']);
  });

  test('the same update a thousand times is nochg, with no ban and no write', async () => {
    const host = newHost();
    await host.send('&myip=192.0.2.10');
    const [before, lines] = [await dns.serial(ZONE), new Set()];
    for (let round = 0; round < 50; round++) {
      const replies = await Promise.all(
        Array.from({ length: 20 }, () => host.send('&myip=192.0.2.10')),
      );
      for (const { line } of replies) lines.add(line);
    }
    expect([...lines]).toEqual(['200 nochg 192.0.2.10']);
    expect(await dns.serial(ZONE)).toBe(before);
  });

  test('X-Forwarded-For counts from the right, and only from a trusted proxy', async () => {
    const host = newHost();
    const forwarded = async (value, through = gateway) =>
      (await host.send('', { headers: { 'x-forwarded-for': value } }, through)).line;
    expect(await forwarded('203.0.113.9, 198.51.100.7')).toBe('200 good 198.51.100.7');
    expect(await forwarded('junk, ::ffff:198.51.100.8, 127.0.0.2')).toBe('200 good 198.51.100.8');
    expect(await forwarded('[2001:db8::7]:4711')).toBe('200 good 2001:db8::7');
    const wary = await forTest(startGateway(dns, { trusted_proxies: '' }));
    expect(await forwarded('203.0.113.9, 198.51.100.7', wary)).toBe('200 good 127.0.0.1');
  });

  test.each([
    ['a doubled slash', (name) => `//nic/update?hostname=${name}&myip=192.0.2.10`],
    ['capitals', (name) => `/nic/update?hostname=${name.toUpperCase()}&myip=192.0.2.10`],
    [
      'a placeholder beside the real host',
      (name) => `/nic/update?hostname=[domain]&hostname=${name}&myip=192.0.2.10`,
    ],
    [
      'a placeholder beside the real address',
      (name) => `/v2/update?hostname=${name}&myip=<ipaddr>&myipv4=192.0.2.10`,
    ],
    [
      'credentials as parameters',
      (name) =>
        `/v3/update?hostname=${name}&ip=192.0.2.10&username=${basic[0]}&password=${basic[1]}`,
    ],
    ['the mount of dyndns.pl', (name) => `/dyndns/nic/update?hostname=${name}&myip=192.0.2.10`],
  ])('%s', async (_, path) => {
    const host = newHost();
    expect((await gateway.send(path(host.name), { basic })).text).toBe('good 192.0.2.10\n');
    expect(await host.addresses()).toEqual(['192.0.2.10']);
  });

  test('an unfilled placeholder is refused as one', async () => {
    expect((await gateway.send('/nic/update?hostname=[domain]', { basic })).text).toBe('notfqdn\n');
    expect(gateway.logs.at(-1).reason).toBe('host-placeholder');
    expect((await gateway.send('/update?host=<domain>', { basic })).text).toContain('placeholder');
  });

  test.each([
    ['&myip=192.0.2.', {}, '400 badip'],
    ['&myip=2001:db8:', {}, '400 badip'],
    ['&myip=192.0.2.10wildcard=NO', {}, '400 badip'],
    ['&myip=192.0.2.10%0D%0AHost:x', {}, '400 badip'],
    ['&offline=perhaps', {}, '400 badreq'],
    ['', { 'x-forwarded-for': '198.51.100.' }, '400 badreq'],
    ['', { 'x-forwarded-for': '198.51.100.7User-Agent: x' }, '400 badreq'],
    ['', { 'x-forwarded-for': '0.0.0.0' }, '400 badreq'],
    ['', { authorization: 'Basic Z2F0ZXdheTpUser-Agent: x' }, '401 badauth'],
  ])('%j with %j is a clean refusal of one line', async (rest, headers, line) => {
    const host = newHost();
    const { status, text } = await host.send(rest, { headers });
    expect(`${status} ${text}`).toBe(`${line}\n`);
    expect(await host.addresses()).toEqual([]);
  });
});

describe('dyndns2', () => {
  const asHome = { basic: [HOME.name, HOME.secret] };

  test.each(['myipv6', 'myip6', 'ipv6', 'ip6'])('%s sets IPv6', async (parameter) => {
    expect((await newHost().send(`&${parameter}=2001:db8::6`)).text).toBe('good 2001:db8::6\n');
  });

  test('without hostname the Basic user is the host', async () => {
    expect((await gateway.send('/nic/update')).line).toBe('401 badauth');
    expect((await gateway.send('/nic/update?myip=192.0.2.4', asHome)).text).toBe(
      'good 192.0.2.4\n',
    );
    expect(await dns.values(HOME.name, 'A')).toEqual(['192.0.2.4']);
  });

  test('mixed results are a 200 with a line each, in order', async () => {
    const hosts = `a.${HOME.name},other.${ZONE},bad..name,A.${HOME.name},x.nowhere.test`;
    const reply = await gateway.send(`/nic/update?hostname=${hosts}&myip=192.0.2.5`, asHome);
    expect([reply.status, reply.text]).toEqual([
      200,
      'good 192.0.2.5\nnohost\nnotfqdn\nnochg 192.0.2.5\nnohost\n',
    ]);
  });

  test('an error in the whole request appears once', async () => {
    const hosts = (count) => Array.from({ length: count }, (_, index) => `many${index}`).join(',');
    expect(
      (await gateway.send(`/nic/update?hostname=${hosts(3)}`, { basic: ['gateway', 'AAAA'] })).text,
    ).toBe('badauth\n');
    expect((await gateway.send(`/nic/update?hostname=${hosts(3)}&myip=x`, { basic })).text).toBe(
      'badip\n',
    );
    expect((await gateway.send(`/nic/update?hostname=${hosts(101)}`, { basic })).line).toBe(
      '400 numhost',
    );
    expect((await gateway.send(`/nic/update?hostname=${hosts(100)}`, { basic })).text).toBe(
      'good 127.0.0.1\n'.repeat(100),
    );
  });

  test('ddclient gets a 200 for every failure but a wrong login', async () => {
    const headers = { 'user-agent': 'ddclient/3.10.0' };
    expect((await newHost().send('', { ...asHome, headers })).line).toBe('200 nohost');
    expect((await newHost().send('&myip=x', { headers })).line).toBe('200 badip');
    expect((await newHost().send('', { basic: ['gateway', 'AAAA'], headers })).line).toBe(
      '401 badauth',
    );
    expect((await newHost().send('', asHome)).line).toBe('403 nohost');
  });

  test.each(['/nic/update?offline=YES&', '/nic/delete?'])(
    '%s removes the addresses',
    async (path) => {
      const host = newHost();
      await host.send('&myip=192.0.2.10,2001:db8::10');
      expect(
        (await gateway.send(`${path}hostname=${host.name}&myip=192.0.2.10`, { basic })).text,
      ).toBe('good\n');
      expect(await host.addresses()).toEqual([]);
    },
  );

  test('one prefix moves a whole LAN, and leaves IPv4 and a host without AAAA alone', async () => {
    const [nas, tv, old] = [newHost(), newHost(), newHost()];
    await nas.send('&myip=192.0.2.1,2001:db8:0:a1::5');
    await tv.send('&myip=2001:db8:0:a2:1:2:3:4');
    await old.send('&myip=192.0.2.3');
    const untouched = await dns.host(old.name);
    const move = () => nas.send(`,${tv.name},${old.name}&myipv6=2001:db8:1::/56`);
    expect((await move()).text).toBe('good 2001:db8:1:a1::5\ngood 2001:db8:1:a2:1:2:3:4\nnohost\n');
    expect(await nas.addresses()).toEqual(['192.0.2.1', '2001:db8:1:a1::5']);
    expect(await tv.addresses()).toEqual(['2001:db8:1:a2:1:2:3:4']);
    expect(await dns.host(old.name)).toEqual(untouched);
    await dns.nsupdate(ZONE, `delete ${tv.name} AAAA`, `add ${tv.name} AAAA 2001:db8::9`);
    expect((await move()).text).toBe('nochg 2001:db8:1:a1::5\ngood 2001:db8:1::9\nnohost\n');
    expect((await gateway.update(old.name, { ipv6prefix: '2001:db8:1::/56' })).text).toContain(
      'has no AAAA record',
    );
  });
});

test('checkip returns the address as text, JSON and the classic page', async () => {
  const headers = { 'x-forwarded-for': '2001:db8::7' };
  expect((await gateway.send('/checkip')).text).toBe('127.0.0.1\n');
  expect((await gateway.send('/checkip?format=json', { headers })).json()).toMatchObject({
    ip: '2001:db8::7',
    family: 6,
  });
  const page = (await gateway.send('/checkip', { headers: { accept: 'text/html' } })).text;
  expect(page).toContain('>Current IP Address: 127.0.0.1<');
  expect(page.replace('127.0.0.1', '')).not.toMatch(/\d/);
});

describe('nsddyn', () => {
  const REQUEST = {
    version: '0.1',
    username: 'lan',
    password: 'lan-password',
    ipaddr: '192.0.2.20',
    hosts: [`a.lan.${ZONE}`],
  };
  const post = async (fields) => {
    const reply = await gateway.send('/api/dynupd', { json: { ...REQUEST, ...fields } });
    return [reply.status, reply.json().code];
  };

  test('200, then 304 inside an HTTP 200', async () => {
    const fields = { username: basic[0], password: basic[1], hosts: ['short', `long.${ZONE}`] };
    expect(await post(fields)).toEqual([200, '200']);
    expect(await dns.values(`short.${ZONE}`, 'A')).toEqual(['192.0.2.20']);
    expect((await gateway.send('/api/dynupd', { json: { ...REQUEST, ...fields } })).json()).toEqual(
      { version: '0.1', code: '304' },
    );
    expect(await post({})).toEqual([200, '200']);
  });

  test.each([
    [{ ipaddr: 'x' }, 400],
    [{ hosts: [] }, 400],
    [{ hosts: [{}] }, 400],
    [{ password: 'wrong' }, 403],
    [{ hosts: [`b.lan.${ZONE}`, 'theirs'] }, 418],
    [{ username: HOME.name, password: HOME.secret, hosts: [`b.${HOME.name}`, 'theirs'] }, 418],
  ])('%j is %i and changes no host', async (fields, code) => {
    const before = await dns.serial(ZONE);
    expect(await post(fields)).toEqual([code, String(code)]);
    expect(await dns.serial(ZONE)).toBe(before);
  });

  test('405 for a GET, and 500 when the DNS server is down', async () => {
    expect((await gateway.send('/api/dynupd')).json().code).toBe('405');
    const own = await forTest(startNamed());
    const front = await forTest(startGateway(own));
    await own.kill();
    expect((await front.send('/api/dynupd', { json: REQUEST })).json().code).toBe('500');
  });
});

describe('ACME', () => {
  const call = (step, json, login = basic) => gateway.send(`/acme/${step}`, { json, basic: login });
  const texts = async (name) => (await dns.host(name)).TXT;

  test('touches its one value and writes no stamp', async () => {
    const fqdn = `_acme-challenge.cert.${ZONE}`;
    await dns.nsupdate(ZONE, `add ${fqdn} TXT "someone else"`, `add cert.${ZONE} A 192.0.2.1`);
    expect((await call('present', { fqdn, value: 'abc' })).line).toBe('200 good');
    expect((await call('present', { fqdn, value: 'abc' })).line).toBe('200 nochg');
    expect(await texts(fqdn)).toEqual(['abc', 'someone else']);
    await call('cleanup', { fqdn, value: 'abc' });
    expect((await call('cleanup', { fqdn, value: 'abc' })).line).toBe('200 nochg');
    expect(await texts(fqdn)).toEqual(['someone else']);
    expect(await dns.host(`cert.${ZONE}`)).toEqual({ A: ['192.0.2.1'], AAAA: [], TXT: [] });
  });

  test("RAW mode hashes keyAuth, and the key is named after the host, a wildcard's too", async () => {
    const json = { domain: `*.${HOME.name}`, token: 't', keyAuth: 't.thumb' };
    expect((await call('present', json, ['lego', HOME.secret])).status).toBe(200);
    expect(await texts(`_acme-challenge.${HOME.name}`)).toEqual([
      createHash('sha256').update('t.thumb').digest('base64url'),
    ]);
  });

  test('follows a CNAME at the challenge name', async () => {
    await call('present', { fqdn: `_acme-challenge.moved.${ZONE}.`, value: 'abc' });
    expect(await texts(`moved.certs.${ZONE}`)).toEqual(['abc']);
  });

  test('the default zone rules apply to the host, not to its challenge name', async () => {
    const plain = await forTest(startGateway(dns));
    const json = { fqdn: `_acme-challenge.plain.${ZONE}`, value: 'abc' };
    expect((await plain.send('/acme/present', { json, basic })).line).toBe('200 good');
  });

  test.each([
    [{ fqdn: `*.${ZONE}`, value: 'abc' }, '400 notfqdn'],
    [
      { fqdn: `_acme-challenge.a.${ZONE}`, value: 'Last DynDNS update on 1600000000' },
      '400 badreq',
    ],
    [{ fqdn: `_acme-challenge.a.${ZONE}`, value: 'a'.repeat(256) }, '400 badreq'],
    [{ fqdn: `_acme-challenge.a.${ZONE}` }, '400 badreq'],
  ])('%j is refused', async (json, line) => {
    const before = await dns.serial(ZONE);
    expect((await call('present', json)).line).toBe(line);
    expect(await dns.serial(ZONE)).toBe(before);
  });
});
