import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { afterEach, expect, test } from 'vitest';
import { loggedIn, PASSWORD, rrsetOf, SERVER, startApi, ZONES } from '../../support/api.js';
import { isTransfer, startFaultyLink } from '../../support/faulty-link.js';
import { send } from '../../support/http.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { waitFor } from '../../support/processes.js';
import { storedLines } from '../../support/records.js';

const ZONE = 'example.test';
const LARGE = 'large.test';
const PATH = `${ZONES}/${ZONE}.`;
const LIMIT = 16 * 2 ** 20;

const dns = forSuite(() =>
  startNamed({ zones: { [ZONE]: 'www A 192.0.2.1', [LARGE]: '$GENERATE 1-5000 r$ A 192.0.2.1' } }),
);
const link = forSuite(() => startFaultyLink(dns));
const api = forSuite(() => startApi(link, [ZONE, LARGE]));
afterEach(() => link.script());

const patchText = (line) => JSON.stringify({ rrsets: [rrsetOf(ZONE, line)] });
const sendBody = (body, headers = {}) =>
  api.admin.request('PATCH', PATH, undefined, { body, headers });
const transfers = () => link.requests.filter(isTransfer).length;

test.each([
  ['a length', {}],
  ['chunks', { 'transfer-encoding': 'chunked' }],
])('a body in %s may have 16 MiB and no more', async (name, headers) => {
  const body = (value, size) => patchText(`REPLACE padded TXT 60 "${value}"`).padEnd(size);
  expect((await sendBody(body(name, LIMIT), headers)).status).toBe(204);
  const more = { ...headers, connection: 'keep-alive' };
  expect((await sendBody(body('over', LIMIT + 1), more)).line).toMatch(/^400 .*over 16 MiB/);
  expect(await dns.values(`padded.${ZONE}`, 'TXT')).toEqual([`"${name}"`]);
});

test.each([
  ['a wrong login', 'admin:wrong', 1000, 401],
  ['a length past the limit', `admin:${PASSWORD}`, LIMIT + 1, 400],
])('%s is refused before the body has come', async (_, key, length, status) => {
  const headers = { 'x-api-key': key, 'content-length': length };
  const asking = request(api.url + PATH, { method: 'PATCH', headers, agent: false });
  asking.on('error', () => {}).flushHeaders();
  const [response] = await once(asking, 'response');
  asking.destroy();
  expect(response.statusCode).toBe(status);
});

test('a body that breaks off changes nothing, even if its JSON is complete', async () => {
  const body = patchText('REPLACE broken A 60 192.0.2.1');
  const head = [
    `PATCH ${PATH} HTTP/1.1`,
    `X-API-Key: admin:${PASSWORD}`,
    `Content-Length: ${body.length + 1}`,
  ];
  const socket = connect(Number(new URL(api.url).port), '127.0.0.1').on('error', () => {});
  socket.resume().end(`${head.join('\r\n')}\r\n\r\n${body}`);
  await waitFor('the log', () =>
    api.logs.some(({ detail }) => /did not arrive in full/.test(detail)),
  );
  expect(await dns.values(`broken.${ZONE}`, 'A')).toEqual([]);
});

test.each([
  ['', {}, /^400 .*not valid JSON/],
  ['{"rrsets": [],}', {}, /^400 .*not valid JSON at position 14/],
  [Buffer.from('{"rrsets": [], "é": 1}', 'latin1'), {}, /^400 .*not in UTF-8/],
  ['{"rrsets": []}', { 'content-encoding': 'gzip' }, /^400 .*compressed/],
  ['[]', {}, /^422 .*must be a JSON object/],
  ['{"rrset": []}', {}, /^422 .*'rrsets' not present/],
  ['\ufeff{"rrsets": []}\r\n', { 'content-type': 'text/plain' }, /^204/],
])('the body %j with %j', async (body, headers, outcome) => {
  expect((await sendBody(body, headers)).line).toMatch(outcome);
});

