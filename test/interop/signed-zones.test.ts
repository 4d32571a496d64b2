import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import {
  mergingIn,
  signingDone,
  startSigned,
  startSignedInline,
  startSignedInPlace,
} from '../support/bind-setups.js';
import { complaints, matching } from '../support/check.js';
import { makeKey } from '../support/dns-tools.js';
import { documented } from '../support/documented-setups.js';
import { isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { AS_GATEWAY, startGateway } from '../support/gateway.js';
import { forTest } from '../support/lifecycle.js';
import { DEFAULT_POLICY, startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';
import { staleHosts } from '../support/zones.js';

const ZONE = 'example.test';
const NAS = makeKey(`nas.${ZONE}`);
const SETTINGS = { dns_domain: 'soa' };
const hostsNamed = (prefix, count) =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}.${ZONE}`);

/**
 * Updates the hosts, 6 requests at a time, and expects `word` for each. An inline zone on a busy machine
 * takes under 100 writes a second, so hundreds that wait at once would rightly run out of time.
 */
async function burst(gateway, hosts, { myip = '192.0.2.1', word = 'good', perRequest = 10 } = {}) {
  const waiting = [...hosts];
  const sendSome = async () => {
    while (waiting.length > 0) {
      const some = waiting.splice(0, perRequest);
      const reply = await gateway.call('/nic/update', {
        hostname: some.join(),
        myip,
        ...AS_GATEWAY,
      });
      expect(reply.text).toBe(`${word} ${myip}\n`.repeat(some.length));
    }
  };
  await Promise.all(Array.from({ length: 6 }, sendSome));
}

/** A lost update stays unserved until the next write, so no wait can hide it. */
function allServed(dns, count) {
  const served = async () => (await dns.transfer(ZONE)).filter(({ type }) => type === 'A').length;
  return expect.poll(served, { timeout: 15_000, interval: 250 }).toBe(count);
}

/** A gateway whose messages are noted. `mostHosts` returns the most that one UPDATE has written to. */
async function watchedGateway(dns, settings = {}) {
  const link = await forTest(startFaultyLink(dns));
  const gateway = await forTest(startGateway(link, { ...SETTINGS, ...settings }));
  const updates = () => link.requests.filter(isUpdate);
  // Each host's change adds one stamp, with class IN and a TTL.
  const stampsIn = (update) =>
    update.toString('latin1').split('\x00\x10\x00\x01\x00\x00\x0e\x10').length - 1;
  return { ...gateway, link, updates, mostHosts: () => Math.max(...updates().map(stampsIn)) };
}

describe('a zone that is signed inline', () => {
  const NSEC3 = {
    signing: 'dnssec-policy hashed; inline-signing yes;',
    wrapZones: (zones) =>
      `dnssec-policy hashed { nsec3param iterations 0 optout no salt-length 0; }; ${zones}`,
  };

  test.each([
    ['NSEC', () => startSignedInline(), 'h', 400],
    ['NSEC3', () => startSigned(NSEC3), 'a.b.c.d.h', 300],
  ])('serves every good of several bursts, with %s', async (_, start, prefix, size) => {
    const dns = await forTest(start());
    const gateway = await watchedGateway(dns);
    for (let round = 1; round <= 3; round++) {
      await burst(gateway, [...hostsNamed(`${prefix}${round}-`, size), `last${round}.${ZONE}`]);
      await allServed(dns, round * (size + 1));
    }
    expect(gateway.mostHosts()).toBe(1);
  });

  test('still gets its unchanged hosts in shared messages, which write nothing', async () => {
    const gateway = await watchedGateway(await forTest(startSignedInline()));
    const hosts = hostsNamed('h', 100);
    await burst(gateway, hosts);
    gateway.link.requests.length = 0;
    await burst(gateway, hosts, { word: 'nochg', perRequest: 100 });
    expect(gateway.updates().length).toBeLessThan(10);
  });

  test('is expired one host to a message', async () => {
    const signing = documented('inline');
    const dns = await forTest(startSigned({ signing, zones: { [ZONE]: staleHosts(200) } }));
    const gateway = await watchedGateway(dns);
    expect((await gateway.call(`/expire/${ZONE}`, AS_GATEWAY)).text).toContain('200 expired');
    await allServed(dns, 0);
    expect(gateway.mostHosts()).toBe(1);
  });

  test('is noticed when it becomes so while the gateway runs', async () => {
    const dns = await forTest(startNamed());
    const gateway = await watchedGateway(dns);
    await burst(gateway, hostsNamed('before', 100));
    expect(gateway.mostHosts()).toBeGreaterThan(1);

    await dns.reconfigure((text) => text.replace(DEFAULT_POLICY, `$& ${documented('inline')}`));
    await signingDone(dns, ZONE);
    // The answer that a zone is unsigned is trusted for this long.
    await sleep(100);
    gateway.link.requests.length = 0;
    await burst(gateway, hostsNamed('after', 300));
    await allServed(dns, 400);
    expect(gateway.mostHosts()).toBe(1);
  });

  test('without its private key is reported by check and by the log', async () => {
    const dns = await forTest(startSignedInline({ keys: [NAS] }));
    const gateway = await forTest(startGateway(dns));
    await gateway.update(NAS.name, { ip: '192.0.2.1' });
    await allServed(dns, 1);
    const failures = async (subject) =>
      (await complaints(dns, subject)).filter((line) => line.startsWith('fail'));
    const [forHost, forZone] = [{ host: NAS.name, key: NAS }, { default_zone: ZONE }];
    expect([await failures(forHost), await failures(forZone)]).toEqual([[], []]);

    for (const file of readdirSync(dns.folder).filter((name) => name.endsWith('.private')))
      rmSync(join(dns.folder, file));
    await gateway.update(`new.${ZONE}`, { ip: '192.0.2.3' });
    expect(await failures({ ...forZone, knownHosts: [`new.${ZONE}`] })).toEqual(
      matching([/^fail served.*new.example.test/]),
    );

    expect((await gateway.update(NAS.name, { ip: '192.0.2.2' })).line).toBe('200 good 192.0.2.2');
    const stuck = matching([/^fail served.*nas.example.test.*signer is stuck/]);
    expect([await failures(forHost), await failures(forZone)]).toEqual([stuck, stuck]);
    expect(await dns.values(NAS.name, 'A')).toEqual(['192.0.2.1']);

    const restarted = await forTest(startGateway(dns));
    expect((await restarted.update(NAS.name, { ip: '192.0.2.4' })).line).toBe('200 good 192.0.2.4');
    expect(restarted.logs.filter(({ level }) => level === 40)).toMatchObject([{ host: NAS.name }]);
  });
});

describe.each([
  [
    'in place',
    () => startSignedInPlace(),
    /^warn signing: example.test is signed, .*merge_signed_zones = example.test/,
    [],
  ],
  [
    'inline with more signatures to a slice',
    () => startSigned({ signing: documented('inline') + documented('inline-merged') }),
    /^warn signing: example.test is signed inline.*sig-signing-signatures.*merge_signed_zones/,
    [/^warn signing.*are merged.*Make sure.*sig-signing-signatures/],
  ],
])('a zone that is signed %s', (_, start, advice, reminders) => {
  test('merges once the setting names it, as check advises', async () => {
    const dns = await forTest(start());
    expect(await complaints(dns, { default_zone: ZONE })).toEqual(matching([advice]));
    expect(await complaints(dns, { default_zone: ZONE, ...mergingIn([ZONE]) })).toEqual(
      matching(reminders),
    );
    const gateway = await watchedGateway(dns, mergingIn([ZONE]));
    for (let round = 1; round <= 3; round++) {
      await burst(gateway, hostsNamed(`h${round}-`, 1200), { perRequest: 100 });
      await allServed(dns, round * 1200);
    }
    expect(gateway.mostHosts()).toBeGreaterThan(10);
  });
});

test('check passes on a zone whose devices keep changing', async () => {
  const dns = await forTest(startSignedInline());
  const gateway = await forTest(startGateway(dns, SETTINGS));
  const hosts = hostsNamed('h', 20);
  await burst(gateway, hosts);
  let isChecked = false;
  const changing = (async () => {
    for (let step = 2; !isChecked && step < 250; step++) {
      await burst(gateway, hosts, { myip: `192.0.2.${step}` });
      await sleep(100);
    }
  })();
  await waitFor('a change', async () => (await dns.values(hosts[0], 'A'))[0] !== '192.0.2.1');
  const found = await complaints(dns, { default_zone: ZONE }).finally(() => (isChecked = true));
  await changing;
  expect(found).toEqual(matching([/^warn signing/]));
});
