import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { apiClient, rrsetOf, ZONES } from '../support/api.js';
import { serveBuiltinApi } from '../support/builtin-api.js';
import { passwordOf, signInByHttp, startConsole, ZONE } from '../support/console.js';
import { sendRaw } from '../support/http.js';
import { forSuite } from '../support/lifecycle.js';
import { waitFor } from '../support/processes.js';

const MIB = 2 ** 20;
const PATH = `${ZONES}/${ZONE}.`;
const KEY = `admin:${passwordOf('admin')}`;
const KEEP_ALIVE = { connection: 'keep-alive' };
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const MULTIPART = { 'content-type': 'multipart/form-data; boundary=b' };

const site = forSuite(() => startConsole());

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const patch = (body) =>
  apiClient(site.url, KEY).request('PATCH', PATH, undefined, { body, headers: KEEP_ALIVE });
const update = (body, headers = {}) =>
  site.gateway.send(`/nic/update?hostname=home.${ZONE}`, {
    body,
    headers,
    basic: ['router', passwordOf('router')],
  });
const multipart = (fields) =>
  [
    ...fields.map(
      ([name, value]) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}`,
    ),
    '--b--\r\n',
  ].join('\r\n');

/** Sends a request's head and a part of its body, and collects the reply. */
async function sendPart(head, part) {
  const socket = connect(Number(new URL(site.url).port), '127.0.0.1').on('error', () => {});
  const client = { socket, reply: '' };
  onTestFinished(() => void socket.destroy());
  socket.on('data', (chunk) => (client.reply += chunk)).write(`${head.join('\r\n')}\r\n\r\n`);
  await new Promise((resolve) => socket.write(part, resolve));
  return client;
}

describe('JSON', () => {
  const inList = (count, entry) => `{"rrsets": [${`${entry},`.repeat(count)}${entry}]}`;

  test.each([
    ['deep nesting', () => '['.repeat(8e6) + ']'.repeat(8e6), 'over 16 levels'],
    ['too many entries', () => inList(5e6, '{}'), 'too many values for its size'],
    ['a long outermost list', () => `[${'{},'.repeat(5e6)}{}]`, 'over 30,000 values in one place'],
    [
      'one huge entry',
      () => inList(0, `[${'1,'.repeat(40_000)}1]`),
      'over 30,000 values in one place',
    ],
    [
      'too many keys',
      () => `{${times(40_000, (n) => `"k${n}":1`)}}`,
      'over 30,000 values in one place',
    ],
  ])('with %s is refused', async (_, body, limit) => {
    expect((await patch(body())).line).toBe(`400 Bad Request: The body has ${limit}.`);
  });

  test('brackets, commas and quotes inside strings do not count', async () => {
    const note = '\\"[{,'.repeat(200_000) + '\\';
    expect((await patch(JSON.stringify({ note, other: '['.repeat(20), rrsets: [] }))).status).toBe(
      204,
    );
  });

  test('a syntax error in a long list is found, wherever it is', async () => {
    const body = inList(5000, '{}');
    const withError = `${body.slice(0, 7513)}x${body.slice(7513)}`;
    expect((await patch(withError)).line).toMatch(/^400 .*not valid JSON at position 7513/);
    expect((await patch(inList(1999, '1').replace(']', ',]'))).line).toMatch(
      /^400 .*not valid JSON/,
    );
  });

  test('a list that is parsed in pieces keeps all its entries, in order', async () => {
    const api = await serveBuiltinApi();
    const rrsets = times(1500, (n) => rrsetOf('new.test', `REPLACE r${n} TXT 60 "é],\\"${n}"`));
    const wrong = rrsets.with(1234, { ...rrsets[0], name: 'no-dot' });
    expect((await api.admin.create('new.test', { rrsets: wrong })).text).toContain('rrsets[1234]');
    expect((await api.admin.create('new.test', { rrsets })).status).toBe(201);
    expect((await api.lines('new.test')).filter((line) => line.includes('TXT'))).toEqual(
      times(1500, (n) => `r${n} 60 TXT "\\195\\169],\\"${n}"`).sort(),
    );
  });

  test.each([
    [{ name: `${'a'.repeat(2000)}.` }, /'name' must have at most 1024/],
    [{ records: [{ content: 'a'.repeat(300_001) }] }, /'content' must have at most/],
    [{ records: times(10_001, () => ({})) }, /more records than an RRset can hold/],
  ])('an oversized field is refused before it is parsed (%#)', async (fields, cause) => {
    const rrsets = [{ ...rrsetOf(ZONE, 'REPLACE a TXT 60 "a"'), ...fields }];
    const reply = await patch(JSON.stringify({ rrsets }));
    expect([reply.status, reply.json().error]).toEqual([422, expect.stringMatching(cause)]);
  });
});

