import { scrypt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { operatorRequest, readOwnKey } from '../../../src/app/wiring.js';
import { parseSettings } from '../../../src/config/settings.js';
import { statusOf } from '../../../src/http/server/status.js';
import {
  addAccount,
  removeAccount,
  setPasswordHash,
  setRights,
} from '../../../src/services/accounts/account-changes.js';
import { loginVersion } from '../../../src/services/accounts/accounts-file.js';
import { Accounts } from '../../../src/services/accounts/accounts.js';
import { hashGenerated } from '../../../src/services/accounts/password.js';
import { Gateway } from '../../../src/services/gateway.js';
import { GATEWAY_KEY } from '../../support/dns-tools.js';
import { accountsText, settingsText } from '../../support/gateway.js';
import { folderForTest } from '../../support/lifecycle.js';

vi.mock('node:crypto', async (original) => {
  const crypto = await original();
  return { ...crypto, scrypt: vi.fn(crypto.scrypt) };
});

const GENERATED = 'p'.repeat(28);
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
    settings.users_file && (await Accounts.open(settings.users_file, expect.unreachable));
  const gateway = new Gateway({
    settings,
    routes: [],
    ownKey: readOwnKey(settings),
    accounts,
    warn: expect.unreachable,
  });
  const signIn = (name, password) =>
    gateway.signIn(operatorRequest({}), { name, password }).then(({ role }) => role, statusOf);
  return { settings, gateway, signIn };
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

test('failures count toward the limit, which spares a login that has succeeded', async () => {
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
  const { settings, gateway } = await setUp();
  const versions = [];
  const note = async () => {
    await nextTurn();
    versions.push(loginVersion(await gateway.account('WEB')));
  };
  await note();
  await setRights(settings, 'web', { patterns: ['a.example.test'] });
  await note();
  await setRights(settings, 'web', { role: 'admin' });
  await note();
  await setPasswordHash(settings, 'web', hashGenerated(GENERATED));
  await note();
  expect(versions.map((version) => versions.indexOf(version))).toEqual([0, 0, 2, 3]);
  await removeAccount(settings, 'web');
  expect(await gateway.account('web')).toBeUndefined();
});

test('of two admins who are taken away at once, one can be kept', async () => {
  const { settings, gateway } = await setUp();
  await addAccount(settings, {
    name: 'Second',
    hash: hashGenerated(GENERATED),
    role: 'admin',
    patterns: [],
  });
  const safeguards = { keepLastAdmin: true };
  const results = await Promise.allSettled([
    removeAccount(settings, 'boss', safeguards),
    setRights(settings, 'second', { role: 'editor', patterns: ['a.example.test'] }, safeguards),
  ]);
  expect(results.flatMap(({ reason }) => reason?.message ?? [])).toEqual([
    expect.stringContaining('is the only admin'),
  ]);
  const left = [await gateway.account('boss'), await gateway.account('second')];
  expect(left.filter((account) => account?.role === 'admin')).toHaveLength(1);
});
