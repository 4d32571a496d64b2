import { expect, test } from 'vitest';
import { editor, PASSWORD, startApi } from '../support/api.js';
import { forSuite } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { storedLines } from '../support/records.js';

const ZONE = 'dyn.example.test';
const ACCOUNTS = {
  team: editor(`*.team.${ZONE}`),
  owner: editor(`shop.${ZONE}`, `*.shop.${ZONE}`),
};

const dns = forSuite(() => startNamed({ zones: { [ZONE]: '' } }));
const api = forSuite(() => startApi(dns, [ZONE], { accounts: ACCOUNTS }));

const present = (user, name) =>
  api.call('/acme/present', { fqdn: `${name}.${ZONE}.`, value: 'token', user, secret: PASSWORD });

test.each(['_acme-challenge.x.team', 'target.team'])(
  'an alias from %s to a wildcard gives no certificate for the name above the wildcard',
  async (name) => {
    const alias = `REPLACE ${name} CNAME 60 *.team.${ZONE}.`;
    expect((await api.as('team').patch(ZONE, alias)).status).toBe(204);
    const before = await storedLines(dns, ZONE);

    expect((await present('team', name)).status).toBe(403);
    expect(await storedLines(dns, ZONE)).toEqual(before);
  },
);

test('an account that also has the name above the wildcard may write there', async () => {
  const alias = `REPLACE _acme-challenge.x.shop CNAME 60 *.shop.${ZONE}.`;
  expect((await api.as('owner').patch(ZONE, alias)).status).toBe(204);

  expect((await present('owner', '_acme-challenge.x.shop')).status).toBe(200);
  expect(await storedLines(dns, ZONE)).toContain('*.shop 60 TXT "token"');
});
