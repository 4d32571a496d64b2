import { Resolver } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { mergingIn, startSettledInline, startSignedInPlace } from '../test/support/bind-setups.js';
import { AS_GATEWAY } from '../test/support/gateway.js';
import { DIRECT_ZONE, dnsperfRate } from './baselines.js';
import { DeviceLoad } from './device-load.js';
import { SIGNED_HOSTS, using, withGateway, ZONE, zoneOf } from './fixture.js';
import { check, milliseconds } from './measure.js';
import { medians, rateRow, RUN } from './rates.js';

// Only for the first signing, which otherwise takes minutes.
const FAST_SIGNING = 'sig-signing-signatures 1000; sig-signing-nodes 1000;';
const GIVE_UP_MS = 30_000;

function withSignedZones(start, settings, work) {
  const zones = { [ZONE]: zoneOf(SIGNED_HOSTS), [DIRECT_ZONE]: zoneOf(SIGNED_HOSTS) };
  return using(
    start({ zones, allowTransfer: '127.0.0.1;', options: FAST_SIGNING }),
    async (dns) => {
      await dns.reconfigure((text) => text.replace(FAST_SIGNING, ''));
      return withGateway(dns, (gateway) => work(dns, gateway), settings);
    },
  );
}

async function measureRates(dns, gateway) {
  const load = new DeviceLoad(dns, gateway, SIGNED_HOSTS);
  await load.changeAll('oneKey');
  return medians({
    gateway: () => load.change('oneKey', RUN),
    dnsperf: () => dnsperfRate(dns, { ...RUN, hosts: SIGNED_HOSTS }),
  });
}

/** Adds hosts, 100 to a request and 6 requests at a time. Returns the longest wait from `good` to served. */
async function longestWait(dns, gateway) {
  const resolver = new Resolver();
  resolver.setServers([dns.address]);
  const untilServed = async (host) => {
    const start = performance.now();
    while ((await resolver.resolve4(host).catch(() => [])).length === 0) {
      check(performance.now() - start < GIVE_UP_MS, `${host} got good and is not served`);
      await sleep(10);
    }
  };
  const waiting = Array.from({ length: SIGNED_HOSTS }, (_, index) => `new${index}.${ZONE}`);
  const waits = [];
  const sendSome = async () => {
    while (waiting.length > 0) {
      const hosts = waiting.splice(0, 100);
      const parameters = { hostname: hosts.join(), myip: '192.0.2.1', ...AS_GATEWAY };
      const { text } = await gateway.call('/nic/update', parameters);
      check(text === 'good 192.0.2.1\n'.repeat(hosts.length), `unexpected reply: ${text}`);
      waits.push(milliseconds(() => Promise.all(hosts.map(untilServed))));
    }
  };
  await Promise.all(Array.from({ length: 6 }, sendSome));
  return Math.max(...(await Promise.all(waits)));
}

/** Rows for zones with DNSSEC, each against dnsperf on a twin that is signed the same way. */
export async function measureSigned(progress) {
  progress('a zone signed in place');
  const inPlace = await withSignedZones(startSignedInPlace, mergingIn([ZONE]), measureRates);
  progress('a zone signed inline');
  const inline = await withSignedZones(startSettledInline, {}, async (dns, gateway) => ({
    ...(await measureRates(dns, gateway)),
    wait: await longestWait(dns, gateway),
  }));
  return [
    rateRow('Changed, signed in place', inPlace.gateway, 'dnsperf', inPlace.dnsperf, 3),
    rateRow('Changed, signed inline', inline.gateway, 'dnsperf', inline.dnsperf),
    { work: 'Longest wait until served, inline', value: inline.wait, unit: ' ms', atMost: 2000 },
  ];
}
