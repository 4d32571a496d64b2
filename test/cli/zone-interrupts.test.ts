import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseHash, verifyPassword } from '../../src/services/accounts/password.js';
import { expectSecondRunFinishes, killAfterEachStep, leftovers } from '../support/interrupt.js';
import { folderForTest } from '../support/lifecycle.js';
import { launch } from '../support/processes.js';
import { dyndns, PROGRAM } from '../support/program.js';
import { failure, json } from '../support/zone-commands.js';
import { builtinSite, CATALOG, rndcSite } from '../support/zone-sites.js';

vi.setConfig({ testTimeout: 400_000 });

// A temporary file is left in the same way whether it is empty or full. Once the mark of the unfinished
// command is gone, all that a kill leaves is a lock that expires.
const ignore = /^create .*\.tmp$|^remove .*\.(adding|removing)$/;

/** Returns a new name in the site's zone at each call. */
function zoneNames({ parent }) {
  let count = 10;
  return () => `lab${count++}.${parent}`;
}

/** All that a site has about a zone, without what differs from one zone to the next. */
async function stateOf(site, zone) {
  const read = (name) =>
    existsSync(join(site.folder, name)) ? readFileSync(join(site.folder, name), 'utf8') : '';
  const isServed = (await site.values(zone, 'SOA')).length > 0;
  const [, keyTag] = /\+0*(\d+)$/m.exec(read(`zones/${zone}.signed`)) ?? [];
  const about = (lines) => lines.filter((line) => line.includes(zone));
  const state = {
    isServed,
    chain: isServed && (await site.values(zone, 'NSEC3PARAM')),
    delegation: about(await site.stored(site.parent)).map((line) =>
      line.replace(new RegExp(` DS ${keyTag} .*`), ' DS of its key'),
    ),
    catalogEntries: about(await site.stored(CATALOG)).length,
    // BIND creates and replaces these files when it sees fit.
    files: about(readdirSync(site.folder, { recursive: true }))
      .filter((name) => !isServed || !/jnl$|tmp-|\.state\./.test(name))
      .sort(),
    listed: about(read('zones.list').split('\n')),
    events: [
      ...new Set(about(read('changes.log').split('\n')).map((line) => JSON.parse(line).msg)),
    ].filter((msg) => msg.startsWith('zone')),
    leftovers: leftovers(site.folder),
  };
  return JSON.stringify(state, undefined, 1)
    .replaceAll(zone, 'ZONE')
    .replace(/\+\d{5}|\d{8}T\d+Z/g, '');
}

describe.each([
  ['the built-in BIND', builtinSite, ['--dnssec']],
  ['your own BIND', rndcSite, []],
])('on %s, a second run finishes', (_name, startSite, flags) => {
  const nameServer = (zone) => ['--name-server', `ns.${zone}=203.0.113.53`];

  test('zone add', async () => {
    const site = await startSite();
    const steps = await expectSecondRunFinishes({
      // The test of zone sign has the steps that write the key.
      ignore: new RegExp(`${ignore.source}|/dnssec`),
      prepare: zoneNames(site),
      run: (env, zone) => site.run(['zone', 'add', zone, ...nameServer(zone), ...flags], { env }),
      state: (zone) => stateOf(site, zone),
      alreadyDone: /exists already/,
    });
    expect(steps).toContain('send an UPDATE');
  });

  test('zone remove', async () => {
    const site = await startSite();
    const nextZone = zoneNames(site);
    await expectSecondRunFinishes({
      ignore,
      async prepare() {
        const zone = nextZone();
        await json(site.run(['zone', 'add', zone, ...nameServer(zone), ...flags, '--json']));
        return zone;
      },
      run: (env, zone) => site.run(['zone', 'remove', zone], { env }),
      state: (zone) => stateOf(site, zone),
      alreadyDone: /has no zone/,
    });
  });

  test('zone restore', async () => {
    const site = await startSite();
    const nextZone = zoneNames(site);
    const dsOf = new Map();
    await expectSecondRunFinishes({
      // The tests of zone add and zone sign have the other steps.
      ignore: /^(?!rename to .*\.(adding|zone|added|key|private|signed)$|send an UPDATE)/,
      async prepare() {
        const zone = nextZone();
        dsOf.set(zone, (await site.zone('add', zone, ...nameServer(zone), ...flags)).ds);
        await site.zone('remove', zone);
        return zone;
      },
      run: (env, zone) => site.run(['zone', 'restore', zone], { env }),
      async state(zone) {
        expect((await site.zone('status', zone)).ds).toEqual(dsOf.get(zone));
        return stateOf(site, zone);
      },
    });
  });
});

