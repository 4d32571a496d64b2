import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseSettings } from '../../../src/config/settings.js';
import { accountPrincipal } from '../../../src/model/principal.js';
import { AccountDirectory } from '../../../src/services/accounts/account-directory.js';
import { AccountTable } from '../../../src/services/accounts/account-table.js';
import { loginVersion, parseAccountLine } from '../../../src/services/accounts/accounts-file.js';
import { hashGenerated } from '../../../src/services/accounts/password.js';
import { Gateway } from '../../../src/services/gateway.js';
import { keyStatement, makeKey } from '../../support/dns-tools.js';
import { settingsText } from '../../support/gateway.js';
import { folderForTest } from '../../support/lifecycle.js';
import { ADMIN } from '../../support/records.js';

const HASH = hashGenerated('p'.repeat(28));
const AS_ADMIN = { principal: ADMIN };
const USERS = `# mail=nobody@a.test
boss ${HASH} MAIL=Boss@a.test,Role=Admin
web ${HASH} role=editor *.a.test silent_after=1m
 tv\t${HASH} silent_after=120m tv.home.a.test mail=tv@a.test  # silent_after=5s
home ${HASH} *.home.a.test silent_after=never
plain ${HASH} plain.home.a.test plain.b.test # mail=plain@a.test
`;
const keyText = (name) => keyStatement(makeKey(name)).trim();
const KEYS = `# dyndns: a.test silent_after=auto
${keyText('a.test')}
${keyText('cam.home.a.test')} ${keyText('bare.b.test')}
  // DynDNS: CAM.home.a.test. Silent_After=90m # by the door`;

/** A gateway with no DNS server, as `serve` has it or as a command does. */
async function setUp({ hasDirectory = true } = {}) {
  const folder = folderForTest();
  const [users, keys] = [join(folder, 'users'), join(folder, 'keys')];
  writeFileSync(users, USERS);
  writeFileSync(keys, KEYS);
  const text = settingsText({ address: '127.0.0.1' }, { users_file: users, keys_file: keys });
  const events = [];
  const gateway = new Gateway({
    settings: parseSettings({ file: { path: join(folder, 'dyndns.cfg'), text } }),
    routes: [],
    accounts: hasDirectory ? await AccountDirectory.open(users, expect.unreachable) : undefined,
    warn: expect.unreachable,
    listeners: [(event) => events.push(event)],
  });
  const set = (name, silentAfter, options = AS_ADMIN) =>
    gateway.devices.setFields(name, { silentAfter }, options);
  return { gateway, events, users, keys, set, read: (path) => readFileSync(path, 'utf8') };
}

test.each([
  ['mail=hunter2', 'mail must be one mail address'],
  ['mail=', 'mail must be one mail address'],
  ['mail=a@a.test mail=hunter2@a.test', 'mail is there twice'],
  ['mail=a@a.test,hunter2@a.test', 'pattern 2 is not a host name'],
  ['silent_after=2', 'silent_after must be auto, never'],
  ['silent_after=0h', 'silent_after must be auto, never'],
  ['silent-after=2h', 'nor mail=… or silent_after=…'],
])('a line with %s is refused, and not quoted', (words, fault) => {
  const parsed = parseAccountLine(`tv ${HASH} tv.a.test ${words}`);
  expect(parsed).toContain(fault);
  expect(parsed).not.toContain('hunter2');
});

describe.each([true, false])('with an account directory: %s', (hasDirectory) => {
  test('the addresses are one array until the file changes', async () => {
    const { gateway } = await setUp({ hasDirectory });
    const first = await gateway.accountsWithMail();
    expect(first).toMatchObject([
      { name: 'boss', role: 'admin', mail: 'Boss@a.test' },
      { name: 'tv', patterns: ['tv.home.a.test'], mail: 'tv@a.test' },
    ]);
    expect(await gateway.accountsWithMail()).toBe(first);
    await gateway.accounts.setMail('boss', null, AS_ADMIN);
    expect(await gateway.accountsWithMail()).toMatchObject([{ name: 'tv' }]);
  });

  test("a host's limit is that of its most specific device that has one", async () => {
    const { gateway, set, keys } = await setUp({ hasDirectory });
    const limits = await gateway.devices.silenceLimits();
    const expected = {
      'tv.home.a.test': 7200,
      'plain.home.a.test': 'never',
      'x.tv.home.a.test': 'never',
      'cam.home.a.test': 5400,
      'x.cam.home.a.test': 5400,
      'home.a.test': 'auto',
      'plain.b.test': undefined,
    };
    expect(Object.keys(expected).map((host) => limits.of(host))).toEqual(Object.values(expected));
    expect(limits.shortest).toBe(5400);
    expect(await gateway.devices.silenceLimits()).toBe(limits);
    await set('cam.home.a.test', null);
    expect((await gateway.devices.silenceLimits()).shortest).toBe(7200);
    await set('tv', 'auto');
    expect((await gateway.devices.silenceLimits()).shortest).toBeUndefined();
    appendFileSync(keys, '\nkey "half');
    expect((await gateway.devices.silenceLimits()).of('home.a.test')).toBe('auto');
  });
});