test('one name, the list and a change of an address make no transfer', async () => {
  const before = transfers();
  expect(await api.admin.lines(LARGE, `?rrset_name=r7.${LARGE}.`)).toEqual(['r7 3600 A 192.0.2.1']);
  expect(await api.admin.lines(LARGE, `?rrset_name=absent.${LARGE}.`)).toEqual([]);
  expect((await api.admin.get(`${ZONES}/${LARGE}.?rrsets=false`)).status).toBe(200);
  expect((await api.admin.get(ZONES)).status).toBe(200);
  expect((await api.admin.patch(LARGE, 'REPLACE r8 A 60 192.0.2.8')).status).toBe(204);
  expect(transfers()).toBe(before);
});

test('many new names are added without a query for each, and no old name or delegation is overlooked', async () => {
  const many = (label) =>
    Array.from({ length: 100 }, (_, index) => `EXTEND n${index}.${label} A 60 192.0.2.1`);
  const stored = (label) => storedLines(dns, ZONE, { below: `${label}.${ZONE}` });
  await dns.nsupdate(
    ZONE,
    `add n7.mixed.${ZONE} 60 A 192.0.2.7`,
    `add cut.${ZONE} 60 NS ns.invalid.`,
  );
  const before = link.requests.length;
  expect((await api.admin.patch(ZONE, ...many('fresh'))).status).toBe(204);
  expect(link.requests.length - before).toBeLessThan(20);
  expect(await stored('fresh')).toHaveLength(100);
  expect((await api.admin.patch(ZONE, ...many('mixed'))).status).toBe(204);
  expect(await stored('mixed')).toHaveLength(101);
  expect((await api.admin.patch(ZONE, ...many('cut'))).line).toMatch(/^422 .*is delegated/);
  expect(await stored('cut')).toHaveLength(1);
});

test('many GETs at once all get the whole zone, from at most three transfers at a time', async () => {
  const delayed = [];
  link.script({
    onRequest: (message, { forward }) =>
      isTransfer(message) ? delayed.push(() => forward(message)) : forward(message),
  });
  const replies = Array.from({ length: 12 }, () => api.admin.lines(LARGE));
  await waitFor('three transfers', () => delayed.length >= 3);
  expect((await api.admin.patch(ZONE, 'REPLACE meanwhile A 60 192.0.2.1')).status).toBe(204);
  expect(delayed).toHaveLength(3);
  link.script();
  for (const release of delayed) release();
  const whole = await storedLines(dns, LARGE);
  for (const lines of await Promise.all(replies)) expect(lines).toEqual(whole);
});

test.each([`${ZONES}/${LARGE}.`, `${ZONES}/${LARGE}./export`, `${SERVER}/search-data?q=r*`])(
  'a transfer that breaks off makes %s an error, and not a shorter zone',
  async (path) => {
    link.script({
      onReply: (message, { request: asked, index, forward, cut }) =>
        isTransfer(asked) && index > 0 ? cut() : forward(message),
    });
    const reply = await api.admin.get(path);
    expect([reply.status, Object.keys(reply.json())]).toEqual([503, ['error']]);
  },
);

test('a zone is streamed, and readers who leave early keep nobody waiting', async () => {
  const headers = { 'x-api-key': api.admin.key };
  for (let count = 0; count < 6; count++) {
    const asking = request(`${api.url}${ZONES}/${LARGE}.`, { headers, agent: false }).end();
    const [response] = await once(
      asking.on('error', () => {}),
      'response',
    );
    const [start] = await once(
      response.on('error', () => {}),
      'data',
    );
    asking.destroy();
    expect(response.headers['transfer-encoding']).toBe('chunked');
    expect(() => JSON.parse(start)).toThrow(SyntaxError);
  }
  expect(await api.admin.lines(LARGE)).toHaveLength(5001);
});

