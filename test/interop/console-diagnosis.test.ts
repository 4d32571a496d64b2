import { describe, expect, test } from 'vitest';
import { startBrowser } from '../support/browser.js';
import { fieldIn, passwordOf, signInByHttp, ZONE } from '../support/console.js';
import { makeKey } from '../support/dns-tools.js';
import { AS_GATEWAY } from '../support/gateway.js';
import { forSuite } from '../support/lifecycle.js';
import { runOk } from '../support/processes.js';
import { DAY, hostOf, HOUR, MINUTE, startProvider } from '../support/provider.js';
import { newUser } from './support/console-user.js';

const WRONG = makeKey('wrong').secret;
const PROTOCOLS = ['dyndns2', 'classic', 'nsddyn'];
const LOGINS = ['account', 'key', 'unlisted'];
const CASES = PROTOCOLS.flatMap((protocol) => LOGINS.map((login) => ({ protocol, login })));
const keysOf = (login) => PROTOCOLS.map((protocol) => makeKey(hostOf(`${login}-${protocol}`)));
const DEVICES = ['renewed', 'quiet', 'bare', 'polite', 'twins', 'nat', 'locked', 'new', 'typo'];

const browser = forSuite(startBrowser);
const site = forSuite(async () => {
  const provider = await startProvider({
    devices: [...DEVICES, 'busy', ...PROTOCOLS.map((protocol) => `account-${protocol}`)],
    keys: keysOf('key'),
    otherKeys: keysOf('unlisted'),
    settings: { refused_addresses: '10.0.0.0/8', auth_failure_limit: 5 },
    earlierBy: 3 * DAY,
  });
  const { report, clock, pass } = provider;
  await report('renewed', '203.0.113.1');
  const admin = await signInByHttp(provider, 'admin');
  const renewal = `renew-device?zone=${ZONE}&host=${hostOf('renewed')}&account=${hostOf('renewed')}`;
  const seen = fieldIn((await admin.get(renewal)).text, 'replaces');
  await admin.post(renewal, { kind: 'ddclient', replaces: seen });
  const renewedAt = clock();

  clock.advance(3 * DAY - HOUR);
  for (let calls = 0; calls < 5; calls++) {
    await report('quiet', '203.0.113.2');
    await pass(4 * MINUTE);
  }
  await pass(40 * MINUTE);
  return { ...provider, renewedAt };
});

let clients = 0;
/** An address of its own, so that one test's failed logins lock no other out. */
const newClient = () => `198.51.100.${++clients}`;

async function signIn() {
  const user = await newUser(browser, site.url, { javaScriptEnabled: false });
  await user.resume(await signInByHttp(site, 'admin'));
  const diagnosis = async (label) => {
    await user.open(`device?zone=${ZONE}&host=${hostOf(label)}`);
    return (await user.text('.diagnosis')).replace(/\s+/g, ' ');
  };
  /** Returns what the device's page says, which `dyndns check` must say too. */
  const agreed = async (label) => {
    const shown = await diagnosis(label);
    const { stdout } = await site.run('check', hostOf(label), '--json');
    const { message, cure = '' } = JSON.parse(stdout).steps.find(({ step }) => step === 'device');
    const printed = `${message} ${cure}`.replaceAll('`', '');
    // The command knows no port, and runs a moment later.
    const alike = (text) => text.replace(/http:\S+\/nic|\d+ minutes/, '');
    expect(alike(printed)).toContain(alike(`${hostOf(label)}: ${shown}`));
    return shown;
  };
  return { ...user, diagnosis, agreed };
}

