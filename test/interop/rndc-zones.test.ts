import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keyStatement, makeKey } from '../support/dns-tools.js';
import { settingsText, startGateway } from '../support/gateway.js';
import { forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { freePort } from '../support/processes.js';
import { dyndns } from '../support/program.js';
import { failure, json, linesOf } from '../support/zone-commands.js';
import { CATALOG, startSecondary, TRANSFER_KEY } from './support/secondaries.js';

async function ownBind(options = 'allow-new-zones yes;', more = {}) {
  const named = await forTest(
    startNamed({
      options,
      keys: [TRANSFER_KEY],
      zones: { 'example.test': '', 'static.test': '' },
      wrapZones: (zones) => `acl secondaries { key transfer; };\n${zones}`,
    }),
  );
  const folder = join(named.folder, 'added');
  mkdirSync(folder);
  const settings = {
    dns_domain: 'soa',
    default_zone: 'example.test',
    change_log: join(named.folder, 'changes.log'),
    rndc_zone_dir: folder,
    rndc_server: `127.0.0.1:${named.controlPort}`,
    rndc_key_file: join(named.folder, 'rndc.key'),
    ...more,
  };
  const run = (words, changed = {}) => {
    writeFileSync(
      join(named.folder, 'dyndns.cfg'),
      settingsText(named, { ...settings, ...changed }),
    );
    return dyndns(['zone', ...words], { cwd: named.folder });
  };
  const zone = (...words) => json(run([...words, '--json']));
  return { named, settings, run, zone, files: () => readdirSync(folder) };
}

test('a zone is added to your own BIND, survives its restart, and starts empty the second time', async () => {
  const { named, settings, zone, files } = await ownBind();
  const gateway = await forTest(startGateway(named, settings));
  const update = async () =>
    (await gateway.update('pc.lab.example.test', { ip: '203.0.113.7' })).line;
  expect(await zone('add', 'lab.example.test')).toMatchObject({
    parent: 'example.test',
    name_servers: ['ns.invalid'],
  });
  expect(linesOf(await named.transfer('example.test'))).toContain(
    'lab.example.test NS ns.invalid.',
  );
  expect(await update()).toBe('200 good 203.0.113.7');

  await named.kill();
  await named.start();
  await named.process.until('it has the zone', () => named.serial('lab.example.test'));
  expect(await named.values('pc.lab.example.test', 'A')).toEqual(['203.0.113.7']);
  expect((await zone('list')).map((each) => each.zone)).toEqual([
    'example.test',
    'lab.example.test',
  ]);

  const { saved_in } = await zone('remove', 'lab.example.test', '--force');
  expect(readFileSync(saved_in, 'utf8')).toContain('203.0.113.7');
  expect(files().map((name) => join(settings.rndc_zone_dir, name))).toEqual([saved_in]);
  expect(linesOf(await named.transfer('example.test'))).toEqual(['example.test NS ns.invalid.']);
  await zone('add', 'lab.example.test');
  expect(linesOf(await named.transfer('lab.example.test'))).toEqual([
    'lab.example.test NS ns.invalid.',
  ]);
  expect(await update()).toBe('200 good 203.0.113.7');
});

test('the first zone creates the catalog, which a secondary and zone list read', async () => {
  const more = { catalog_zone: CATALOG, rndc_transfer_acl: 'secondaries' };
  const { named, run, zone } = await ownBind(undefined, more);
  await zone('add', 'new.test');
  const secondary = await startSecondary('Knot', {
    port: await freePort(),
    primaryPort: named.port,
  });
  await secondary.shows('new.test', 'NS', 'ns.invalid.');
  const listed = await json(run(['list', '--json'], { rndc_zone_dir: '', zones: 'static.test' }));
  expect(listed.map((each) => each.zone)).toEqual(['example.test', 'new.test', 'static.test']);
  expect(await run(['list'], { zones: 'none.test' })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^none.test .* has no zone none.test/m),
  });
});

test('if the catalog takes no update, the zone and its delegation are undone', async () => {
  const { named, run, files } = await ownBind(undefined, { catalog_zone: 'static.test' });
  await named.rndc('freeze', 'static.test');
  const server = ['--name-server', 'ns.lab.example.test=203.0.113.53'];
  expect(await run(['add', 'lab.example.test', ...server])).toEqual(
    failure(/Cannot update the catalog static.test/),
  );
  expect(linesOf(await named.transfer('example.test'))).toEqual(['example.test NS ns.invalid.']);
  expect([await named.values('lab.example.test', 'SOA'), files()]).toEqual([[], []]);
});

test('what dyndns cannot do is refused with the steps to do it by hand', async () => {
  const { named, run, files } = await ownBind('');
  const wrongKey = join(named.folder, 'wrong.key');
  writeFileSync(wrongKey, keyStatement({ ...makeKey('other'), name: 'rndc' }));
  for (const [words, changed, pattern] of [
    [['add', 'a.test'], {}, /allow-new-zones yes;/],
    [['add', 'a.test'], { rndc_key_file: wrongKey }, /rndc_key_file must hold the key/],
    [['add', 'a.test'], { rndc_zone_dir: join(named.folder, 'none') }, /none.*does not exist/],
    [['add', 'a.test'], { rndc_zone_dir: '' }, /set rndc_zone_dir[^]*zone "a.test" {/],
    [['add', 'a.test', '--dnssec'], {}, /signs only zones of the built-in BIND/],
    [['sign', 'example.test'], {}, /signs only zones of the built-in BIND/],
    [['remove', 'static.test'], {}, /did not add static.test/],
    [['remove', 'static.test'], { rndc_zone_dir: '' }, /dyndns zone export static.test/],
  ])
    expect(await run(words, changed), String(pattern)).toEqual(failure(pattern));
  expect(files()).toEqual([]);
  expect(await named.serial('static.test')).toBe(1);
});
