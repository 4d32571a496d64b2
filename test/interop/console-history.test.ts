import { describe, expect, test } from 'vitest';
import { DESKTOP, PHONE, startBrowser } from '../support/browser.js';
import { REVERSE_ZONE, signInByHttp, ZONE } from '../support/console.js';
import { forSuite } from '../support/lifecycle.js';
import { hostOf, HOUR, MINUTE, startProvider } from '../support/provider.js';
import { newUser } from './support/console-user.js';
import { inspect, watchPolicy } from './support/page-checks.js';

const IN_ZONE = `zone=${ZONE}`;
const VALUES = 'Values, one on each line';
const MARKUP = '<img src=x onerror=alert(1)>';

const browser = forSuite(startBrowser);
const site = forSuite(async () => {
  const provider = await startProvider({ devices: ['wrong', 'quiet', 'leaver'] });
  const { report, pass } = provider;
  await report('quiet', '203.0.113.2');
  for (let calls = 0; calls < 4; calls++) {
    await pass(4 * MINUTE);
    await report('quiet', '203.0.113.2');
  }
  await pass(24 * MINUTE);
  await report('wrong', '2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff', { agent: MARKUP });
  await report('wrong', '203.0.113.1', {
    password: 'old',
    agent: `${MARKUP}${'-w'.repeat(9)}.`.repeat(3),
  });
  const admin = await signInByHttp(provider, 'admin');
  const add = (name, type, values) => admin.post(`add-record?${IN_ZONE}`, { name, type, values });
  await add('note', 'TXT', `${MARKUP}${'W'.repeat(200)}`);
  return { ...provider, add };
});

const signIn = async (account = 'admin') =>
  (await newUser(browser, site.url, { javaScriptEnabled: false })).resume(
    await signInByHttp(site, account),
  );
const valuesAt = async (label, type = 'A') => (await site.named.values(hostOf(label), type)).sort();
const lastEvent = async (label) => (await site.history(`name=${hostOf(label)}`))[0].id;

/** Takes the Undo button of the confirmation, and returns the rows of the preview. */
async function undoLast(user) {
  await user.follow('Undo', user.page.getByRole('status'));
  const rows = await user.rows();
  await user.press('Undo');
  expect(await user.flash()).toMatch(/^Undone/);
  return rows;
}

test.each([
  { colorScheme: 'light', viewport: DESKTOP },
  { colorScheme: 'dark', viewport: PHONE },
])('$colorScheme: each page is accessible, fits, and shows markup as text', async (options) => {
  const user = await newUser(browser, site.url, options);
  await watchPolicy(user.page);
  await user.signIn('admin');
  expect(await user.heading()).toBe('Overview');
  const id = await lastEvent('note');
  const device = `device?${IN_ZONE}&host=${hostOf('wrong')}`;
  const pages = ['home', 'history', device, `event?id=${id}`, `undo?${IN_ZONE}&since=1h`];
  for (const path of [...pages, `devices?${IN_ZONE}&status=failing`]) {
    await user.open(path);
    const fine = { violations: [], loaded: [], overflow: 0, faults: [] };
    expect.soft(await inspect(user.page), path).toMatchObject(fine);
    expect(await user.page.locator('img').count(), path).toBe(0);
    if (pages.includes(path)) expect(await user.text('main'), path).toContain(MARKUP);
  }
});

test('the list of devices leads to the failing and the silent ones', async () => {
  const user = await signIn();
  await user.open('devices');
  expect(await user.text('.notice')).toBe('This zone has 1 failing device and 1 silent device.');
  await user.follow('1 silent device');
  expect(await user.rows()).toEqual([
    expect.stringMatching(/^quiet\.\S+ It last called from 203.0.113.2/),
  ]);
  await user.fill({ Status: { option: 'failing' } }, 'Search');
  await user.follow(hostOf('wrong'));
  expect(await user.text('.diagnosis')).toContain('wrong password');
});

