import { appendFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { validate, validated } from '../support/delv.js';
import { run } from '../support/processes.js';
import { failure, initZones } from '../support/zone-commands.js';

test("delv validates a device's new address, a missing name, and a zone below", async () => {
  const setup = await initZones();
  const hosts = Array.from({ length: 3000 }, (_, index) => `h${index} A 203.0.113.1\n`);
  appendFileSync(
    join(setup.cwd, 'data/zones/dyn.test.zone'),
    `${hosts.join('')}slow 1w A 203.0.113.2\n`,
  );
  let gateway = await setup.serve();
  const { ds } = await setup.zone('sign', 'dyn.test');
  const stored = await setup.stored('dyn.test');
  const count = (text) => stored.filter((line) => line.includes(text)).length;
  expect([count(' RRSIG A '), count(' NSEC ')]).toEqual([3002, 0]);
  expect(count(' RRSIG NSEC3 ')).toBe(3003);

  await setup.update(gateway, 'nas.dyn.test', '203.0.113.7');
  expect(await validate(setup, ds, 'nas.dyn.test')).toMatch(validated('203.0.113.7'));
  expect(await validate(setup, ds, 'none.dyn.test')).toContain(
    'negative response, fully validated',
  );

  await setup.zone('add', 'lab.dyn.test', '--dnssec');
  await setup.zone('add', 'open.dyn.test');
  for (const zone of ['lab', 'open'])
    await setup.update(gateway, `pc.${zone}.dyn.test`, '203.0.113.8');
  expect(await validate(setup, ds, 'pc.lab.dyn.test')).toMatch(validated('203.0.113.8'));
  expect(await validate(setup, ds, 'pc.open.dyn.test')).toContain('; unsigned answer');
  await setup.zone('sign', 'open.dyn.test');
  expect(await validate(setup, ds, 'pc.open.dyn.test')).toMatch(validated('203.0.113.8'));

  await gateway.stop();
  gateway = await setup.serve();
  await setup.update(gateway, 'nas.dyn.test', '203.0.113.9');
  expect(await validate(setup, ds, 'nas.dyn.test')).toMatch(validated('203.0.113.9'));
  expect(await setup.records('slow.dyn.test', 'A')).toMatchObject([{ ttl: 604_800 }]);
  expect(await setup.zone('sign', 'dyn.test')).toMatchObject({ signed: true, ds });
  expect((await setup.run(['check'])).stdout).toContain('All checks passed.');
});

test('what devices change while a zone is being signed is signed too, with the one key', async () => {
  const setup = await initZones();
  const hosts = Array.from({ length: 10_000 }, (_, index) => `h${index} A 203.0.113.1\n`);
  appendFileSync(join(setup.cwd, 'data/zones/dyn.test.zone'), hosts.join(''));
  const gateway = await setup.serve();
  let isSigning = true;
  const signing = setup.zone('sign', 'dyn.test').finally(() => (isSigning = false));
  for (let index = 0; isSigning; index++) {
    const host = `${index % 2 ? 'h' : 'new'}${index}.dyn.test`;
    expect(await setup.update(gateway, host, '203.0.113.7')).toBe('200 good 203.0.113.7');
  }
  await signing;
  expect(setup.filesOf('.private')).toHaveLength(1);
  expect(setup.filesOf('.signing')).toEqual([]);
  expect((await setup.stored('dyn.test')).filter((line) => line.includes(' NSEC '))).toEqual([]);
  await gateway.stop();
  const verify = ['-z', '-o', 'dyn.test', 'data/zones/dyn.test.zone'];
  expect(await run('dnssec-verify', verify, { cwd: setup.cwd })).toMatchObject({ code: 0 });
});

test('a lost or damaged key stops the start, and the key from a backup cures that', async () => {
  const setup = await initZones();
  const { ds } = await setup.zone('sign', 'dyn.test');
  const [keys, backup] = ['data/dnssec', 'backup'].map((path) => join(setup.cwd, path));
  const [file] = setup.filesOf('.private').map((path) => `data/${path}`);
  const secret = setup.read(file);
  setup.write(file, secret.slice(0, 80));
  expect(await setup.run(['serve'])).toEqual(failure(/dyn.test is signed, but .* damaged/));
  setup.write(file, secret);

  renameSync(keys, backup);
  for (const words of [['serve'], ['zone', 'sign', 'dyn.test']])
    expect(await setup.run(words)).toEqual(failure(/\.private: it does not exist.\nRestore/));
  expect(setup.filesOf('.private')).toEqual([]);

  renameSync(backup, keys);
  await setup.serve();
  expect(await validate(setup, ds, 'ns.dyn.test')).toMatch(validated('127.0.0.1'));
});
