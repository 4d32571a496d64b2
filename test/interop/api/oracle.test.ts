import { expect, test } from 'vitest';
import { serveBuiltinApi } from '../../support/builtin-api.js';
import { forTest } from '../../support/lifecycle.js';
import { startPowerDnsApi } from '../support/powerdns-api.js';
import { shipped } from '../support/shipped.js';
import {
  NEW_ZONE,
  PATH,
  REPLY_DIFFERENCES,
  rowFor,
  STATUS_DIFFERENCES,
  ZONE,
} from './differences.js';
import { randomRequests } from './random-requests.js';

const STEPS = 250;
const NAME_SERVERS = { nameservers: ['ns1.example.net.'] };
// These describe the program itself, and not a zone.
const OWN_KEYS = ['version', 'autoprimaries_url', 'count'];

/** A reply's JSON or zone file, without its order and the differences that the manual lists. */
function comparable({ text }) {
  const level = (key, value) =>
    Object.values(REPLY_DIFFERENCES).reduce((each, takeOut) => takeOut(key, each), value);
  if (!/^[[{]/.test(text))
    return text
      .split('\n')
      .map((line) =>
        line
          .split('\t')
          .map((field) => level('content', field))
          .join(' '),
      )
      .sort();
  const sortKey = ({ name, type, content }) => `${name} ${type} ${content}`;
  return JSON.parse(text, (key, value) => {
    if (Array.isArray(value)) return value.toSorted((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
    return OWN_KEYS.includes(key) ? undefined : level(key, value);
  });
}

async function startBoth() {
  const powerDns = await forTest(startPowerDnsApi());
  const builtin = await serveBuiltinApi();
  const inBind = () => builtin.transfer(ZONE, builtin.ownKey);
  const ask = async (request) => ({
    powerDns: await powerDns.api.request(...request),
    gateway: await builtin.admin.request(...request),
  });
  const linesOf = (records) =>
    records.map(({ name, ttl, type, data }) => `${name}. ${ttl} ${type} ${data}`);
  return {
    ask,
    /** What dig transfers from each server. */
    async served() {
      const level = (line) => REPLY_DIFFERENCES['The serial']('content', line);
      const both = await Promise.all([powerDns.transferUnsigned(ZONE), inBind()]);
      return both.map((records) => linesOf(records).map(level).sort());
    },
    /** Copies the zone from BIND to PowerDNS, and returns whether it exists. */
    async align() {
      await powerDns.api.request('DELETE', PATH);
      if ((await builtin.admin.get(`${PATH}?rrsets=false`)).status === 404) return false;
      const copy = await powerDns.api.create(ZONE, { zone: linesOf(await inBind()).join('\n') });
      if (copy.status === 201) return true;
      expect(copy.text).toMatch(STATUS_DIFFERENCES['Content in an unusual form'].cause);
      await ask(['DELETE', PATH]);
      return false;
    },
    create: () => builtin.admin.create(ZONE, NAME_SERVERS),
  };
}

test("the exceptions of this test are the rows of the manual's table", () => {
  const [, table] = shipped('docs/api.md').split('## Differences from PowerDNS');
  const rows = [...table.matchAll(/^\| (.*?) +\|/gm)].slice(2).map(([, title]) => title);
  const exceptions = [...Object.keys({ ...STATUS_DIFFERENCES, ...REPLY_DIFFERENCES }), NEW_ZONE];
  expect(exceptions.sort()).toEqual(rows.sort());
});

test('each listed difference in status is a real one', async () => {
  const both = await startBoth();
  for (const [row, { example }] of Object.entries(STATUS_DIFFERENCES)) {
    await both.ask(['DELETE', PATH]);
    await both.create();
    await both.align();
    const replies = await both.ask(example);
    expect(replies.gateway.status, row).not.toBe(replies.powerDns.status);
    expect(rowFor(example, replies)).toBe(row);
  }
});

test.each([1, 2, 8])(
  'PowerDNS and the gateway agree on the random requests of seed %i',
  { timeout: 300_000 },
  async (seed) => {
    const both = await startBoth();
    const next = randomRequests(seed, ZONE);
    const agreed = [];
    let exists = false;
    for (let step = 0; step < STEPS; step++) {
      const request = next({ exists });
      const [method] = request;
      const replies = await both.ask(request);
      const { powerDns, gateway } = replies;
      const story = `step ${step}: ${JSON.stringify(request)}\nPowerDNS: ${powerDns.line}\ngateway: ${gateway.line}`;
      if (gateway.status !== powerDns.status) {
        expect(rowFor(request, replies), story).toBeDefined();
        exists = await both.align();
        continue;
      }
      agreed.push(gateway.status);
      if (gateway.status === 200) expect(comparable(gateway), story).toEqual(comparable(powerDns));
      if (gateway.status === 201) {
        const isMadeUp = (line) => / SOA | NS ns\.dyn\.test/.test(line);
        const [expected, actual] = (await both.served()).map((lines) =>
          lines.filter((line) => !isMadeUp(line)),
        );
        expect(actual, story).toEqual(expected);
        exists = await both.align();
      }
      if (method === 'DELETE') exists = false;
      if (method !== 'PATCH' || !exists) continue;
      const [expected, actual] = await both.served();
      expect(actual, story).toEqual(expected);
      const zones = await both.ask(['GET', PATH]);
      expect(comparable(zones.gateway), story).toEqual(comparable(zones.powerDns));
    }
    expect(agreed.length).toBeGreaterThan(STEPS * 0.8);
    expect(agreed).toEqual(expect.arrayContaining([200, 201, 204, 404, 422]));
  },
);
