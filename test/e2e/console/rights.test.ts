import { appendFileSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROUTES } from '../../../src/http/ui/console/routes.js';
import {
  accountsOf,
  changesIn,
  fieldIn,
  postForm,
  REVERSE_ZONE,
  signInByHttp,
  startConsole,
  ZONE,
} from '../../support/console.js';
import { accountsText } from '../../support/gateway.js';
import { forSuite } from '../../support/lifecycle.js';

const CHANGES = Object.entries(changesIn(ZONE));

const site = forSuite(() => startConsole({ records: 'web A 192.0.2.1\nold.web A 192.0.2.2' }));
const state = async () => [
  await site.named.transfer(ZONE),
  await site.named.transfer(REVERSE_ZONE),
  readFileSync(site.gateway.usersFile, 'utf8'),
];

/** Runs `work`, which must leave the zones and the accounts as they were. */
async function expectNoChange(work) {
  const before = await state();
  await work();
  expect(await state()).toEqual(before);
}

test('the list of changes that these tests try is complete', () => {
  const all = [...ROUTES].filter(([, route]) => 'submit' in route).map(([page]) => page);
  expect(CHANGES.map(([path]) => path.split('?')[0]).sort()).toEqual(all.sort());
});

test('no change is made without the cookie, its own token and its own origin, or by a GET', async () => {
  const admin = await signInByHttp(site.gateway, 'admin');
  const earlier = await signInByHttp(site.gateway, 'admin');
  await expectNoChange(async () => {
    for (const [path, fields] of CHANGES) {
      const complete = { ...fields, token: admin.token };
      const anonymous = await postForm(site.gateway, path, complete);
      expect(anonymous.headers.location, path).toMatch(/^sign-in/);
      const refused = [
        await admin.post(path, { ...fields, token: undefined }),
        await admin.post(path, { ...fields, token: earlier.token }),
        await admin.post(path, fields, { origin: 'http://other.test' }),
        await admin.post(path, fields, { origin: 'null' }),
        await admin.post(path, fields, { 'sec-fetch-site': 'same-site' }),
      ];
      for (const { status } of refused) expect(status, path).toBe(403);
      const joiner = path.includes('?') ? '&' : '?';
      const { headers } = await admin.get(path + joiner + new URLSearchParams(complete).toString());
      expect(headers['set-cookie'], path).toBeUndefined();
    }
  });
});

test("an editor can make none of the changes that are an admin's or at other names", async () => {
  const editor = await signInByHttp(site.gateway, 'webteam');
  const forbidden = CHANGES.filter(([path]) => !/^(password|mail|sign-out|undo)/.test(path));
  await expectNoChange(async () => {
    for (const [path, fields] of forbidden)
      expect.soft((await editor.post(path, fields)).status, path).toBe(403);
    const withPointer = { name: 'web', type: 'A', values: '192.0.2.9', ptr: 'on' };
    expect((await editor.post(`add-record?zone=${ZONE}`, withPointer)).status).toBe(403);
  });
});

test('an editor sees only its own names and zones', async () => {
  const { get } = await signInByHttp(site.gateway, 'webteam');
  const shown = ['zones', ...['records', 'devices', 'zone'].map((page) => `${page}?zone=${ZONE}`)];
  for (const path of shown) {
    const { status, text } = await get(path);
    expect(status).toBe(200);
    expect(text).not.toMatch(/198\.51\.100|203\.0\.113|spf1|router|in-addr/);
  }
  const hidden = {
    accounts: 403,
    'restore-zone?zone=old.test': 403,
    [`export-zone?zone=${ZONE}`]: 403,
    [`edit-record?zone=${ZONE}&name=mail.${ZONE}&type=A`]: 403,
    [`edit-record?zone=${ZONE}&name=${ZONE}&type=SOA`]: 403,
    [`records?zone=${REVERSE_ZONE}`]: 404,
    [`device?zone=${ZONE}&host=home.${ZONE}`]: 404,
  };
  for (const [path, status] of Object.entries(hidden))
    expect.soft((await get(path)).status, path).toBe(status);
});

test("an editor's import shows and deletes only its own records", async () => {
  const { post } = await signInByHttp(site.gateway, 'webteam');
  const [path, text] = [`import?zone=${ZONE}`, 'web 3600 A 192.0.2.1'];
  const before = await site.named.transfer(ZONE);
  const shown = await post(path, { text });
  expect(shown.text).toContain('0 records to add, 1 record to delete');
  await post(path, { text, step: 'apply', plan: fieldIn(shown.text, 'plan') });
  expect((await site.named.transfer(ZONE)).slice(1)).toEqual(
    before.slice(1).filter(({ name }) => name !== `old.web.${ZONE}`),
  );
});

test('an import makes no plan but the one that was shown', async () => {
  const { post } = await signInByHttp(site.gateway, 'admin');
  const [path, file] = [`import?zone=${ZONE}`, { text: 'one A 192.0.2.1', keep: 'on' }];
  const plan = fieldIn((await post(path, file)).text, 'plan');
  await expectNoChange(async () => {
    for (const other of [{ text: 'two A 192.0.2.1' }, { keep: '', force: 'on' }, { plan: '' }])
      expect((await post(path, { ...file, step: 'apply', plan, ...other })).status).toBe(409);
  });
});

test('an import that is too large for one step cannot be applied, and names the command', async () => {
  const { post } = await signInByHttp(site.gateway, 'admin');
  const file = (count) => ({ text: `$GENERATE 1-${count} n$ A 192.0.2.1`, keep: 'on' });
  await expectNoChange(async () => {
    const { text } = await post(`import?zone=${ZONE}`, file(5000));
    expect(text).toContain(`dyndns zone apply ${ZONE} FILE`);
    expect(text).not.toContain('Apply these changes');
    const refused = await post(`import?zone=${ZONE}`, file(50_001));
    expect(refused.text).toContain('For a larger one, use dyndns zone apply.');
  });
});

test('a device is not removed if more would go than the page has shown', async () => {
  const { get, post } = await signInByHttp(site.gateway, 'admin');
  const path = `remove-device?zone=${ZONE}&host=cabin.${ZONE}`;
  const shown = fieldIn((await get(path)).text, 'shown');
  appendFileSync(site.gateway.usersFile, await accountsText(accountsOf({ late: `cabin.${ZONE}` })));
  await expectNoChange(async () => {
    const { status, text } = await post(path, { shown });
    expect(status).toBe(409);
    expect(text).toContain('The account <code>late</code>');
  });
});

test('nonsense in any field or parameter is refused, and changes nothing', async () => {
  const { post, get } = await signInByHttp(site.gateway, 'admin');
  const nonsense = ['\0\\', '__proto__ ..', '9'.repeat(300)];
  await expectNoChange(async () => {
    for (const [path, fields] of CHANGES.filter(([path]) => path !== 'sign-out')) {
      const [page, query] = path.split('?');
      for (const text of nonsense) {
        const spoil = (names) => Object.fromEntries([...names].map((name) => [name, text]));
        const spoilt = spoil([...new URLSearchParams(query).keys(), 'q', 'page', 'type', 'status']);
        const link = `${page}?${new URLSearchParams(spoilt).toString()}`;
        const replies = [await get(link), await post(link)];
        if (Object.keys(fields).length > 0)
          replies.push(await post(path, spoil(Object.keys(fields))));
        for (const { status } of replies) expect.soft(status, `${page} ${text}`).toBeLessThan(500);
      }
    }
  });
});
