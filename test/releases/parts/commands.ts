// Each command with --json, and each kind of failure.
import { userInfo } from 'node:os';
import { powerDnsTables, startPostgres } from '../../interop/support/databases.js';
import { freePort } from '../../support/processes.js';
import { atLeast, logLines, mask, zoneLines } from './mask.js';
import { ADDED, checkIn, jsonLines, SIGNED, ZONE } from './site.js';

const FILES = {
  'devices.csv': 'name,hosts,password,role\nshop1,shop1,,\nshop2,shop2,my own password,editor\n',
  'a.zone': 'www 300 A 192.0.2.1\nnote 300 TXT hello\n',
  'empty.zone': '',
  'broken.txt': 'this is = not valid {\n',
};
const INPUT = 'a password of my own\n';

const ABOUT_DEVICES = [
  'status',
  `status ${ZONE} --silent-for 2d`,
  'key list nas',
  'key add tv --url https://dyndns.example.org',
  'key rotate tv',
  'key remove tv',
  `user add guest guest *.guest.${ZONE}`,
  'user add boss --role admin --password-stdin',
  'user set guest guest --role editor',
  'user passwd guest',
  'user remove guest',
  'user import devices.csv',
  'user list',
  'host remove nas --dry-run',
  'host remove nas --yes',
  'mode=update host=cabin ip=192.0.2.20',
  'mode=view host=cabin',
  'mode=delete host=cabin',
  `mode=list domain=${ADDED}`,
  `mode=expire domain=${ZONE} dry_run=1`,

  'key add cam',
  'key remove nothing',
  'user add attic nas',
  'user add other nas --role king',
  'user remove nothing',
  'user import broken.txt',
  'host remove cam',
  'mode=view host=nothing',
  'mode=update',
  `mode=expire domain=${ZONE} dryrun=1`,
];
const ABOUT_ZONES = [
  'zone list',
  `zone status ${SIGNED}`,
  `record list ${ADDED}`,
  'record list --type MX --search mail',
  'record add printer A 192.0.2.30 --ttl 5m --ptr',
  `record set printer A 192.0.2.31 --zone ${ZONE} --dry-run`,
  'record delete printer',
  `zone add new.${ZONE} --name-server ns.new.${ZONE}=192.0.2.53`,
  `zone apply new.${ZONE} a.zone --dry-run --exit-code`,
  `zone apply new.${ZONE} a.zone --ignore note:TXT`,
  `zone export new.${ZONE}`,
  `zone apply new.${ZONE} empty.zone`,
  `zone remove new.${ZONE}`,
  `zone sign new.${ZONE}`,
  `zone remove new.${ZONE} --force`,

  'record add printer A x',
  'record set nas A 192.0.2.66',
  `zone add ${ADDED}`,
  'zone status none.example',
  `zone apply ${ADDED} broken.txt`,
  'zone sync',
];

/** The exit code, the data, and whether a failure has its text on standard error. */
async function describe(site, line, env = {}) {
  const { code, stdout, stderr } = await site.run(`--json ${line}`, { env, input: INPUT });
  const output = /^[[{]/.test(stdout) ? mask(JSON.parse(stdout)) : zoneLines(stdout);
  return stdout === '' ? { code, explains: stderr !== '' } : { code, output };
}

async function runAll(site, lines) {
  for (const [name, text] of Object.entries(FILES)) site.write(name, text);
  await checkIn(site, await site.serve());
  const before = site.read('data/changes.log');
  const answers = {};
  for (const line of lines) answers[line] = await describe(site, line);
  const changes = jsonLines(site.read('data/changes.log').replace(before, '')).map((line) => ({
    ...line,
    account: line.account === userInfo().username ? '<system user>' : line.account,
  }));
  return { ...answers, 'changes.log': logLines(changes) };
}

export const deviceCommands = (site) => runAll(site, ABOUT_DEVICES);
export const zoneCommands = (site) => runAll(site, ABOUT_ZONES);

export async function sync(site) {
  const database = await startPostgres();
  try {
    const rowsOf = (zone, address) => [
      [zone, 'NS', 'ns1.example.org'],
      [`www.${zone}`, 'A', address],
    ];
    const zones = { 'a.example': rowsOf('a.example', '192.0.2.1') };
    await database.sql(powerDnsTables({ ...zones, 'bad.example': rowsOf('bad.example', 'x') }));
    await site.serve();
    const answers = {};
    for (const words of ['a.example --dry-run --exit-code', 'a.example', ''])
      answers[`zone sync ${words}`.trim()] = await describe(site, `zone sync ${words}`, {
        DYNDNS_SQL_URL: database.url(),
      });
    return answers;
  } finally {
    await database.stop();
  }
}

/** `init`, `check`, and what stops a command before its work. */
export async function setUp(site) {
  const gateway = await site.serve();
  const closed = `127.0.0.1:${await freePort()}`;
  site.write('broken.txt', FILES['broken.txt']);
  const listen = { DYNDNS_LISTEN: new URL(gateway.url).host };
  const ownServer = { DYNDNS_DNS_SERVER: closed, DYNDNS_STATIC_KEY_FILE: 'data/gateway.key' };
  const cases = {
    'init for a trial': [`-c trial/dyndns.cfg init --dns-listen ${closed}`],
    'init for your own BIND': [`-c own/dyndns.cfg init --zone ${ZONE} --dns-server ${closed}`],
    'init twice': ['init'],
    'no command': [''],
    'an unknown command': ['nothing'],
    'an unknown flag': ['key list --nothing'],
    'a missing argument': ['key add'],
    'no settings file': ['-c nothing.cfg key list'],
    'a broken settings file': ['--config broken.txt key list'],
    'a bad setting': ['key list', { DYNDNS_RECORD_TTL: 'soon' }],
    'a broken key file': ['key list', { DYNDNS_KEYS_FILE: 'broken.txt' }],
    'a broken accounts file': ['user list', { DYNDNS_USERS_FILE: 'broken.txt' }],
    'a data folder in use': ['serve'],
    'a port in use': ['--no-config serve', { ...ownServer, ...listen }],
    'no DNS server for a mode': [`--no-config mode=view host=nas.${ZONE}`, ownServer],
    'no DNS server for zone list': ['--no-config zone list', { ...ownServer, DYNDNS_ZONES: ZONE }],
  };
  const answers = {};
  for (const [name, [line, env]] of Object.entries(cases))
    answers[name] = await describe(site, line, env);

  // A later release may check more, and what it warns of depends on the machine.
  for (const line of ['check nas', 'check nas --user attic --secret-stdin']) {
    const { code, output } = await describe(site, line);
    const steps = output.steps.filter(({ step, status }) => step !== 'files' && status !== 'warn');
    const named = steps.map((each) => [`${each.step} ${each.status}`, atLeast(Object.keys(each))]);
    answers[line] = { code, ok: output.ok, steps: Object.fromEntries(named) };
  }
  return answers;
}
