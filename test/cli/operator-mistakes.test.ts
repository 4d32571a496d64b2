import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { initBuiltin } from '../support/builtin.js';
import { commandFolder } from '../support/command.js';
import { keyStatement, makeKey } from '../support/dns-tools.js';
import { accountsText } from '../support/gateway.js';
import { forSuite } from '../support/lifecycle.js';
import { DEFAULT_POLICY, startNamed } from '../support/named.js';
import { runOk } from '../support/processes.js';
import { dyndns } from '../support/program.js';
import { staleHosts } from '../support/zones.js';

const ZONE = 'example.test';
const ROUTER = makeKey('router');
const dns = forSuite(() =>
  startNamed({
    keys: [ROUTER],
    zones: { [ZONE]: `${staleHosts(1)}\nwww CNAME nas\nnas A 192.0.2.2` },
    policy: DEFAULT_POLICY.replace('{', `{ grant router name gate.${ZONE}. A AAAA TXT;`),
  }),
);

function setUp(settings = {}) {
  const place = commandFolder(dns, { default_zone: ZONE, domain_list_key: 'k', ...settings });
  return {
    ...place,
    run: (args, options) => dyndns(args.split(' '), { cwd: place.folder, ...options }),
  };
}

test.each([
  [`mode=expire domain=${ZONE} dryrun=1`, 'Did you mean dry_run?'],
  [`mode=expire domain=${ZONE} dry-run`, 'Did you mean dry_run=1?'],
  [`mode=expire&domain=${ZONE}&test=1`, 'Did you mean dry_run?'],
  ['mode=update hots=h0 ip=192.0.2.9', 'Did you mean host?'],
  ['serv', '`dyndns serve`'],
  ['list', '`dyndns mode=list`'],
  ['users add', '`dyndns user`'],
])('dyndns %s is exit 2, with the nearest name', async (args, words) => {
  const { code, stdout, stderr } = await setUp().run(args);
  expect([code, stdout + stderr]).toEqual([2, expect.stringContaining(words)]);
  expect(await dns.values(`h0.${ZONE}`, 'A')).toEqual(['192.0.2.1']);
});

test('another unknown parameter is a warning that repeats no secret, and list needs no zone', async () => {
  const { code, stdout, stderr } = await setUp().run('mode=list colour=red Hunter2Hunter2Hunter2=');
  expect([code, stdout]).toEqual([0, expect.stringContaining(`; end of ${ZONE}`)]);
  expect(stderr).toMatch(/^Warning: .* colour is unknown.*\nWarning: A parameter is unknown.*\n$/);
});

test('a delete through an alias names what it cleared', async () => {
  expect(await setUp().run('mode=delete host=www')).toEqual({
    code: 0,
    stdout: 'good\n',
    stderr: expect.stringContaining(`nas.${ZONE}, which was cleared`),
  });
});

test('check takes the name of a key or an account, and says so when it guessed wrong', async () => {
  const { run, write } = setUp({ keys_file: 'keys', users_file: 'users' });
  write('keys', keyStatement(ROUTER));
  write('users', await accountsText({ attic: ['a password', `tv.${ZONE}`] }));
  const secret = { input: ROUTER.secret };
  const results = await Promise.all([
    run('check gate --secret-stdin', secret),
    run('check gate --secret-stdin --user router', secret),
    run('check gate --user router'),
    run('check tv --user router'),
    run('check tv --user attic --secret-stdin', { input: 'a password' }),
    run('check tv --user attic --secret-stdin', secret),
    run('check gate --user attic'),
  ]);
  expect(results.map(({ code }) => code)).toEqual([1, 0, 0, 1, 0, 1, 1]);
  expect(results[0].stdout).toContain('Fix: If the key has another name than the host, add --user');
  expect(results[3].stdout).toContain(`grant "router" name tv.${ZONE}.`);
});

describe('the built-in BIND', () => {
  const remove = ({ cwd }, ...names) =>
    names.forEach((name) => rmSync(join(cwd, 'data', name), { recursive: true }));

  test.each([
    ['its list of zones', ['zones', 'run']],
    ['what BIND last served, in a folder of version 1.0.0', ['zones', 'zones.list']],
    ["the devices' keys, in a backup of version 1.0.0", ['zones', 'zones.list', 'run']],
  ])('does not start over a zone that has lost its file, by %s', async (_, lost) => {
    const setup = await initBuiltin();
    await (await setup.serve()).stop();
    remove(setup, ...lost);
    expect(await setup.run(['serve'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/dyn.test.zone is missing.*delete its line from .*zones.list/),
    });
    setup.write('data/zones.list', setup.read('data/zones.list').replace('dyn.test\n', ''));
    await setup.serve();
    expect(await setup.serial('dyn.test')).toBe(1);
  });

  test("gives a new zone the first zone's name servers as they now are", async () => {
    const setup = await initBuiltin('--zone', 'dyn.example.test', '--name-server', 'b.example.net');
    const first = await setup.serve();
    const script = `server 127.0.0.1 ${setup.port}\nzone dyn.example.test\nadd a.dyn.example.test 60 A 192.0.2.53\nadd dyn.example.test 60 NS a.dyn.example.test\nsend\n`;
    await runOk('nsupdate', ['-v', '-k', 'data/gateway.key'], { cwd: setup.cwd, input: script });
    await first.stop();
    await setup.serve({
      env: { DYNDNS_BUILTIN_ZONES: 'dyn.example.test, second.test, example.test' },
    });
    for (const zone of ['second.test', 'example.test']) {
      expect(await setup.values(zone, 'NS')).toEqual(['a.dyn.example.test.', 'b.example.net.']);
      expect((await setup.values(zone, 'SOA'))[0]).toMatch(/^b.example.net. /);
    }
  });
});