test('stalled large bodies share one budget, which leaves room for devices and is freed', async () => {
  const part = Buffer.alloc(15 * MIB, ' ');
  const head = [`PATCH ${PATH} HTTP/1.1`, `X-API-Key: ${KEY}`, `Content-Length: ${16 * MIB}`];
  const clients = await Promise.all(times(8, () => sendPart(head, part)));
  const refused = () => clients.filter(({ reply }) => /^HTTP\/1.1 503 [^]*Retry-After/.test(reply));
  await waitFor('all but three to be refused', () => refused().length >= 5);
  // Together with the large ones, these are past what large bodies may use.
  const deviceHead = ['POST /update HTTP/1.1', 'Content-Length: 65000'];
  const devices = await Promise.all(times(100, () => sendPart(deviceHead, 'a'.repeat(60_000))));

  expect((await update(`myip=192.0.2.77&x=${'a'.repeat(65_000)}`)).line).toBe(
    '200 good 192.0.2.77',
  );
  expect((await patch('{"rrsets": []}')).status).toBe(204);

  expect(devices.filter(({ reply }) => reply.includes(' 503 '))).toEqual([]);

  for (const { socket } of [...clients, ...devices]) socket.destroy();
  const large = '{"rrsets": []}'.padEnd(16 * MIB);
  await waitFor('the budget to be free', async () => (await patch(large)).status === 204);
  for (let count = 0; count < 4; count++) expect((await patch(large)).status).toBe(204);
});

test('a body in tiny chunks counts with the memory that its chunks take', async () => {
  const head = [`PATCH ${PATH} HTTP/1.1`, `X-API-Key: ${KEY}`, 'Transfer-Encoding: chunked'];
  const client = await sendPart(head, '1\r\n \r\n'.repeat(200_000));
  await waitFor('the reply', () => client.reply);
  expect(client.reply).toMatch(/^HTTP\/1.1 503 /);
});

test.each([
  ['a form', () => update(`myip=192.0.2.9${'&x'.repeat(1000)}`)],
  ['JSON', () => update(JSON.stringify({ myip: '192.0.2.9', x: times(1000, String) }))],
  ['a query', () => site.gateway.send(`/nic/update?${'x&'.repeat(1001)}`)],
])("a device's request with over 1,000 parameters in %s is refused", async (_, send) => {
  expect((await send()).line).toBe('400 badreq');
  expect(site.gateway.logs.at(-1).reason).toBe('too-many-parameters');
});

test('a connection with too many pipelined requests is closed', async () => {
  const replies = async (count) => {
    const requests = 'GET /healthz HTTP/1.1\r\n\r\n'.repeat(count);
    return (await sendRaw(site.url, requests, { halfClose: true })).split('200 OK').length - 1;
  };
  expect(await replies(33)).toBe(33);
  expect(await replies(1000)).toBeLessThanOrEqual(33);
});

describe('the console', () => {
  const page = `/admin/import?zone=${ZONE}`;
  const fields = times(1001, (n) => [`f${n}`, '']);

  test.each([
    ['a form with too many fields', () => 'a&'.repeat(1001), FORM, 400, 'over 1000 fields'],
    ['an upload with too many fields', () => multipart(fields), MULTIPART, 400, 'over 1000 fields'],
    ['a cut-off upload', () => multipart([['text', 'a']]).slice(0, -9), MULTIPART, 400, 'damaged'],
    ['a form over 1 MiB', () => 'a'.repeat(MIB + 1), FORM, 413, 'over 1 MiB'],
    [
      'an upload that is over 8 MiB once decoded',
      () => Buffer.from(multipart([['file', '\x80'.repeat(3 * MIB)]]), 'latin1'),
      MULTIPART,
      413,
      'up to 2 MiB',
    ],
    ['an upload over 8 MiB', () => 'a'.repeat(8 * MIB + 1), MULTIPART, 413, 'up to 2 MiB'],
    [
      'a compressed form',
      () => gzipSync('a=b'),
      { ...FORM, 'content-encoding': 'gzip' },
      400,
      'compressed',
    ],
  ])('refuses %s', async (_, body, headers, status, cause) => {
    const { cookie } = await signInByHttp(site.gateway, 'admin');
    const reply = await site.gateway.send(page, {
      body: body(),
      headers: { cookie, ...KEEP_ALIVE, ...headers },
    });
    expect([reply.status, reply.text]).toEqual([status, expect.stringContaining(cause)]);
  });

  test.each([
    [page, 1000, 303],
    ['/admin/sign-in', 8193, 413],
  ])('answers a signed-out POST to %s before the body has come', async (path, length, status) => {
    const head = [`POST ${path} HTTP/1.1`, `Content-Type: ${FORM['content-type']}`];
    const client = await sendPart([...head, `Content-Length: ${length}`], 'a');
    await waitFor('the reply', () => client.reply);
    expect(client.reply).toMatch(`HTTP/1.1 ${status} `);
  });

  test('decodes a long upload line by line, also where it is cut into pieces', async () => {
    const { cookie, token } = await signInByHttp(site.gateway, 'admin');
    const lines = times(3000, (n) => (n % 2 ? '; caf\xe9' : '; caf\xc3\xa9'));
    const text = `${lines.join('\r\n')}\r\nwrong`;
    const body = Buffer.from(
      multipart([
        ['token', token],
        ['file', text],
      ]),
      'latin1',
    );
    const reply = await site.gateway.send(page, { body, headers: { cookie, ...MULTIPART } });
    expect(reply.text).toContain(`${'; café\n'.repeat(3000)}wrong`);
    expect(reply.text).toContain('Line 3001');
  });
});
