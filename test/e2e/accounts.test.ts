import { scrypt } from 'node:crypto';
import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { AccountDirectory } from '../../src/services/accounts/account-directory.js';
import { makeKey } from '../support/dns-tools.js';
import { accountsText, startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';

vi.mock('node:crypto', async (original) => {
  const crypto = await original();
  return { ...crypto, scrypt: vi.fn(crypto.scrypt) };
});

const ZONE = 'example.test';
const OLD = '"Last DynDNS update on 2020-01-01T00:00:00Z"';
const KEY = makeKey(`keyed.${ZONE}`);
const PASSWORD = 'pass: wörd+1';
const ACCOUNTS = { family: [PASSWORD, `nas.${ZONE}`, `*.home.${ZONE}`] };
const FAMILY = ['family', PASSWORD];
const SETTINGS = { dns_domain: 'soa', auth_failure_limit: 0 };

const dns = forSuite(() =>
  startNamed({
    keys: [KEY],
    zones: {
      [ZONE]: `
        victim A 192.0.2.200
        victim AAAA 2001:db8::200
        victim TXT ${OLD}
        home A 192.0.2.201
        stale.home TXT ${OLD}
        stale.keyed TXT ${OLD}
        in CNAME nas
        _acme-challenge.in CNAME _acme-challenge.nas
        _acme-challenge.up.home CNAME _acme-challenge.home
        _acme-challenge.home TXT "pending"
        ${['home', 'keyed'].map((own) => `out.${own} CNAME victim\n*.wild.${own} CNAME victim\n_acme-challenge.out.${own} CNAME _acme-challenge.victim`).join('\n')}`,
    },
  }),
);
const gateway = forSuite(() => startGateway(dns, SETTINGS, { accounts: ACCOUNTS }));
const update = async (host, basic, through = gateway) =>
  (await through.send(`/nic/update?hostname=${host}.${ZONE}&myip=192.0.2.1`, { basic })).status;

test('an account works in every protocol, beside TSIG keys', async () => {
  const host = (label) => `${label}.home.${ZONE}`;
  const replies = await Promise.all([
    gateway.call('/update', { host: host('a'), ip: '192.0.2.1', user: 'Family', secret: PASSWORD }),
    gateway.call('/nic/update', { hostname: host('b'), myip: '192.0.2.1' }, { basic: FAMILY }),
    gateway.send('/api/dynupd', {
      json: { username: 'family', password: PASSWORD, ipaddr: '192.0.2.1', hosts: [host('c')] },
    }),
    gateway.send('/acme/present', {
      json: { fqdn: `_acme-challenge.${host('d')}`, value: 'v' },
      basic: FAMILY,
    }),
    gateway.call('/update', { host: KEY.name, ip: '192.0.2.1', secret: KEY.secret }),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200]);
  for (const name of [host('a'), host('b'), host('c'), KEY.name])
    expect(await dns.values(name, 'A')).toEqual(['192.0.2.1']);
  expect(await dns.values(`_acme-challenge.${host('d')}`, 'TXT')).toEqual(['"v"']);
});

test('the pattern is checked on the name that an alias leads to', async () => {
  expect(await update('in', FAMILY)).toBe(200);
  expect(await dns.values(`nas.${ZONE}`, 'A')).toEqual(['192.0.2.1']);
});

test('an unknown user and a wrong password get the same reply', async () => {
  for (const host of [`nas.${ZONE}`, `victim.${ZONE}`, 'x.nowhere.test']) {
    const [known, unknown] = await Promise.all(
      ['family', 'stranger'].map(async (user) => {
        const { status, text, headers } = await gateway.call('/update', {
          host,
          user,
          secret: 'wrongpassword',
          format: 'json',
        });
        return { status, text, headers: { ...headers, date: '' } };
      }),
    );
    expect(known).toEqual(unknown);
  }
});

describe.each([
  ['an account', 'home', FAMILY],
  ['a key', 'keyed', [KEY.name, KEY.secret]],
])('%s changes nothing outside its rights', (_, own, basic) => {
  const theirs = async () =>
    (await dns.transfer(ZONE)).filter(
      ({ name, type }) => type !== 'SOA' && !name.endsWith(`.${own}.${ZONE}`),
    );
  const challenge = (host) => ({ json: { fqdn: `_acme-challenge.${host}.${ZONE}`, value: 'v' } });

  test.each([
    ['directly', `/update/victim.${ZONE}?ip=192.0.2.66`, 403],
    ['by a delete', `/delete/victim.${ZONE}`, 403],
    ['by going offline', `/nic/update?hostname=victim.${ZONE}&offline=yes`, 403],
    ['by a name that only ends alike', `/update/x.my${own}.${ZONE}?ip=192.0.2.66`, 403],
    ['through an alias', `/update/out.${own}.${ZONE}?ip=192.0.2.66`, 403],
    ["through a wildcard's alias", `/update/x.wild.${own}.${ZONE}?ip=192.0.2.66`, 200],
    ['through a wildcard', `/update/*.${ZONE}?ip=192.0.2.66`, 403],
    ['through letter case', `/update/VICTIM.${ZONE}.?ip=192.0.2.66`, 403],
    ['through a host list', `/nic/update?hostname=x.${own}.${ZONE},victim.${ZONE}`, 200],
    ['through a prefix', `/nic/update?hostname=victim.${ZONE}&myipv6=2001:db8:66::/48`, 403],
    ['through ACME', '/acme/present', 403, challenge('victim')],
    ['through an alias at the challenge name', '/acme/present', 403, challenge(`out.${own}`)],
    ['through expire', `/expire/${ZONE}`, own === 'home' ? 200 : 403],
  ])('%s', async (_, path, status, options = {}) => {
    const before = await theirs();
    const reply = await gateway.send(path, { basic, ...options });
    expect(reply.status).toBe(status);
    expect(reply.text).not.toContain('victim');
    expect(await theirs()).toEqual(before);
  });

  test('while expire did clear its own stale host', async () => {
    expect((await dns.host(`stale.${own}.${ZONE}`)).TXT).toEqual([
      expect.stringMatching(/^DynDNS cleared/),
    ]);
  });
});

test.each([
  ['/acme/present', { fqdn: `_acme-challenge.home.${ZONE}`, value: 'v' }],
  ['/acme/present', { domain: `*.home.${ZONE}`, keyAuth: 'k' }],
  ['/acme/present', { fqdn: `_acme-challenge.up.home.${ZONE}`, value: 'v' }],
  ['/acme/present', { fqdn: `_acme-challenge.in.${ZONE}`, value: 'v' }],
  ['/acme/cleanup', { fqdn: `_acme-challenge.home.${ZONE}`, value: 'pending' }],
  ['/update', { host: `_acme-challenge.nas.${ZONE}`, ip: '192.0.2.1' }],
  ['/delete', { host: `_acme-challenge.home.${ZONE}` }],
])('*.home has no say in the certificates of other names: %s %j', async (path, json) => {
  const before = await dns.serial(ZONE);
  expect((await gateway.send(path, { json, basic: FAMILY })).line).toBe('403 nohost');
  expect(await dns.serial(ZONE)).toBe(before);
});

test('an edit counts at the next request, and a broken one keeps the last good file', async () => {
  const own = await forTest(startGateway(dns, SETTINGS, { accounts: ACCOUNTS }));
  const rewrite = async (accounts) => writeFileSync(own.usersFile, await accountsText(accounts));
  expect(await update('nas', FAMILY, own)).toBe(200);

  await rewrite({ family: ['second password', `nas.${ZONE}`] });
  const second = ['family', 'second password'];
  expect([
    await update('nas', FAMILY, own),
    await update('nas', second, own),
    await update('a.home', second, own),
  ]).toEqual([401, 200, 403]);

  appendFileSync(own.usersFile, 'oops hunter2\n');
  expect(await update('nas', second, own)).toBe(200);
  expect(own.logs.filter(({ level }) => level === 50).map(({ msg }) => msg)).toEqual([
    expect.stringMatching(/users, line 2: (?!.*hunter2)/),
  ]);
  rmSync(own.usersFile);
  expect(await update('nas', second, own)).toBe(200);

  await rewrite({});
  expect(await update('nas', second, own)).toBe(401);
});

test('a flood of wrong passwords is bounded, and known devices are served ahead of it', async () => {
  const own = await forTest(startGateway(dns, SETTINGS, { accounts: ACCOUNTS }));
  await update('nas', FAMILY, own);
  const statuses = [];
  const flood = Array.from({ length: 600 }, async (_, index) =>
    statuses.push(await update('nas', ['family', `guess ${index}`], own)),
  );
  await expect.poll(() => statuses, { timeout: 20_000 }).toContain(503);
  expect([
    await update('nas', FAMILY, own),
    await update('keyed', [KEY.name, KEY.secret], own),
  ]).toEqual([200, 200]);
  expect(statuses.length).toBeLessThan(flood.length);
  await Promise.all(flood);
  expect(new Set(statuses)).toEqual(new Set([401, 503]));
});

describe('generated passwords', () => {
  const names = Array.from({ length: 400 }, (_, index) => `fleet${index}`);
  const passwordOf = (name) => name.padEnd(28, 'x');
  const accounts = Object.fromEntries(
    names.map((name) => [name, [passwordOf(name), `${name}.${ZONE}`]]),
  );

  test('let a whole fleet log in at once after a start, with no slow hashing', async () => {
    const own = await forTest(startGateway(dns, { dns_domain: 'soa' }, { accounts }));
    const verify = vi.spyOn(AccountDirectory.prototype, 'verify');
    onTestFinished(() => verify.mockRestore());
    const statuses = await Promise.all(
      names.map((name) => update(name, [name, passwordOf(name)], own)),
    );
    expect(new Set(statuses)).toEqual(new Set([200]));
    expect(verify).not.toHaveBeenCalled();
  });

  test('are found throughout edits of the file', async () => {
    const own = await forTest(startGateway(dns, SETTINGS, { accounts }));
    const statuses = await Promise.all(
      names.slice(0, 50).map(async (name, index) => {
        await sleep(index * 2);
        appendFileSync(own.usersFile, `# edit ${index}\n`);
        return update(name, [name, passwordOf(name)], own);
      }),
    );
    expect(new Set(statuses)).toEqual(new Set([200]));
  });

  test('cost one scrypt when they are wrong, as an unknown user and a chosen password do', async () => {
    const own = await forTest(
      startGateway(dns, SETTINGS, { accounts: { ...accounts, ...ACCOUNTS } }),
    );
    for (const user of ['fleet1', 'family', 'stranger']) {
      vi.mocked(scrypt).mockClear();
      expect(await update('fleet1', [user, passwordOf('fleet2')], own)).toBe(401);
      const work = vi.mocked(scrypt).mock.calls.map(([, , , { N, r, p }]) => N * r * p);
      expect(work).toEqual([expect.toBeOneOf([2 ** 14 * 8, 2 ** 11 * 8 * 9])]);
    }
  });
});