test('on your own BIND, a second run finishes the catalog that the first zone creates', async () => {
  const zone = 'lab.example.test';
  await expectSecondRunFinishes({
    ignore: /^(?!rename to .*catalog|start )/,
    prepare: rndcSite,
    run: (env, site) => site.run(['zone', 'add', zone], { env }),
    state: async (site) => [
      await stateOf(site, zone),
      existsSync(join(site.folder, `${CATALOG}.adding`)),
    ],
  });
});

test('a second run finishes zone sign', async () => {
  const site = await builtinSite();
  const nextZone = zoneNames(site);
  await expectSecondRunFinishes({
    ignore,
    async prepare() {
      const zone = nextZone();
      await site.zone('add', zone);
      return zone;
    },
    run: (env, zone) => site.run(['zone', 'sign', zone], { env }),
    state: (zone) => stateOf(site, zone),
  });
});

test('a second run finishes zone add when the command runs BIND itself', async () => {
  const site = await builtinSite({ isServing: false });
  const nextZone = zoneNames(site);
  const zones = [];
  await expectSecondRunFinishes({
    // The tests above have the steps that do not depend on who runs BIND.
    ignore: /^(create|write) |\.(lock|adding)$/,
    prepare: () => zones[zones.push(nextZone()) - 1],
    run: (env, zone) => site.run(['zone', 'add', zone], { env }),
    state: () => leftovers(site.folder),
    alreadyDone: /exists already/,
  });
  await site.serve();
  const delegated = (await site.stored('dyn.test')).filter((line) => line.startsWith('lab'));
  expect(delegated).toEqual(zones.map((zone) => `${zone} NS ns.dyn.test.`));
});

test('a second zone add keeps the records that the zone has got, and refuses other name servers', async () => {
  const site = await builtinSite();
  const zone = 'lab.dyn.test';
  // The first step that is not ignored asks BIND to load the zone.
  const interrupted = killAfterEachStep({
    ignore: /^(?!write .*control$)/,
    run: (env) => site.run(['zone', 'add', zone], { env }),
    afterKill: () => Promise.reject(new Error('killed')),
  });
  await expect(interrupted).rejects.toThrow('killed');
  expect(await site.run(['record', 'add', `www.${zone}`, 'A', '203.0.113.1'])).toMatchObject({
    code: 0,
  });
  expect(await site.run(['zone', 'add', zone, '--name-server', 'ns.example.net'])).toEqual(
    failure(/exists already. To finish adding it as it is, run: dyndns zone add lab.dyn.test/),
  );
  expect(await site.zone('add', zone)).toMatchObject({ parent: 'dyn.test' });
  expect(await site.stored(zone)).toContain(`www.${zone} A 203.0.113.1`);
  expect(await site.stored('dyn.test')).toContain(`${zone} NS ns.dyn.test.`);
  expect(await site.run(['zone', 'add', zone])).toEqual(failure(/exists already.\n$/));
});

test('a zone command says that it waits for another', async () => {
  const site = await builtinSite();
  const lock = join(site.folder, 'run/zones.lock');
  mkdirSync(lock);
  const later = new Date(Date.now() + 600_000);
  utimesSync(lock, later, later);
  const command = launch(process.execPath, [PROGRAM, 'zone', 'add', 'a.test'], { cwd: site.cwd });
  onTestFinished(async () => void (await command.stop()));
  await command.until('it says so', () => command.stderr);
  utimesSync(lock, 0, 0);
  expect([await command.exited, command.stderr]).toEqual([
    0,
    'Waiting for another process to finish adding, removing or signing a zone.\n',
  ]);
});

test('a second run finishes init, and shows a password that works', async () => {
  const outcomes = [];
  const init = (env, cwd) =>
    dyndns(['init', '--json', '--dns-listen', '127.0.0.1:8053'], { cwd, env });
  // Random secrets have a fixed length.
  const filesIn = (cwd) =>
    readdirSync(cwd, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => `${name} ${readFileSync(join(parentPath, name)).length}`)
      .sort();
  const { prepared } = await killAfterEachStep({
    prepare: folderForTest,
    run: init,
    async afterKill(step, cwd) {
      const wasDone = existsSync(join(cwd, 'dyndns.cfg'));
      const second = await init({}, cwd);
      outcomes.push([step, filesIn(cwd)]);
      if (wasDone) return expect(second).toEqual(failure(/exists already/));
      const { password } = JSON.parse(second.stdout).admin;
      const [hash] = /\$sha256\$\S+/.exec(readFileSync(join(cwd, 'data/users'), 'utf8'));
      expect(await verifyPassword(password, parseHash(hash)), step).toBe(true);
    },
  });
  expect(outcomes.length).toBeGreaterThan(10);
  for (const [step, files] of outcomes) expect(files, step).toEqual(filesIn(prepared));
});
