import { isEncodable, isWithin, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { requireNoType, requireValue, type UpdateRecord } from '../../dns/update.js';
import { MAX_UPDATE_SIZE, updateSize } from '../../dns/wire/request.js';
import { GatewayError, unlessNoZone } from '../../errors/gateway-error.js';
import { collectRRsets, valuesIn, type RRsets } from '../../model/rrsets.js';
import { Stamps } from '../../model/stamps.js';
import { ZoneContent } from '../../model/zone-content.js';
import { DEVICE_TYPES } from '../../primary/zone-probe.js';
import { requireAsRead } from '../../services/ddns/planner/to-update.js';
import { poll } from '../../util/concurrency.js';
import type { ZoneCheck } from './findings.js';

// A working signer or secondary catches up well within this time.
const CATCH_UP_MS = 2500;
// Whatever delays changes delays those of all hosts, so a sample is enough.
const MAX_DEVICES = 10_000;

type SignedCheck = ZoneCheck & { readonly key: TsigKey };

/** Compares what the server answers with what it stores. `transfer` is set if the zone can be read. */
export async function checkServed(
  check: SignedCheck,
  hosts: readonly Name[],
  transfer: { key: TsigKey | undefined } | undefined,
): Promise<void> {
  const { findings, probe, key } = check;
  const { zone } = probe;
  // A zone that refuses all updates cannot be tested, and has failed another step already.
  if ((await probe.holds(key, [])) === undefined) return;
  const named = [...new Set([...hosts, zone])].filter((name) => isWithin(name, zone));
  const devices = transfer ? await readDevices(check, transfer.key) : [];
  const stale = (await findFirstStale(check, named)) ?? (await findStaleAmong(check, devices));
  if (stale === undefined) {
    const others = devices.length > 0 ? ` and ${devices.length} of the zone's devices` : '';
    findings.ok('served', `The server serves what it stores for ${named.join(', ')}${others}.`);
    return;
  }
  findings.fail(
    'served',
    `The server stores other records for ${stale} than it serves, so changes do not reach the public.`,
    `With inline signing the signer is stuck: look for missing key files in BIND's log, and run: rndc dnssec -status ${zone}\n` +
      `On a secondary the transfers fail: set dns_server to the primary, and run: rndc retransfer ${zone}\n` +
      'On PowerDNS, store the records as dig prints them.',
  );
}

/** The stamped hosts of the zone, and those that keys and accounts name, as they are served. */
async function readDevices(check: ZoneCheck, key: TsigKey | undefined): Promise<[Name, RRsets][]> {
  const { primary, zone } = check.probe;
  const hosts = new ZoneContent();
  for await (const records of primary.client.transfer(zone, key)) {
    for (const record of records) {
      if (DEVICE_TYPES.some((type) => type === record.type)) hosts.add(record);
    }
  }
  const stamps = new Stamps(check.settings);
  const names = new Set(check.knownHosts.filter((name) => isWithin(name, zone)));
  for (const name of hosts.names()) {
    const isStamped = valuesIn(hosts.get(name), Type.TXT).some((data) => stamps.kindOf(data));
    if (isStamped && isEncodable(name)) names.add(name);
  }
  const stride = Math.ceil(names.size / MAX_DEVICES);
  return [...names]
    .filter((_, index) => index % stride === 0)
    .map((name) => [name, hosts.get(name)]);
}

/** Tests many hosts in one message, and bisects on failure. */
async function findStaleAmong(
  check: SignedCheck,
  devices: readonly [Name, RRsets][],
): Promise<Name | undefined> {
  const prerequisites = devices.flatMap(([name, records]) => requireRecords(name, records));
  const fits = updateSize({ prerequisites, changes: [] }) <= MAX_UPDATE_SIZE;
  if (fits && (await holds(check, prerequisites))) return undefined;
  // The host may just have changed since the transfer.
  if (devices.length <= 1)
    return fits
      ? findFirstStale(
          check,
          devices.map(([name]) => name),
        )
      : undefined;
  const half = devices.length >> 1;
  return (
    (await findStaleAmong(check, devices.slice(0, half))) ??
    findStaleAmong(check, devices.slice(half))
  );
}

async function findFirstStale(
  check: SignedCheck,
  names: readonly Name[],
): Promise<Name | undefined> {
  for (const name of names)
    if (!(await poll(() => isServedAsStored(check, name), CATCH_UP_MS))) return name;
  return undefined;
}

async function isServedAsStored(check: SignedCheck, name: Name): Promise<boolean> {
  const { probe, key } = check;
  const lookup = probe.lookup([key]);
  const isApex = name === probe.zone;
  const seen = await lookup
    .read(name, isApex ? [...DEVICE_TYPES, Type.NS] : DEVICE_TYPES)
    .catch(unlessNoZone);
  // A name in a child zone is not served by this zone.
  if (!seen || (await lookup.zoneOf(name)) !== probe.zone) return true;
  const { alias, answers } = seen;
  const shown = alias ? [alias.record] : answers.filter(({ type }) => type === Type.NS);
  const prerequisites = shown.map((each) => requireValue(each.name, each.type, each.data));
  if (!alias) {
    const records = collectRRsets(answers, name, DEVICE_TYPES);
    prerequisites.push(requireNoType(name, Type.CNAME), ...requireRecords(name, records));
  }
  if (await holds(check, prerequisites)) return true;
  const [answer] = answers;
  const isFromWildcard = answer !== undefined && (await lookup.mayBeSynthesised(answer));
  return isFromWildcard && holds(check, [requireNoType(name, Type.ANY)]);
}

async function holds(
  { probe, key }: SignedCheck,
  prerequisites: readonly UpdateRecord[],
): Promise<boolean> {
  const result = await probe.holds(key, prerequisites);
  if (result !== undefined) return result;
  const detail = `The server no longer checks update prerequisites for ${probe.zone}.`;
  throw new GatewayError('server-failure', { detail });
}

function requireRecords(name: Name, records: RRsets): UpdateRecord[] {
  return DEVICE_TYPES.flatMap((type) => requireAsRead(name, type, valuesIn(records, type)));
}
