import { describe, expect, test } from 'vitest';
import { formatRecordData } from '../../src/dns/record-data.js';
import { formatType, Type } from '../../src/dns/record.js';
import { SNAPSHOT_LIMITS, Snapshots } from '../../src/mirror/snapshots.js';
import { sampleZone, stampLine } from '../http/pages/sample-zone.js';
import { startSettledInline, startSignedInPlace, startViewsByKey } from '../support/bind-setups.js';
import { isTransfer, startFaultyLink } from '../support/faulty-link.js';
import { startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { openRecords } from '../support/records.js';

const ZONE = 'example.test';
// Enough records for the zone to be kept.
const HOSTS = SNAPSHOT_LIMITS.leastRecords / 2;
const FLEET = Array.from(
  { length: HOSTS },
  (_, index) => `h${index} A 10.0.${index >> 8}.${index & 255}\n${stampLine(`h${index}`, index)}`,
).join('\n');
const zones = { [ZONE]: FLEET };

/** A gateway behind a link that counts its transfers. */
async function openCounting(dns) {
  const link = await forTest(startFaultyLink(dns));
  const counted = { link, transfers: 0, ...(await forTest(openRecords(link))) };
  link.script({
    onRequest(request, { forward }) {
      if (isTransfer(request)) counted.transfers++;
      forward(request);
    },
  });
  return counted;
}

test.each([
  ['plain', () => startNamed({ zones })],
  ['signed in place', () => startSignedInPlace({ zones })],
  ['signed inline', () => startSettledInline({ zones })],
  [
    'in the view of its key',
    () => startViewsByKey({ zones, inside: { [ZONE]: 'inner A 10.9.9.9' } }),
  ],
])(
  'a zone that is %s is read once, until anyone changes it',
  async (_, start) => {
    const dns = await forTest(start());
    const counted = await openCounting(dns);
    const addressesOf = async (label) =>
      (await counted.gateway.snapshots.open(ZONE)).host(`${label}.${ZONE}`)?.ipv4;
    const expectShown = async (label, expected) => {
      expect(await dns.values(`${label}.${ZONE}`, 'A')).toEqual(expected ?? []);
      expect(await addressesOf(label)).toEqual(expected);
    };

    expect(await Promise.all(['h1', 'h2', 'inner'].map(addressesOf))).toEqual([
      ['10.0.0.1'],
      ['10.0.0.2'],
      undefined,
    ]);
    const snapshot = await counted.gateway.snapshots.open(ZONE);
    expect(await snapshot.counts()).toEqual({
      records: 2 * HOSTS + 2,
      names: HOSTS + 1,
      devices: HOSTS,
    });
    expect(counted.transfers).toBe(1);

    await dns.nsupdate(ZONE, `delete h1.${ZONE}`);
    await expectShown('h1', undefined);
    const other = await forTest(startGateway(dns));
    await other.update(`h2.${ZONE}`, { ip: '192.0.2.2' });
    await expectShown('h2', ['192.0.2.2']);
    await counted.edit(ZONE, 'add www A 192.0.2.3');
    await expectShown('www', ['192.0.2.3']);
  },
  120_000,
);

test('whoever asks during a transfer gets a later one', async () => {
  const dns = await forTest(startNamed({ zones }));
  const { link, gateway } = await openCounting(dns);
  let second;
  link.script({
    async onReply(reply, { forward, request }) {
      if (isTransfer(request) && !second) {
        second = dns
          .nsupdate(ZONE, `add late.${ZONE} A 192.0.2.1`)
          .then(() => ({ opening: gateway.snapshots.open(ZONE) }));
      }
      await second;
      forward(reply);
    },
  });
  expect((await gateway.snapshots.open(ZONE)).host(`late.${ZONE}`)).toBeUndefined();
  expect((await (await second).opening).host(`late.${ZONE}`)).toMatchObject({
    ipv4: ['192.0.2.1'],
  });
});

test('a zone is not shown from memory once its server is gone', async () => {
  const dns = await forTest(startNamed({ zones }));
  const { gateway } = await forTest(openRecords(dns));
  await gateway.snapshots.open(ZONE);
  await dns.kill();
  await expect(gateway.snapshots.open(ZONE)).rejects.toMatchObject({
    code: expect.stringMatching(/unreachable|no-reply/),
  });
});

test('what is kept stays within the limits of memory and age', async () => {
  const dns = await forTest(
    startNamed({ zones: { ...zones, 'other.test': FLEET, 'small.test': '' } }),
  );
  const counted = await openCounting(dns);
  const { bytes } = (await counted.gateway.snapshots.open(ZONE)).index;
  let skipped = 0;
  const context = { ...counted.gateway.context, clock: () => Date.now() + skipped };
  const snapshots = new Snapshots(context, { ...SNAPSHOT_LIMITS, bytes: Math.round(bytes * 1.5) });
  const transfersFor = async (...names) => {
    const before = counted.transfers;
    for (const name of names) await snapshots.open(name);
    return counted.transfers - before;
  };
  expect(await transfersFor(ZONE, ZONE)).toBe(1);
  expect(await transfersFor('other.test', ZONE)).toBe(2);
  expect(await transfersFor('small.test', 'small.test', ZONE)).toBe(2);
  skipped = SNAPSHOT_LIMITS.ageMs;
  expect(await transfersFor(ZONE, ZONE)).toBe(1);
});

describe('records', () => {
  const dns = forSuite(() =>
    startNamed({
      zones: {
        [ZONE]: `${sampleZone()}\n${FLEET}\na.web A 192.0.2.1\nxn--bcher-kva.web TXT "Some Text"`,
      },
    }),
  );
  const engine = forSuite(() => openRecords(dns));
  const lineOf = ({ name, type, data }) =>
    `${name} ${formatType(type)} ${formatRecordData(type, data)}`;
  const found = async (query, rights) =>
    (await (await engine.gateway.snapshots.open(ZONE, { rights })).records(query)).items;
  const namesFound = async (...args) =>
    (await found(...args)).map(
      ({ name, type }) => `${name.replace(`.${ZONE}`, '')} ${formatType(type)}`,
    );

  test('the pages together hold what dig transfers, each record once', async () => {
    const stored = (await dns.transfer(ZONE)).map(
      ({ name, type, data }) => `${name} ${type} ${data}`,
    );
    const shown = [];
    for (let page = 1; shown.length < stored.length; page++)
      shown.push(...(await found({ page })).map(lineOf));
    expect(shown[0]).toContain(' SOA ');
    expect(shown.sort()).toEqual(stored.sort());
  });

  test.each([
    [{ search: 'some text' }, ['xn--bcher-kva.web TXT']],
    [{ search: 'bücher' }, ['xn--bcher-kva.web TXT']],
    [{ search: '*.web.*', type: Type.A }, ['a.web A']],
    [{ search: '198.51.100.25' }, ['mail A']],
    [{ search: 'nothing' }, []],
  ])('%j finds %j', async (query, expected) => {
    expect(await namesFound(query)).toEqual(expected);
  });

  test("a device's records are marked", async () => {
    expect((await found({ search: 'cabin' })).map(({ device }) => device)).toEqual([true, true]);
    expect((await found({ search: 'vpn' })).map(({ device }) => device)).toEqual([false]);
  });

  test('an editor sees, finds and counts only the own names, and the SOA and NS', async () => {
    const rights = { role: 'editor', patterns: [`*.web.${ZONE}`] };
    expect(await namesFound({}, rights)).toEqual([
      `${ZONE} SOA`,
      `${ZONE} NS`,
      'a.web A',
      'xn--bcher-kva.web TXT',
    ]);
    expect(await namesFound({ search: 'spf1' }, rights)).toEqual([]);
    const snapshot = await engine.gateway.snapshots.open(ZONE, { rights });
    expect(await snapshot.counts()).toEqual({ records: 4, names: 3, devices: 0 });
    expect((await snapshot.hosts()).total).toBe(1);
    for (const other of [
      { role: 'editor', patterns: ['a.other.test'] },
      { ...rights, role: 'device' },
    ])
      expect(await namesFound({}, other)).toEqual([]);
  });
});
