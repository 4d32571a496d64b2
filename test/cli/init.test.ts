import { once } from 'node:events';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findFreePort } from '../../src/backends/bind/ports.js';
import { init } from '../../src/cli/init/init.js';
import { loadSettings } from '../../src/config/settings.js';
import { initBuiltin, isRunning, logged, open, stopAfterTest } from '../support/builtin.js';
import { folderForTest } from '../support/lifecycle.js';
import { freePort, launch, PROJECT, runOk } from '../support/processes.js';
import { dyndns } from '../support/program.js';

test('npm start sets up, prints what works, and stops everything on SIGTERM', async () => {
  const cwd = folderForTest();
  const { scripts } = (await import('../../package.json')).default;
  const start = scripts.start.replace('dist/', join(PROJECT, 'dist/'));
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ scripts: { start } }));
  const env = {
    DYNDNS_LISTEN: '127.0.0.1:0',
    DYNDNS_BUILTIN_LISTEN: `127.0.0.1:${await freePort()}`,
    npm_config_update_notifier: 'false',
  };
  let password;
  for (const word of ['good', 'nochg']) {
    const npm = stopAfterTest(launch('npm', ['start'], { cwd, env }));
    await npm.until('it has printed all', () => npm.stdout.includes('/admin'));
    const [update, view, list] = npm.stdout.match(/(?<=^ {2})http\S+/gm);
    expect((await open(update)).line).toBe(`200 ${word} 203.0.113.7`);
    expect((await open(view)).text).toContain('203.0.113.7');
    expect((await open(list)).text).toContain('203.0.113.7');
    expect(await runOk('sh', ['-c', /^ {2}(\S*dig .*)/m.exec(npm.stdout)[1]])).toBe(
      '203.0.113.7\n',
    );
    const shown = /^ {2}password +(\S+)/m.exec(npm.stdout)?.[1];
    expect(shown === undefined).toBe(word === 'nochg');
    password ??= shown;
    const { origin } = new URL(view);
    expect(npm.stdout).toContain(`${origin}/admin`);
    const asAdmin = `${origin}/update?host=any.dyn.test&ip=203.0.113.8&user=admin&secret=${password}`;
    expect((await open(asAdmin)).line).toBe(`200 ${word} 203.0.113.8`);
    await npm.stop();
    expect(isRunning(logged(npm, 'named started')[0].pid)).toBe(false);
    const log = npm.stdout.match(/^\{.*/gm).join('\n');
    expect(log).toContain('"msg":"stopping"');
    for (const url of [update, list, asAdmin]) expect(log).not.toContain(url.split('secret=')[1]);
  }
});

