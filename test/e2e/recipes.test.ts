import { describe, expect, test } from 'vitest';
import { classifyRepeats, findRecipe, RECIPES } from '../../src/views/recipes/index.js';
import { DAY, SECRET_PLACEHOLDER } from '../../src/views/recipes/recipe.js';
import { DEVICES } from '../http/pages/devices.js';
import { makeKey } from '../support/dns-tools.js';
import { startGateway } from '../support/gateway.js';
import { forSuite } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';

const BASE = 'https://gateway.test/dyndns';
const SETUP = { scheme: 'https', server: 'gateway.test', path: '/dyndns', repeatHours: 24 };
const LINE = { ipv4: '198.51.100.7', ipv6: '2001:db8:2::1', prefix: '2001:db8:2::/64' };
const OLD_IPV6 = '2001:db8:1::99';
const IPV6_AFTER = { fritzbox: LINE.ipv6, 'fritzbox-prefix': '2001:db8:2::99' };
const PASSWORD = 'Tq7mV2xKp9Lr4sWd8NcY3hBf6ZgA';

const hostOf = (id, missing) => `${id}.${missing}.test`;
const records = RECIPES.map(({ id }) => `${id} A 10.0.0.1\n${id} AAAA ${OLD_IPV6}`).join('\n');
const named = forSuite(() =>
  startNamed({
    zones: { 'clear.test': records, 'keep.test': records },
    keys: RECIPES.map(({ id }) => makeKey(hostOf(id, 'clear'))),
  }),
);

describe.each([
  { missing: 'clear', login: 'a key', loginFor: (host) => [host, makeKey(host).secret] },
  { missing: 'keep', login: 'an account', loginFor: () => ['anna+home@example.test', PASSWORD] },
])('with missing_address = $missing and $login', ({ missing, loginFor }) => {
  const accounts = missing === 'keep' ? { [loginFor()[0]]: [PASSWORD, '*.keep.test'] } : undefined;
  const gateway = forSuite(() => startGateway(named, { missing_address: missing }, { accounts }));

  /** Sends to the gateway what a proxy at BASE would. */
  function forward(url, { headers = {}, ...options } = {}) {
    expect(url.slice(0, BASE.length + 1)).toBe(`${BASE}/`);
    const path = url.slice(new URL(BASE).origin.length);
    return gateway.send(path, {
      headers: { ...headers, 'x-forwarded-for': LINE.ipv4 },
      ...options,
    });
  }

  /** Whether the device, set up by its recipe, reports a success. */
  async function call(id, { secret = undefined, verb = undefined } = {}) {
    const host = hostOf(id, missing);
    const [user, rightSecret] = loginFor(host);
    const template = JSON.stringify(findRecipe(id).instruct({ ...SETUP, host, user }));
    const { fields, files = {} } = JSON.parse(
      template.replaceAll(SECRET_PLACEHOLDER, secret ?? rightSecret),
    );
    const entered = { fields, text: Object.values(files).join('\n') };
    const { url, accepts, challenged, checkUrl, ...request } = DEVICES[id](entered, {
      ...LINE,
      verb,
    });
    if (checkUrl) expect((await forward(checkUrl)).text.trim()).toBe(LINE.ipv4);
    if (challenged) expect((await forward(url)).headers['www-authenticate']).toMatch(/^Basic /);
    return accepts(await forward(url, request));
  }

  test.each(RECIPES.filter(({ id }) => id !== 'lego'))(
    '$name sees a wrong secret fail, and a change and its repeat succeed',
    async ({ id }) => {
      const host = hostOf(id, missing);
      expect(await call(id, { secret: 'd3Jvbmc=' })).toBe(false);
      expect(await named.values(host, 'A')).toEqual(['10.0.0.1']);
      expect([await call(id), await call(id)]).toEqual([true, true]);
      expect(await named.host(host)).toEqual({
        A: [LINE.ipv4],
        AAAA: [IPV6_AFTER[id] ?? OLD_IPV6],
        TXT: [expect.stringMatching(/^Last DynDNS update on /)],
      });
    },
  );

  test("Cisco's remove URL clears the host", async () => {
    expect(await call('cisco', { verb: 'remove' })).toBe(true);
    expect(await named.values(hostOf('cisco', missing), 'A')).toEqual([]);
  });

  test('lego presents and cleans up a challenge', async () => {
    const proofs = () => named.values(`_acme-challenge.${hostOf('lego', missing)}`, 'TXT');
    expect([await call('lego', { verb: 'present' }), await proofs()]).toEqual([true, ['"proof"']]);
    expect([await call('lego', { verb: 'cleanup' }), await proofs()]).toEqual([true, []]);
  });
});

test('the devices that cannot repeat often enough get a warning', () => {
  const atRisk = (expireAfter) =>
    RECIPES.filter((recipe) => {
      const { repeats } = recipe.instruct({ ...SETUP, host: 'a.test', user: 'a' });
      return repeats && classifyRepeats(repeats, expireAfter).atRisk;
    }).map(({ id }) => id);
  expect(atRisk(7 * DAY)).toEqual(['fritzbox', 'fritzbox-prefix', 'synology', 'opnsense', 'unifi']);
  expect(atRisk(0)).toEqual([]);
});
