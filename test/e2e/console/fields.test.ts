import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fieldIn, signInByHttp, startConsole, ZONE } from '../../support/console.js';
import { keyStatement, makeKey } from '../../support/dns-tools.js';
import { forSuite } from '../../support/lifecycle.js';
import { temporaryFolder } from '../../support/processes.js';

const files = forSuite(() => {
  const { path, remove } = temporaryFolder();
  writeFileSync(join(path, 'keys'), keyStatement(makeKey(`home.${ZONE}`)));
  return { keys: join(path, 'keys'), stop: remove };
});
const site = forSuite(() => startConsole({ settings: { keys_file: files.keys } }));
const lineOf = (name) =>
  new RegExp(`^${name} \\S+ (.*)`, 'm').exec(readFileSync(site.gateway.usersFile, 'utf8'))?.[1];
const valueIn = (html, id) => new RegExp(`id="${id}"[^>]* value="([^"]*)"`).exec(html)?.[1];

test('an admin adds, sees, keeps and removes the address of an account', async () => {
  const { get, post } = await signInByHttp(site.gateway, 'admin');
  const account = { name: 'ops', role: 'admin' };
  const refused = await post('add-account', { ...account, mail: 'ops' });
  expect([refused.status, lineOf('ops')]).toEqual([400, undefined]);
  expect(refused.text).toMatch(/id="mail-fault"[^]*one mail address/);
  const added = await post('add-account', { ...account, mail: 'ops@firm.test' });
  expect(added.text).toContain('smtp_url');
  expect((await get('accounts')).text).toContain('ops@firm.test');
  expect(valueIn((await get('edit-account?name=ops')).text, 'mail')).toBe('ops@firm.test');
  await post('edit-account?name=ops', { role: 'editor', patterns: 'ops' });
  expect(lineOf('ops')).toBe(`role=editor ops.${ZONE} mail=ops@firm.test`);
  await post('edit-account?name=ops', { role: 'admin', mail: '' });
  expect(lineOf('ops')).toBe('role=admin');
});

test('an editor sets its own address, and stays signed in', async () => {
  const { get, post } = await signInByHttp(site.gateway, 'webteam');
  const refused = await post('mail', { mail: 'web@firm.test role=admin' });
  expect(refused.status).toBe(400);
  expect(refused.text).toContain('action="password"');
  expect((await post('mail', { mail: 'web@firm.test' })).status).toBe(303);
  expect(lineOf('webteam')).toBe(`role=editor web.${ZONE} *.web.${ZONE} mail=web@firm.test`);
  const { text } = await get('password');
  expect([valueIn(text, 'mail'), fieldIn(text, 'token')]).toEqual([
    'web@firm.test',
    expect.any(String),
  ]);
  expect(JSON.stringify([site.gateway.logs, site.gateway.events])).not.toContain('web@firm');
});

test("an admin sets the limit of a device's account, and of its key", async () => {
  const { get, post } = await signInByHttp(site.gateway, 'admin');
  const query = `zone=${ZONE}&host=home.${ZONE}`;
  const [page, ofKey] = [`device-alerts?${query}`, `device-alerts?${query}&login=key:home.${ZONE}`];
  expect((await get(`device?${query}`)).text).toContain('href="device-alerts?');
  expect((await post(page, { silent_after: '2' })).text).toContain('id="silent_after-fault"');
  await post(page, { silent_after: '2 h' });
  await post(ofKey, { silent_after: 'never' });
  expect(lineOf('router')).toBe(`home.${ZONE} silent_after=2h`);
  expect(readFileSync(files.keys, 'utf8')).toContain(`# dyndns: home.${ZONE} silent_after=never\n`);
  expect(valueIn((await get(ofKey)).text, 'silent_after')).toBe('never');
  expect((await get(page)).text).toContain('reported after 2 hours');
  await post(page, { silent_after: '' });
  expect(lineOf('router')).toBe(`home.${ZONE}`);
  expect((await get(page)).text).toContain('never reported');
  expect((await post(`${page}&login=account:webteam`, { silent_after: '1h' })).status).toBe(404);
});
