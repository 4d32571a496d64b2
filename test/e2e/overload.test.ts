import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { makeKey } from '../support/dns-tools.js';
import { isTransfer, isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { AS_GATEWAY, startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';

const ZONE = 'example.test';
const KEYS = Array.from({ length: 150 }, (_, index) => makeKey(`k${index}.${ZONE}`));
const dns = forSuite(() => startNamed({ keys: KEYS }));
const other = forSuite(() => startNamed({ zones: { 'other.test': '', [`sub.${ZONE}`]: '' } }));

/** A gateway whose server keeps the chosen requests waiting until `release`. */
async function stalledGateway(stalls, settings = {}) {
  const link = await forTest(startFaultyLink(dns));
  const delayed = [];
  link.script({
    onRequest: (request, { forward }) =>
      stalls(request) ? delayed.push(() => forward(request)) : forward(request),
  });
  const dns_server = `${link.address}, other.test@${other.address}, sub.${ZONE}@${other.address}`;
  const gateway = await forTest(
    startGateway(link, { dns_server, domain_list_key: '', ...settings }),
  );
  const release = () => {
    link.script();
    for (const forward of delayed) forward();
  };
  return { gateway, delayed, release };
}

test('past its queue a stalled primary gets 503 at once, and delays no other primary', async () => {
  const { gateway, release } = await stalledGateway(() => true, { auth_failure_limit: 0 });
  const hosts = (list) =>
    Array.from({ length: 100 }, (_, index) => `h${list}-${index}.${ZONE}`).join(',');
  const lists = Array.from({ length: 12 }, (_, list) =>
    gateway.call('/nic/update', { hostname: hosts(list), ...AS_GATEWAY }),
  );
  const first = await Promise.race(lists);
  expect([first.line, first.headers['retry-after']]).toEqual(['503 911', '30']);
  expect(gateway.logs.at(-1).reason).toBe('overloaded');

  for (const host of ['a.other.test', `a.sub.${ZONE}`]) {
    expect((await gateway.update(host, { ip: '192.0.2.1' })).line).toBe('200 good 192.0.2.1');
    expect(await other.values(host, 'A')).toEqual(['192.0.2.1']);
  }
  release();
  const acknowledged = (await Promise.all(lists)).flatMap(({ text }) => text.match(/good/g) ?? []);
  expect(acknowledged).toHaveLength(1024);
  expect(
    (await dns.transfer(ZONE)).filter(({ name, type }) => type === 'A' && name.startsWith('h')),
  ).toHaveLength(1024);
});

test('first logins that wait for a stalled primary delay none at another primary, and stay under update-quota', async () => {
  const { gateway, delayed, release } = await stalledGateway(isUpdate, { auth_failure_limit: 120 });
  const replies = KEYS.map(({ name, secret }) =>
    gateway.call('/update', { host: name, secret, ip: '192.0.2.1' }),
  );
  await waitFor('updates to pile up', () => delayed.length >= 32);
  expect((await gateway.update('b.other.test', { ip: '192.0.2.1' })).status).toBe(200);
  expect(delayed).toHaveLength(32);
  release();
  expect(new Set((await Promise.all(replies)).map(({ line }) => line))).toEqual(
    new Set(['200 good 192.0.2.1']),
  );
});

test('many lists at once share three transfers, and stall neither updates nor expire', async () => {
  const { gateway, delayed, release } = await stalledGateway(isTransfer);
  const lists = Array.from({ length: 40 }, () => gateway.send(`/list/${ZONE}`));
  expect((await Promise.race(lists)).line).toBe('503 911');
  await waitFor('the transfers', () => delayed.length === 3);
  expect((await gateway.update(`listed.${ZONE}`, { ip: '192.0.2.1' })).status).toBe(200);
  const expiry = gateway.call(`/expire/${ZONE}`, AS_GATEWAY);
  await waitFor("expire's transfer", () => delayed.length === 4);
  release();
  expect((await expiry).status).toBe(200);
  const whole = (await Promise.all(lists)).filter(({ text }) => text.includes('; end of'));
  expect(whole.length).toBeGreaterThanOrEqual(35);
});

test('silent and slow clients make room for a device, and are dropped in the end', async () => {
  const gateway = await forTest(startGateway(dns));
  const openings = ['', 'GET /upd', 'POST /update HTTP/1.1\r\nContent-Length: 9\r\n\r\nip'];
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  while (sockets.length < 4200) {
    const batch = Array.from({ length: 100 }, () =>
      connect(Number(new URL(gateway.url).port), '127.0.0.1'),
    );
    for (const socket of batch)
      socket
        .on('error', () => {})
        .resume()
        .write(openings[sockets.push(socket) % 3]);
    await Promise.all(batch.map((socket) => once(socket, 'connect')));
  }
  const open = () => sockets.filter((socket) => !socket.closed).length;
  expect((await gateway.update(`crowded.${ZONE}`, { ip: '192.0.2.1' })).status).toBe(200);
  await waitFor('the oldest to be closed', () => open() < 4096, 4000);
  await waitFor('the rest to time out', () => open() === 0);
  expect(gateway.logs.filter(({ level }) => level >= 50)).toEqual([]);
});
