import {
  chownSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { apiClient } from '../support/api.js';
import { stopAfterTest } from '../support/builtin.js';
import { commandFolder } from '../support/command.js';
import { accountsOf, passwordOf } from '../support/console.js';
import { isUpdate } from '../support/faulty-link.js';
import { accountsText, AS_GATEWAY } from '../support/gateway.js';
import { forSuite } from '../support/lifecycle.js';
import { startDevices } from '../support/load.js';
import { startNamed } from '../support/named.js';
import { runOk } from '../support/processes.js';
import { dyndns, serve } from '../support/program.js';
import { sqliteStore } from '../support/stores.js';
import { faultsSuite, KEEPS_CHANGES, startUnderLoad } from './faults.js';

const POLL = { timeout: 20_000 };

describe('any store', () => faultsSuite(() => sqliteStore()));

describe('a SQLite file', () => {
  const zones = { 'deleted.test': '', 'damaged.test': '', 'example.test': '' };
  const dns = forSuite(() => startNamed({ zones, ...KEEPS_CHANGES }));
  const commands = (settings = {}) => {
    const place = commandFolder(dns, { data_dir: '.', dns_domain: 'soa', ...settings });
    const run = (...args) => dyndns(['--config', place.config, ...args]);
    const set = (name) => run('record', 'set', `${name}.example.test`, 'A', '192.0.2.1');
    return { ...place, run, set, store: sqliteStore(place.path('history.db')) };
  };

  test('deleted in the middle of a change: the new file has the whole change', async () => {
    const store = sqliteStore();
    const site = await startUnderLoad(dns, 'deleted.test', store);
    site.link.script({
      onRequest(request, { forward }) {
        if (isUpdate(request) && request.includes('by-api')) {
          rmSync(store.setting);
          site.link.script();
        }
        forward(request);
      },
    });
    await site.admin.patch('deleted.test', 'REPLACE mail MX 300 10 by-api.example.');
    await site.devices.everyDeviceGets(200);
    await site.stopDevices();
    expect(await site.history('name=mail.deleted.test')).toMatchObject([
      { outcome: 'applied', changes: [{ after: { values: ['10 by-api.example.'] } }] },
    ]);
    expect(await store.sql('pragma integrity_check')).toBe('ok');
  });

  test('damaged in use: it is set aside, and the new one starts with a gap', async () => {
    const store = sqliteStore();
    const site = await startUnderLoad(dns, 'damaged.test', store);
    await store.sql(`pragma writable_schema = on; update sqlite_master set rootpage = 999999
      where name = 'history_events'; pragma schema_version = 1000`);
    await expect
      .poll(() => site.history('failed=1'), POLL)
      .toMatchObject([{ kind: 'gap', reason: 'damaged' }]);
    await site.devices.everyDeviceGets(200);
    await site.stopDevices();

    const folder = dirname(store.setting);
    const aside = readdirSync(folder).filter((name) => /damaged-\w+Z$/.test(name));
    expect(aside).toHaveLength(1);
    expect(site.warnings().join()).toContain(`moved to ${join(folder, aside[0])}`);
    expect((await site.run('check')).stdout).toContain(aside[0]);
    expect(await store.sql('pragma integrity_check')).toBe('ok');
  });

  test('check leaves a missing, a damaged and a sound file as they are', async () => {
    const { run, set, folder, write, path, store } = commands();
    const files = () => readdirSync(folder).map((name) => [name, readFileSync(path(name), 'hex')]);
    const check = async () => {
      const before = files();
      const { stdout } = await run('check');
      expect(files()).toEqual(before);
      return stdout;
    };
    expect(await check()).toContain('The history is kept in');
    write('history.db', 'This is no database. '.repeat(100));
    expect(await check()).toContain('not a database');
    expect(await set('sound')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('was damaged'),
    });
    expect(await check()).toContain('A damaged history was moved');
    expect(await store.sql('select kind from history_events order by 1')).toBe('gap\nrecords');
  });

  test('check says so if the folder is missing', async () => {
    const { run } = commands({ history: 'missing/history.db' });
    expect(await run('check')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('Cannot use the history'),
    });
  });

  test('on a full disk, changes wait in memory until there is room', async () => {
    const { config, write, store } = commands({ users_file: 'users', zones: 'example.test' });
    write('users', await accountsText(accountsOf({ admin: 'role=admin' })));
    const gateway = stopAfterTest(await serve(['--config', config]));
    const limit = (size) => runOk('prlimit', [`--pid=${gateway.child.pid}`, `--fsize=${size}:`]);
    const devices = startDevices(gateway, ['full.example.test'], () => AS_GATEWAY);
    const count = async (kind) =>
      Number(
        await store.sql(
          `select count(*) from history_events where kind = '${kind}' and failed = 0`,
        ),
      );
    await expect.poll(() => count('address'), POLL).toBeGreaterThan(0);

    await limit(0);
    await gateway.until('it fails', () => gateway.stdout.includes('Cannot use the history'));
    const admin = apiClient(gateway.url, `admin:${passwordOf('admin')}`);
    expect((await admin.patch('example.test', 'REPLACE late A 300 192.0.2.1')).status).toBe(204);
    await devices.everyDeviceGets(200);
    await devices.stop();
    expect(await count('records')).toBe(0);
    await limit('unlimited');
    expect(await gateway.stop()).toBe(0);

    expect(devices.replies.filter(({ status }) => status !== 200)).toEqual([]);
    const changed = devices.replies.filter(({ text }) => text.startsWith('good'));
    expect(
      [await count('address'), await count('records')],
      gateway.stdout.match(/.*history.*/g).join('\n'),
    ).toEqual([changed.length, 1]);
  });

  test('a waiting event that is damaged is set aside as a gap, and holds up no other', async () => {
    const { set, write, path, store } = commands();
    mkdirSync(path('history.db.pending'));
    write('history.db.pending/1-cut.json', '{"event":{');
    write('history.db.pending/2-odd.json', '{"event":{"token":"odd"},"parts":[]}');
    expect((await set('after')).code).toBe(0);
    expect(await store.sql('select kind, sum(count) from history_events group by 1')).toBe(
      'gap|2\nrecords|1',
    );
    expect(readdirSync(path('history.db.pending'))).toEqual([
      '1-cut.json.damaged',
      '2-odd.json.damaged',
    ]);
  });

  test("its files have mode 600, and belong to the folder's owner", async () => {
    const { set, folder, path, store } = commands();
    if (process.getuid() === 0) chownSync(folder, 65_534, 65_534);
    writeFileSync(path('history.db-wal'), 'of a deleted file', { mode: 0o644 });
    await set('owned');
    await store.lock();
    await set('waiting');
    const names = readdirSync(folder, { recursive: true }).filter((name) => /^history/.test(name));
    expect(names).toHaveLength(5);
    for (const name of names) {
      const stats = statSync(path(name));
      expect([name, stats.uid, stats.mode & 0o777]).toEqual([
        name,
        statSync(folder).uid,
        stats.isFile() ? 0o600 : 0o700,
      ]);
    }
  });
});