test('a search that a new version of the file overtakes still finds every account', async () => {
  const lines = Array.from({ length: 20_000 }, (_, n) => `u${n} ${HASH} a.test mail=u@a.test\n`);
  const table = await AccountTable.parse(Buffer.from(lines.join('')), 'users');
  const searching = table.withField('mail');
  await table.update(Buffer.from(lines.slice(0, 2).join('')), 'users');
  expect(await searching).toHaveLength(lines.length);
  expect(await table.withField('mail')).toHaveLength(2);
});

test('every rewrite keeps the other fields, the comment and the other lines', async () => {
  const { gateway, set, users, read, events } = await setUp();
  const { accounts } = gateway;
  const version = loginVersion(await gateway.account('tv'));
  await accounts.setMail('tv', 'new@a.test', AS_ADMIN);
  await set('plain', 86_400);
  expect(read(users)).toContain('plain.b.test silent_after=1d # mail=plain@a.test\n');
  await set('plain', null);
  expect(loginVersion(await gateway.account('tv'))).toBe(version);
  await accounts.setRights('tv', { role: 'editor', patterns: ['x.a.test'] }, AS_ADMIN);
  await accounts.setPassword('tv', AS_ADMIN);
  const lines = read(users).split('\n');
  expect(lines[3]).toMatch(
    /^ tv\t\S+ role=editor x.a.test silent_after=120m mail=new@a.test {2}# silent_after=5s$/,
  );
  expect(lines.toSpliced(3, 1)).toEqual(USERS.split('\n').toSpliced(3, 1));
  expect((await gateway.editorsAndAdmins()).map(({ name }) => name)).toEqual(['boss', 'web', 'tv']);
  expect(events[0]).toMatchObject({ kind: 'account', action: 'changed', name: 'tv' });
  expect(JSON.stringify(events)).not.toContain('@');
});

test("a key's note is one line above it, even where keys share a line", async () => {
  const { gateway, set, keys, read, events } = await setUp();
  await set('bare.b.test', 45);
  await set('key:cam.home.a.test', 'never');
  await set('a.test', null);
  expect(read(keys).replace(/ \{[^}]*\};/g, '')).toBe(`key "a.test"
# dyndns: cam.home.a.test silent_after=never # by the door
key "cam.home.a.test" \n# dyndns: bare.b.test silent_after=45s
key "bare.b.test"
`);
  expect((await gateway.devices.silenceLimits()).of('bare.b.test')).toBe(45);
  expect(events[0]).toMatchObject({ kind: 'key', action: 'changed', name: 'bare.b.test' });
});

test('only an admin changes fields, but for its own address, and none takes a bad value', async () => {
  const { gateway, set, users, keys, read } = await setUp();
  const { accounts } = gateway;
  const principal = accountPrincipal(await gateway.account('web'), { via: 'api', client: '::1' });
  await expect(accounts.setMail('tv', 'a@a.test', { principal })).rejects.toThrow('Only an admin');
  await expect(set('tv', 60, { principal })).rejects.toThrow('Only an admin');
  for (const mail of ['a@a.test role=admin', 'a@a.test\nx', '']) {
    const added = { name: 'new', role: 'admin', patterns: [], mail };
    await expect(accounts.setMail('web', mail, { principal })).rejects.toThrow('mail must be');
    await expect(accounts.setRights('web', { mail }, AS_ADMIN)).rejects.toThrow('mail must be');
    await expect(accounts.add(added, AS_ADMIN)).rejects.toThrow('mail must be');
  }
  for (const name of ['tv', 'a.test']) await expect(set(name, -1)).rejects.toThrow('must be');
  expect([read(users), read(keys)]).toEqual([USERS, KEYS]);
  await accounts.setMail('web', 'web@a.test', { principal });
  expect(await gateway.account('web')).toMatchObject({ role: 'editor', mail: 'web@a.test' });
});
