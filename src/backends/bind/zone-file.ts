import { parseAddress, type Address } from '../../dns/address.js';
import type { Endpoint } from '../../dns/endpoint.js';
import { childOf, formatName, isWithin, parseZoneName, type Name } from '../../dns/name.js';
import { isLoopback, listenedAddresses } from './ports.js';

// A zone takes updates between its export and its removal, so a secondary may be ahead of the export.
const SERIAL_MARGIN = 10_000;

/** A name server of a zone. One whose name lies in the zone needs its addresses there. */
export interface NameServer {
  readonly name: Name;
  readonly addresses: readonly Address[];
}

export type NameServers = readonly [NameServer, ...NameServer[]];

/** The name server to assume for a zone that is served at these places. */
export function defaultNameServer(zone: Name, places: readonly Endpoint[]): NameServer {
  const hosts = places.flatMap(({ host }) => listenedAddresses(host));
  const named = hosts.map(parseZoneName).find((name) => name?.includes('.'));
  if (named && !isWithin(named, zone)) return { name: named, addresses: [] };
  const outward = hosts.filter((host) => parseAddress(host) && !isLoopback(host));
  const texts = outward.length > 0 ? [...new Set(outward)] : ['127.0.0.1'];
  return {
    name: childOf(zone, 'ns') ?? zone,
    addresses: texts.flatMap((text) => parseAddress(text) ?? []),
  };
}

/** A new zone: its SOA, which names the first server, and its name servers. */
export function formatZoneFile(
  zone: Name,
  servers: NameServers,
  { serial = 1 }: { serial?: number } = {},
): string {
  const contact = formatName(childOf(zone, 'hostmaster') ?? zone);
  const lines = [
    `$ORIGIN ${formatName(zone)}`,
    '$TTL 1h',
    '; serial, refresh, retry, expiry on secondaries, and how long "no such name" is cached',
    `@ IN SOA ${formatName(servers[0].name)} ${contact} ${serial} 1h 10m 2w 60`,
    ...servers.map(({ name }) => `@ IN NS ${formatName(name)}`),
    ...servers.flatMap(({ name, addresses }) =>
      addresses.map(
        ({ family, text }) => `${formatName(name)} IN ${family === 4 ? 'A' : 'AAAA'} ${text}`,
      ),
    ),
  ];
  return `${lines.join('\n')}\n`;
}

/** A catalog zone without members (RFC 9432, 4). */
export function formatCatalogFile(zone: Name): string {
  const file = formatZoneFile(zone, [{ name: 'invalid' as Name, addresses: [] }], {
    serial: serialOfNow(),
  });
  return `${file}version IN TXT "2"\n`;
}

/** A first serial that is most likely above that of any copy which a secondary still has. */
export function serialOfNow(): number {
  return Math.floor(Date.now() / 1000);
}

/** A first serial that is also above that of a saved copy, in the arithmetic of RFC 1982. */
export function serialAfter(saved: number): number {
  const [least, now] = [(saved + SERIAL_MARGIN) >>> 0 || 1, serialOfNow()];
  const lead = (now - saved) >>> 0;
  return lead > SERIAL_MARGIN && lead < 2 ** 30 ? now : least;
}
