import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runReloadCommand } from '../../src/backends/bind/key-change.js';
import { addKey, listKeys, removeKey, rotateKey } from '../../src/cli/key/key.js';
import { initBuiltin, open } from '../support/builtin.js';
import { makeKey } from '../support/dns-tools.js';
import { settingsText, startGateway } from '../support/gateway.js';
import { folderForTest, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { ENV } from '../support/processes.js';

test('with the built-in BIND, a key works from add to remove, and for its own names only', async () => {
  const setup = await initBuiltin('--zone', 'dyn.example.org');
  const key = async (...args) => JSON.parse((await setup.run(['key', ...args, '--json'])).stdout);
  const early = await key('add', 'cam');
  expect(early).toMatchObject({ host: 'cam.dyn.example.org', confirmed: true });
  const gateway = await setup.serve();
  const as = async ({ host: user, secret }, host) =>
    (await gateway.call('/update', { host, user, secret })).status;
  expect(await as(early, 'door.cam.dyn.example.org')).toBe(200);

  const added = await key('add', 'NAS.dyn.example.org.');
  expect((await open(added.url)).line).toBe('200 good 127.0.0.1');
  expect(await setup.values('nas.dyn.example.org', 'A')).toEqual(['127.0.0.1']);
  expect(await as(added, 'cam.dyn.example.org')).toBe(403);
  const rotated = await key('rotate', 'nas');
  expect([(await open(added.url)).status, (await open(rotated.url)).status]).toEqual([401, 200]);
  expect(await key('remove', 'nas')).toMatchObject({ removed: true, confirmed: true });
  expect((await open(rotated.url)).status).toBe(401);
  expect(await key('list')).toEqual([{ host: 'cam.dyn.example.org', algorithm: 'hmac-sha256' }]);
});

test("a secret that BIND quotes is left out of reload_command's output", async () => {
  const path = join(folderForTest(), 'keys');
  writeFileSync(path, `key "a" { algorithm hmac-sha256; "${makeKey('a').secret}"; };`);
  const command = `PATH='${ENV.PATH}' named-checkconf ${path}`;
  const { message } = await runReloadCommand(command).catch((error) => error);
  expect(message).toMatch(/exit code 1[^]*keys:1/);
  expect(message).not.toContain(makeKey('a').secret.slice(0, 12));
});

describe("with the operator's own BIND", () => {
  const OLD = makeKey('old.example.test', 'hmac-md5', 16);

  async function start({ settings = {}, ...options } = {}) {
    const zones = { 'example.test': 'www CNAME old' };
    const named = await forTest(startNamed({ zones, keys: [OLD], ...options }));
    const [config, path] = ['dyndns.cfg', 'keys.conf'].map((name) => join(named.folder, name));
    const [, port] = /inet \S+ port (\d+)/.exec(
      readFileSync(join(named.folder, 'named.conf'), 'utf8'),
    );
    const reload = `rndc -s 127.0.0.1 -p ${port} -k ${named.folder}/rndc.key reconfig`;
    const configure = (more) =>
      writeFileSync(
        config,
        settingsText(named, { keys_file: path, reload_command: reload, ...settings, ...more }),
      );
    configure();
    vi.stubEnv('PATH', ENV.PATH);
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    onTestFinished(() => void (vi.unstubAllEnvs(), log.mockRestore()));
    const printed = () => log.mock.lastCall[0];
    return {
      named,
      config,
      path,
      reload,
      configure,
      printed,
      read: () => readFileSync(path, 'utf8'),
    };
  }

  test('the printed URL works, and the file keeps its mode, comments and algorithms', async () => {
    const { named, config, path, printed, read } = await start();
    const gateway = await forTest(startGateway(named));
    const before = `# ours\n${read()}`;
    writeFileSync(path, before);
    chmodSync(path, 0o640);
    // The default zone rules do not find the zone of a name this deep.
    await addKey('a.b.example.test', { config, url: `${gateway.url}/dyndns/` });
    expect((await open(/http\S+update\S+/.exec(printed())[0])).status).toBe(200);
    expect(await named.values('a.b.example.test', 'A')).toEqual(['127.0.0.1']);
    listKeys('b.example.test', { config });
    expect(printed()).toBe('a.b.example.test\thmac-sha256');
    await removeKey('a.b.example.test', { config });
    expect([read(), statSync(path).mode & 0o777]).toEqual([before, 0o640]);
    await rotateKey(OLD.name, { config, json: true });
    expect(JSON.parse(printed())).toMatchObject({ algorithm: 'hmac-md5', confirmed: true });
  });

  test('keys that are added at the same time are all stored', async () => {
    const { config, read } = await start();
    await Promise.all(['a', 'b', 'c'].map((label) => addKey(`${label}.example.test`, { config })));
    expect(read().match(/"[abc]\.example/g)).toHaveLength(3);
  });

  test('a mistake changes nothing', async () => {
    const { named, config, read } = await start();
    const before = read();
    const mistakes = [
      [addKey, OLD.name, 'already has a key'],
      [addKey, 'www.example.test', 'updates go to old.example.test'],
      [addKey, '*.home.example.test', 'add one for home.example.test'],
      [addKey, 'nas.example.org', 'holds no such zone'],
      [addKey, 'a"; };', 'must be a full name'],
      [rotateKey, 'new.example.test', 'There is no key'],
      [removeKey, 'new.example.test', 'There is no key'],
      [rotateKey, 'gateway', "the gateway's own key"],
      [removeKey, 'gateway', "the gateway's own key"],
    ];
    for (const [command, host, message] of mistakes)
      await expect(command(host, { config })).rejects.toThrow(message);
    await expect(addKey('a.example.test', { config, url: 'ftp://a' })).rejects.toThrow('--url');
    await named.kill();
    await expect(removeKey(OLD.name, { config })).rejects.toMatchObject({
      logDetail: expect.stringContaining('nothing listens there'),
    });
    expect(read()).toBe(before);
  });

  test('a change that BIND rejects is undone', async () => {
    const { config, read } = await start({
      policy: 'update-policy { grant gateway zonesub ANY; };',
      wrapZones: (zones) =>
        `${zones} key "twice.example.test" { algorithm hmac-sha1; secret "AAAA"; };`,
    });
    const before = read();
    await expect(addKey('twice.example.test', { config })).rejects.toThrow(
      /reload_command failed[^]*rndc[^]*was restored/,
    );
    await expect(addKey('nas.example.test', { config })).rejects.toThrow('grant * selfsub *');
    expect(read()).toBe(before);
  });

  test('a reload that does nothing fails, and without reload_command the key is reported as not active', async () => {
    const { config, configure, printed, read } = await start({
      settings: { reload_command: 'true' },
    });
    const before = read();
    await expect(removeKey(OLD.name, { config })).rejects.toThrow('did not load the change');
    expect(read()).toBe(before);
    configure({ reload_command: '' });
    await addKey('nas.example.test', { config });
    expect(printed()).toContain('Not active yet');
  });
});
