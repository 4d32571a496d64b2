import { expect, test } from 'vitest';
import { editor, PASSWORD, startApi } from '../support/api.js';
import { commandFolder } from '../support/command.js';
import { isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { send } from '../support/http.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { dyndns } from '../support/program.js';
import { OLD_STAMP } from '../support/zones.js';

const ZONE = 'events.test';
const dns = forSuite(() => startNamed({ zones: { [ZONE]: 'www A 192.0.2.1\nshop A 192.0.2.2' } }));
const start = (server = dns) =>
  forTest(startApi(server, [ZONE], { accounts: { web: editor(`www.${ZONE}`, `shop.${ZONE}`) } }));
const changesIn = (logs) => logs.filter(({ msg }) => /^records (may have )?changed$/.test(msg));

/** A link that passes each update on, and loses the reply to one that has this address. */
async function losingReplyTo(address) {
  const link = await forTest(startFaultyLink(dns));
  const bytes = Buffer.from(address.split('.').map(Number));
  link.script({
    onReply: (reply, { request, forward, reset }) =>
      isUpdate(request) && request.includes(bytes) ? reset() : forward(reply),
  });
  return link;
}

test.each([
  ['/delete', 'www', '192.0.2.1'],
  ['/update', 'shop', '192.0.2.2'],
])('%s at a static name logs who it was, and the old address', async (path, label, address) => {
  const gateway = await start();
  const [name, basic] = [`${label}.${ZONE}`, ['web', PASSWORD]];
  const parameters = { host: name, ip: path === '/update' ? '192.0.2.9' : undefined };
  expect((await gateway.call(path, parameters, { basic })).status).toBe(200);
  const [entry, ...others] = changesIn(gateway.logs);
  expect([entry, others]).toMatchObject([
    { account: 'web', via: 'device', client: '127.0.0.1' },
    [],
  ]);
  expect(entry.rrsets[0]).toMatchObject({ name, type: 'A', before: { values: [address] } });
});

test("a device's own updates make an event each, and no second line in the log", async () => {
  const gateway = await start();
  for (const ip of ['192.0.2.3', '192.0.2.3', '192.0.2.4'])
    await gateway.update(`home.${ZONE}`, { ip });
  const event = {
    cause: 'update',
    outcome: 'applied',
    principal: { kind: 'key', name: 'gateway' },
  };
  expect(gateway.events).toMatchObject([event, event]);
  expect(changesIn(gateway.logs)).toEqual([]);
});

test('a change outside the rights makes one event, without changes', async () => {
  const gateway = await start();
  await gateway.as('web').patch(ZONE, 'REPLACE mail A 60 192.0.2.5');
  expect(gateway.events).toMatchObject([
    { outcome: 'refused', changes: [], principal: { via: 'api' } },
  ]);
});

test('if the reply to an edit is lost, it is logged and the caller is told to look', async () => {
  const gateway = await start(await losingReplyTo('192.0.2.61'));
  const reply = await gateway.admin.patch(ZONE, 'REPLACE lost A 60 192.0.2.61');
  expect(await dns.values(`lost.${ZONE}`, 'A')).toEqual(['192.0.2.61']);
  expect([reply.status, reply.text]).toEqual([
    503,
    expect.stringMatching(/may have been made.*Look at/),
  ]);
  expect(gateway.logs.at(-1).detail).toContain('no complete reply from the DNS server at');
  expect(changesIn(gateway.logs)).toMatchObject([
    {
      msg: 'records may have changed',
      outcome: 'unknown',
      rrsets: [{ after: { values: ['192.0.2.61'] } }],
    },
  ]);
});

test('so is that of a command', async () => {
  const { config, read } = commandFolder(await losingReplyTo('192.0.2.62'), {
    change_log: 'changes',
  });
  const { code, stderr } = await dyndns([
    '-c',
    config,
    'record',
    'add',
    `cut.${ZONE}`,
    'A',
    '192.0.2.62',
  ]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/may have been made.*Look at/)]);
  expect(stderr).not.toContain('Start the DNS server');
  expect(JSON.parse(read('changes'))).toMatchObject({
    via: 'command',
    outcome: 'unknown',
    changed: 1,
  });
});

test('a host whose expiry got no reply is not counted as expired', async () => {
  await dns.nsupdate(ZONE, `add old.${ZONE} A 192.0.2.63`, `add old.${ZONE} TXT ${OLD_STAMP}`);
  const settings = { metrics_listen: '127.0.0.1:0' };
  const gateway = await forTest(startApi(await losingReplyTo('192.0.2.63'), [ZONE], { settings }));
  await gateway.call('/expire', { domain: ZONE }, { basic: ['admin', PASSWORD] });
  expect(gateway.events).toMatchObject([{ cause: 'expire', outcome: 'unknown', unknownCount: 1 }]);
  const { text } = await send(gateway.service.metricsUrl, '/metrics');
  expect(text).toContain('dyndns_expired_hosts_total 0');
});