describe('the history page', () => {
  test('is linked from a zone, a record, a device and an account, and leads to each event', async () => {
    const user = await signIn();
    const reach = async (path, link, within = 'main') => {
      await user.open(path);
      await user.follow(link, user.page.locator(within));
      return user.rows('.events');
    };
    const added = expect.stringContaining('Changed records in');
    expect(await reach(`records?${IN_ZONE}`, 'History', '.tabs')).toContainEqual(added);
    expect(await reach('accounts', 'History of admin')).toContainEqual(
      expect.stringContaining('Signed in.'),
    );
    expect(await reach(`device?${IN_ZONE}&host=${hostOf('wrong')}`, 'Show its history')).toEqual([
      expect.stringContaining('The password is wrong.'),
      expect.stringContaining('Updated the addresses'),
    ]);
    expect(await reach(`records?${IN_ZONE}`, `History of ${hostOf('note')}`)).toEqual([added]);
    await user.follow(`Details of event ${await lastEvent('note')}`);
    expect(await user.text('dl')).toMatch(/By\s+admin\s+Through\s+console, 127.0.0.1/);
    expect(await user.rows()).toEqual([expect.stringMatching(/^\+ Add note\S+ TXT \d+ "<img/)]);
  });

  test('filters, and names a filter that it cannot read', async () => {
    const user = await signIn();
    await user.open('history');
    await user.fill({ 'Only failures': true }, 'Filter');
    expect(await user.rows('.events')).toEqual([expect.stringContaining(hostOf('wrong'))]);
    await user.fill({ 'Only failures': false, Name: 'quiet' }, 'Filter');
    expect(await user.rows('.events')).toHaveLength(1);
    await user.fill({ Since: '10m' }, 'Filter');
    expect(await user.text('.empty')).toBe('No event matches.');
    await user.fill({ Since: MARKUP }, 'Filter');
    expect(await user.alert()).toMatch(/^The value of since must be .*<img/);
    expect(await user.field('Since').inputValue()).toBe(MARKUP);

    const admin = await signInByHttp(site, 'admin');
    for (const path of [
      'history?name=a..b',
      'history?zone=a..b',
      'history?cursor=x',
      'event?id=x',
      'undo?id=1,x',
      `undo?${IN_ZONE}&since=soon`,
    ])
      expect(await admin.get(path), path).toMatchObject({
        status: 400,
        text: expect.stringContaining('The value of'),
      });
    expect((await admin.get('event?id=999999')).status).toBe(404);
  });

  test('pages, and keeps its filter', async () => {
    for (let last = 1; last <= 55; last++)
      await site.update(hostOf('roamer'), { ip: `203.0.113.${last}` });
    const user = await signIn();
    await user.open('history?name=roamer');
    expect(await user.rows()).toHaveLength(50);
    await user.follow('Older');
    const rows = await user.rows();
    expect(rows.map((row) => /\+ \S+ A 203.0.113.(\d+)/.exec(row)[1])).toEqual([
      '5',
      '4',
      '3',
      '2',
      '1',
    ]);
    await user.follow('Newest');
    expect((await user.rows())[0]).toContain('203.0.113.55');
  });
});

describe('Undo', () => {
  test('takes back an addition with its PTR, an edit, a deletion, an import and an undo', async () => {
    const user = await signIn();
    const pointers = () => site.named.values(`7.${REVERSE_ZONE}`, 'PTR');
    await user.open(`add-record?${IN_ZONE}`);
    await user.fill(
      { Name: 'blog', [VALUES]: '192.0.2.7', 'Also add the PTR record': true },
      'Add record',
    );
    expect(await undoLast(user)).toEqual([
      expect.stringMatching(/^− Delete blog\S+ A/),
      expect.stringMatching(/^− Delete 7\S+ PTR/),
    ]);
    expect([await valuesAt('blog'), await pointers()]).toEqual([[], []]);
    await undoLast(user);
    expect([await valuesAt('blog'), await pointers()]).toEqual([
      ['192.0.2.7'],
      [`${hostOf('blog')}.`],
    ]);

    const changes = {
      Edit: () => user.fill({ [VALUES]: '192.0.2.8' }, 'Save'),
      Delete: () => user.press('Delete record'),
    };
    for (const [action, confirm] of Object.entries(changes)) {
      await user.open(`records?${IN_ZONE}&q=blog`);
      await user.follow(`${action} ${hostOf('blog')} A`);
      await confirm();
      expect(await valuesAt('blog')).not.toContain('192.0.2.7');
      await undoLast(user);
      expect(await valuesAt('blog')).toEqual(['192.0.2.7']);
    }

    await user.open(`import?${IN_ZONE}`);
    const file = { 'Paste the zone file': 'blog A 192.0.2.9\nwiki A 192.0.2.10' };
    await user.fill(
      { ...file, 'Keep the records that are not in the file': true },
      'Show the changes',
    );
    await user.press('Apply these changes');
    expect(await undoLast(user)).toHaveLength(3);
    expect([await valuesAt('blog'), await valuesAt('wiki')]).toEqual([['192.0.2.7'], []]);
  });

  test("brings back a removed device's records, and says that its login stays removed", async () => {
    await site.report('leaver', '203.0.113.30');
    const user = await signIn();
    await user.open(`remove-device?${IN_ZONE}&host=${hostOf('leaver')}`);
    await user.press('Remove device');
    expect(await user.flash()).toContain('Undo brings back its records, but not its login.');
    await user.follow('Undo', user.page.getByRole('status'));
    expect(await user.text('main')).toContain('its login does not');
    await user.press('Undo');
    expect(await valuesAt('leaver')).toEqual(['203.0.113.30']);
  });

  test('overwrites no later change, also none that comes after the preview', async () => {
    const user = await signIn();
    await user.open(`import?${IN_ZONE}`);
    const file = { 'Paste the zone file': 'one A 192.0.2.1\ntwo A 192.0.2.2\nthree A 192.0.2.3' };
    await user.fill(
      { ...file, 'Keep the records that are not in the file': true },
      'Show the changes',
    );
    await user.press('Apply these changes');
    await site.add('one', 'A', '192.0.2.11');
    await user.follow('Undo', user.page.getByRole('status'));
    expect(await user.text('.notice.caution')).toContain(hostOf('one'));

    await site.named.nsupdate(ZONE, `add ${hostOf('two')} A 192.0.2.12`);
    await user.press('Undo the rest');
    expect(await user.alert()).toContain('nothing was undone');
    expect(await valuesAt('three')).toEqual(['192.0.2.3']);
    expect(await user.text('.notice.caution')).toContain(hostOf('two'));
    await user.press('Undo the rest');
    expect(await Promise.all(['one', 'two', 'three'].map((label) => valuesAt(label)))).toEqual([
      ['192.0.2.1', '192.0.2.11'],
      ['192.0.2.12', '192.0.2.2'],
      [],
    ]);
  });

  test("goes back to a time, for an editor only at the editor's names", async () => {
    site.clock.advance(2 * HOUR);
    await site.add('a.web', 'A', '192.0.2.21');
    await site.add('late', 'A', '192.0.2.22');
    await site.update(hostOf('roamer'), { ip: '203.0.113.200' });
    const other = await lastEvent('late');
    const goBack = async (user) => {
      await user.open(`history?${IN_ZONE}`);
      await user.follow('Go back in time');
      await user.page.locator('#since').fill('1h');
      await user.press('Show the changes');
      return user.rows();
    };

    const editor = await signIn('webteam');
    for (const page of ['event', 'undo'])
      expect((await editor.open(`${page}?id=${other}`)).status()).toBe(404);
    expect(await goBack(editor)).toEqual([expect.stringContaining('a.web')]);
    await editor.press('Undo');
    expect([await valuesAt('a.web'), await valuesAt('late')]).toEqual([[], ['192.0.2.22']]);

    const admin = await signIn();
    await goBack(admin);
    await site.add('later', 'A', '192.0.2.23');
    await admin.press('Undo');
    expect(await admin.alert()).toContain('This is the new plan.');
    await admin.press('Undo');
    expect(await Promise.all(['late', 'later', 'roamer'].map((label) => valuesAt(label)))).toEqual([
      [],
      [],
      ['203.0.113.200'],
    ]);
  });
});
