import { isIPv4 } from 'node:net';
import { isLoopback, listenedAddresses } from '../../backends/bind/ports.js';
import type { Name } from '../../dns/name.js';
import { decodeSoa, formatRecordData } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { hasCode, isClientError, isStandardError } from '../../errors/gateway-error.js';
import { Primary } from '../../primary/primaries.js';
import { DEVICE_TYPES, ZoneProbe } from '../../primary/zone-probe.js';
import type { ZoneCheck } from './findings.js';

/** Where queries come from, and how they are signed. */
interface Client {
  readonly probe: ZoneProbe;
  readonly keys: readonly TsigKey[];
}

/** Looks for other copies of the zone in the server's views. Updates are signed with `key`. */
export async function checkViews(
  { findings, probe, name }: ZoneCheck,
  key: TsigKey,
  otherKey: TsigKey | undefined,
): Promise<void> {
  const { zone } = probe;
  const compareWith = (other: Client) => compare(name, { probe, keys: [key] }, other);
  const share = `define the zone in one view only, and in each other write:\nzone "${zone}" { in-view "THAT_VIEW"; };`;
  const before = findings.all.length;
  const warn = (message: string, hint: string) => findings.warn('views', message, hint + share);

  const unsigned = await compareWith({ probe, keys: [] });
  if (unsigned === 'differs')
    warn(
      `The view depends on the key: ${key.name} changes another copy of ${zone} than unsigned queries from this machine see.`,
      'If everyone should see the devices, ',
    );
  if (unsigned === 'refused')
    warn(
      `The view or allow-query depends on the key: this machine sees ${zone} only with ${key.name}.`,
      'If everyone should see the devices, open allow-query, or ',
    );
  if (otherKey && (await compareWith({ probe, keys: [otherKey] })) !== 'same')
    warn(
      `The keys ${key.name} and ${otherKey.name} reach different views, so list and expire miss this device.`,
      'Name both keys in the match-clients of one view, or ',
    );
  const source = unsigned === 'same' ? await findOtherSource(probe, compareWith) : undefined;
  if (source)
    warn(
      `The view depends on the address: queries from ${source} see another copy of ${zone}, which the gateway does not change.`,
      'If everyone should see the devices, ',
    );

  if (findings.all.length > before) return;
  findings.ok(
    'views',
    'This machine sees one copy of the zone. If other addresses get another view,\nchanges reach that only through in-view: see docs/own-bind.md.',
  );
}

/** If the server runs on this machine, finds a local address that gets another view. */
async function findOtherSource(probe: ZoneProbe, compareWith: (other: Client) => Promise<string>) {
  const { endpoint } = probe.primary.client;
  const addresses = listenedAddresses('0.0.0.0');
  if (!isIPv4(endpoint.host) || !(isLoopback(endpoint.host) || addresses.includes(endpoint.host)))
    return undefined;
  // No interface has 127.0.0.2, so BIND's `localhost` does not match it.
  for (const localAddress of ['127.0.0.2', ...addresses]) {
    const primary = new Primary({ endpoint: { ...endpoint, localAddress } }, []);
    try {
      const other = { probe: new ZoneProbe(primary, probe.zone), keys: [] };
      if ((await compareWith(other)) === 'differs') return localAddress;
    } catch (error) {
      // Not every system can send from each of these.
      if (!isStandardError(error)) throw error;
    } finally {
      primary.client.close();
    }
  }
  return undefined;
}

/** Reads the first client's copy before and after the second's, so that a concurrent change is ignored. */
async function compare(name: Name, first: Client, second: Client) {
  const before = await readCopy(name, first);
  const other = await readCopy(name, second);
  const after = await readCopy(name, first);
  if (!before || !after) return other ? 'differs' : 'same';
  if (!other) return 'refused';
  const isBetween = before.serial <= other.serial && other.serial <= after.serial;
  const hasOtherRecords = before.records === after.records && other.records !== before.records;
  return isBetween && !hasOtherRecords ? 'same' : 'differs';
}

async function readCopy(name: Name, { probe, keys }: Client) {
  const lookup = probe.lookup(keys);
  try {
    const apex = (await lookup.read(probe.zone, [Type.SOA, Type.NS])).answers;
    const soa = apex.find(({ type }) => type === Type.SOA);
    const { answers } = await lookup.read(name, DEVICE_TYPES);
    const lines = [...apex, ...answers]
      .filter((record) => record !== soa)
      .map(({ type, data }) => formatRecordData(type, data));
    const records = [await lookup.zoneOf(name), ...lines.sort()].join('\n');
    return soa && { serial: decodeSoa(soa.data).serial, records };
  } catch (error) {
    if (isClientError(error) || hasCode(error, 'server-failure')) return undefined;
    throw error;
  }
}
