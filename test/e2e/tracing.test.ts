import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startCollector } from '../support/collector.js';
import { commandFolder } from '../support/command.js';
import { GATEWAY_KEY, makeKey } from '../support/dns-tools.js';
import { isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { accountsText } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';
import { serve } from '../support/program.js';

const ZONE = 'example.test';
const PASSWORD = 'hunter2'.repeat(4);
const LIST_KEY = 'hunter2list';
const TRACE = '0af7651916cd43dd8448eb211c80319c';
const PARENT = 'b7ad6b7169203331';
const ERROR = 2;

const dns = forSuite(() => startNamed({ zones: { [ZONE]: '' } }));

async function setUp({ env = {}, settings = {}, server = dns, hangs = false } = {}) {
  const collector = await forTest(startCollector({ hangs }));
  const place = commandFolder(server, {
    users_file: 'users',
    default_zone: ZONE,
    dns_domain: 'soa',
    domain_list_key: LIST_KEY,
    ...settings,
  });
  place.write('users', await accountsText({ home: [PASSWORD, `*.home.${ZONE}`] }));
  const probe = join(place.folder, 'loaded.cjs');
  writeFileSync(
    probe,
    `process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')));`,
  );
  const gateway = await forTest(
    serve(['--config', place.config], {
      env: {
        NODE_OPTIONS: `--require ${probe}`,
        OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
        OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
        ...env,
      },
    }),
  );
  /** Stops the gateway, which sends what is left. Returns each request's span, with its children. */
  const finish = async () => {
    expect(await gateway.stop()).toBe(0);
    const spans = collector.spans();
    const childrenOf = ({ spanId }) => spans.filter(({ parentSpanId }) => parentSpanId === spanId);
    const requests = spans
      .filter(({ kind }) => kind === 2)
      .map((span) => ({ ...span, children: childrenOf(span) }));
    expect(requests.flatMap(({ children }) => children)).toHaveLength(
      spans.length - requests.length,
    );
    return requests;
  };
  return { collector, gateway, finish };
}

const named = (span, wanted) => span.children.filter(({ name }) => name === wanted);

test('a request has a span, with its login and its DNS exchanges below it', async () => {
  const { gateway, finish } = await setUp({ env: { OTEL_SERVICE_NAME: 'mine' } });
  const hostname = `nas.home.${ZONE}`;
  await gateway.call('/nic/update', { hostname, myip: '192.0.2.1' }, { basic: ['home', PASSWORD] });
  await gateway.call('/list', { domain: ZONE, secret: LIST_KEY });
  const [update, list] = await finish();
  expect(await dns.values(hostname, 'A')).toEqual(['192.0.2.1']);
  expect(update).toMatchObject({
    name: 'GET /nic/update',
    resource: { 'service.name': 'mine' },
    attributes: {
      'http.response.status_code': 200,
      'client.address': '127.0.0.1',
      'dyndns.outcome': 'good',
      'dyndns.account': 'home',
      'dyndns.host': hostname,
    },
  });
  expect(named(update, 'login')).toMatchObject([{ attributes: { 'dyndns.login': 'accepted' } }]);
  expect(named(update, 'DNS query')).not.toEqual([]);
  expect(named(update, 'DNS update').at(-1)).toMatchObject({
    traceId: update.traceId,
    attributes: { 'dns.rcode': 'NOERROR', 'server.address': '127.0.0.1', 'server.port': dns.port },
  });
  expect(named(list, 'DNS transfer')).toMatchObject([
    { attributes: { 'dns.records': (await dns.transfer(ZONE)).length } },
  ]);
});

test('requests whose updates share a message each get their own spans, and no others', async () => {
  const link = await forTest(startFaultyLink(dns));
  const { gateway, finish } = await setUp({ server: link, settings: { log_level: 'debug' } });
  const update = (label) => gateway.update(`${label}.${ZONE}`, { ip: '192.0.2.1' });
  await update('first');
  await update('alone');
  // The first update is held back until all the others have had the answers to their queries.
  const labels = Array.from({ length: 12 }, (_, index) => `burst${index}x`);
  const asked = new Set();
  const held = [];
  link.requests.length = 0;
  link.script({
    onReply(reply, { forward }) {
      if (isUpdate(reply) && asked.size < labels.length)
        return void held.push(() => forward(reply));
      for (const label of labels) if (reply.includes(label)) asked.add(label);
      forward(reply);
      if (asked.size === labels.length) for (const release of held.splice(0)) release();
    },
  });
  await Promise.all(labels.map(update));
  expect(link.requests.filter(isUpdate).length).toBeLessThan(labels.length);

  const [, alone, ...burst] = await finish();
  const steps = ({ children }) => children.map(({ name }) => name).sort();
  expect(steps(alone)).toContain('DNS update');
  expect(burst.map(steps)).toEqual(labels.map(() => steps(alone)));
});

test('no span holds a secret, wherever the caller put it', async () => {
  const { collector, gateway, finish } = await setUp({ settings: { auth_failure_limit: 0 } });
  const host = `tv.home.${ZONE}`;
  const wrongKey = makeKey('another').secret;
  const headers = {
    'user-agent': PASSWORD,
    tracestate: `a=${PASSWORD}`,
    traceparent: `00-${TRACE}-${PARENT}-01`,
  };
  const replies = [
    await gateway.call(
      '/update',
      { host, ip: '192.0.2.1', user: 'home', secret: PASSWORD, note: 'inquery' },
      { headers },
    ),
    await gateway.update(host, { ip: '192.0.2.2' }),
    await gateway.update(host, { ip: '192.0.2.2', secret: wrongKey }),
    await gateway.call('/update', { host, ip: '192.0.2.1', user: PASSWORD, secret: 'home' }),
    await gateway.call(
      '/nic/update',
      { hostname: PASSWORD, myip: '192.0.2.1' },
      { basic: ['home', PASSWORD] },
    ),
    await gateway.call('/update', { host, ip: PASSWORD }),
    await gateway.call('/list', { secret: LIST_KEY }),
    await gateway.send(`/view/${PASSWORD}`),
    await gateway.send(`/update&secret=${PASSWORD}`),
    await gateway.send(`/${PASSWORD}`),
  ];
  const requests = await finish();
  expect(requests.map(({ attributes }) => attributes['http.response.status_code'])).toEqual(
    replies.map(({ status }) => status),
  );
  expect(named(requests[2], 'login')).toMatchObject([
    { attributes: { 'dyndns.login': 'rejected' } },
  ]);
  const sent = collector.posts
    .map(({ body }) => body)
    .join()
    .toLowerCase();
  for (const secret of ['hunter2', 'inquery', GATEWAY_KEY.secret, wrongKey])
    expect(sent).not.toContain(secret.slice(0, 16).toLowerCase());
});

test('a DNS server that fails marks the exchange and the request', async () => {
  const link = await forTest(startFaultyLink(dns));
  link.script({ onRequest: (_, { reset }) => reset() });
  const { gateway, finish } = await setUp({ server: link });
  expect((await gateway.update(`down.${ZONE}`, { ip: '192.0.2.1' })).status).toBe(503);
  const [request] = await finish();
  const failed = {
    status: { code: ERROR },
    attributes: { 'error.type': expect.stringMatching(/^(no-reply|unreachable)$/) },
  };
  expect([request, named(request, 'DNS query')[0]]).toMatchObject([failed, failed]);
});

test.each([
  ['a trusted proxy', '127.0.0.1', `00-${TRACE}-${PARENT}-01`, [[true, PARENT]]],
  ['a trusted proxy that does not sample', '127.0.0.1', `00-${TRACE}-${PARENT}-00`, []],
  ['a trusted proxy, but malformed', '127.0.0.1', `00-${TRACE}-01`, [[false, undefined]]],
  ['anyone else', '192.0.2.0/24', `00-${TRACE}-${PARENT}-00`, [[false, undefined]]],
])('a traceparent from %s', async (_, trusted_proxies, traceparent, expected) => {
  const { gateway, finish } = await setUp({ settings: { trusted_proxies } });
  await gateway.send('/readyz', { headers: { traceparent } });
  expect(
    (await finish()).map(({ traceId, parentSpanId }) => [traceId === TRACE, parentSpanId]),
  ).toEqual(expected);
});

test('the default is protobuf, with the headers that the variables give', async () => {
  const env = { OTEL_EXPORTER_OTLP_PROTOCOL: '', OTEL_EXPORTER_OTLP_HEADERS: 'x-token=abc' };
  const { collector, gateway } = await setUp({ env });
  await gateway.send('/healthz');
  await gateway.stop();
  expect(collector.posts).toMatchObject([
    { path: '/v1/traces', headers: { 'content-type': 'application/x-protobuf', 'x-token': 'abc' } },
  ]);
  expect(collector.posts[0].body.toString()).toMatch(/dyndns-gateway[^]*GET \/healthz/);
  expect(gateway.stderr).toContain('@opentelemetry');
});

test.each([
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: '' }, undefined],
  [{ OTEL_SDK_DISABLED: 'TRUE' }, undefined],
  [{ OTEL_TRACES_EXPORTER: 'none' }, undefined],
  [{ OTEL_TRACES_EXPORTER: 'zipkin' }, 'OTEL_TRACES_EXPORTER must be otlp or none'],
  [
    { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    'OTEL_EXPORTER_OTLP_PROTOCOL must be http/protobuf or http/json',
  ],
])('with %j nothing is loaded or sent', async (env, warning) => {
  const { gateway, finish } = await setUp({ env });
  expect((await gateway.send('/healthz')).status).toBe(200);
  expect(await finish()).toEqual([]);
  expect(gateway.stderr).toMatch(/^(?![^]*opentelemetry)[^]*node_modules/);
  expect(/No traces are sent: (.*)\."/.exec(gateway.stdout)?.[1]).toBe(warning);
});

test('a collector that hangs holds up neither requests nor the end', async () => {
  // Were anything to wait for the collector, it would wait for an hour.
  const env = {
    OTEL_BSP_SCHEDULE_DELAY: '1',
    OTEL_EXPORTER_OTLP_TIMEOUT: '3600000',
    OTEL_BSP_EXPORT_TIMEOUT: '3600000',
  };
  const { collector, gateway } = await setUp({ env, hangs: true });
  await gateway.send('/healthz');
  await waitFor('an export', () => collector.posts.length > 0);
  expect((await gateway.update(`hang.${ZONE}`, { ip: '192.0.2.1' })).status).toBe(200);
  expect(await gateway.stop()).toBe(0);
  expect(gateway.stdout).toContain('"stopping"');
});

test('a collector that has gone is reported once', async () => {
  const { collector, gateway } = await setUp({
    env: { OTEL_BSP_SCHEDULE_DELAY: '1', OTEL_EXPORTER_OTLP_TIMEOUT: '500' },
  });
  await collector.stop();
  await gateway.send('/healthz');
  await gateway.until('it warns', () => gateway.stdout.includes('Cannot send traces'));
  expect((await gateway.update(`gone.${ZONE}`, { ip: '192.0.2.1' })).status).toBe(200);
  expect(await gateway.stop()).toBe(0);
  expect(gateway.stdout.match(/Cannot send traces.*?\./g)).toEqual([
    'Cannot send traces to the collector: nothing listens there.',
  ]);
});
