import { closeSync, openSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { logged, stopAfterTest } from '../support/builtin.js';
import { client } from '../support/gateway.js';
import { send } from '../support/http.js';
import { leftovers } from '../support/interrupt.js';
import { freePort, launch, run, runOk, waitFor } from '../support/processes.js';
import { PROGRAM } from '../support/program.js';
import { initZones } from '../support/zone-commands.js';

const HOST = 'nas.dyn.test';
/** Arguments for bash, in whose script `dyndns` is the built program. */
const bash = (script) => ['-c', script.replace('dyndns', '"$0" "$1"'), process.execPath, PROGRAM];

/** Runs `dyndns serve` by a script, and finds it without its log. */
async function serveBy(setup, script, options = {}) {
  const [address, metrics] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const env = { DYNDNS_LISTEN: address, DYNDNS_METRICS_LISTEN: metrics };
  const running = stopAfterTest(launch('bash', bash(script), { cwd: setup.cwd, env, ...options }));
  const lostLines = async () => {
    const { text } = await send(`http://${metrics}`, '/metrics');
    return Number(/^dyndns_log_lines_lost_total (\d+)/m.exec(text)[1]);
  };
  await running.until('it listens', async () => (await lostLines()) >= 0);
  return Object.assign(running, client(`http://${address}`), { lostLines });
}

test('with its log on a full disk, serve answers devices, counts the lost lines, and stops', async () => {
  const setup = await initZones();
  const gateway = await serveBy(setup, 'exec dyndns serve > /dev/full');
  expect(await setup.update(gateway, HOST, '203.0.113.7')).toBe('200 good 203.0.113.7');
  await waitFor(
    'the lines of the start and the request are counted',
    async () => (await gateway.lostLines()) >= 4,
  );
  expect(await gateway.stop()).toBe(0);
});

test('when the log can be written again, a whole line says how many were lost', async () => {
  const setup = await initZones();
  const gateway = await serveBy(setup, 'ulimit -f 20; exec dyndns serve >> log');
  await waitFor('a line is lost', async () => {
    await Promise.all(Array.from({ length: 20 }, () => gateway.call('/checkip', {})));
    return gateway.lostLines();
  });
  truncateSync(join(setup.cwd, 'log'));
  await gateway.call('/checkip', {});
  const line = await waitFor(
    'it is logged',
    () => /^.*were lost.*\n/m.exec(setup.read('log'))?.[0],
  );
  expect(JSON.parse(line)).toMatchObject({
    level: 'error',
    lost: await gateway.lostLines(),
    detail: 'the file would be larger than allowed',
  });
});

test('a log that nobody reads holds up neither devices nor the stop, and its buffer is limited', async () => {
  const setup = await initZones();
  await run('mkfifo', [join(setup.cwd, 'pipe')]);
  const pipe = openSync(join(setup.cwd, 'pipe'), 'r+');
  const gateway = await serveBy(setup, 'exec dyndns serve > pipe');
  // Each request logs these names.
  const host = `${`${'a'.repeat(60)}.`.repeat(3)}dyn.test`;
  const flood = () => gateway.call('/update', { host });
  await waitFor(
    'lines are dropped',
    async () => {
      for (let round = 0; round < 100; round++)
        await Promise.all(Array.from({ length: 10 }, flood));
      return gateway.lostLines();
    },
    100_000,
  );
  expect(await setup.update(gateway, HOST, '203.0.113.7')).toBe('200 good 203.0.113.7');
  expect(await gateway.stop()).toBe(0);
  closeSync(pipe);
});

test('a command whose output is cut short fails, unless its reader has gone', async () => {
  const setup = await initZones();
  await setup.serve();
  setup.write('records', '$GENERATE 1-3000 h$ 60 A 203.0.113.1\n');
  expect(await setup.run(['zone', 'apply', 'dyn.test', 'records'])).toMatchObject({ code: 0 });
  const shell = (script) => run('bash', bash(script), { cwd: setup.cwd });
  for (const command of [
    'zone export dyn.test',
    'record list --json',
    'mode=list domain=dyn.test',
    '--help',
  ])
    expect(await shell(`ulimit -f 2; dyndns ${command} > out`), command).toMatchObject({
      code: 1,
      stderr: 'Cannot write to standard output: the file would be larger than allowed.\n',
    });
  expect(await shell('set -o pipefail; dyndns record list --json | head -1')).toMatchObject({
    code: 0,
    stderr: '',
  });
});

test('a file that cannot be written whole stays as it was', async () => {
  const setup = await initZones();
  const users = `${setup.read('data/users')}${'# a comment\n'.repeat(500)}`;
  setup.write('data/users', users);
  expect(
    await run('bash', bash(`ulimit -f 2; dyndns user add nas ${HOST}`), { cwd: setup.cwd }),
  ).toMatchObject({ code: 1, stderr: expect.stringMatching(/^Cannot write .*users: the file/) });
  expect([setup.read('data/users'), leftovers(setup.cwd)]).toEqual([users, []]);
});

test('check names the journal that BIND cannot write, until an update succeeds', async () => {
  const setup = await initZones();
  const gateway = await serveBy(setup, 'ulimit -S -f 8; exec dyndns serve');
  let address = 0;
  const update = () => setup.update(gateway, HOST, `203.0.113.${(address++ % 200) + 1}`);
  expect(await setup.run(['check'])).toMatchObject({ code: 0 });
  await waitFor('an update fails', async () => (await update()).startsWith('502'));
  expect(await setup.run(['check'])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAIL +update .*cannot write its journal, .*dyn.test.zone.jnl/),
  });
  const [{ pid }] = logged(gateway, 'named started');
  await runOk('prlimit', ['--pid', String(pid), '--fsize=unlimited']);
  await waitFor('check passes', async () => {
    await update();
    return (await setup.run(['check'])).code === 0;
  });
});
