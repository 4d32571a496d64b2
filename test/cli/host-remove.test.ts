import { expect, test } from 'vitest';
import { removeHost } from '../../src/cli/devices/remove.js';
import { commandFolder } from '../support/command.js';
import { makeKey } from '../support/dns-tools.js';
import { isTransfer, isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { accountsText, startGateway } from '../support/gateway.js';
import { forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { launch } from '../support/processes.js';
import { PROGRAM } from '../support/program.js';
import { OLD_STAMP } from '../support/zones.js';

const ZONE = 'example.test';
const HOME = makeKey(`home.${ZONE}`);
const KEYS = [HOME, makeKey(`cam.home.${ZONE}`)];
const device = (name) =>
  `${name} A 192.0.2.1\n${name} TXT ${OLD_STAMP}\n_acme-challenge.${name} TXT "token"`;
const RECORDS = `
  ${['home', 'pc.home', 'cam.home', 'tv.home', 'myhome', 'shared'].map(device).join('\n')}
  home AAAA 2001:db8::1
  home TXT "v=spf1 -all"
  home MX 10 home
  *.home TXT "DynDNS cleared on 2020-01-01T00:00:00Z"
  _acme-challenge.web.home TXT "token"
  printer.home A 192.0.2.2
  www CNAME home
  reused A 192.0.2.3
  reused TXT "DynDNS cleared on 2020-01-01T00:00:00Z"
  *.lan A 192.0.2.4
  *.lan TXT ${OLD_STAMP}`;
const PASSWORD = 'p'.repeat(28);
const ACCOUNTS = {
  own: [PASSWORD, HOME.name],
  tv: [PASSWORD, `tv.home.${ZONE}`],
  two: [PASSWORD, HOME.name, `shared.${ZONE}`],
  typo: [PASSWORD, 'a.exmaple.test'],
  lan: [PASSWORD, `*.lan.${ZONE}`],
  certs: [PASSWORD, `_acme-challenge.myhome.${ZONE}`],
};

async function setUp(settings = {}) {
  const dns = await forTest(startNamed({ keys: KEYS, zones: { [ZONE]: RECORDS } }));
  const link = await forTest(startFaultyLink(dns));
  const place = commandFolder(link, {
    default_zone: ZONE,
    users_file: 'users',
    keys_file: `${dns.folder}/keys.conf`,
    reload_command: `kill -HUP ${dns.process.child.pid}`,
    ...settings,
  });
  place.write('users', await accountsText(ACCOUNTS));
  const state = async () => [
    ...(await dns.transfer(ZONE))
      .filter(({ name }) => name !== ZONE)
      .map(
        ({ name, type, data }) =>
          `${name.replace(`.${ZONE}`, '')} ${type}${/spf/.test(data) ? ' spf' : ''}`,
      ),
    ...place
      .read('users')
      .match(/^\w+/gm)
      .map((name) => `account ${name}`),
  ];
  const before = await state();
  return {
    ...{ dns, link, place },
    remove: (host, options = { yes: true }) => place.run((all) => removeHost(host, all), options),
    gone: async () => {
      const left = await state();
      return before.filter((line) => !left.includes(line)).sort();
    },
  };
}

const OF_HOME = [
  ...[
    '*.home TXT',
    '_acme-challenge.home TXT',
    '_acme-challenge.pc.home TXT',
    '_acme-challenge.web.home TXT',
    'account own',
  ],
  ...['home A', 'home AAAA', 'home TXT', 'pc.home A', 'pc.home TXT'],
];

test('removes the key, its own account and the hosts that only they cover, and names what stays', async () => {
  const { dns, remove, gone } = await setUp();
  const dry = await remove('home', { dryRun: true, json: true });
  expect(await gone()).toEqual([]);
  const { records, kept_records, kept_logins } = JSON.parse(dry.stdout);
  expect(records).toHaveLength(OF_HOME.length - 1);
  expect(kept_records.map(({ name }) => name)).toEqual(
    expect.arrayContaining([HOME.name, `printer.home.${ZONE}`, `www.${ZONE}`]),
  );
  expect(kept_logins).toMatchObject([{ kind: 'account', name: 'two' }]);

  expect(await remove('home')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^To be removed:[^]*To be kept:[^]*v=spf1[^]*Removed home/),
  });
  expect(await gone()).toEqual(OF_HOME);
  const gateway = await forTest(startGateway(dns, { dns_domain: 'soa' }));
  const statusFor = async ({ name, secret }) =>
    (await gateway.call(`/update/${name}`, { secret, ip: '192.0.2.3' })).status;
  expect(await Promise.all(KEYS.map(statusFor))).toEqual([401, 200]);
});