test('init writes private files with safe settings, and never overwrites', async () => {
  const setup = await initBuiltin();
  const { created, admin } = setup.printed;
  expect(admin).toEqual({ name: 'admin', password: expect.stringMatching(/^\w{28}$/) });
  expect(setup.read('data/users')).not.toContain(admin.password);
  expect((await setup.run(['user', 'list'])).stdout).toBe('admin\trole=admin\n');
  expect(created.map((path) => statSync(path).mode & 0o777)).toEqual(Array(5).fill(0o600));
  expect(loadSettings(join(setup.cwd, 'dyndns.cfg'), {})).toMatchObject({
    dns_domain: [{ kind: 'soa' }],
    missing_address: 'keep',
    replace_rr: [1, 28],
    expire_after: 35 * 86_400,
    record_ttl: 60,
  });
  expect((await setup.run(['user', 'add', 'anna', 'nas.dyn.test'])).code).toBe(0);

  const names = ['data/gateway.key', 'data/devices.keys', 'data/users', 'data/zones/dyn.test.zone'];
  const [settings, contents] = [setup.read('dyndns.cfg'), names.map(setup.read)];
  expect(await setup.run(['init'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('exists already'),
  });
  expect(setup.read('dyndns.cfg')).toBe(settings);
  rmSync(join(setup.cwd, 'dyndns.cfg'));
  expect((await setup.run(['init'])).stdout).toContain('kept  data/gateway.key');
  expect(names.map(setup.read)).toEqual(contents);
});

test('an existing accounts file gains no admin', async () => {
  const setup = await initBuiltin();
  setup.write('data/users', '');
  rmSync(join(setup.cwd, 'dyndns.cfg'));
  expect((await setup.run(['init'])).stdout).toMatch(
    /first add an admin:\n.*user add admin --role admin/,
  );
  expect(setup.read('data/users')).toBe('');
});

test('a first start that fails still shows the password', async () => {
  const port = await freePort();
  const server = createServer().listen(port, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const env = {
    DYNDNS_LISTEN: `127.0.0.1:${port}`,
    DYNDNS_BUILTIN_LISTEN: `127.0.0.1:${await freePort()}`,
  };
  expect(await dyndns(['serve', '--init'], { cwd: folderForTest(), env })).toMatchObject({
    stdout: expect.stringMatching(/^ {2}password +\w{28}$/m),
    stderr: expect.stringContaining('in use'),
  });
});

test('BIND accepts what init prints for it', async () => {
  const cwd = folderForTest();
  const servers = [
    '--name-server',
    'a.dyn.example.org=203.0.113.1,2001:db8::1',
    '--name-server',
    'b.example.net',
  ];
  const args = ['init', '--zone', 'Dyn.Example.Org.', '--dns-server', '127.0.0.1:1053', ...servers];
  const { stdout } = await dyndns([...args, '--key-dir', 'my keys'], { cwd });
  writeFileSync(join(cwd, 'named.conf'), /^include[^]*?^\};$/m.exec(stdout)[0]);
  writeFileSync(join(cwd, 'zone'), /^\$ORIGIN[^]*?\n\n/m.exec(stdout)[0]);
  expect(await runOk('named-checkconf', ['-px', 'named.conf'], { cwd })).toMatch(
    /grant "\*" selfsub/,
  );
  const zone = await runOk('named-checkzone', ['-i', 'local', '-D', 'dyn.example.org', 'zone'], {
    cwd,
  });
  expect(zone).toMatch(/SOA\s+a.dyn.example.org. [^]*NS\s+b.example.net.[^]*AAAA\s+2001:db8::1/);
  expect(stdout).not.toMatch(/secret/);
});

test.each([
  [{ zone: 'a"; };' }, '--zone must be a zone name'],
  [{ dnsServer: '127.0.0.1' }, '--dns-server needs --zone'],
  [{ zone: 'a.test', dnsServer: '127.0.0.1\nauth_mode = static' }, '--dns-server must be'],
  [{ zone: 'a.test', dnsServer: '127.0.0.1', dnsListen: '::1' }, 'cannot go with --dns-server'],
  [{ dnsListen: 'localhost' }, '--dns-listen must be an address'],
  [{ nameServer: ['ns.dyn.test'] }, 'give its address'],
  [{ nameServer: ['ns.example.net=203.0.113.1'] }, 'is outside the zone'],
  [{ nameServer: ['ns.dyn.test=203.0.113'] }, '--name-server must be'],
  [{ keyDir: '/dev/null/a#b' }, 'cannot hold the path'],
  [{ keyDir: '/dev/null/keys' }, 'Cannot create /dev/null/keys/gateway.key'],
])('init refuses %j and writes nothing', async (options, message) => {
  const folder = folderForTest();
  await expect(init({ config: join(folder, 'dyndns.cfg'), ...options })).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual([]);
});

test('init puts its files where the environment says, but keeps no override of an address', async () => {
  const folder = folderForTest();
  vi.stubEnv('DYNDNS_DATA_DIR', join(folder, 'state'));
  vi.stubEnv('DYNDNS_LISTEN', '[::1]:1234');
  vi.stubEnv('DYNDNS_AUTH_MODE', 'static');
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => void (vi.unstubAllEnvs(), printed.mockRestore()));
  await init({ config: join(folder, 'dyndns.cfg'), zone: 'a.test' });
  expect(printed.mock.calls[0][0]).toContain('http://[::1]:1234/list?domain=a.test');
  expect(existsSync(join(folder, 'state/zones/a.test.zone'))).toBe(true);
  expect(loadSettings(join(folder, 'dyndns.cfg'), {})).toMatchObject({
    data_dir: join(folder, 'state'),
    listen: [{ host: '127.0.0.1' }],
  });
});

test('a port that is in use is skipped', async () => {
  const port = await freePort();
  const server = createServer().listen(port, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  expect((await findFreePort(port)).port).toBeGreaterThan(port);
});
