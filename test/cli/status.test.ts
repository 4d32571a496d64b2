import { expect, test } from 'vitest';
import { status } from '../../src/cli/devices/status.js';
import { formatTime } from '../../src/model/stamp-time.js';
import { commandFolder } from '../support/command.js';
import { keyStatement, makeKey } from '../support/dns-tools.js';
import { accountsText, startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';

const ZONE = 'example.test';
const ago = (days) => formatTime(Date.now() - days * 86_400_000);
const host = (name, days) =>
  `${name} A 192.0.2.1\n${name} TXT "Last DynDNS update on ${ago(days)}"`;
const cleared = (name) => `${name} TXT "DynDNS cleared on ${ago(5.5)}"`;
const PASSWORD = 'p'.repeat(28);
const SETTINGS = {
  expire_after: '35d',
  default_zone: ZONE,
  keys_file: 'keys',
  users_file: 'users',
};

const dns = forSuite(() =>
  startNamed({
    zones: {
      [ZONE]: [
        ...[
          host('fresh', 0.1),
          'fresh AAAA 2001:db8:1:2:aaaa:bbbb:cccc:dddd',
          host('edge', 2.2),
          host('quiet', 12.5),
          host('tv.lan', 40.5),
        ],
        ...[cleared('expected'), cleared('gone'), 'www A 192.0.2.2', 'child NS ns.invalid.'],
      ].join('\n'),
      'other.test': host('far', 0),
    },
  }),
);

async function setUp({ keys = ['fresh', 'expected', 'unused', 'x.child'], ...settings } = {}) {
  const place = commandFolder(dns, { ...SETTINGS, ...settings });
  place.write('keys', keys.map((name) => keyStatement(makeKey(`${name}.${ZONE}`))).join(''));
  const accounts = {
    lan: [PASSWORD, `*.lan.${ZONE}`],
    editor: [PASSWORD, 'role=editor', `gone.${ZONE}`, `fresh.${ZONE}`],
    idle: [PASSWORD, 'role=editor', `www.${ZONE}`],
    admin: [PASSWORD, 'role=admin'],
    far: [PASSWORD, 'far.other.test'],
    typo: [PASSWORD, 'a.exmaple.test'],
  };
  place.write('users', await accountsText(keys.length > 0 ? accounts : {}));
  return (zone, options) => place.run((all) => status(zone, all), options);
}
const rowsOf = ({ stdout }) =>
  stdout
    .replaceAll(`.${ZONE}`, '')
    .split('\n')
    .map((line) => line.trim().split(/ {2,}/).join('|'));

test('shows each host with the labels of the web pages, and says how precise the times are', async () => {
  const result = await (await setUp())(ZONE);
  expect(rowsOf(result)).toEqual([
    `Zone ${ZONE}`,
    'Host|Status|Addresses|Last check-in|Expires|Key or account',
    'edge|Active|192.0.2.1|2 days ago|33 days left|-',
    'expected|Cleared|-|cleared 5 days ago|-|its key',
    'fresh|Active|192.0.2.1 2001:db8:1:2:aaaa:bbbb:cccc:dddd|2 hours ago|35 days left|its key',
    'gone|Cleared|-|cleared 5 days ago|-|-',
    'quiet|Active|192.0.2.1|12 days ago|22 days left|-',
    'tv.lan|Overdue|192.0.2.1|40 days ago|overdue|account lan',
    'www|Static|192.0.2.2|-|-|-',
    '',
    expect.stringContaining('No schedule or cron job runs expire'),
    expect.stringContaining('expire_every'),
    '',
    'Never checked in:',
    'key|unused',
    '',
    expect.stringMatching(/up to 9 hours later than shown.*restamp_after/),
    '',
  ]);
  expect(result.code).toBe(0);
});

test('without a zone it finds those of all logins, and the logins that are in none', async () => {
  const run = await setUp({ expire_every: '1h', expire_zones: ZONE });
  const { zones, never_checked_in } = JSON.parse((await run(undefined, { json: true })).stdout);
  expect(zones.map(({ zone, expired_by }) => [zone, expired_by])).toEqual([
    [ZONE, 'expire_every'],
    ['other.test', null],
  ]);
  expect(never_checked_in.map(({ name }) => name)).toEqual([`unused.${ZONE}`, 'typo']);
  expect(zones[0].hosts.filter(({ overdue }) => overdue)).toMatchObject([
    { host: `tv.lan.${ZONE}`, status: 'active', key: null, accounts: ['lan'] },
  ]);
});

test('--silent-for shows only those that are certainly silent, and exits 1', async () => {
  const result = await (await setUp())(ZONE, { silentFor: '2d' });
  expect(
    rowsOf(result)
      .filter((row) => /^[a-z.]+\|/.test(row))
      .map((row) => row.split('|', 2).join(' ')),
  ).toEqual(['expected Cleared', 'quiet Active', 'tv.lan Overdue', 'key unused']);
  expect(result.code).toBe(1);
  expect(await (await setUp({ keys: [] }))(ZONE, { silentFor: '6w' })).toEqual({
    code: 0,
    stdout: '',
    stderr: '',
  });
});

test.each([
  [ZONE, { silentFor: '2' }, {}, 2, 'such as 2d'],
  [ZONE, { silentFor: '2d' }, { update_txt: '' }, 2, 'needs timestamps'],
  [`lan.${ZONE}`, {}, {}, 1, 'is not a zone'],
  ['nowhere.test', {}, {}, 1, 'no such zone'],
  [undefined, {}, { default_zone: '', keys: [] }, 2, 'name no zone'],
])('%s with %j and %j is refused', async (zone, options, settings, code, cause) => {
  expect(await (await setUp(settings))(zone, options)).toEqual({
    code,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

test('the pages and JSON call a host past its time overdue, and claim no expiry that nothing runs', async () => {
  const start = (settings) =>
    forTest(startGateway(dns, { expire_after: '35d', domain_list_key: '', ...settings }));
  const gateway = await start();
  const view = (name, format) => gateway.call(`/view/${name}.${ZONE}`, { format });
  expect((await view('tv.lan', 'json')).json()).toMatchObject({ status: 'active', overdue: true });
  expect((await view('quiet', 'json')).json()).toMatchObject({ status: 'active', overdue: false });
  expect((await view('tv.lan', 'html')).text).toMatch(
    />Overdue<[^]*Last check-in[^]*does not remove them automatically/,
  );

  const list = async (through) => (await through.call(`/list/${ZONE}`, { format: 'html' })).text;
  expect(await list(gateway)).toMatch(
    /does not remove them automatically[^]*Overdue<\/span> <strong>1</,
  );
  expect(await list(await start({ expire_every: '1h', expire_zones: ZONE }))).toContain(
    'Hosts expire after 35 days',
  );
});
