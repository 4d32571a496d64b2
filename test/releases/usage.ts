// What users did with a release. record.ts notes how that release answered, and the test repeats it.
import { query } from '../support/http.js';

export const ZONE = 'dyn.example.org';

/** Takes out what differs from run to run. */
const steady = (text) =>
  text.replace(/(?!2020)20\d\d-\d\d-\d\dT[\d:]+Z/g, 'TIME').replace(/127\.0\.0\.1:\d+/g, 'ADDRESS');

/** The fields of a JSON reply without the sentences, which may be reworded. */
function fieldsOf(text) {
  const isSentence = (name) =>
    ['message', 'detail', 'cure', 'secret', 'url', 'password'].includes(name);
  return JSON.parse(steady(text), (name, value) => (isSentence(name) ? typeof value : value));
}

/** Sends every kind of request, and returns the statuses with their reply words or JSON fields. */
export async function useUrls(gateway, { keys, passwords, listKey }) {
  const [nas, cam] = [`nas.${ZONE}`, `cam.${ZONE}`];
  const asNas = { secret: keys[nas] };
  const asAttic = { basic: ['attic', passwords.attic] };
  const asCabin = { basic: ['cabin', passwords.cabin] };
  const challenge = {
    json: { fqdn: `_acme-challenge.${nas}.`, value: 'v' },
    basic: [nas, keys[nas]],
  };
  const requests = {
    view: [`/view/${nas}`],
    'view through an alias': [`/?mode=view&host=www.${ZONE}`],
    'view of a cleared host': [`/view/gone.${ZONE}`],
    'view of no host': [`/view/nothing.${ZONE}`],
    'the same address': [`/update?${query({ host: nas, ip: '192.0.2.1', ...asNas })}`],
    'the URL of dyndns.pl': [`/cgi-bin/dyndns.pl?mode=update;host=${nas};key=${keys[nas]}`],
    'an alias': [`/update/www.${ZONE}?${query({ ip: '192.0.2.11', ...asNas })}`],
    'a rotated key': [`/nic/update?hostname=cam&myip=192.0.2.12`, { basic: [cam, keys[cam]] }],
    'a generated password': [
      `/nic/update?hostname=tv.home.${ZONE}&myipv6=2001:db8:9::/64`,
      asAttic,
    ],
    'a chosen password': [`/v3/update?hostname=cabin.${ZONE}&myip=192.0.2.13`, asCabin],
    "a key on another's host": [
      `/update/${cam}?${query({ user: nas, ip: '192.0.2.66', ...asNas })}`,
    ],
    "an account on another's host": [`/update/${nas}?ip=192.0.2.66`, asAttic],
    'an account on the name above its wildcard': [`/update/home.${ZONE}?ip=192.0.2.66`, asAttic],
    'a wrong password': [`/update/${nas}`, { basic: ['attic', 'wrong'] }],
    'a bad address': [`/update/${nas}?${query({ ip: 'x', ...asNas })}`],
    'a name in no zone': [`/update/a.example.net?${query(asNas)}`],
    nsddyn: [
      '/api/dynupd',
      {
        json: {
          username: 'cabin',
          password: passwords.cabin,
          ipaddr: '192.0.2.13',
          hosts: ['cabin'],
        },
      },
    ],
    present: ['/acme/present', challenge],
    cleanup: ['/acme/cleanup', challenge],
    offline: [`/nic/update?hostname=cabin&offline=YES`, asCabin],
    delete: [`/delete/${cam}?secret=${keys[cam]}`],
    expire: [`/expire/${ZONE}?dry_run=1`, asAttic],
    'list without its key': [`/list/${ZONE}?secret=x${listKey}`],
    checkip: ['/checkip'],
    readyz: ['/readyz'],
  };
  const replies = {};
  for (const [name, [path, options]] of Object.entries(requests)) {
    for (const accept of ['application/json', 'text/plain']) {
      const reply = await gateway.send(path, { ...options, headers: { accept } });
      const isJson = reply.headers['content-type'].startsWith('application/json');
      replies[`${name}, ${accept}`] = isJson ? [reply.status, fieldsOf(reply.text)] : reply.line;
    }
  }
  return replies;
}

/** Runs every kind of command, and returns the exit codes with their JSON fields. */
export async function useCommands(run) {
  const results = {};
  for (const command of [
    'key list',
    'user list',
    'key add tv --url https://dyndns.example.org',
    'key rotate tv',
    'key remove tv',
    'key remove tv2',
    `user add guest guest.${ZONE}`,
    'user passwd guest',
    'user remove guest',
    'mode=update host=static2 ip=192.0.2.20',
    'mode=view host=static2',
    'mode=delete host=static2',
    `mode=expire domain=${ZONE}`,
    'mode=update',
    '--no-config mode=view host=nas',
  ]) {
    const { code, stdout } = await run(['--json', ...command.split(' ')]);
    results[command] = [code, stdout === '' ? null : fieldsOf(stdout)];
  }
  const { code, stdout } = await run(['--json', 'check', 'nas']);
  const { ok, steps } = fieldsOf(stdout);
  return { ...results, check: [code, { ok, first: steps[0] }] };
}

/** Each command's flags, and each setting with its default. */
export async function readHelp(run) {
  const lines = [];
  const commands = [
    '',
    'serve',
    'init',
    'check',
    'key add',
    'key rotate',
    'user add',
    'user passwd',
  ];
  for (const command of commands) {
    const { stdout } = await run([...command.split(' ').filter(Boolean), '--help']);
    const found = stdout.match(/(?<=^ {2}(?:-\w, )?)--[\w-]+|(?<=^ {2})\w+ =.*/gm);
    lines.push(...found.map((line) => `${command} ${line}`.trim()));
  }
  return lines;
}
