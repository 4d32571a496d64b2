import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { initBuiltin, isRunning, logged, open } from '../support/builtin.js';
import { forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { runOk, waitFor } from '../support/processes.js';

const HOST = 'demo.dyn.test';
const namedPid = (gateway) => logged(gateway, 'named started').at(-1).pid;
const updatePath = ({ printed }, ip) =>
  `/update${new URL(printed.update).search.replace(/ip=[\d.]+/, `ip=${ip}`)}`;

test('records survive a named that dies, a gateway that is killed, and a stop', async () => {
  const setup = await initBuiltin();
  const first = await setup.serve();
  expect((await first.send(updatePath(setup, '203.0.113.1'))).line).toBe('200 good 203.0.113.1');

  process.kill(namedPid(first), 'SIGKILL');
  await first.until('named is back', () => logged(first, 'named started').length === 2);
  expect(await setup.values(HOST, 'A')).toEqual(['203.0.113.1']);
  expect((await first.send(updatePath(setup, '203.0.113.2'))).line).toBe('200 good 203.0.113.2');

  // While it is paused, the old named is sure to be there when the next gateway starts.
  const orphan = namedPid(first);
  process.kill(orphan, 'SIGSTOP');
  await first.stop('SIGKILL');
  const starting = setup.launch();
  await starting
    .until('it waits', () => starting.stdout.includes('Waiting for another process'))
    .finally(() => process.kill(orphan, 'SIGCONT'));
  await starting.until('it listens', () => logged(starting, 'listening').length > 0);
  expect(await setup.values(HOST, 'A')).toEqual(['203.0.113.2']);
  await waitFor('the orphan has ended', () => !isRunning(orphan));

  expect(await starting.stop()).toBe(0);
  expect(isRunning(namedPid(starting))).toBe(false);
  expect(setup.read('data/zones/dyn.test.zone')).toContain('203.0.113.2');
});

test('Ctrl-C lets a request finish before named stops', async () => {
  const setup = await initBuiltin();
  const gateway = await setup.serve({ detached: true });
  const body = updatePath(setup, '203.0.113.3').replace('/update?', '');
  const socket = connect(Number(new URL(gateway.url).port), '127.0.0.1').setEncoding('utf8');
  let reply = '';
  socket.on('data', (text) => (reply += text));
  socket.write(
    'POST /update HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nConnection: close\r\n' +
      `Content-Type: application/x-www-form-urlencoded\r\nContent-Length: ${body.length}\r\n\r\n`,
  );
  await waitFor('the request is under way', () => reply.includes('100 Continue'));
  process.kill(-gateway.child.pid, 'SIGINT');
  await waitFor('it is stopping', () => logged(gateway, 'stopping').length > 0);
  socket.write(body);
  await once(socket, 'close');
  expect(reply).toContain('good 203.0.113.3');
  expect(await gateway.exited).toBe(0);
  expect(isRunning(namedPid(gateway))).toBe(false);
});

test('a data folder and a port serve one BIND only', async () => {
  const [setup, other] = await Promise.all([initBuiltin(), forTest(startNamed())]);
  const on = (address) => ({ env: { DYNDNS_BUILTIN_LISTEN: address, DYNDNS_LISTEN: '0' } });
  // That BIND sets SO_REUSEPORT, so a second one could join it on its port.
  expect(await setup.run(['serve'], on(other.address))).toMatchObject({
    code: 1,
    stderr: `The built-in BIND cannot listen on ${other.address} (builtin_listen): the port is in use.\n`,
  });
  const gateway = await setup.serve();
  expect(await setup.run(['serve'], on('127.0.0.1:1053'))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Another dyndns serve, at ${gateway.url}, is using`),
  });
});

test('a start that fails says why, and loses nothing', async () => {
  const setup = await initBuiltin();
  const failure = async (options) => {
    const { code, stderr } = await setup.run(['serve'], options);
    expect(code).toBe(1);
    return stderr;
  };
  const udp = createSocket('udp4').bind(setup.port, '127.0.0.1');
  await once(udp, 'listening');
  expect(await failure().finally(() => udp.close())).toContain('the port is in use');

  const file = 'data/zones/dyn.test.zone';
  const broken = `${setup.read(file)}www IN A 300.1.1.1\n`;
  setup.write(file, broken);
  expect(await failure()).toMatch(/the zone dyn.test did not load[^]*dyn.test.zone:7/);
  expect(setup.read(file)).toBe(broken);

  rmSync(join(setup.cwd, file));
  setup.write(`${file}.jnl`, 'changes');
  expect(await failure()).toContain(`remove ${join(setup.cwd, file)}.jnl`);
});

test('commands work with and without serve, and static records stay', async () => {
  const setup = await initBuiltin();
  const updates = await Promise.all(
    ['a', 'b'].map((host) => setup.run(['mode=update', `host=${host}`, 'ip=203.0.113.4'])),
  );
  expect(updates.map(({ stdout }) => stdout)).toEqual(Array(2).fill('good 203.0.113.4\n'));

  const gateway = await setup.serve({
    env: {
      DYNDNS_BUILTIN_LISTEN: `[::1]:${setup.port}, ${setup.address}`,
      DYNDNS_BUILTIN_ZONES: 'dyn.test, new.test',
    },
  });
  expect(await setup.values('b.dyn.test', 'A')).toEqual(['203.0.113.4']);
  expect(await setup.values('new.test', 'NS')).toEqual(['ns.dyn.test.']);
  await runOk('nsupdate', ['-k', 'data/gateway.key'], {
    cwd: setup.cwd,
    input: `server 127.0.0.1 ${setup.port}\nupdate add www.dyn.test 3600 CNAME a.dyn.test\nsend\n`,
  });
  expect((await setup.run(['mode=delete', 'host=www'])).stdout).toBe('good\n');
  expect(await setup.values('a.dyn.test', 'A')).toEqual([]);
  const list = await open(gateway.url + setup.printed.list.replace(/^.*\/list/, '/list'));
  expect(list.text).toMatch(/^www.dyn.test.\s+3600\s+IN\s+CNAME/m);
  expect(await setup.dig('dyn.test', 'AXFR')).toContain('Transfer failed');
});

test("a command keeps the data folder's owner, even when root runs it", async () => {
  const setup = await initBuiltin();
  const owner = String(process.getuid() || 65_534);
  await runOk('chown', ['-R', owner, setup.cwd]);
  const update = await setup.run(['mode=update', 'host=a', 'ip=203.0.113.6']);
  expect(update).toMatchObject({ stdout: 'good 203.0.113.6\n', stderr: '' });
  expect(await runOk('find', [setup.cwd, '!', '-uid', owner])).toBe('');
});

test('a broken key file leaves the old keys in force', async () => {
  const setup = await initBuiltin();
  const gateway = await setup.serve();
  setup.write('data/devices.keys', 'key {');
  gateway.child.kill('SIGHUP');
  await gateway.until('it logs the fault', () =>
    /devices.keys, line 1.*old keys stay/.test(gateway.stdout),
  );
  expect((await gateway.send(updatePath(setup, '203.0.113.5'))).status).toBe(200);
});
