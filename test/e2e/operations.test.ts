import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { formatForTerminal } from '../../src/app/logger.js';
import { GATEWAY_KEY } from '../support/dns-tools.js';
import { AS_GATEWAY, settingsText, startGateway } from '../support/gateway.js';
import { send, sendRaw } from '../support/http.js';
import { folderForTest, forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';
import { dyndns, serve } from '../support/program.js';
import { selfSigned } from '../support/self-signed.js';
import { staleHosts } from '../support/zones.js';

const ZONE = 'example.test';
const dns = forSuite(() =>
  startNamed({ zones: { [ZONE]: '', 'timed.test': staleHosts(2), 'counted.test': staleHosts(3) } }),
);

describe('the log', () => {
  test('has one line for each request', async () => {
    const gateway = await forTest(startGateway(dns));
    await gateway.update(
      `Logged.${ZONE}`,
      { ip: '192.0.2.1' },
      { headers: { 'x-forwarded-for': '198.51.100.7' } },
    );
    await gateway.update(`logged.${ZONE}`, { secret: 'AAAA' });
    expect(gateway.logs).toMatchObject([
      {
        client: '198.51.100.7',
        host: `logged.${ZONE}`,
        key: 'gateway',
        outcome: 'good',
        status: 200,
        ms: expect.any(Number),
      },
      {
        outcome: 'badauth',
        detail: expect.stringMatching(/^wrong secret for key gateway \(BADSIG\)/),
      },
    ]);
  });

  test('gets no secret from a query, body, header or error', async () => {
    const SECRET = 'Hunter2Hunter2Hunter2Hunter2';
    const settings = {
      domain_list_key: SECRET,
      allow_debug_key: SECRET,
      auth_failure_limit: 0,
      default_zone: ZONE,
    };
    const gateway = await forTest(
      startGateway(dns, settings, { accounts: { nas: [SECRET, `nas.${ZONE}`] } }),
    );
    const host = `nas.${ZONE}`;
    const requests = [
      () => gateway.update(host, { debug: SECRET }),
      () => gateway.call('/update', { host, user: 'nas', secret: SECRET, debug: SECRET }),
      () => gateway.call('/update', { host, key: SECRET, debug: SECRET }),
      () => gateway.call('/update', { host, user: SECRET, secret: 'swapped', debug: SECRET }),
      () => gateway.call(`/list/${ZONE}`, { secret: SECRET }),
      () => gateway.send(`/update?host=${host}?secret=${SECRET}`),
      () => gateway.send(`/update/${host}&secret=${SECRET}`),
      () => gateway.send(`/${SECRET}`, { headers: { referer: `http://a.test/?secret=${SECRET}` } }),
      () => gateway.send(`/nic/update?hostname=${host}`, { basic: ['nobody', SECRET] }),
      () => gateway.send('/nic/update', { basic: [SECRET, 'swapped'] }),
      () => gateway.send('/checkip', { headers: { 'x-forwarded-for': SECRET } }),
      () => gateway.send('/api/dynupd', { body: `{"password": "${SECRET}" oops` }),
      () =>
        gateway.send('/api/dynupd', {
          json: { username: 'nas', password: `${SECRET}x`, hosts: [host] },
        }),
      () =>
        gateway.send('/acme/present', {
          json: { domain: host, keyAuth: SECRET },
          basic: ['nas', SECRET],
        }),
      async () => ({
        text: await sendRaw(gateway.url, `GET /update?secret=${SECRET} x HTTP/1.1\r\n\r\n`),
      }),
    ];
    let replies = '';
    for (const request of requests) replies += (await request()).text;
    expect(gateway.logs).toHaveLength(requests.length);
    for (const secret of [SECRET, GATEWAY_KEY.secret]) {
      expect((JSON.stringify(gateway.logs) + replies).toLowerCase()).not.toContain(
        secret.slice(0, 7).toLowerCase(),
      );
    }
  });

  test('reads plainly on a terminal, and cannot drive it', () => {
    const entry = {
      level: 'info',
      time: '2026-12-07T09:05:00.123Z',
      host: 'a.test',
      status: 200,
      detail: 'a b\x1b[2J',
      msg: 'request',
    };
    expect(formatForTerminal(JSON.stringify(entry))).toBe(
      '2026-12-07T09:05:00Z INFO  request host=a.test status=200 detail="a b\\u001b[2J"\n',
    );
  });
});

test('/healthz needs nothing, and /readyz a DNS server', async () => {
  const [first, second] = await Promise.all([forTest(startNamed()), forTest(startNamed())]);
  const gateway = await forTest(
    startGateway(first, { dns_server: `${first.address}, b.test@${second.address}` }),
  );
  const probe = async () => [
    (await gateway.send('/healthz')).line,
    (await gateway.send('/readyz')).line,
  ];
  expect(await probe()).toEqual(['200 ok', '200 ok']);
  await second.kill();
  expect(await probe()).toEqual(['200 ok', '200 degraded: 1 of 2 DNS servers do not answer']);
  await first.kill();
  expect(await probe()).toEqual(['200 ok', '503 911']);
});

test('metrics count by protocol and outcome, on their own address only', async () => {
  const gateway = await forTest(startGateway(dns, { metrics_listen: '127.0.0.1:0' }));
  await gateway.update(`metered.${ZONE}`, { ip: '192.0.2.1' });
  await gateway.send(`/nic/update?hostname=metered.${ZONE}`);
  await gateway.call('/expire/counted.test', { ...AS_GATEWAY, dry_run: 1 });
  await gateway.call('/expire/counted.test', AS_GATEWAY);
  expect((await gateway.send('/metrics')).status).toBe(404);
  const { text } = await send(gateway.service.metricsUrl, '/metrics');
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'dyndns_requests_total{dialect="classic",outcome="good"} 2',
      'dyndns_requests_total{dialect="dyndns2",outcome="badauth"} 1',
      'dyndns_expired_hosts_total 3',
      expect.stringMatching(/^dyndns_dns_duration_seconds_count\{kind="update"\} [1-9]/),
    ]),
  );
  expect(text).not.toMatch(/metered|127\.0\.0\.1/);
});

