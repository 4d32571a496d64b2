import { once } from 'node:events';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { apiClient, SERVER, ZONES } from './api.js';
import { accountsOf, fieldIn, passwordOf, signInByHttp } from './console.js';
import { dnsTools } from './dns-tools.js';
import { accountsText } from './gateway.js';
import { query } from './http.js';
import { freePort, temporaryFolder } from './processes.js';
import { dyndns, serve } from './program.js';

// The most costly requests that the API and the console accept or refuse, for a test and a benchmark.

export const ZONE = 'dyn.test';
export const LARGE_ZONE = 'large.test';
export const LARGE_COUNT = 250_000;
export const DEVICE = `router.web.${ZONE}`;

const MIB = 2 ** 20;
const ACCOUNTS = {
  admin: 'role=admin',
  editor: `role=editor *.web.${ZONE} *.web.${LARGE_ZONE}`,
  router: DEVICE,
};
const ADDRESSES = (count) => `$GENERATE 1-${count} h$.web A 192.0.2.1`;
const TEXTS = (count, label = 't') => `$GENERATE 1-${count} ${label}$.web TXT ${'a'.repeat(2500)}`;

/** The program and its built-in BIND, with a heap of 512 MB. */
export async function startHeavyGateway() {
  const { path: cwd, remove } = temporaryFolder();
  const port = await freePort();
  const env = { DYNDNS_LISTEN: '127.0.0.1:0', DYNDNS_USERS_FILE: 'heavy-users' };
  const made = await dyndns(['init', '--dns-listen', `127.0.0.1:${port}`], { cwd });
  if (made.code !== 0) throw new Error(made.stderr);
  writeFileSync(join(cwd, 'heavy-users'), await accountsText(accountsOf(ACCOUNTS)));
  appendFileSync(join(cwd, 'dyndns.cfg'), 'change_log = changes.log\n');
  const [, name, algorithm, secret] = /key "(.*)" { algorithm (.*); secret "(.*)";/.exec(
    readFileSync(join(cwd, 'data/gateway.key'), 'utf8'),
  );
  const gateway = await serve([], {
    cwd,
    env: { ...env, NODE_OPTIONS: '--max-old-space-size=512' },
  });
  const dns = dnsTools(port);
  return {
    gateway,
    values: dns.values,
    transfer: (zone) => dns.transfer(zone, { name, algorithm, secret }),
    stop: () => gateway.stop().then(remove),
  };
}

/**
 * A device that changes its address until `stop`, which returns its replies and its longest wait. It has
 * a thread of its own, so the time that this one spends on large bodies does not count.
 */
export async function startDevice({ url }) {
  const workerData = {
    url: `${url}/update?host=${DEVICE}`,
    auth: `router:${passwordOf('router')}`,
  };
  const worker = new Worker(new URL('device-thread.js', import.meta.url), {
    workerData,
    execArgv: [],
  });
  await once(worker, 'message');
  return {
    async stop() {
      worker.postMessage('stop');
      const [result] = await once(worker, 'message');
      return result;
    },
  };
}

/** Rounds of requests, in the order in which they must run. The requests of a round are sent at once. */
export async function heavyRounds(gateway) {
  const [admin, editor] = ['admin', 'editor'].map((name) =>
    apiClient(gateway.url, `${name}:${passwordOf(name)}`),
  );
  const [adminPages, editorPages] = await Promise.all(
    ['admin', 'editor'].map((name) => signInByHttp(gateway, name)),
  );
  const sending = (client, method, path, text) => {
    const body = Buffer.from(text);
    return () => client.request(method, path, undefined, { body });
  };
  const create = (zone, fields) => {
    const body = { name: `${zone}.`, kind: 'Native', nameservers: ['ns.example.net.'], ...fields };
    return sending(admin, 'POST', `${ZONES}?rrsets=false`, JSON.stringify(body));
  };
  const patchText = (text, zone = ZONE) => sending(editor, 'PATCH', `${ZONES}/${zone}.`, text);
  const patch = (rrsets, zone = ZONE) => patchText(JSON.stringify({ rrsets }), zone);
  const rrset = (name, type, content, changetype = 'REPLACE') => ({
    ...{ name: `${name}.`, type, ttl: 60, changetype },
    records: [{ content }],
  });
  const list = (length, make) => Array.from({ length }, (_, index) => make(index));
  const addresses = (length, zone) =>
    list(length, (index) => rrset(`p${index}.web.${zone}`, 'A', '192.0.2.1'));
  const importing = (zone, fields) => {
    const parts = Object.entries({ token: editorPages.token, ...fields }).map(
      ([name, value]) =>
        `--part\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
    );
    const body = Buffer.from(`${parts.join('')}--part--\r\n`);
    const type = 'multipart/form-data; boundary=part';
    const headers = { cookie: editorPages.cookie, 'content-type': type };
    return () => gateway.send(`/admin/import?zone=${zone}`, { body, headers });
  };
  const preview = (text, zone = ZONE) => importing(zone, { text });
  async function previewAndConfirm() {
    const fields = { text: `${ADDRESSES(1000)}\n${DEVICE}. HINFO a b`, keep: 'on' };
    const plan = fieldIn((await importing(ZONE, fields)()).text, 'plan');
    return importing(ZONE, { ...fields, plan, step: 'apply' })();
  }
  const slowPattern = `*${'a'.repeat(253)}b`;
  const search =
    (q, max = 100) =>
    () =>
      editor.get(`${SERVER}/search-data?${query({ q, max })}`);
  const page = (path, parameters) => () => adminPages.get(`${path}?${query(parameters)}`);
  const stalledBody = Buffer.alloc(15 * MIB, ' ');

  return {
    'zones past the limits': [
      create('a.test', { zone: ADDRESSES(1_000_000) }),
      create('b.test', { zone: '$GENERATE 1-200000 one TXT $' }),
    ],
    'previews past the limits': [preview(TEXTS(50_000)), preview(TEXTS(50_000))],
    'the largest zone': [create(LARGE_ZONE, { zone: ADDRESSES(LARGE_COUNT) })],
    'a zone of long texts': [
      create('texts.test', { zone: TEXTS(12_000) }),
      patch(list(20, (index) => rrset(`t${index}.web.${ZONE}`, 'TXT', `"${'a'.repeat(255)}"`))),
    ],
    'zones that are costly to parse': [
      create('c.test', { zone: `${'\r'.repeat(7 * MIB)}bad` }),
      create('d.test', { zone: `${'$TTL 1\n'.repeat(MIB)}bad` }),
      create('e.test', { zone: `a TXT (${' a'.repeat(7 * MIB)})` }),
    ],
    'the longest lists of RRsets': ['f.test', 'g.test', 'h.test'].map((zone) =>
      create(zone, { rrsets: addresses(135_000, zone === 'f.test' ? zone : 'out.test') }),
    ),
    'the largest previews': [
      preview(ADDRESSES(50_000), LARGE_ZONE),
      preview(TEXTS(12_000)),
      preview(`${'a. A 192.0.2.1\n'.repeat(130_000)}`),
      preview('$GENERATE 1-50000 m$.web MX "10 none$.web"', LARGE_ZONE),
      previewAndConfirm,
    ],
    'the largest PATCHes': [
      patch([...addresses(1000, ZONE), rrset(DEVICE, 'HINFO', '"c" "d"')]),
      patch(addresses(60_000, ZONE)),
      patch(list(5500, (index) => rrset(`one.web.${ZONE}`, 'TXT', `"${index}"`, 'EXTEND'))),
      patch([rrset(`mx.web.${LARGE_ZONE}`, 'MX', `10 none.web.${LARGE_ZONE}.`)], LARGE_ZONE),
      patch([rrset(`sub.web.${LARGE_ZONE}`, 'NS', 'ns.example.net.')], LARGE_ZONE),
    ],
    'searches and pages': [
      () => admin.get(`${SERVER}/search-data?${query({ q: slowPattern })}`),
      search('*', 100_001),
      page('records', {
        zone: 'texts.test',
        q: `${slowPattern.replaceAll('aa', 'a?').slice(0, 150)}b*`,
      }),
      page('records', { zone: LARGE_ZONE, q: '*9*1' }),
      page('remove-zone', { zone: LARGE_ZONE }),
    ],
    exports: [
      () => admin.get(`${ZONES}/${LARGE_ZONE}.`),
      () => editor.get(`${ZONES}/${LARGE_ZONE}./export`),
      () => admin.get(`${ZONES}/texts.test./export`),
      page('export-zone', { zone: LARGE_ZONE }),
      page('export-zone', { zone: 'texts.test' }),
    ],
    'costly JSON': [
      patchText(`${'['.repeat(8e6)}${']'.repeat(8e6)}`),
      patchText(`[${'{},'.repeat(5e6)}{}]`),
      ...list(3, () => patchText(`{"rrsets":[${'{},'.repeat(1e6)}{}]}`.padEnd(15.9 * MIB))),
    ],
    'stalled bodies': list(60, () => () => stall(gateway, editor.key, stalledBody)),
    'removing the largest zone': [() => admin.request('DELETE', `${ZONES}/${LARGE_ZONE}.`)],
  };
}

/** Sends all but the last byte of a PATCH, and hangs up after the reply or after three seconds. */
async function stall({ url }, key, body) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  socket.write(
    `PATCH ${ZONES}/${ZONE}. HTTP/1.1\r\nHost: localhost\r\nX-API-Key: ${key}\r\nContent-Length: ${body.length + 1}\r\n\r\n`,
  );
  socket.write(body);
  const replied = new Promise((resolve) => socket.once('data', resolve));
  const text = String(await Promise.race([replied, sleep(3000, '')]));
  socket.destroy();
  return { status: Number(text.split(' ')[1] ?? 0), text };
}
