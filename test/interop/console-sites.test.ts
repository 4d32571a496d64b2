import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { startBrowser, startRelay, startSite } from '../support/browser.js';
import { changesIn, passwordOf, startConsole, ZONE } from '../support/console.js';
import { startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { newUser } from './support/console-user.js';

const VALUES = 'Values, one on each line';

const browser = forSuite(startBrowser);
const site = forSuite(() => startConsole());
const dig = (label) => site.named.values(`${label}.${ZONE}`, 'A');

// Chromium sends Sec-Fetch-Site only to localhost and over HTTPS. Another port gets the cookie too.
describe.each([
  { own: 'localhost', other: 'other.test', policy: 'unsafe-url' },
  { own: 'localhost', other: 'localhost', policy: 'no-referrer' },
  { own: 'gateway.test', other: 'other.test', policy: 'no-referrer' },
  { own: 'gateway.test', other: 'gateway.test', policy: 'unsafe-url' },
  { own: 'gateway.test', other: 'gateway.test', policy: 'no-referrer' },
])('a console at $own, and a site at $other with $policy', ({ own, other, policy }) => {
  test('the site can forge no change and no sign-in, even with the form token', async () => {
    const base = `http://${own}:${new URL(site.url).port}`;
    const user = await (await newUser(browser, base)).signIn('admin');
    const token = await user.page.locator('[name=token]').inputValue();
    const state = async () => [
      await site.named.transfer(ZONE),
      readFileSync(site.gateway.usersFile, 'utf8'),
      await user.context.cookies(),
    ];
    const forms = {
      ...changesIn(ZONE),
      'sign-in': { account: 'webteam', password: passwordOf('webteam') },
    };
    const html = Object.entries(forms).map(([path, fields], index) => {
      const inputs = Object.entries({ ...fields, token }).map(
        ([name, value]) => `<input name="${name}" value="${value}">`,
      );
      return `<form method="post" action="${base}/admin/${path}">${inputs.join('')}<button>${index}</button></form>`;
    });
    const headers = { 'content-type': 'text/html', 'referrer-policy': policy };
    const forger = await forTest(
      startSite((_, response) => response.writeHead(200, headers).end(html.join(''))),
    );
    const before = await state();

    await user.page.goto(`http://${other}:${forger.port}/`);
    const logged = site.gateway.logs.length;
    await user.page.evaluate(async () => {
      const options = { method: 'POST', mode: 'no-cors', credentials: 'include' } as const;
      for (const form of globalThis.document.forms)
        await fetch(form.action, { ...options, body: new FormData(form) });
    });
    expect(site.gateway.logs.slice(logged).map(({ reason }) => reason)).toEqual(
      html.map(() => 'cross-site'),
    );
    for (const [index, path] of Object.keys(forms).entries()) {
      await user.page.goto(`http://${other}:${forger.port}/`);
      await user.press(String(index));
      expect(await user.alert(), path).toContain('The form came from another site');
    }
    expect(await state()).toEqual(before);
  });
});

test('another site cannot show the console in a frame', async () => {
  const user = await (await newUser(browser, site.url)).signIn('admin');
  const frame = `<iframe src="${site.url}/admin/accounts"></iframe>`;
  const framer = await forTest(
    startSite((_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(frame)),
  );
  await user.page.goto(`http://127.0.0.1:${framer.port}/`);
  expect(site.gateway.logs.at(-1)).toMatchObject({ mode: 'accounts', status: 200 });
  expect(user.page.frames().map((each) => each.url())[1]).toMatch(/^chrome-error:/);
});

describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
  /** Signs in from the home page, adds and edits a record, imports one, and adds a device. */
  async function tour(base, label) {
    const user = await newUser(browser, base, { javaScriptEnabled });
    await user.page.goto(`${base}/`);
    await user.follow('Console');
    await user.fill({ Account: 'admin', Password: passwordOf('admin') }, 'Sign in');
    await user.follow(ZONE);
    await user.follow('Add record');
    await user.fill({ Name: label, [VALUES]: '192.0.2.1' }, 'Add record');
    expect(await user.flash()).toBe(`Added 1 A record at ${label}.${ZONE}.`);
    await user.follow(`Edit ${label}.${ZONE} A`);
    await user.fill({ [VALUES]: '192.0.2.2' }, 'Save');
    await user.follow('Import');
    const file = { 'Paste the zone file': `file.${label} A 192.0.2.3` };
    const keep = { 'Keep the records that are not in the file': true };
    await user.fill({ ...file, ...keep }, 'Show the changes');
    await user.press('Apply these changes');
    expect([await dig(label), await dig(`file.${label}`)]).toEqual([['192.0.2.2'], ['192.0.2.3']]);
    await user.follow('Devices');
    await user.follow('Add device');
    await user.fill(
      { Host: `box.${label}`, 'Kind of device': { option: 'Fritz!Box' } },
      'Add device',
    );
    expect(await user.fact('Update URL')).toContain(`${base}/nic/update?`);
    return user;
  }

  test.each([
    { way: 'told', prefix: '/ddns', strip: '/ddns', headers: { 'x-forwarded-prefix': '/ddns' } },
    { way: 'untold', prefix: '/a/b', strip: '/a/b' },
    { way: 'mounted', prefix: '/dyndns' },
  ])('behind the $way prefix $prefix', async ({ way, prefix, ...options }) => {
    const proxy = await forTest(startRelay(() => site.url, options));
    const base = `http://proxy.test:${proxy.port}${prefix}`;
    const user = await tour(base, `${way}-${javaScriptEnabled}`);
    expect(await user.context.cookies()).toMatchObject([
      { name: 'dyndns_session', path: `${prefix}/admin`, httpOnly: true, sameSite: 'Lax' },
    ]);
    for (const path of ['/admin', '/admin/', '/admin/zones/']) {
      await user.page.goto(base + path);
      expect(user.page.url()).toBe(`${base}/admin/zones`);
    }
    await user.press('Sign out');
    expect(await user.context.cookies()).toEqual([]);
    await user.follow('Home');
    expect(user.page.url()).toBe(`${base}/`);
  });

  test('with two gateways, of which one shows each form and the other takes it', async () => {
    const settings = { ...site.settings, users_file: site.gateway.usersFile };
    const second = await forTest(startGateway(site.named, settings));
    const proxy = await forTest(
      startRelay(({ method }) => (method === 'POST' ? second.url : site.url)),
    );
    await tour(`http://proxy.test:${proxy.port}`, `two-${javaScriptEnabled}`);
    expect(second.logs.map(({ mode }) => mode)).toEqual(
      expect.arrayContaining(['sign-in', 'edit-record', 'import', 'add-device']),
    );
  });
});