test.each(CASES)('$protocol with a login of the kind $login', async ({ protocol, login }) => {
  const admin = await signInByHttp(site, 'admin');
  const label = `${login}-${protocol}`;
  const own = hostOf(label);
  const right = login === 'account' ? passwordOf(own) : makeKey(own).secret;
  const headers = { 'x-forwarded-for': newClient() };
  const call = ({ name = own, secret = right, host = own, ip = '203.0.113.9' } = {}) =>
    ({
      dyndns2: () => site.checkIn(name, host, ip, { password: secret, headers }),
      classic: () => site.call('/update', { host, ip, user: name, secret }, { headers }),
      nsddyn: () => {
        const json = { version: '1', username: name, password: secret, ipaddr: ip, hosts: [host] };
        return site.send('/api/dynupd', { json, headers });
      },
    })[protocol]();
  const after = async (typed = {}) => {
    await call(typed);
    const { text } = await admin.get(`device?zone=${ZONE}&host=${own}`);
    return /data-diagnosis="[^>]*>(.*?)<\/p>/s
      .exec(text)[1]
      .replace(/<[^>]*>/g, '')
      .trim();
  };

  // Of a key that only the DNS server has, the gateway learns with its first success.
  if (login === 'unlisted') await call();
  expect(await after({ secret: WRONG })).toMatch(/^It sends .*a wrong password/);
  expect(await after({ host: hostOf('elsewhere') })).toBe(
    `It asks for another host than its own, ${hostOf('elsewhere')}. Set the host on the device to ${own}.`,
  );
  expect(await after({ ip: '10.1.2.3' })).toMatch(
    /^It reports a private address, 10.1.2.3, which is refused/,
  );
  expect(await after()).toBe('It works.');
  expect(await site.named.values(own, 'A')).toEqual(['203.0.113.9']);
});

describe('the page and the command agree on', () => {
  test('a password that was replaced', async () => {
    const user = await signIn();
    await site.report('renewed', '203.0.113.1');
    const day = new Date(site.renewedAt).toLocaleDateString('en', {
      weekday: 'long',
      timeZone: 'UTC',
    });
    expect(await user.agreed('renewed')).toBe(
      `It sends a wrong password, perhaps the one replaced on ${day}. Enter its password on the device, or make a new one.`,
    );
  });

  test('a device that has never called, and then makes one mistake after another', async () => {
    const user = await signIn();
    const after = (...call) => site.report('new', ...call).then(() => user.agreed('new'));
    expect(await user.agreed('new')).toBe(
      `It has never called. Check that it has this URL, and can reach it: ${site.url}/nic/update?hostname=${hostOf('new')}`,
    );
    const from = newClient();
    expect(await after(from, { user: 'nobody' })).toMatch(/^It sends an unknown user name/);
    expect(await after(from, { host: 'new.example.invalid' })).toMatch(
      /^It asks for another host than its own, new.example.invalid\./,
    );
    expect(await after('<ipaddr>', { from })).toBe(
      'Its requests fail: an address is a placeholder that the device did not fill in. Use one that it knows, or auto.',
    );
    expect(await after(from)).toBe('It works.');
  });

  test('no password, which a client that waits to be asked for it is not accused of', async () => {
    const user = await signIn();
    const own = hostOf('polite');
    const login = ['--user', own, '--password', passwordOf(own)];
    for (const path of [`nic/update?hostname=${own}&myip=`, `update/${own}?ip=`])
      await runOk('wget', ['--no-proxy', '-qO-', ...login, `${site.url}/${path}203.0.113.3`]);

    const headers = { 'x-forwarded-for': newClient() };
    const callAndLook = async () => {
      await site.call('/nic/update', { hostname: hostOf('bare') }, { headers });
      return user.diagnosis('bare');
    };
    await expect.poll(callAndLook, { interval: 1000, timeout: 30_000 }).toMatch(/no password/);
    expect(await user.agreed('bare')).toMatch(/^It sends no password\. Enter/);
    expect(await site.history(`name=${own}&failed=1`)).toEqual([]);
    expect(await user.diagnosis('polite')).toBe('It works.');
  });

  test('a private address that is published', async () => {
    const user = await signIn();
    await site.report('nat', '192.168.1.20', { from: newClient() });
    expect(await user.agreed('nat')).toMatch(
      /^It reports a private address, 192.168.1.20, which cannot be reached/,
    );
    await site.report('nat', '203.0.113.4');
    expect(await user.diagnosis('nat')).toBe('It works.');
  });

  test('a client that is locked out', async () => {
    const user = await signIn();
    const from = newClient();
    let reply;
    for (let tries = 0; tries < 6; tries++)
      reply = await site.report('locked', from, { password: WRONG, agent: 'router' });
    const shown = await user.agreed('locked');
    const [, time] = /is locked out until (\d\d:\d\d) UTC, after a wrong password\./.exec(shown);
    const end = site.clock() + Number(reply.headers['retry-after']) * 1000;
    const minutes = [-1, 0, 1].map((more) =>
      new Date(end + more * MINUTE).toISOString().slice(11, 16),
    );
    expect(minutes).toContain(time);
    expect(shown).toContain(from);
  });

  test('two devices with one login, until it gets a new password', async () => {
    const user = await signIn();
    for (const last of [5, 6, 5]) await site.report('twins', `203.0.113.${last}`);
    expect(await user.diagnosis('twins')).toBe('It works.');
    await site.report('twins', '203.0.113.6');
    expect(await user.agreed('twins')).toMatch(
      /^Its address flips between 203.0.113.6 and 203.0.113.5, so two/,
    );
    await user.follow('New password');
    await user.navigate(() => user.page.locator('main form button').click());
    expect(await user.diagnosis('twins')).toBe('It works.');
  });

  test('silence, until it calls again', async () => {
    const user = await signIn();
    expect(await user.agreed('quiet')).toMatch(
      /^It is silent: it has not called for 4\d minutes\./,
    );
    await site.report('quiet', '203.0.113.2');
    expect(await user.diagnosis('quiet')).toBe('It works.');
  });

  test('a host that is overdue, and then expired', async () => {
    const user = await signIn();
    expect(await user.diagnosis('weather-station')).toMatch(
      /^It last called 3\d days ago, so its addresses are due/,
    );
    await site.call('/expire', { domain: ZONE, ...AS_GATEWAY });
    expect(await user.agreed('weather-station')).toMatch(
      /^It has expired, because it stopped calling\./,
    );
  });
});

