import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { check } from '../../src/cli/check/check.js';
import { setDevice } from '../../src/cli/devices/set.js';
import { addKey, removeKey, rotateKey } from '../../src/cli/key/key.js';
import { importUsers } from '../../src/cli/user/import.js';
import { addUser, listUsers, setUser } from '../../src/cli/user/user.js';
import { open } from '../support/builtin.js';
import { commandFolder } from '../support/command.js';
import { startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { ENV } from '../support/processes.js';
import { dyndns } from '../support/program.js';

const ZONE = 'example.test';
const dns = forSuite(() => startNamed());

function setUp(settings = {}) {
  const keys = join(dns.folder, 'keys.conf');
  const place = commandFolder(dns, {
    ...{ users_file: 'users', keys_file: keys, default_zone: ZONE },
    reload_command: `rndc -s 127.0.0.1 -p ${dns.controlPort} -k ${dns.folder}/rndc.key reconfig`,
    ...settings,
  });
  place.write('users', '');
  vi.stubEnv('PATH', ENV.PATH);
  onTestFinished(() => void vi.unstubAllEnvs());
  const call = (command, args, options) => place.run((all) => command(...args, all), options);
  return {
    ...{ ...place, call, keys },
    keyFile: () => readFileSync(keys, 'utf8'),
    limit: (name, silentAfter) => call(setDevice, [name], { silentAfter, json: true }),
    import: (content) => call(importUsers, [place.write('in.csv', content)]),
    program: (...args) => dyndns(args, { cwd: place.folder }),
  };
}

test('a mail address is added, listed, kept and removed', async () => {
  const { call, program, read } = setUp();
  const added = await call(addUser, ['tv', ['tv']], { mail: 'tv@example.test' });
  expect(added.stderr).toContain('smtp_url');
  expect((await program('device', 'set', 'tv', '--silent-after', '2h')).stdout).toContain(
    'reported after 2 hours',
  );
  await program('user', 'set', 'tv', 'radio');
  expect((await call(listUsers, [])).stdout).toBe(`tv\tradio.${ZONE} mail=tv@example.test\n`);
  expect(JSON.parse((await call(listUsers, [], { json: true })).stdout)).toEqual([
    { name: 'tv', role: 'device', patterns: [`radio.${ZONE}`], mail: 'tv@example.test' },
  ]);
  expect(await call(setUser, ['tv', []], { mail: 'a@b.test, c@d.test' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('one mail address'),
  });
  expect(await program('user', 'set', 'tv', '--no-mail')).toMatchObject({ code: 0, stderr: '' });
  expect(read('users')).toMatch(/^tv \S+ radio.example.test silent_after=2h\n$/);
});

test('an import takes the column mail, and only warns of a similar one', async () => {
  const place = setUp({ smtp_url: 'smtp://127.0.0.1:1', mail_from: 'dns@example.test' });
  expect((await place.import('name,hosts,mail\na,a,a@a.test\nb,b,hunter2')).stderr).toMatch(
    /line 3: mail must be empty, or one mail address[^]*Nothing was imported/,
  );
  const { stderr } = await place.import('name,hosts,Mail\na,a," a@a.test "\nb,b,');
  expect(stderr).not.toContain('Warning');
  expect((await place.import('name,hosts,email\nc,c,c@a.test')).stderr).toMatch(
    /"email" is unknown, and is ignored. Did you mean mail\?[^]*Imported 1/,
  );
  expect((await place.call(listUsers, [])).stdout).toBe(
    `a\ta.${ZONE} mail=a@a.test\nb\tb.${ZONE}\nc\tc.${ZONE}\n`,
  );
});

test('device set finds one device by its name or a host, or changes nothing', async () => {
  const place = setUp();
  await place.import(
    `name,hosts,role\nshop,till *.shop.${ZONE}\none,both\ntwo,both\nweb,www,editor\ntwin.${ZONE},twin`,
  );
  await place.call(addKey, ['twin']);
  const before = [place.read('users'), place.keyFile()];
  for (const [name, value, fault] of [
    ['both', '2h', 'account:one, account:two'],
    [`twin.${ZONE}`, '2h', `key:twin.${ZONE}, account:twin.${ZONE}`],
    ['nobody', '2h', 'No device has this name'],
    ['web', '2h', 'Editors and admins are not devices'],
    ['key:shop', '2h', 'No device has this name'],
    ['shop', '2', 'must be default, auto, never'],
    ['shop', undefined, '--silent-after'],
  ]) {
    const { code, stderr } = await place.limit(name, value);
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(fault)]);
  }
  expect([place.read('users'), place.keyFile()]).toEqual(before);

  const shop = { name: 'shop', login: 'account', hosts: [`till.${ZONE}`, `*.shop.${ZONE}`] };
  for (const name of ['SHOP', 'till', `till.${ZONE}.`, `x.shop.${ZONE}`]) {
    const { stdout } = await place.limit(name, '1.5h');
    expect(JSON.parse(stdout)).toEqual({ ...shop, silent_after: 5400 });
  }
  expect(place.read('users')).toContain(`*.shop.${ZONE} silent_after=90m\n`);
  await place.limit('shop', 'default');
  expect(place.read('users')).toBe(before[0]);
  await place.limit('account:twin', 'never');
  expect(place.read('users')).toContain(`twin.${ZONE} silent_after=never\n`);
});

test("BIND loads a key's limit, which outlasts a new secret and goes with the key", async () => {
  const { call, limit, keyFile } = setUp();
  const before = keyFile();
  await call(addKey, ['nas']);
  expect((await setUp({ reload_command: 'false' }).limit('nas', '2h')).code).toBe(0);
  const gateway = await forTest(startGateway(dns));
  const { stdout } = await call(rotateKey, ['nas'], { json: true, url: gateway.url });
  expect((await open(JSON.parse(stdout).url)).line).toBe('200 good 127.0.0.1');
  expect(await dns.values(`nas.${ZONE}`, 'A')).toEqual(['127.0.0.1']);
  expect(keyFile()).toContain(`\n# dyndns: nas.${ZONE} silent_after=2h\nkey "nas.${ZONE}"`);
  await call(removeKey, ['nas']);
  expect(keyFile()).toBe(before);
  expect((await limit('nas', '2h')).stderr).toContain('No device');
});

test('a bad note stops nothing, check names it, and a new value or key replaces it', async () => {
  const { call, limit, keys, keyFile } = setUp();
  await call(addKey, ['cam']);
  const line = keyFile().split('\n').length;
  appendFileSync(keys, `# dyndns: cam.${ZONE} silent_after=soon\n`);
  appendFileSync(keys, `# dyndns: gone.${ZONE} silent_after=never\n`);
  await dns.rndc('reconfig');
  await forTest(startGateway(dns, { keys_file: keys }));
  const { code, stdout } = await call(check, ['cam']);
  expect(code).toBe(0);
  expect(stdout).toContain(`line ${line}: for the key cam.${ZONE}, silent_after must be`);
  expect(stdout).toContain(`line ${line + 1}: the word after "dyndns:" is not the name of a key`);
  await limit('cam', 'auto');
  await call(addKey, ['gone']);
  expect(keyFile().match(/^#.*/gm)).toEqual([`# dyndns: cam.${ZONE} silent_after=auto`]);
});
