import type { NameServer, NameServers } from '../../backends/bind/zone-file.js';
import { decodeAddress, parseAddress } from '../../dns/address.js';
import { isWithin, parseZoneName, type Name } from '../../dns/name.js';
import { decodeSoa, decodeTarget } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { hasCode, invalidError } from '../../errors/gateway-error.js';
import { ADDRESS_TYPES, targetsIn, valuesIn } from '../../model/rrsets.js';
import type { ZoneContent } from '../../model/zone-content.js';
import type { Lookup } from '../../primary/lookup.js';

/** A zone's name servers, the SOA's first, with the addresses that its server knows. */
export async function readNameServers(lookup: Lookup, zone: Name): Promise<NameServer[]> {
  const valuesAt = async (name: Name, types: number[]) =>
    (await lookup.read(name, types)).answers
      .filter(({ type }) => types.includes(type))
      .map(({ data }) => data);
  const [primary] = (await valuesAt(zone, [Type.SOA])).map((data) => decodeSoa(data).primary);
  const names = (await valuesAt(zone, [Type.NS])).map(decodeTarget).sort();
  names.sort((a, b) => Number(b === primary) - Number(a === primary));
  const addressesOf = async (name: Name) => {
    try {
      return (await valuesAt(name, [Type.A, Type.AAAA])).map(decodeAddress);
    } catch (error) {
      if (hasCode(error, 'no-such-zone', 'server-failure')) return [];
      throw error;
    }
  };
  return Promise.all(names.map(async (name) => ({ name, addresses: await addressesOf(name) })));
}

/** Another zone's name servers as those of a new zone, which can contain only the addresses of names within it. */
export function adopt(
  zone: Name,
  servers: readonly NameServer[],
  fallback: NameServer,
): NameServers {
  const [first = fallback, ...others] = servers.map(({ name, addresses }) => ({
    name,
    addresses: !isWithin(name, zone) ? [] : addresses.length > 0 ? addresses : fallback.addresses,
  }));
  return [first, ...others];
}

/** Parses `NAME` or `NAME=ADDRESS,…`. */
export function parseTypedNameServer(text: string): NameServer | undefined {
  const [, nameText = '', addressList] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
  const name = parseZoneName(nameText);
  const texts = addressList?.split(',') ?? [];
  const addresses = texts.flatMap((each) => parseAddress(each.trim()) ?? []);
  return name && addresses.length === texts.length ? { name, addresses } : undefined;
}

/** Why BIND would not load the zone with this name server, if it would not. */
export function findNameServerFault(
  zone: Name,
  { name, addresses }: NameServer,
): string | undefined {
  if (parseZoneName(name) !== name) return `The name server ${name} is not a valid host name.`;
  if (isWithin(name, zone) === addresses.length > 0) return undefined;
  return isWithin(name, zone)
    ? `The name server ${name} is inside the zone, so it needs an address there.`
    : `The name server ${name} is outside the zone, so the zone cannot contain its address.`;
}

export function checkNameServers(zone: Name, servers: readonly NameServer[]): void {
  const fault = servers.map((server) => findNameServerFault(zone, server)).find(Boolean);
  if (fault) throw invalidError(fault);
}

/** The name servers in a zone's own records, with their addresses in the zone. */
export function nameServersIn(zone: Name, content: ZoneContent): NameServer[] {
  return targetsIn(content.get(zone), Type.NS).map((name) => ({
    name,
    addresses: ADDRESS_TYPES.flatMap((type) => valuesIn(content.get(name), type)).map(
      decodeAddress,
    ),
  }));
}