test.each([
  [
    'a host without a login of its own',
    'shared',
    ['_acme-challenge.shared TXT', 'shared A', 'shared TXT'],
  ],
  [
    'a host below a key',
    `tv.home.${ZONE}`,
    ['_acme-challenge.tv.home TXT', 'account tv', 'tv.home A', 'tv.home TXT'],
  ],
  ['a wildcard, whose account serves others too', `*.lan.${ZONE}`, ['*.lan A', '*.lan TXT']],
  ['a cleared host that now has a static address', 'reused', ['reused TXT']],
  [
    'a host with a login for its challenges',
    'myhome',
    ['_acme-challenge.myhome TXT', 'account certs', 'myhome A', 'myhome TXT'],
  ],
  ['an account in no zone', 'a.exmaple.test', ['account typo']],
])('%s', async (_, host, expected) => {
  const { remove, gone } = await setUp();
  expect([(await remove(host)).code, await gone()]).toEqual([0, expected]);
});

test('refuses an alias, a static name, an unknown one, and a run that nobody has confirmed', async () => {
  const { remove, gone } = await setUp();
  const refused = (code, cause) => ({ code, stderr: expect.stringContaining(cause) });
  expect(await remove('www')).toMatchObject(refused(1, `alias of ${HOME.name}`));
  expect(await remove(`printer.home.${ZONE}`)).toMatchObject(
    refused(1, 'no record that a device has written'),
  );
  expect(await remove('hoem')).toMatchObject(refused(1, 'has no key'));
  expect(await remove('home', {})).toMatchObject(refused(2, '--yes'));
  expect(await gone()).toEqual([]);
});

test('in a frozen zone the logins stay, so that a second run finishes', async () => {
  const { dns, remove, gone } = await setUp();
  await dns.rndc('freeze', ZONE);
  expect(await remove('home')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/frozen[^]*again to finish/),
  });
  await dns.rndc('thaw', ZONE);
  expect(await gone()).toEqual([]);
  expect([(await remove('home')).code, await gone()]).toEqual([0, OF_HOME]);
});

test('reads the zone once', async () => {
  const { link, remove, gone } = await setUp();
  expect([(await remove('home')).code, await gone()]).toEqual([0, OF_HOME]);
  expect(link.requests.filter(isTransfer)).toHaveLength(1);
});

test('a check-in between the plan and revoking the key is removed too', async () => {
  const { dns, link, remove, gone } = await setUp();
  const gateway = await forTest(startGateway(dns, { dns_domain: 'soa', replace_rr: 'A, AAAA' }));
  let checkIn;
  link.script({
    async onRequest(request, { forward }) {
      if (isUpdate(request))
        await (checkIn ??= gateway.call(`/update/pc.${HOME.name}`, {
          user: HOME.name,
          secret: HOME.secret,
          ip: '192.0.2.9',
        }));
      forward(request);
    },
  });
  expect([(await remove('home')).code, (await checkIn).status, await gone()]).toEqual([
    0,
    200,
    OF_HOME,
  ]);
  expect(await dns.values(`pc.${HOME.name}`, 'A')).toEqual([]);
});

test("an account's check-in that is on its way during the removal does not bring the host back", async () => {
  const { dns, place, remove, gone } = await setUp();
  const slow = await forTest(startFaultyLink(dns));
  const gateway = await forTest(
    startGateway(slow, { dns_domain: 'soa', users_file: place.path('users') }),
  );
  let removal;
  slow.script({
    async onRequest(request, { forward }) {
      if (isUpdate(request)) await (removal ??= remove('tv.home.example.test'));
      forward(request);
    },
  });
  const { status } = await gateway.call(`/update/tv.home.${ZONE}`, {
    user: 'tv',
    secret: PASSWORD,
    ip: '192.0.2.9',
  });
  expect([status, (await removal).code, await gone()]).toEqual([
    401,
    0,
    ['_acme-challenge.tv.home TXT', 'account tv', 'tv.home A', 'tv.home TXT'],
  ]);
});

test('asks on a terminal', async () => {
  const { place, gone } = await setUp();
  for (const [answer, code, expected] of [
    ['n', 1, []],
    ['y', 0, OF_HOME],
  ]) {
    const command = `"${process.execPath}" "${PROGRAM}" host remove home`;
    const terminal = launch('script', ['-qec', command, '/dev/null'], {
      cwd: place.folder,
      keepsInput: true,
    });
    await terminal.until('it asks', () => /the key home[^]*\[y\/N\]/.test(terminal.stdout));
    terminal.child.stdin.write(`${answer}\n`);
    expect([await terminal.exited, await gone()]).toEqual([code, expected]);
  }
});

test('never removes an editor or an admin, and names the editor', async () => {
  const { place, remove, gone } = await setUp();
  const people = await accountsText({
    editor: [PASSWORD, 'role=editor', HOME.name],
    wide: [PASSWORD, 'role=editor', `*.${ZONE}`],
    admin: [PASSWORD, 'role=admin'],
  });
  place.write('users', place.read('users') + people);
  const { stdout } = await remove('home');
  expect(stdout).toMatch(/To be kept:[^]*the editor editor, who can create this host again/);
  expect(await gone()).toEqual(OF_HOME);
  expect(place.read('users')).toContain(people);
});
