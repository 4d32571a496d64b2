import { scrypt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { operatorRequest, readOwnKey } from '../../../src/app/wiring.js';
import { parseSettings } from '../../../src/config/settings.js';
import { statusOf } from '../../../src/http/server/status.js';
import { loginVersion } from '../../../src/services/accounts/accounts-file.js';
import { AccountDirectory } from '../../../src/services/accounts/account-directory.js';
import { Gateway } from '../../../src/services/gateway.js';
import { GATEWAY_KEY } from '../../support/dns-tools.js';
import { accountsText, settingsText } from '../../support/gateway.js';
import { folderForTest } from '../../support/lifecycle.js';
import { ADMIN } from '../../support/records.js';

vi.mock('node:crypto', async (original) => {
  const crypto = await original();
  return { ...crypto, scrypt: vi.fn(crypto.scrypt) };
});

const GENERATED = 'p'.repeat(28);
const AS_ADMIN = { principal: ADMIN };
const ACCOUNTS = {
  boss: ['a chosen one', 'role=admin'],
  web: [GENERATED, 'role=editor', '*.example.test'],
  tv: [GENERATED, 'tv.example.test'],
};

/** A gateway with no DNS server at all: signing in needs none. */
async function setUp(more = { users_file: 'users' }) {
  const folder = folderForTest();
  writeFileSync(join(folder, 'users'), await accountsText(ACCOUNTS));
  const text = settingsText({ address: '127.0.0.1' }, more);
  const settings = parseSettings({ file: { path: join(folder, 'dyndns.cfg'), text } });
  const accounts =
    settings.users_file && (await AccountDirectory.open(settings.users_file, expect.unreachable));
  const gateway = new Gateway({
    settings,
    routes: [],
    ownKey: readOwnKey(settings),
    accounts,
    warn: expect.unreachable,
  });
  const signIn = (name, password) =>
    gateway.signIn(operatorRequest({}), { name, password }).then(({ role }) => role, statusOf);
  return { gateway, signIn };
}

test('an account of any role signs in, and a key does not', async () => {
  const { signIn } = await setUp();
  expect([
    await signIn('Boss', 'a chosen one'),
    await signIn('web', GENERATED),
    await signIn('tv', GENERATED),
    await signIn(GATEWAY_KEY.name, GATEWAY_KEY.secret),
    await signIn('', ''),
  ]).toEqual(['admin', 'editor', 'device', 401, 401]);
});

test.each(['static', 'both', 'remote'])('auth_mode = %s lets nobody in', async (auth_mode) => {
  const { signIn, gateway } = await setUp({ auth_mode });
  expect([await signIn('boss', 'a chosen one'), await gateway.account('boss')]).toEqual([
    401,
    undefined,
  ]);
});

test('every failure costs one slow hashing, and a repeated success none', async () => {
  const { signIn } = await setUp();
  const hashings = async (name, password) => {
    vi.mocked(scrypt).mockClear();
    await signIn(name, password);
    return vi.mocked(scrypt).mock.calls.length;
  };
  expect([
    await hashings('nobody', 'wrong'),
    await hashings('web', 'wrong'),
    await hashings('boss', 'wrong'),
    await hashings('boss', 'a chosen one'),
    await hashings('boss', 'wrong'),
    await hashings('boss', 'a chosen one'),
  ]).toEqual([1, 1, 1, 1, 1, 0]);
});

test('failures count toward the limit, which does not block a login that has succeeded', async () => {
  const { signIn } = await setUp({ users_file: 'users', auth_failure_limit: 3 });
  expect([
    await signIn('web', GENERATED),
    await signIn('nobody', 'wrong'),
    await signIn('web', 'wrong'),
    await signIn('boss', 'wrong'),
    await signIn('boss', 'a chosen one'),
    await signIn('web', GENERATED),
  ]).toEqual(['editor', 401, 401, 401, 429, 'editor']);
});

test('the version of a login changes with its password or role, and not with its patterns', async () => {
  const { gateway } = await setUp();
  const versions = [];
  const note = async () => {
    await setImmediate();
    versions.push(loginVersion(await gateway.account('WEB')));
  };
  await note();
  await gateway.accounts.setRights('web', { patterns: ['a.example.test'] }, AS_ADMIN);
  await note();
  await gateway.accounts.setRights('web', { role: 'admin' }, AS_ADMIN);
  await note();
  await gateway.accounts.setPassword('web', AS_ADMIN);
  await note();
  expect(versions.map((version) => versions.indexOf(version))).toEqual([0, 0, 2, 3]);
  await gateway.accounts.remove('web', AS_ADMIN);
  expect(await gateway.account('web')).toBeUndefined();
});

test('of two admins who are removed or demoted at once, one stays', async () => {
  const { gateway } = await setUp();
  const { accounts } = gateway;
  await accounts.add({ name: 'Second', role: 'admin', patterns: [] }, AS_ADMIN);
  const results = await Promise.allSettled([
    accounts.remove('boss', AS_ADMIN),
    accounts.setRights('second', { role: 'editor', patterns: ['a.example.test'] }, AS_ADMIN),
  ]);
  expect(results.flatMap(({ reason }) => reason?.message ?? [])).toEqual([
    expect.stringContaining('is the only admin'),
  ]);
  const left = [await gateway.account('boss'), await gateway.account('second')];
  expect(left.filter((account) => account?.role === 'admin')).toHaveLength(1);
});

test('an editor may change its own password, and nothing else', async () => {
  const { gateway, signIn } = await setUp();
  const { accounts, keys } = gateway;
  const asEditor = { principal: { ...ADMIN, ...(await gateway.account('web')) } };
  const account = { name: 'new', role: 'admin', patterns: [] };
  for (const attempt of [
    () => accounts.add(account, asEditor),
    () => accounts.import([account], asEditor),
    () => accounts.setRights('web', { role: 'admin' }, asEditor),
    () => accounts.setPassword('tv', asEditor),
    () => accounts.remove('tv', asEditor),
    () => keys.add('a.example.test', asEditor),
    () => keys.rotate('a.example.test', asEditor),
    () => keys.remove('a.example.test', asEditor),
  ])
    await expect(attempt()).rejects.toMatchObject({ code: 'forbidden' });
  const { password } = await accounts.setPassword('WEB', asEditor);
  expect(await signIn('web', password)).toBe('editor');
});

test('a password change is refused if an admin resets the password during its hashing', async () => {
  const { gateway, signIn } = await setUp();
  const account = await gateway.account('web');
  const hash = vi.mocked(scrypt).getMockImplementation();
  let reset;
  vi.mocked(scrypt).mockImplementationOnce(async (...args) => {
    reset = await gateway.accounts.setPassword('web', AS_ADMIN);
    hash(...args);
  });
  const change = gateway.accounts.setPassword('web', {
    principal: { ...ADMIN, ...account },
    chosenPassword: 'one of my own',
    replaces: loginVersion(account),
  });
  await expect(change).rejects.toMatchObject({ code: 'outdated' });
  expect([await signIn('web', 'one of my own'), await signIn('web', reset.password)]).toEqual([
    401,
    'editor',
  ]);
});
