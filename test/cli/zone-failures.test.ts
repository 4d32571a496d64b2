import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { serveBuiltin } from '../../src/app/builtin.js';
import { readOwnKey, routesOf } from '../../src/app/wiring.js';
import { loadSettings } from '../../src/config/settings.js';
import { encodeText, Type } from '../../src/dns/record.js';
import { Gateway } from '../../src/services/gateway.js';
import { forTest } from '../support/lifecycle.js';
import { runOk } from '../support/processes.js';
import { failure, initZones } from '../support/zone-commands.js';

const CATALOG = 'catalog.invalid';
const principal = { name: 'ann', client: '127.0.0.1', role: 'admin', patterns: [] };

/** A gateway that runs the built-in BIND in this process, as `dyndns serve` does. */
async function inProcess(setup) {
  const settings = loadSettings(setup.config, {});
  const builtin = await forTest(serveBuiltin(settings, pino({ level: 'silent' })));
  const events = [];
  const gateway = new Gateway({
    settings,
    builtin,
    routes: routesOf(settings),
    ownKey: readOwnKey(settings),
    warn: () => {},
    listeners: [
      ({ kind, action, zone, principal, outcome = 'applied' }) =>
        outcome === 'applied' && events.push(`${principal.name}: ${kind} ${action}, ${zone}`),
    ],
  });
  onTestFinished(() => gateway.close());
  return { zones: gateway.zones, records: gateway.records, events };
}

const codeOf = (work) =>
  work.then(
    () => 'done',
    ({ code }) => code,
  );

test('bad input is refused with its cause, and changes nothing', async () => {
  const setup = await initZones({ catalog_zone: CATALOG });
  const gateway = await setup.serve();
  await setup.update(gateway, 'pc.lab.dyn.test', '203.0.113.8');
  const delegate = `server 127.0.0.1 ${setup.port}\nzone dyn.test\nadd away.dyn.test 60 NS ns.example.net\nadd keyed.dyn.test 60 NS ns.dyn.test\nadd keyed.dyn.test 60 DS 1 13 1 ${'AB'.repeat(20)}\nsend\n`;
  await runOk('nsupdate', ['-k', 'data/gateway.key'], { cwd: setup.cwd, input: delegate });
  setup.write('data/zones/old.test.zone', 'kept');
  const state = async () => [
    setup.filesOf('zones/'),
    await setup.stored('dyn.test'),
    await setup.stored(CATALOG),
  ];
  const before = await state();

  for (const [words, expected] of [
    [['add', 'a"; };.test'], failure(/has the character/, 2)],
    [['add', '../a.test'], failure(/empty label/, 2)],
    [['add', 'a/b.test'], failure(/needs a host name/)],
    [['add', 'a.test', '--name-server', 'ns.a.test'], failure(/give its address/, 2)],
    [['add', `${'a'.repeat(50)}.`.repeat(4) + 'test'], failure(/at most 200 characters/)],
    [['add', 'dyn.test'], failure(/exists already/)],
    [['add', 'old.test'], failure(/old.test.zone is left over from an earlier zone/)],
    [['add', `zones.${CATALOG}`], failure(/is the catalog/)],
    [['add', 'lab.dyn.test'], failure(/would hide, at pc.lab.dyn.test/)],
    [['add', 'away.dyn.test'], failure(/delegates away.dyn.test to ns.example.net/)],
    [['add', 'keyed.dyn.test'], failure(/has a DS record for keyed.dyn.test/)],
    [['remove', 'dyn.test', '--force'], failure(/in default_zone, expire_zones, builtin_zones/)],
    [['remove', CATALOG, '--force'], failure(/in catalog_zone/)],
    [['remove', 'lab.dyn.test', '--force'], failure(/has no zone lab.dyn.test/)],
    [['status', 'none.test'], failure(/has no zone none.test/)],
    [['sign', 'none.test'], failure(/has no zone none.test/)],
  ])
    expect(await setup.run(['zone', ...words]), words.join(' ')).toEqual(expected);

  const keys = setup.read('data/devices.keys');
  setup.write('data/devices.keys', 'key {');
  expect(await setup.run(['zone', 'add', 'a.test'])).toEqual(failure(/devices.keys, line 1/));
  expect(await setup.run(['zone', 'sign', 'dyn.test'])).toEqual(failure(/devices.keys, line 1/));
  setup.write('data/devices.keys', keys);
  expect(await state()).toEqual(before);
  expect(setup.read('data/zones/old.test.zone')).toBe('kept');
});