test('with the DNS server down, the list fails and is not returned empty', async () => {
  link.script({ onRequest: (_, { reset }) => reset() });
  for (const path of [ZONES, `${ZONES}?zone=${ZONE}.`, PATH])
    expect((await api.admin.get(path)).status).toBe(503);
});

test("a transfer that the DNS server refuses is not blamed on the caller's rights", async () => {
  const closed = await forTest(startNamed({ allowTransfer: 'none;' }));
  const own = await forTest(startApi(closed, [ZONE]));
  expect((await own.admin.get(PATH)).line).toMatch(/^502 .*allow-transfer/);
});

test('two writers at one name, through two gateways, leave what one of them asked for', async () => {
  const second = await forTest(startApi(dns, [ZONE]));
  const versions = [
    ['A 60 192.0.2.1 | 192.0.2.2', 'TXT 60 "first"'],
    ['A 90 192.0.2.2 | 192.0.2.3', 'TXT 90 "second"'],
    ['CNAME 30 example.net.'],
  ];
  const linesOf = (name, version) =>
    version.flatMap((rrset) => {
      const { ttl, type, records } = rrsetOf(ZONE, `REPLACE ${name} ${rrset}`);
      return records.map(({ content }) => `${name} ${ttl} ${type} ${content}`);
    });
  for (let round = 0; round < 18; round++) {
    const name = `race${round % 6}`;
    const pair = [versions[round % 3], versions[(round + 1 + (round % 2)) % 3]];
    const replies = await Promise.all(
      [api, second].map(({ admin }, index) =>
        admin.patch(
          ZONE,
          `DELETE ${name} ANY`,
          ...pair[index].map((rrset) => `REPLACE ${name} ${rrset}`),
        ),
      ),
    );
    const winners = pair.filter((_, index) => replies[index].status === 204);
    expect(winners.map((version) => linesOf(name, version))).toContainEqual(
      await storedLines(dns, ZONE, { below: `${name}.${ZONE}` }),
    );
  }
});

test('EXTEND through two gateways at once loses no value', async () => {
  const second = await forTest(startApi(dns, [ZONE]));
  const values = Array.from({ length: 8 }, (_, index) => `"v${index}"`);
  const replies = await Promise.all(
    values.map((value, index) =>
      [api, second][index % 2].admin.patch(ZONE, `EXTEND shared TXT 60 ${value}`),
    ),
  );
  expect(replies.map(({ line }) => line)).toEqual(values.map(() => '204 '));
  expect(await dns.values(`shared.${ZONE}`, 'TXT')).toEqual(values);
});

test("the API answers under dyndns.pl's locations, and takes no other path below /api", async () => {
  expect(await loggedIn(api, 'admin', { mount: '/cgi-bin/dyndns.pl' }).lines(ZONE)).toContain(
    'www 3600 A 192.0.2.1',
  );
  expect((await api.send('/api/other')).line).toBe('404 nohost');
  expect((await api.send('/api/dynupd')).json()).toEqual({ version: '0.1', code: '405' });
});

test('the metrics have a label for each operation, and none that a caller chose', async () => {
  const own = await forTest(startApi(dns, [ZONE], { settings: { metrics_listen: '127.0.0.1:0' } }));
  await own.admin.patch(ZONE, 'REPLACE counted A 60 192.0.2.1');
  await own.admin.get(`${ZONES}/chosen.test.`);
  await own.admin.get(`${SERVER}/chosen`);
  expect((await own.admin.request('PURGE', PATH)).headers.allow).toBe('GET, PATCH, PUT, DELETE');
  const { text } = await send(own.service.metricsUrl, '/metrics');
  expect(text.match(/^dyndns_api_requests_total.*/gm)).toEqual([
    'dyndns_api_requests_total{operation="patch-zone",status="204"} 1',
    'dyndns_api_requests_total{operation="get-zone",status="404"} 1',
    'dyndns_api_requests_total{operation="none",status="404"} 1',
    'dyndns_api_requests_total{operation="none",status="405"} 1',
  ]);
  expect(text).not.toContain('chosen');
});
