import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fieldIn, signInByHttp, startConsole, ZONE } from '../../support/console.js';
import { settingsText } from '../../support/gateway.js';
import { folderForTest, forTest } from '../../support/lifecycle.js';
import { dyndns } from '../../support/program.js';

async function start(accounts = {}) {
  const site = await forTest(startConsole({ accounts }));
  const file = () => readFileSync(site.gateway.usersFile, 'utf8');
  return { ...site, file, admin: await signInByHttp(site.gateway, 'admin') };
}

test('the console and dyndns user write side by side, and no account is lost', async () => {
  const { named, gateway, admin, file } = await start();
  const cwd = folderForTest();
  writeFileSync(join(cwd, 'dyndns.cfg'), settingsText(named, { users_file: gateway.usersFile }));
  const added = ['shell1', 'shell2'];
  const commands = Promise.all(
    added.map((name) => dyndns(['user', 'add', name, '--role', 'admin'], { cwd })),
  );
  const progress = { isDone: false };
  void commands.finally(() => (progress.isDone = true));
  while (!progress.isDone) {
    const names = ['a', 'b'].map((letter) => `${letter}${added.length}`);
    added.push(...names);
    await Promise.all(names.map((name) => admin.post('add-account', { name, role: 'admin' })));
  }
  expect(file().match(/^\S+/gm).slice(3).sort()).toEqual(added.sort());
});

test.each([
  'reset-password?name=webteam',
  `renew-device?zone=${ZONE}&host=home.${ZONE}&account=router`,
])('reloading the result of %s keeps the password that it showed', async (page) => {
  const { admin, file } = await start();
  const fields = { kind: 'ddclient', replaces: fieldIn((await admin.get(page)).text, 'replaces') };
  expect((await admin.post(page, fields)).status).toBe(200);
  const renewed = file();
  expect(await admin.post(page, fields)).toMatchObject({
    status: 409,
    text: expect.stringContaining('This form was sent before'),
  });
  expect(file()).toBe(renewed);
});

test('of two admins who remove each other at once, one stays', async () => {
  const { gateway, admin, file } = await start({ second: 'role=admin' });
  const second = await signInByHttp(gateway, 'second');
  await Promise.all([
    admin.post('remove-account?name=second'),
    second.post('remove-account?name=admin'),
  ]);
  expect(file().match(/role=admin/g)).toHaveLength(1);
});

test("where the file is another user's, each page gives the command in place of its form", async () => {
  const { gateway, admin } = await start();
  // The tests may run as root, who can write any file, or as a user, who cannot give one away.
  const user = vi.spyOn(process, 'getuid').mockReturnValue(statSync(gateway.usersFile).uid + 1);
  onTestFinished(() => user.mockRestore());
  const commands = {
    'add-account': 'dyndns user add NAME',
    'edit-account?name=webteam': 'dyndns user set webteam',
    'reset-password?name=webteam': 'dyndns user passwd webteam',
    'remove-account?name=webteam': 'dyndns user remove webteam',
    password: 'dyndns user passwd admin --password-stdin',
    [`add-device?zone=${ZONE}`]: `dyndns user add NAME HOST.${ZONE}`,
    [`renew-device?zone=${ZONE}&host=home.${ZONE}&account=router`]: 'dyndns user passwd router',
    [`remove-device?zone=${ZONE}&host=home.${ZONE}`]: `dyndns host remove home.${ZONE}`,
  };
  for (const [path, command] of Object.entries(commands)) {
    const [, main] = (await admin.get(path)).text.split('<main');
    expect(main, path).toContain('cannot write the accounts file: it belongs to another user');
    expect(main, path).toContain(command);
    expect(main, path).not.toContain('<form');
  }
});

test('a write that fails says so, gives the command, and shows no password', async () => {
  const { gateway, admin, file } = await start();
  const before = file();
  mkdirSync(`${gateway.usersFile}.dyndns-${process.pid}.tmp`);
  const { status, text } = await admin.post('reset-password?name=webteam');
  expect([status, file()]).toEqual([500, before]);
  expect(text).toMatch(/Cannot write [^]*dyndns user passwd webteam/);
  expect(text).not.toContain('shown only now');
});