test('in the serving process, a zone is filled before it is delegated, or not added at all', async () => {
  const setup = await initZones({ catalog_zone: CATALOG });
  const { zones, records, events } = await inProcess(setup);
  const zone = 'lab.dyn.test';
  const others = async () => [await setup.stored('dyn.test'), await setup.stored(CATALOG)];
  const before = await others();
  const put = (name) =>
    records.edit(zone, [{ name, action: 'set', type: Type.TXT, values: [encodeText('x')] }], {
      principal,
    });

  const fault = new Error('a bad record');
  const badFill = () => put(`bad.${zone}`).then(() => Promise.reject(fault));
  await expect(zones.add(zone, { principal, dnssec: true, fill: badFill })).rejects.toBe(fault);
  expect([await zones.has(zone), await zones.list()]).toEqual([false, ['dyn.test']]);
  expect(await setup.values(zone, 'SOA')).toEqual([]);
  expect(setup.filesOf(zone)).toEqual([]);
  expect(await others()).toEqual(before);

  const fill = async () => {
    await put(`good.${zone}`);
    expect(await others()).toEqual(before);
  };
  await zones.add(zone, { principal, fill });
  expect([await zones.has(zone), await zones.list()]).toEqual([true, ['dyn.test', zone]]);
  expect(await setup.stored(zone)).toEqual([`good.${zone} TXT "x"`, `${zone} NS ns.dyn.test.`]);
  expect((await setup.stored(CATALOG)).join()).toContain(`.zones.${CATALOG} PTR ${zone}.`);

  expect(await codeOf(zones.add(zone, { principal }))).toBe('exists');
  expect(await codeOf(zones.add('../x.test', { principal }))).toBe('invalid');
  expect(await codeOf(zones.remove(zone, { principal }))).toBe('not-empty');
  expect(await codeOf(zones.remove('dyn.test', { principal }))).toBe('named-in-settings');
  await zones.sign(zone, { principal });
  await zones.remove(zone, { principal, force: true });
  expect(await codeOf(zones.describe(zone))).toBe('no-such-zone');
  expect(await others()).toEqual(before);
  expect(events.filter((event) => !event.includes('records changed'))).toEqual(
    ['added', 'signed', 'removed'].map((what) => `ann: zone ${what}, ${zone}`),
  );
});

test('a zone that is added or removed between two others keeps the lower one delegated', async () => {
  const setup = await initZones();
  const { zones } = await inProcess(setup);
  await zones.add('c.b.a.test', { principal });
  await zones.add('b.a.test', { principal });
  await zones.add('a.test', { principal });
  expect(await setup.stored('b.a.test')).toContain('c.b.a.test NS ns.dyn.test.');
  expect(await setup.stored('a.test')).toEqual([
    'a.test NS ns.dyn.test.',
    'b.a.test NS ns.dyn.test.',
  ]);
  await zones.remove('b.a.test', { principal, force: true });
  expect(await setup.stored('a.test')).toEqual([
    'a.test NS ns.dyn.test.',
    'c.b.a.test NS ns.dyn.test.',
  ]);
});

test('commands at the same time add each zone once', async () => {
  const setup = await initZones({ catalog_zone: CATALOG });
  await setup.serve();
  const names = ['a.test', 'a.test', 'b.test', 'c.test'];
  const results = await Promise.all(names.map((name) => setup.run(['zone', 'add', name])));
  const errors = results.map(({ stderr }) => stderr.replace(/^Waiting for .*\n/, ''));
  expect(errors.join('')).toBe('The zone a.test exists already.\n');
  const members = (await setup.stored(CATALOG)).flatMap(
    (line) => / PTR (.*)/.exec(line)?.[1] ?? [],
  );
  expect(members.sort()).toEqual(['a.test.', 'b.test.', 'c.test.', 'dyn.test.']);
});

test('an added zone that has lost its file stops the start', async () => {
  const setup = await initZones();
  await setup.zone('add', 'a.test');
  const file = join(setup.cwd, 'data/zones/a.test.zone');
  rmSync(file);
  expect(await setup.run(['serve'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${file} is missing`),
  });
  expect(existsSync(file)).toBe(false);
});

test("what root adds, signs, removes and restores belongs to the data folder's owner", async () => {
  const setup = await initZones({ catalog_zone: CATALOG });
  const owner = String(process.getuid() || 65_534);
  await runOk('chown', ['-R', owner, setup.cwd]);
  await setup.zone('add', 'a.test', '--dnssec');
  await setup.zone('add', 'b.test');
  await setup.zone('remove', 'a.test');
  await setup.zone('restore', 'a.test');
  expect(await runOk('find', [setup.cwd, '!', '-uid', owner])).toBe('');
});

test('a partly added zone is filled only while it is empty, and finishAdding delegates it', async () => {
  const setup = await initZones();
  const { zones, records, events } = await inProcess(setup);
  const zone = 'lab.dyn.test';
  const edit = { name: `www.${zone}`, action: 'set', type: Type.TXT, values: [encodeText('x')] };
  const fault = new Error('interrupted');
  const fill = () => records.edit(zone, [edit], { principal }).then(() => Promise.reject(fault));
  setup.write(`data/zones/${zone}.adding`, '');
  await expect(zones.add(zone, { principal, fill })).rejects.toBe(fault);
  expect(await codeOf(zones.add(zone, { principal, fill }))).toBe('exists');
  expect(await setup.stored('dyn.test')).not.toContain(`${zone} NS ns.dyn.test.`);

  for (let call = 0; call < 2; call++) await zones.finishAdding(zone, { principal });
  expect(await setup.stored('dyn.test')).toContain(`${zone} NS ns.dyn.test.`);
  expect(await setup.stored(zone)).toContain(`www.${zone} TXT "x"`);
  expect(events.filter((event) => event.includes('zone added'))).toHaveLength(1);
});

test('only an admin may add, sign, remove or restore a zone', async () => {
  const setup = await initZones();
  const { zones, events } = await inProcess(setup);
  const editor = { ...principal, role: 'editor', patterns: ['*.test', '*.dyn.test'] };
  await zones.add('a.test', { principal });
  for (const [action, zone] of [
    ['add', 'b.test'],
    ['sign', 'a.test'],
    ['remove', 'a.test'],
    ['previewRestore', 'b.test'],
    ['restore', 'b.test'],
  ])
    expect(await codeOf(zones[action](zone, { principal: editor })), action).toBe('forbidden');
  expect(events).toEqual(['ann: zone added, a.test']);
});
