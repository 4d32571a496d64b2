// What `dyndns user`, `dyndns key` and `dyndns host remove` have in common.
import { readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { describe, expect, test } from 'vitest';
import { addKey, removeKey, rotateKey } from '../../src/cli/key/key.js';
import { importUsers } from '../../src/cli/user/import.js';
import { addUser, changePassword, removeUser, setUser } from '../../src/cli/user/user.js';
import { initBuiltin } from '../support/builtin.js';
import { commandFolder } from '../support/command.js';
import { keyStatement, makeKey } from '../support/dns-tools.js';
import { isTransfer, startFaultyLink } from '../support/faulty-link.js';
import { accountsText, startGateway } from '../support/gateway.js';
import { expectSecondRunFinishes, leftovers } from '../support/interrupt.js';
import { forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';
import { dyndns } from '../support/program.js';
import { OLD_STAMP } from '../support/zones.js';

const ZONE = 'example.test';
const RECORDS = `
  www A 192.0.2.1
  www MX 10 www
  spf TXT "v=spf1 -all"
  printer.lan AAAA 2001:db8::1
  _acme-challenge.tv.lan TXT "token"
  tv.lan A 192.0.2.2
  tv.lan TXT ${OLD_STAMP}
  *.wild A 192.0.2.3`;

async function setUp(settings = {}) {
  const dns = await forTest(startNamed({ zones: { [ZONE]: RECORDS } }));
  const link = await forTest(startFaultyLink(dns));
  const place = commandFolder(link, {
    default_zone: ZONE,
    users_file: 'users',
    keys_file: `${dns.folder}/keys.conf`,
    reload_command: `kill -HUP ${dns.process.child.pid}`,
    ...settings,
  });
  const run = (command, ...args) => place.run((options) => command(...args, options));
  const importRows = (rows) =>
    run(importUsers, place.write('in.csv', `name,hosts\n${rows.join('\n')}`));
  return { dns, link, place, run, importRows };
}

describe('a new or wider login', () => {
  const WWW = `www.${ZONE}: A 192.0.2.1`;
  const PRINTER = `printer.lan.${ZONE}: AAAA 2001:db8::1`;
  const named = ({ code, stderr }) => [code, ...(stderr.match(/(?<=static records at ).*/g) ?? [])];

  test('names the static records that it can replace', async () => {
    const { link, run, importRows } = await setUp();
    expect(named(await run(addUser, 'w', ['www', 'spf']))).toEqual([
      0,
      WWW,
      `spf.${ZONE}: TXT "v=spf1 -all"`,
    ]);
    const unused = ['new', `tv.lan.${ZONE}`, `x.wild.${ZONE}`, `*.new.${ZONE}`];
    expect(await run(addUser, 'quiet', unused)).toMatchObject({ code: 0, stderr: '' });
    expect(await run(addKey, 'new')).toMatchObject({ code: 0, stderr: '' });
    expect(link.requests.filter(isTransfer)).toEqual([]);

    expect(named(await run(setUser, 'w', ['www', `*.lan.${ZONE}`]))).toEqual([0, PRINTER]);
    expect(named(await run(addKey, 'www'))).toEqual([0, WWW]);
    expect(named(await run(addKey, 'lan'))).toEqual([0, PRINTER]);
    expect(named(await importRows(['a,www']))).toEqual([0, WWW]);
  });

  test('costs one transfer in a large import', async () => {
    const { link, importRows } = await setUp();
    const rows = Array.from({ length: 1000 }, (_, index) => `d${index},h${index}`);
    expect(named(await importRows([...rows, 'a,www']))).toEqual([0, WWW]);
    expect(link.requests.filter(isTransfer)).toHaveLength(1);
    expect(link.requests.length).toBeLessThan(5);
  });

  test('is made all the same when the DNS server is silent or down', async () => {
    const { link, run } = await setUp();
    const unchecked = { code: 0, stderr: expect.stringMatching(/^Warning: Could not check.*\n$/) };
    link.script({ onRequest() {} });
    expect(await run(addUser, 'a', ['www'])).toMatchObject(unchecked);
    link.script({ onRequest: (_, { reset }) => reset() });
    expect(await run(addUser, 'b', ['www'])).toMatchObject(unchecked);
  });

  test('is checked against the built-in BIND when the gateway does not run', async () => {
    const { run } = await initBuiltin('--zone', ZONE);
    await run(['record', 'add', 'www', 'A', '192.0.2.1']);
    expect(named(await run(['user', 'add', 'w', 'www']))).toEqual([0, WWW]);
    expect(await run(['user', 'add', 'n', 'new'])).toMatchObject({ code: 0, stderr: '' });
  });
});

test('each change of an account or a key writes a line to the change log, without a secret', async () => {
  const { place, run, importRows } = await setUp({ change_log: 'changes.log' });
  const results = [
    await run(addUser, 'a', ['one']),
    await run(setUser, 'a', ['two']),
    await run(changePassword, 'a'),
    await run(removeUser, 'a'),
    await run(addKey, 'nas'),
    await run(rotateKey, 'nas'),
    await run(removeKey, 'nas'),
  ];
  expect(results.map(({ stderr }) => stderr).join('')).toBe('');
  await importRows(['b,three']);
  const lines = place
    .read('changes.log')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const common = {
    level: 'info',
    time: expect.any(String),
    account: userInfo().username,
    via: 'command',
    client: 'command line',
  };
  const rights = (label) => ({ role: 'device', patterns: [`${label}.${ZONE}`] });
  expect(lines).toEqual(
    [
      { msg: 'account added', login: 'a', ...rights('one') },
      { msg: 'account changed', login: 'a', ...rights('two') },
      { msg: 'account password changed', login: 'a', ...rights('two') },
      { msg: 'account removed', login: 'a', ...rights('two') },
      ...['added', 'rotated', 'removed'].map((action) => ({
        msg: `key ${action}`,
        login: `nas.${ZONE}`,
      })),
      { msg: 'accounts imported', count: 1, logins: [{ name: 'b', ...rights('three') }] },
    ].map((line) => ({ ...common, ...line })),
  );
});

describe('after a kill at any step, a second run finishes', () => {
  const HOME = makeKey(`home.${ZONE}`);
  const PASSWORD = 'p'.repeat(28);

  test.each([
    ['key add nas', /already has a key/],
    ['key rotate home', /(?!)/],
    ['key remove home', /There is no key/],
    ['user add new new', /exists already/],
    ['user import in.csv', /exists already/],
    ['user remove own', /There is no account/],
    ['host remove home --yes', /has no key/],
  ])('%s', { timeout: 300_000 }, async (line, alreadyDone) => {
    const { dns, place } = await setUp();
    const gateway = await forTest(
      startGateway(dns, { dns_domain: 'soa', auth_failure_limit: 1000 }),
    );
    const keysFile = `${dns.folder}/keys.conf`;
    const keys = readFileSync(keysFile, 'utf8') + keyStatement(HOME);
    const users = await accountsText({
      own: [PASSWORD, HOME.name],
      other: [PASSWORD, `other.${ZONE}`],
    });
    place.write('in.csv', 'name,hosts\na,a\nb,b\n');
    const checkIn = async (host, { name, secret }) =>
      (await gateway.call(`/update/${host}`, { user: name, secret, ip: '192.0.2.7' })).status;
    const withoutSecrets = (text) => text.replace(/\$\S+|secret "[^"]*"/g, '');

    await expectSecondRunFinishes({
      alreadyDone,
      // A kill after these leaves the same as one after the step before or after them.
      ignore: /^create .*\.tmp|^mkdir/,
      async prepare() {
        place.write('users', users);
        writeFileSync(keysFile, keys);
        await dns.rndc('reconfig');
        await waitFor('the key works', async () => (await checkIn(HOME.name, HOME)) === 200);
        await checkIn(`pc.${HOME.name}`, HOME);
        return { printed: '' };
      },
      async run(env, output) {
        const result = await dyndns(line.split(' '), { cwd: place.folder, env });
        output.printed += result.stdout;
        return result;
      },
      async state({ printed }) {
        const [, name, secret] =
          [...printed.matchAll(/user +(\S+)\n +password +(\S+)/g)].at(-1) ?? [];
        return {
          names: [...new Set((await dns.transfer(ZONE)).map(({ name }) => name))]
            .filter((each) => each.includes('home'))
            .sort(),
          files: [place.read('users'), readFileSync(keysFile, 'utf8')].map(withoutSecrets),
          leftovers: [...leftovers(place.folder), ...leftovers(dns.folder)],
          oldKey: await checkIn(HOME.name, HOME),
          printedKey: line.startsWith('key') && name && (await checkIn(name, { name, secret })),
        };
      },
    });
  });
});
