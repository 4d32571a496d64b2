import { expect, onTestFinished, test, vi } from 'vitest';
import { parseAddress } from '../../src/dns/address.js';
import { GatewayError } from '../../src/errors/gateway-error.js';
import { AccountDirectory } from '../../src/services/accounts/account-directory.js';
import { LoginLimit } from '../../src/services/accounts/login-limit.js';
import { deadlineIn } from '../../src/util/concurrency.js';
import { GATEWAY_KEY, makeKey } from '../support/dns-tools.js';
import { startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';

const ZONE = 'example.test';
const KEYS = Array.from({ length: 20 }, (_, index) => makeKey(`k${index}.${ZONE}`));
const RIGHT = [GATEWAY_KEY.name, GATEWAY_KEY.secret];
const WRONG = [GATEWAY_KEY.name, 'AAAA'];
const SETTINGS = { auth_failure_limit: 3, domain_list_key: 'list', allow_debug_key: 'debug' };
const CALLER = { client: parseAddress('198.51.100.9'), deadline: deadlineIn(0) };
const ACCOUNT = ['nas', 'nas-password'];

const dns = forSuite(() =>
  startNamed({
    keys: KEYS,
    wrapZones: (zones) => `${zones} zone "lost.test" { type primary; file "none"; };`,
  }),
);
const gateway = forSuite(() =>
  startGateway(dns, SETTINGS, { accounts: { nas: [ACCOUNT[1], `*.${ZONE}`] } }),
);

const from = (address, path, basic, through = gateway) =>
  through.send(path, { basic, headers: { 'x-forwarded-for': address } });
const update = async (address, basic, through = gateway) =>
  (await from(address, `/update/a.${ZONE}?ip=192.0.2.1`, basic, through)).status;

async function inTurn(count, request) {
  const results = [];
  while (results.length < count) results.push(await request());
  return results;
}

test('past the limit only logins that have succeeded from that address pass', async () => {
  expect(await update('198.51.100.1', RIGHT)).toBe(200);
  expect(await update('198.51.100.2', ACCOUNT)).toBe(200);
  expect(await inTurn(4, () => update('198.51.100.1', WRONG))).toEqual([401, 401, 401, 429]);

  const before = await dns.serial(ZONE);
  const refused = await from('198.51.100.1', `/update/b.${ZONE}?ip=192.0.2.1`, ACCOUNT);
  expect(refused.line).toBe('429 abuse');
  expect(Number(refused.headers['retry-after'])).toBeGreaterThan(500);
  expect(await dns.serial(ZONE)).toBe(before);
  expect(await update('198.51.100.1', RIGHT)).toBe(200);
  expect(await update('198.51.100.1', WRONG)).toBe(429);
  expect(await update('198.51.100.2', WRONG)).toBe(401);
});

test('an IPv6 /64 counts as one client', async () => {
  for (const host of [1, 2, 3]) await update(`2001:db8:0:1::${host}`, ['nas', 'wrong']);
  expect([await update('2001:db8:0:1:f::', RIGHT), await update('2001:db8:0:2::1', RIGHT)]).toEqual(
    [429, 200],
  );
});

test.each([
  ['list', '198.51.100.3', (key) => `/list/${ZONE}?secret=${key}`],
  ['debug', '198.51.100.4', (key) => `/view/${ZONE}?debug=${key}`],
])('wrong %s keys count too', async (key, address, path) => {
  await inTurn(3, () => from(address, path('guess')));
  expect([(await from(address, path(key))).status, await update(address, RIGHT)]).toEqual([
    429, 429,
  ]);
});

test('challenges and missing rights do not count', async () => {
  expect(await inTurn(5, () => update('198.51.100.5', undefined))).toEqual(Array(5).fill(401));
  expect(await inTurn(5, () => update('198.51.100.5', [KEYS[0].name, KEYS[0].secret]))).toEqual(
    Array(5).fill(403),
  );
  expect(await update('198.51.100.5', RIGHT)).toBe(200);
});

test('retries during an outage do not count', async () => {
  const own = await forTest(startNamed());
  const front = await forTest(startGateway(own, SETTINGS));
  await own.kill();
  expect(await inTurn(5, () => update('198.51.100.6', RIGHT, front))).toEqual(Array(5).fill(503));
  await own.start();
  expect(await update('198.51.100.6', RIGHT, front)).toBe(200);
});

test('during an outage no password is hashed or counted, so a user cannot be told from a stranger', async () => {
  const own = await forTest(startNamed());
  const front = await forTest(
    startGateway(own, SETTINGS, { accounts: { nas: [ACCOUNT[1], `*.${ZONE}`] } }),
  );
  await own.kill();
  const verify = vi.spyOn(AccountDirectory.prototype, 'verify');
  onTestFinished(() => verify.mockRestore());
  for (const user of ['nas', 'stranger'])
    expect(await inTurn(4, () => update('198.51.100.6', [user, 'guess'], front))).toEqual(
      Array(4).fill(503),
    );
  expect(verify).not.toHaveBeenCalled();
});

test('guessing in parallel gains nothing', async () => {
  const statuses = await Promise.all(
    KEYS.map(({ secret }) => update('198.51.100.7', [GATEWAY_KEY.name, secret])),
  );
  expect(statuses.sort()).toEqual([...Array(3).fill(401), ...Array(17).fill(429)]);
});

test('many devices behind one address may all log in at once', async () => {
  const replies = await Promise.all(
    KEYS.map(({ name, secret }) => from('198.51.100.8', '/nic/update', [name, secret])),
  );
  expect(replies.map(({ line }) => line)).toEqual(Array(20).fill('200 good 198.51.100.8'));
});

test('a failure is forgotten after ten minutes', async () => {
  let now = 0;
  const limit = new LoginLimit(1, () => now);
  const begin = async () => limit.begin(CALLER, { credentials: ['x'], verifier: '' });
  (await begin())('rejected');
  now = 599_000;
  await expect(begin()).rejects.toMatchObject({ code: 'throttled', retryAfterSeconds: 1 });
  now = 600_000;
  await expect(begin()).resolves.toBeTypeOf('function');
});

test('a login waits for its turn no longer than its deadline', async () => {
  const limit = new LoginLimit(1, Date.now);
  await limit.begin(CALLER, { credentials: ['first'], verifier: '' });
  await expect(
    limit.begin(CALLER, { credentials: ['second'], verifier: '' }),
  ).rejects.toMatchObject({
    code: 'overloaded',
  });
});

test('an empty debug parameter is no guess', async () => {
  const statuses = await inTurn(
    5,
    async () => (await from('198.51.100.10', `/view/${ZONE}?debug=`)).status,
  );
  expect(statuses).toEqual(Array(5).fill(200));
});

test.each([
  ['a host that exists', `a.${ZONE}`, 401],
  ['a host in no zone', 'a.nowhere.test', 404],
  ['a zone that failed to load', 'a.lost.test', 502],
])(
  'a wrong password and an unknown user each cost one hashing and one failure, for %s',
  async (_, host, status) => {
    const verify = vi.spyOn(AccountDirectory.prototype, 'verify');
    onTestFinished(() => verify.mockRestore());
    for (const [index, user] of ['nas', 'stranger'].entries()) {
      verify.mockClear();
      const guess = async () =>
        (await from(`2001:db8:${status}:${index}::1`, `/update/${host}`, [user, 'guess'])).status;
      expect(await inTurn(4, guess)).toEqual([status, status, status, 429]);
      expect(verify).toHaveBeenCalledTimes(3);
    }
  },
);

test('a right key and a remembered password are not hashed', async () => {
  await update('198.51.100.11', ACCOUNT);
  const verify = vi.spyOn(AccountDirectory.prototype, 'verify');
  onTestFinished(() => verify.mockRestore());
  for (const login of [ACCOUNT, RIGHT]) expect(await update('198.51.100.11', login)).toBe(200);
  expect(verify).not.toHaveBeenCalled();
});

test('a guess counts even if its hashing is refused', async () => {
  await update('198.51.100.11', ACCOUNT);
  const verify = vi
    .spyOn(AccountDirectory.prototype, 'verify')
    .mockRejectedValue(new GatewayError('overloaded'));
  onTestFinished(() => verify.mockRestore());
  for (const [user, address] of [
    ['nas', '198.51.100.12'],
    ['stranger', '198.51.100.13'],
  ]) {
    expect(await inTurn(4, () => update(address, [user, 'guess']))).toEqual([503, 503, 503, 429]);
  }
});
