import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { passwordOf, postForm, ZONE } from '../support/console.js';
import { makeKey } from '../support/dns-tools.js';
import { accountsText } from '../support/gateway.js';
import { forSuite } from '../support/lifecycle.js';
import { hostOf, startProvider } from '../support/provider.js';

const BOX = hostOf('box');
const KEY = makeKey(hostOf('keyed'));
const OTHER_KEY = makeKey(hostOf('unlisted'));
const CHOSEN = 'Plum-Tree-by-the-Lake';
const urlSafe = (secret) => Buffer.from(secret, 'base64').toString('base64url');

const site = forSuite(() =>
  startProvider({
    devices: ['box'],
    accounts: { customer: `*.dyn.${ZONE}` },
    keys: [KEY],
    otherKeys: [OTHER_KEY],
    settings: { auth_failure_limit: 0 },
  }),
);

const storedText = () =>
  readdirSync(site.folder)
    .filter((name) => name.startsWith('history.db'))
    .map((name) => readFileSync(join(site.folder, name), 'latin1').toLowerCase())
    .join();

/** The same request in each protocol. */
async function callAll({ user, secret, host, agent = 'router', ip = '203.0.113.9' }) {
  const headers = { 'user-agent': agent };
  const json = { version: '1', username: user, password: secret, ipaddr: ip, hosts: [host] };
  const challenge = { fqdn: `_acme-challenge.${host}.`, value: 'value' };
  await Promise.all([
    site.checkIn(user, host, ip, { password: secret, headers }),
    site.call('/update', { host, ip, user, secret }, { headers }),
    site.call('/no/such/path', { host, user, secret }, { headers }),
    site.send('/api/dynupd', { json, headers }),
    site.send('/acme/present', { json: challenge, basic: [user, secret], headers }),
  ]);
}

test('no secret is stored, whichever field it is typed into', async () => {
  appendFileSync(site.usersFile, await accountsText({ chooser: [CHOSEN, hostOf('chooser')] }));
  const check = () =>
    site.checkIn('chooser', hostOf('chooser'), '203.0.113.9', { password: CHOSEN });
  await expect.poll(async () => (await check()).status, { timeout: 20_000 }).toBe(200);
  const logins = [
    [BOX, passwordOf(BOX)],
    [KEY.name, KEY.secret],
    [KEY.name, urlSafe(KEY.secret)],
    [OTHER_KEY.name, OTHER_KEY.secret],
    [OTHER_KEY.name, urlSafe(OTHER_KEY.secret)],
    ['chooser', CHOSEN],
  ];
  for (const [user, secret] of logins) {
    const own = user === 'chooser' ? hostOf(user) : user;
    await callAll({ user: secret, secret: user, host: own });
    await callAll({ user: secret, secret, host: own });
    for (const password of [secret, 'wrong']) {
      for (const host of [secret, `${secret}.${ZONE}`, `${secret}.example.invalid`])
        for (const ip of ['203.0.113.9', 'bad'])
          await callAll({ user, secret: password, host, ip });
      // A password that somebody chose looks like any other word, unless the request has it too.
      if (secret === CHOSEN && password !== secret) continue;
      for (const agent of [`client/1.0 (${secret})`, `${'a '.repeat(53)}${secret}`])
        await callAll({ user, secret: password, host: own, agent });
    }
    await postForm(site, 'sign-in', { account: secret, password: user });
    await postForm(site, 'sign-in', { account: 'admin', password: secret });
    for (const key of [secret, `${secret}:${user}`, `admin:${secret}`])
      await site.api('zones', 'admin', { headers: { 'x-api-key': key } });
  }

  expect((await site.history('failed=1')).length).toBeGreaterThan(10);
  const stored = storedText();
  expect(stored).toContain('client/1.0 (***)');
  for (const [, secret] of logins)
    expect(stored.includes(secret.slice(0, 12).toLowerCase()), secret).toBe(false);
}, 120_000);

test('a flood of new names makes no new rows', async () => {
  const flood = async (from, to) => {
    for (let index = from; index < to; index++) {
      const [user, host] = [`flood${index}`, hostOf(`flood${index}`)];
      await callAll({ user, secret: 'wrong', host });
      await callAll({ user, secret: 'wrong', host: BOX });
      await callAll({ user: 'customer', secret: 'wrong', host: hostOf(`flood${index}.dyn`) });
      await callAll({ user: BOX, secret: 'wrong', host });
      await postForm(site, 'sign-in', { account: user, password: 'wrong' });
      await site.api('zones', user);
    }
    return (await site.history('limit=1000')).map(({ id }) => id).sort();
  };
  const first = await flood(0, 1);
  expect(await flood(1, 4)).toEqual(first);
  expect(storedText().includes('flood')).toBe(false);
});
