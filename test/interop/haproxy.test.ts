import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GATEWAY_KEY } from '../support/dns-tools.js';
import { settingsText, startGateway } from '../support/gateway.js';
import { folderForTest, forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';
import { serve } from '../support/program.js';
import { startTap } from './support/dns-tap.js';
import { startHaproxy } from './support/haproxy.js';

const ZONE = 'example.test';
const SOURCES = Array.from({ length: 32 }, (_, index) => `127.0.0.${index + 10}`);

const dns = forSuite(() => startNamed());

async function startBehindTap() {
  const tap = await forTest(startTap(dns));
  const config = join(folderForTest(), 'dyndns.cfg');
  writeFileSync(config, settingsText(tap));
  return Object.assign(await forTest(serve(['--config', config])), { tap });
}

async function startCluster() {
  const gateways = await Promise.all([startBehindTap(), startBehindTap()]);
  return { gateways, proxy: await forTest(startHaproxy(gateways)) };
}

const hasServed = (gateway, host) => gateway.stdout.includes(`"${host}"`);

/** Updates a new host from this source address, and returns the gateway that took it. */
async function gatewayOf(localAddress, { gateways, proxy }, host) {
  expect((await proxy.update(host, { ip: '192.0.2.1' }, { localAddress })).status).toBe(200);
  return waitFor('its log line', () => gateways.find((gateway) => hasServed(gateway, host)));
}

/** Has each source update new hosts, one after another, until `stop`. Results note their `phase`. */
function startLoad(proxy, label) {
  const results = [];
  let phase = 'before';
  const devices = SOURCES.map(async (localAddress, device) => {
    for (let count = 0; phase !== 'done'; count++) {
      const host = `${label}-${device}-${count}.${ZONE}`;
      const sent = { host, device, phase, ip: `10.${device}.${count >> 8}.${count & 255}` };
      const { line } = await proxy
        .update(host, { ip: sent.ip }, { localAddress })
        .catch((error) => ({ line: error.message }));
      results.push({ ...sent, line });
    }
  });
  const repliesTo = (device) =>
    results.filter((each) => each.phase === phase && each.device === device).length;
  return {
    results,
    /** Starts a phase, and waits until every source has had several replies in it. */
    runPhase(name) {
      phase = name;
      return waitFor(
        `replies ${name}`,
        () => SOURCES.every((_, device) => repliesTo(device) >= 5),
        60_000,
      );
    },
    stop() {
      phase = 'done';
      return Promise.all(devices);
    },
  };
}

test.each([
  { how: 'sigterm', signal: 'SIGTERM', exit: 0, drained: false },
  { how: 'sigkill', signal: 'SIGKILL', exit: 'SIGKILL', drained: false },
  { how: 'drain', signal: 'SIGTERM', exit: 0, drained: true },
])(
  'a stop by $how under load loses no acknowledged change, and service goes on',
  async ({ how, signal, exit, drained }) => {
    const { gateways, proxy } = await startCluster();
    const load = await forTest(startLoad(proxy, how));
    await load.runPhase('before');
    for (const gateway of gateways) {
      await gateway.until('it takes load', () => gateway.stdout.includes(`"${how}-`));
    }
    if (drained) {
      await proxy.command('set server gateways/gateway1 state maint');
      await load.runPhase('draining');
    }
    expect(await gateways[0].stop(signal)).toBe(exit);
    // This starts before the checks notice, so it covers the retry of a refused connection too.
    await load.runPhase('after');
    await load.stop();

    const zone = new Set((await dns.transfer(ZONE)).map(({ name, data }) => `${name} ${data}`));
    const isAcknowledged = ({ line, ip }) => line === `200 good ${ip}`;
    const isStored = ({ host, ip }) => zone.has(`${host} ${ip}`);
    const caughtByStop = ({ phase, line }) => !drained && phase === 'before' && /^502 /.test(line);
    expect(load.results.filter((each) => isAcknowledged(each) && !isStored(each))).toEqual([]);
    expect(load.results.filter((each) => !isAcknowledged(each) && !caughtByStop(each))).toEqual([]);
  },
);

test.each([
  ['SIGTERM lets it finish', 'SIGTERM', 200],
  ['SIGKILL does not get it replayed', 'SIGKILL', 502],
])('with a change applied and not yet confirmed, %s', async (_, signal, status) => {
  const cluster = await startCluster();
  const [localAddress] = SOURCES;
  const host = `held-${status}.${ZONE}`;
  const stopped = await gatewayOf(localAddress, cluster, host);

  const release = stopped.tap.holdReplies();
  const reply = cluster.proxy.update(host, { ip: '192.0.2.2' }, { localAddress });
  await waitFor('the change', async () => (await dns.values(host, 'A')).includes('192.0.2.2'));
  const exited = stopped.stop(signal);
  if (signal === 'SIGKILL') await exited;
  else await stopped.until('it is stopping', () => stopped.stdout.includes('"stopping"'));
  release();
  expect((await reply).status).toBe(status);

  const survivor = await gatewayOf(localAddress, cluster, `next-${host}`);
  expect(survivor).not.toBe(stopped);
  expect(hasServed(survivor, host)).toBe(false);
});

test('a source stays with one gateway until that one loses its DNS server', async () => {
  const cluster = await startCluster();
  const spread = (round) =>
    Promise.all(
      SOURCES.map(async (source, index) =>
        cluster.gateways.indexOf(await gatewayOf(source, cluster, `${round}${index}.${ZONE}`)),
      ),
    );
  const first = await spread('first');
  expect(new Set(first)).toEqual(new Set([0, 1]));
  expect(await spread('second')).toEqual(first);

  await cluster.gateways[0].tap.stop();
  const haproxy = cluster.proxy.process;
  await haproxy.until('its check fails', () => haproxy.stdout.includes('gateway1 is DOWN'));
  expect(new Set(await spread('third'))).toEqual(new Set([1]));
});

test("the gateway sees the caller's own address, and HAProxy logs no secret", async () => {
  const { proxy } = await startCluster();
  const options = { localAddress: '127.0.0.9', headers: { 'x-forwarded-for': '198.51.100.1' } };
  expect((await proxy.send('/checkip', options)).text.trim()).toBe('127.0.0.9');
  const reply = await proxy.tls.update(`tls.${ZONE}`, { ip: '192.0.2.3' }, { ca: proxy.ca });
  expect(reply.line).toBe('200 good 192.0.2.3');

  await proxy.process.until('it logs', () => proxy.process.stdout.includes('GET "/update"'));
  expect(proxy.process.stdout + proxy.process.stderr).not.toMatch(
    new RegExp(`secret|${/\w{8}/.exec(GATEWAY_KEY.secret)[0]}`),
  );
});

test("behind a CDN, the file's comment brings the device's address through", async () => {
  const gateway = await forTest(startGateway(dns));
  const edit = ['set-header X-Forwarded-For', 'add-header X-Forwarded-For'];
  const proxy = await forTest(startHaproxy([gateway, gateway], [edit]));
  const headers = {
    'x-forwarded-for': '203.0.113.9, 198.51.100.8',
    'cf-connecting-ip': '198.51.100.8',
  };
  expect((await proxy.update(`cdn.${ZONE}`, { ip: 'auto' }, { headers })).line).toBe(
    '200 good 198.51.100.8',
  );
});
