import { describe, expect, test } from 'vitest';
import { ROUTES } from '../../src/http/ui/console/routes.js';
import { DESKTOP, PHONE, startBrowser } from '../support/browser.js';
import { changesIn, passwordOf, startConsole, ZONE } from '../support/console.js';
import { forSuite } from '../support/lifecycle.js';
import { newUser } from './support/console-user.js';
import { inspect, tabTo, watchPolicy } from './support/page-checks.js';

const VALUES = 'Values, one on each line';
const PASTE = 'Paste the zone file';
const KEEP = 'Keep the records that are not in the file';
const MARKUP = `'"></textarea></td><img src=x onerror=alert(1)><script>alert(1)</script>&lt;`;
const QUOTED = `"${MARKUP.replace('"', '\\"')}"`;
const LONG = `${'w'.repeat(63)}.${'m'.repeat(63)}`;
const IN_ZONE = `zone=${ZONE}`;

const browser = forSuite(startBrowser);
const site = forSuite(() =>
  startConsole({
    records: [
      `a TXT ${QUOTED} "${'W'.repeat(255)}"`,
      `a CAA 0 issue ${QUOTED}`,
      `a NAPTR 1 1 "u" ${QUOTED} "" .`,
      `a\\"><img/src=x> TXT "markup in the name"`,
      `alias CNAME \\"><img/src=x>.test.`,
      `odd TXT "Last DynDNS update on <img src=x>"`,
      `home TXT ${QUOTED}`,
      `${LONG} AAAA 2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff`,
      ...Array.from({ length: 30 }, (_, index) => `z${index} A 10.0.0.${index}`),
    ].join('\n'),
    zones: { [`${LONG}.test`]: '' },
    settings: { domain_list_key: 'list-key' },
    accounts: { ['e'.repeat(80)]: `role=editor *.${LONG}.${ZONE}`, waiting: `${LONG}.x.${ZONE}` },
  }),
);

/** Counts elements that the console never uses, which could only come from MARKUP. */
const injected = ({ page }) =>
  page.locator('img, [onerror], script:not(main > :last-child)').count();

const PAGES = [
  ...[
    'home',
    'history',
    'event?id=1',
    'zones',
    'accounts',
    'nonsense',
    `edit-record?${IN_ZONE}&name=a.${ZONE}&type=TXT`,
  ],
  ...['records', 'devices', 'zone'].map((page) => `${page}?${IN_ZONE}`),
  `records?zone=${LONG}.test&q=nothing`,
  ...['home', 'odd', `${LONG}.x`].map((host) => `device?${IN_ZONE}&host=${host}.${ZONE}`),
  ...Object.keys(changesIn(ZONE)).filter((path) => !/^(sign-|\w+-record.*&name)/.test(path)),
];

test('the tests below cover every page', () => {
  const checked = new Set(PAGES.map((path) => path.split('?')[0]));
  const others = [...ROUTES.keys()].filter((page) => !checked.has(page));
  // The first is reached by its link. The others show nothing of their own.
  expect(others.sort()).toEqual(['delete-record', 'export-zone', 'sign-out', 'sign-zone']);
});

describe.each([
  { colorScheme: 'light', viewport: DESKTOP, background: 'rgb(245, 246, 249)' },
  { colorScheme: 'dark', viewport: PHONE, background: 'rgb(14, 17, 23)' },
])('$colorScheme at $viewport.width pixels', ({ background, ...options }) => {
  async function start() {
    const user = await newUser(browser, site.url, options);
    await watchPolicy(user.page);
    const check = async () => {
      const seen = { ...(await inspect(user.page)), injected: await injected(user) };
      expect
        .soft(seen, user.page.url())
        .toEqual({ violations: [], loaded: [], background, overflow: 0, faults: [], injected: 0 });
    };
    return { user, check };
  }

  test('every page is styled, accessible, self-contained and no wider than the screen', async () => {
    const { user, check } = await start();
    await user.signIn('admin');
    for (const path of PAGES) {
      await user.open(path);
      await check();
    }
  }, 300_000);

  test('so is every page that answers a form', async () => {
    const { user, check } = await start();
    const label = options.colorScheme;
    const send = async (values, button) => {
      await user.fill(values, button);
      await check();
    };
    await user.open('');
    await send({ Account: 'admin', Password: 'wrong' }, 'Sign in');
    await user.signIn('admin');
    await user.open(`add-record?${IN_ZONE}`);
    await send({ Name: 'a..b', [VALUES]: 'none' }, 'Add record');
    await send({ Name: label, [VALUES]: '192.0.2.1\n192.0.2.2' }, 'Add record');
    await user.follow(`Edit ${label}.${ZONE} A`);
    await site.named.nsupdate(ZONE, `add ${label}.${ZONE} A 192.0.2.3`);
    await send({}, 'Save');
    await user.press('Replace with my version');
    await user.follow(`Delete ${label}.${ZONE} A`);
    await check();
    await user.open(`import?${IN_ZONE}`);
    await send({ [PASTE]: `${LONG} TXT two words` }, 'Show the changes');
    await user.open(`add-device?${IN_ZONE}`);
    await send({ Host: `box-${label}`, 'Kind of device': { option: 'ddclient' } }, 'Add device');
    await user.open('add-account');
    await send({ 'Account name': label, 'Patterns, one on each line': 'a.invalid' }, 'Add account');
  }, 300_000);
});

describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
  const visitor = () => newUser(browser, site.url, { javaScriptEnabled });

  test('markup in any field comes back as it was typed', async () => {
    const user = await visitor();
    async function tryFields(path) {
      await user.open(path);
      const fields = await user.page
        .locator('main :is(input:not([type], [hidden]), textarea)')
        .evaluateAll((all) => all.map((field) => `main [name=${field.getAttribute('name')}]`));
      expect(fields, path).not.toEqual([]);
      for (const field of fields) await user.page.locator(field).fill(MARKUP);
      for (const field of await user.page.locator('[type=password]').all())
        await field.fill(MARKUP);
      await user.navigate(() => user.page.locator('main form button').first().click());
      for (const field of fields) expect(await user.page.inputValue(field), path).toBe(MARKUP);
      expect(await injected(user), path).toBe(0);
    }
    await tryFields('sign-in');
    await user.signIn('admin');
    for (const path of [
      ...['add-zone', 'add-account', 'edit-account?name=webteam'],
      ...['records', 'devices', 'add-record', 'add-device', 'import'].map(
        (page) => `${page}?${IN_ZONE}`,
      ),
      `edit-record?${IN_ZONE}&name=mail.${ZONE}&type=A`,
    ])
      await tryFields(path);
  });

  test('markup in a record is stored, shown, edited and deleted as text', async () => {
    const user = await (await visitor()).signIn('admin');
    const label = `<img/src=${javaScriptEnabled}>`;
    const name = `${label}.${ZONE}`;
    const shownName = name.replace('<', '\\060').replace('>', '\\062');
    async function expectText(shown) {
      expect(await user.text('main')).toContain(shown);
      expect(await injected(user)).toBe(0);
    }
    await user.open(`import?${IN_ZONE}`);
    await user.fill({ [PASTE]: `${label} TXT ${QUOTED}`, [KEEP]: true }, 'Show the changes');
    await expectText(QUOTED);
    await user.press('Apply these changes');
    await user.fill({ Search: 'img/src' }, 'Search');
    await expectText(QUOTED);
    await user.follow(`Edit ${shownName} TXT`);
    expect(await user.field(VALUES).inputValue()).toBe(QUOTED);
    await user.fill({ TTL: '60' }, 'Save');
    await expectText(`Saved 1 TXT record at ${shownName}.`);
    expect(await site.named.records(name, 'TXT')).toMatchObject([{ ttl: 60, data: QUOTED }]);
    await user.follow(`Delete ${shownName} TXT`);
    await expectText(QUOTED);
    await user.press('Delete record');
    expect(await site.named.values(name, 'TXT')).toEqual([]);
  });
});

test('the keyboard alone signs in, adds a record and deletes it', async () => {
  const { page, open, navigate } = await newUser(browser, site.url);
  async function type(name, text, role = 'textbox') {
    await tabTo(page, role, name);
    await page.keyboard.type(text);
  }
  async function enter(role, name) {
    await tabTo(page, role, name);
    await navigate(() => page.keyboard.press('Enter'));
  }
  await open('');
  await type('Account', 'webteam');
  await type('Password', passwordOf('webteam'));
  await enter('button', 'Sign in');
  await enter('link', ZONE);
  await enter('link', 'Add record');
  await type('Name', 'web');
  await type('Type', 'MX', 'combobox');
  await type(VALUES, 'mail');
  await enter('button', 'Add record');
  // The field with the error has the focus.
  await page.locator('#values:focus').waitFor();
  await page.keyboard.press('Home');
  await page.keyboard.type('10 ');
  await enter('button', 'Add record');
  expect(await site.named.values(`web.${ZONE}`, 'MX')).toEqual([`10 mail.${ZONE}.`]);
  await enter('link', `Delete web.${ZONE} MX`);
  await enter('button', 'Delete record');
  expect(await site.named.values(`web.${ZONE}`, 'MX')).toEqual([]);
});

// Only the first is a secure context, which has the clipboard API.
test.each(['localhost', 'gateway.test'])('at %s a button copies its value', async (host) => {
  const user = await newUser(browser, `http://${host}:${new URL(site.url).port}`);
  await user.signIn('admin');
  await user.open('add-account');
  await user.fill({ 'Account name': host, Role: { option: 'admin' } }, 'Add account');
  const password = await user.fact('Password');
  await user.page.getByRole('button', { name: 'Copy' }).last().click();
  await user.page.getByRole('button', { name: 'Copied' }).waitFor();
  await user.open('sign-in');
  await user.field('Account').press('Control+V');
  expect(await user.field('Account').inputValue()).toBe(password);
});

test("on a phone, no word of the home page's menu is split", async () => {
  const { page } = await newUser(browser, site.url, { viewport: PHONE });
  await page.goto(site.url);
  const lines = await page.locator('header a').evaluateAll((links) =>
    links.map((link) => {
      const range = globalThis.document.createRange();
      range.selectNodeContents(link);
      return range.getClientRects().length;
    }),
  );
  expect(lines).toEqual([1, 1, 1]);
});