test('expire_every clears its zones without cron, and a failing zone stops no other', async () => {
  const gateway = await forTest(
    startGateway(dns, { expire_every: '1s', expire_zones: 'nowhere.test, timed.test' }),
  );
  await waitFor('a run', () => gateway.logs.some(({ msg }) => msg === 'expire'));
  expect((await dns.transfer('timed.test')).filter(({ type }) => type === 'A')).toEqual([]);
  expect(gateway.logs.slice(0, 3)).toMatchObject([
    { msg: 'expire failed', zone: 'nowhere.test' },
    { msg: 'host expired', host: 'h0.timed.test' },
    { msg: 'host expired', host: 'h1.timed.test' },
  ]);
});

test('HTTPS reads its certificate again on SIGHUP, and keeps the old one if the new is broken', async () => {
  const cwd = folderForTest();
  const [first, second] = [await selfSigned(cwd), await selfSigned(folderForTest())];
  writeFileSync(
    join(cwd, 'dyndns.cfg'),
    settingsText(dns, { tls_cert: first.cert, tls_key: first.key }),
  );
  const gateway = await forTest(serve([], { cwd }));
  const updateTrusting = async ({ ca }) =>
    (await gateway.update(`tls.${ZONE}`, { ip: '192.0.2.1' }, { ca })).status;
  const hangUp = (logged) => (
    gateway.child.kill('SIGHUP'),
    gateway.until(logged, () => gateway.stdout.includes(logged))
  );
  expect(await updateTrusting(first)).toBe(200);

  copyFileSync(second.cert, first.cert);
  await hangUp('The old certificate stays');
  expect(await updateTrusting(first)).toBe(200);
  expect(await dyndns(['serve'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('not a PEM certificate and its key'),
  });

  copyFileSync(second.key, first.key);
  await hangUp('certificate reloaded');
  expect(await updateTrusting(second)).toBe(200);
  await expect(updateTrusting(first)).rejects.toThrow(/certificate/);
});
