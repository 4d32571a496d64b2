import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { startBrowser } from '../support/browser.js';
import { passwordOf, startConsole, ZONE } from '../support/console.js';
import { forSuite } from '../support/lifecycle.js';
import { runOk, waitFor } from '../support/processes.js';
import { initZones } from '../support/zone-commands.js';
import { newUser } from './support/console-user.js';

const PATTERNS = 'Patterns, one on each line';
const VALUES = 'Values, one on each line';

const browser = forSuite(startBrowser);

/** Calls the Fritz!Box settings on the page as the box would, and returns a function that repeats the call. */
async function fritzboxFrom(user, gateway) {
  const [url, host] = [await user.fact('Update URL'), await user.fact('Domain name')];
  const basic = [await user.fact('Username'), await user.fact('Password')];
  return async (address) => {
    const filled = url.replace('<domain>', host).replace('<ipaddr>', address);
    const { pathname, search } = new URL(filled.replace('<ip6addr>', ''));
    return (await gateway.send(pathname + search, { basic })).text.trim();
  };
}

describe('mistakes', () => {
  const site = forSuite(() => startConsole({ zones: { 'shop.test': '' } }));
  async function atAddDevice() {
    const user = await (await newUser(browser, site.url)).signIn('admin');
    await user.open(`add-device?zone=${ZONE}`);
    return user;
  }

  test('the second click of a double click sends nothing', async () => {
    const user = await atAddDevice();
    await user.fill({ Host: 'twice' });
    const sent = await user.page.locator('main form').evaluate((form) => {
      const submit = () =>
        form.dispatchEvent(new Event('submit', { bubbles: true, cancelable: true }));
      return [submit(), submit()];
    });
    expect(sent).toEqual([true, false]);
  });

  test('a name in another zone does not get this zone appended', async () => {
    const user = await atAddDevice();
    await user.fill({ Host: 'till.shop.test' }, 'Add device');
    expect(await user.faultOf('Host')).toContain('is in the zone shop.test');
  });
});

describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
  const site = forSuite(() => startConsole());
  const visitor = (url = site.url) => newUser(browser, url, { javaScriptEnabled });
  const signIn = async (...login) => (await visitor()).signIn(...login);

  /** A new installation with the built-in BIND, and its first admin at the home page's link. */
  async function firstStart() {
    const setup = await initZones();
    const gateway = await setup.serve();
    const user = await visitor(gateway.url);
    const { name, password } = setup.printed.admin;
    await user.page.goto(gateway.url);
    await user.follow('Console');
    await user.fill({ Account: name, Password: password }, 'Sign in');
    await user.follow('Zones');
    return { setup, gateway, user, password };
  }

  test('after the first start: a device is added, checks in, gets a new password and is removed', async () => {
    const { setup, gateway, user, password } = await firstStart();
    await user.follow('Devices');
    await user.follow('Add device');
    await user.fill({ Host: 'attic', 'Kind of device': { option: 'Fritz!Box' } }, 'Add device');
    const secret = await user.fact('Password');
    const box = await fritzboxFrom(user, gateway);
    await user.follow('Devices');
    expect(await user.rows('.waiting')).toContain(
      'attic.dyn.test Waiting The account attic.dyn.test',
    );
    await user.follow('attic.dyn.test');
    expect(await user.text('.heading .badge')).toBe('Waiting');
    expect(await box('192.0.2.7')).toBe('good 192.0.2.7');
    await user.follow('Check again');
    expect(await user.text('main')).toMatch(/Active\s+It works\.\s+Addresses\s+192.0.2.7/);
    expect(await setup.values('attic.dyn.test', 'A')).toEqual(['192.0.2.7']);

    await user.follow('New password');
    await user.press('Make a new password');
    const renewed = await fritzboxFrom(user, gateway);
    expect([await box('192.0.2.8'), await renewed('192.0.2.9')]).toEqual([
      'badauth',
      'good 192.0.2.9',
    ]);

    await user.open('device?zone=dyn.test&host=attic.dyn.test');
    await user.follow('Remove device');
    expect(await user.text('.card')).toMatch(/The account attic.dyn.test[^]*192.0.2.9/);
    await user.press('Remove device');
    expect(await user.flash()).toMatch(/^Removed the device attic.dyn.test. Undo/);
    expect(await setup.host('attic.dyn.test')).toEqual({ A: [], AAAA: [], TXT: [] });
    expect(await renewed('192.0.2.9')).toBe('badauth');
    for (const each of [secret, password])
      expect(gateway.stdout + gateway.stderr).not.toContain(each);
  });

  test('a zone is added, signed, changed, removed and restored', async () => {
    const { setup, user } = await firstStart();
    const servers = 'Name servers (optional)';
    await user.follow('Add zone');
    await user.fill({ Zone: 'dyn.test' }, 'Add zone');
    expect(await user.faultOf('Zone')).toBe('The zone dyn.test exists already.');
    await user.fill({ Zone: 'shop.test', [servers]: 'ns1.shop.test' }, 'Add zone');
    expect(await user.faultOf(servers)).toContain('needs an address');
    await user.fill({ [servers]: 'ns1.shop.test=192.0.2.53\nns2.other.test' }, 'Add zone');
    expect(await setup.values('shop.test', 'NS')).toEqual(['ns1.shop.test.', 'ns2.other.test.']);
    expect(await user.text('.values code')).toBe('ns1.shop.test\nns2.other.test');

    await user.press('Sign zone');
    const keys = await setup.dig('+noall', '+answer', 'shop.test', 'DNSKEY');
    const ds = await runOk('dnssec-dsfromkey', ['-2', '-f', '-', 'shop.test'], { input: keys });
    const [, start, digest] = /^(.*) (\w+)$/.exec(ds.trim());
    expect(await user.fact('DS record')).toBe(`${start} ${digest.toLowerCase()}`);
    expect(await user.fact('Digest')).toBe(digest.toLowerCase());

    await user.follow('Records');
    await user.follow('Add record');
    await user.fill({ Name: 'www', [VALUES]: '192.0.2.80', 'TTL (optional)': '2d' }, 'Add record');
    expect(await user.faultOf('TTL (optional)')).toContain('In a signed zone');
    await user.fill({ 'TTL (optional)': '' }, 'Add record');
    await user.follow('Edit www.shop.test A');
    await user.fill({ [VALUES]: '192.0.2.81' }, 'Save');
    await user.follow('Import');
    const pasted = { 'Paste the zone file': 'a TXT "1"\nb TXT "2"' };
    await user.fill(
      { ...pasted, 'Keep the records that are not in the file': true },
      'Show the changes',
    );
    await user.press('Apply these changes');
    expect((await user.rows()).join()).not.toMatch(/RRSIG|NSEC|DNSKEY/);
    expect(await setup.dig('+dnssec', '+short', 'www.shop.test', 'A')).toMatch(/^192.0.2.81\nA /);
    expect(await setup.dig('+dnssec', '+short', 'b.shop.test', 'TXT')).toMatch(/^"2"\nTXT /);
    await user.follow('Zones');
    expect(await user.rows()).toContain('shop.test 7 0 Signed');

    await user.open('remove-zone?zone=dyn.test');
    expect(await user.alert()).toMatch(/^The settings name dyn.test/);
    await user.open('zone?zone=shop.test');
    await user.follow('Remove zone');
    expect(await user.text('.card')).toContain('It has 7 records and 0 devices');
    await user.fill({ 'To confirm, type the name of the zone': 'dyn.test' }, 'Remove zone');
    expect(await setup.values('www.shop.test', 'A')).toEqual(['192.0.2.81']);
    await user.fill({ 'To confirm, type the name of the zone': 'shop.test' }, 'Remove zone');
    const [, savedIn] = /saved in (.*)\.\s+Undo$/.exec(await user.flash());
    expect(readFileSync(savedIn, 'utf8')).toContain('192.0.2.81');
    expect(await setup.dig('shop.test', 'SOA')).toContain('REFUSED');

    await user.follow('Undo');
    expect(await user.text('.card')).toMatch(
      /just now[^]*Records\s+7\s+Devices\s+0\s+DNSSEC\s+Signed/,
    );
    await user.follow('Cancel');
    await user.follow('Restore shop.test');
    await user.press('Restore zone');
    expect(await user.flash()).toBe('Restored the zone shop.test, with 7 records and 0 devices.');
    expect(await user.fact('Digest')).toBe(digest.toLowerCase());
    expect(await setup.values('www.shop.test', 'A')).toEqual(['192.0.2.81']);
    await user.follow('Zones');
    expect(await user.text('main')).not.toContain('Removed zones');
  });

  test('a zone that was shown as empty is not removed once it has records', async () => {
    const { setup, user } = await firstStart();
    await user.follow('Add zone');
    await user.fill({ Zone: 'lab.dyn.test' }, 'Add zone');
    expect(await user.flash()).toBe('Added the zone lab.dyn.test, and delegated it in dyn.test.');
    await user.follow('Remove zone');
    await setup.run(['record', 'add', 'new.lab.dyn.test', 'A', '192.0.2.1']);
    await user.press('Remove zone');
    expect(await user.alert()).toBe('lab.dyn.test has records at new.lab.dyn.test.');
    expect(await setup.values('new.lab.dyn.test', 'A')).toEqual(['192.0.2.1']);
  });

  test('the silent devices come first, and a name that is in use is refused', async () => {
    const user = await signIn('admin');
    await user.follow('Devices');
    expect(await user.text('.toolbar h2')).toBe('Devices 10 (and 1 cleared)');
    const hosts = async () => (await user.rows('.hosts')).map((row) => row.split('.')[0]);
    expect((await hosts()).slice(0, 4)).toEqual(['weather-station', 'boat', 'fair-stand', 'lab']);
    await user.page.locator('[name=status]').selectOption('expiring');
    await user.press('Search');
    expect(await hosts()).toEqual(['boat']);
    await user.follow('Add device');
    await user.fill({ Host: 'mail', 'Kind of device': { option: 'ddclient' } }, 'Add device');
    expect(await user.faultOf('Host')).toContain('has static addresses');
    expect(await user.field('Kind of device').inputValue()).toBe('ddclient');
  });

  test('an editor is added, gets other patterns and a new password, and is removed', async () => {
    const admin = await signIn('admin');
    await admin.follow('Accounts');
    await admin.follow('Add account');
    await admin.fill({ 'Account name': 'mail team', [PATTERNS]: 'a b/c' }, 'Add account');
    expect(await admin.faultOf('Account name')).toContain('letters, digits');
    expect(await admin.faultOf(PATTERNS)).toContain('host 2 is not like');
    await admin.fill(
      { 'Account name': 'mailteam', [PATTERNS]: 'mail\ntypo.invalid' },
      'Add account',
    );
    expect(await admin.text('.notice')).toContain('No zone holds typo.invalid');
    const editor = await signIn('mailteam', await admin.fact('Password'));
    await editor.follow(ZONE);
    expect((await editor.rows()).slice(2)).toEqual([
      `mail.${ZONE} A 3600 198.51.100.25 Edit Delete`,
    ]);

    await admin.follow('Done');
    await admin.follow('Edit mailteam');
    await admin.fill({ [PATTERNS]: `vpn.${ZONE}` }, 'Save');
    await editor.follow('Records');
    await editor.follow(`Edit vpn.${ZONE} A`);
    await editor.fill({ [VALUES]: '192.0.2.2' }, 'Save');
    expect(await site.named.values(`vpn.${ZONE}`, 'A')).toEqual(['192.0.2.2']);

    await admin.follow('New password mailteam');
    await admin.press('Make a new password');
    await editor.follow('Import');
    await editor.fill({ Account: 'mailteam', Password: await admin.fact('Password') }, 'Sign in');
    expect(await editor.page.title()).toContain(`Import · ${ZONE}`);

    await admin.follow('Done');
    await admin.follow('Remove mailteam');
    await admin.press('Remove account');
    await editor.follow('Records');
    expect(await editor.heading()).toBe('Sign in');
    expect(readFileSync(site.gateway.usersFile, 'utf8')).not.toContain('mailteam');
    await waitFor('the log says who did it', () =>
      site.gateway.logs.some(
        (line) => line.account === 'admin' && line.detail === 'removed the account mailteam',
      ),
    );
  });

  test('the last admin is neither removed nor made an editor', async () => {
    const admin = await signIn('admin');
    const before = readFileSync(site.gateway.usersFile, 'utf8');
    await admin.open('remove-account?name=admin');
    await admin.press('Remove account');
    expect(await admin.alert()).toBe('admin is the only admin. Make another admin first.');
    await admin.open('edit-account?name=admin');
    expect(await admin.field(PATTERNS).isVisible()).toBe(false);
    await admin.fill({ Role: { option: 'editor' }, [PATTERNS]: 'www' }, 'Save');
    expect(await admin.faultOf('Role')).toContain('the only admin');
    expect(readFileSync(site.gateway.usersFile, 'utf8')).toBe(before);
  });

  test('changing your own password signs out the other browsers', async () => {
    const [here, elsewhere] = [await signIn('webteam'), await signIn('webteam')];
    const chosen = ' a <b>new</b> pässword ';
    const change = (current, first, second) =>
      here.fill(
        { 'Current password': current, 'New password': first, 'New password again': second },
        'Change password',
      );
    await here.follow('webteam');
    await change(passwordOf('webteam'), 'short', 'short');
    expect(await here.faultOf('New password')).toContain('must have 8 to 256 characters');
    await change(passwordOf('webteam'), chosen, 'something else');
    expect(await here.faultOf('New password again')).toBe('The two are not the same.');
    await change('wrong', chosen, chosen);
    expect(await here.faultOf('Current password')).toBe('The password is wrong.');
    expect(await here.page.content()).not.toContain('pässword');
    await change(passwordOf('webteam'), chosen, chosen);
    expect([await here.heading(), await here.flash()]).toEqual([
      'webteam',
      'Your password is changed.',
    ]);

    await elsewhere.follow(ZONE);
    await elsewhere.fill({ Account: 'webteam', Password: chosen }, 'Sign in');
    expect(await elsewhere.heading()).toBe(ZONE);
    await here.press('Sign out');
    await here.open('zones');
    expect(await here.heading()).toBe('Sign in');
  });
});