test('a device whose other host fails in the same request still works', async () => {
  const user = await signIn();
  await site.report('typo', '203.0.113.7', { host: `${hostOf('typo')},${hostOf('tpyo')}` });
  expect(await user.diagnosis('typo')).toBe('It works.');
  expect((await user.rows('.requests')).join()).toContain(`It asked for ${hostOf('tpyo')}.`);
});

// It comes last, because it moves the clock ahead of the commands'.
test('without JavaScript, the page draws the week and lists the requests with their exact times', async () => {
  const user = await signIn();
  const [first, second] = ['203.0.113.20', '203.0.113.21'];
  const calls = [[first], [first], [first, { password: WRONG }], [second], [second], [second]];
  for (const call of calls) {
    await site.report('busy', ...call);
    site.clock.advance(HOUR);
  }
  await site.report('busy', second, { from: '198.51.100.250', agent: 'Box <b>2</b>' });
  await user.diagnosis('busy');

  const rows = await user.rows('.requests');
  expect(rows.map((row) => row.slice(20).replace(/ since [^.]*/, ''))).toEqual([
    'No change Also 2 times before,. 198.51.100.250 Box <b>2</b>',
    `Changed ${second} ${second}`,
    `Failed The password is wrong. ${first} ddclient/3.11.2`,
    'No change',
    `Changed ${first} ${first}`,
  ]);
  const pictures = await user.page
    .getByRole('img')
    .evaluateAll((all) => all.map((each) => each.ariaLabel));
  expect(pictures).toEqual([
    expect.stringMatching(/^Checked in during [23] of the last 42 periods/),
    `${second}, last held now`,
    expect.stringContaining(`${first}, last held at`),
  ]);
  expect(await user.page.locator('.chart .failed').count()).toBe(1);

  // The stamp in the zone is three hours old.
  const { stdout } = await site.run('status', '--json');
  const seen = new RegExp(`"${hostOf('busy')}".*?"last_seen": ?"([^".Z]+)`, 's').exec(stdout)[1];
  expect(rows[0]).toContain(seen.replace('T', ' '));
  const pages = [
    `admin/device?zone=${ZONE}&host=${hostOf('busy')}`,
    `admin/devices?zone=${ZONE}&q=busy`,
    `view/${hostOf('busy')}`,
    `list/${ZONE}?q=busy`,
  ];
  for (const path of pages) {
    await user.page.goto(`${site.url}/${path}`);
    const times = user.page.locator(`:is(dd, .hosts) time[datetime="${seen}Z"]`);
    expect(await times.count(), path).toBe(1);
    expect(await user.text('main'), path).not.toContain('later than shown');
  }
});
