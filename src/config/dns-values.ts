import { parseAddress, parsePrefix, PRIVATE_RANGES, type Prefix } from '../dns/address.js';
import { parseEndpoint, type Endpoint } from '../dns/endpoint.js';
import { parseKeyName, parseZoneName, type Name } from '../dns/name.js';
import { parseType, Type } from '../dns/record.js';
import { parseAlgorithm, parseSecret, type Algorithm } from '../dns/tsig-key.js';
import { badValue, expecting, list, unquote, type Parser } from './values.js';

const DNS_PORT = 53;
const RNDC_PORT = 953;

/** A DNS server, and the zone that it is for. Without a zone it takes all the others. */
export interface ServerRoute {
  readonly zone: Name | undefined;
  readonly server: Endpoint | 'builtin';
}

const serverRoute = expecting<ServerRoute>(
  'an address, a host name, host:port, [v6]:port or builtin, optionally with zone@ in front',
  (text) => {
    const [, zoneText, serverText = ''] = /^(?:([^@]*?)\s*@\s*)?(.*)$/.exec(text) ?? [];
    const zone = zoneText === undefined ? undefined : parseZoneName(zoneText);
    const server = serverText.toLowerCase() === 'builtin' ? 'builtin' : parseServer(serverText);
    return server && (zone ?? zoneText === undefined) ? { zone, server } : undefined;
  },
);

function parseServer(text: string): Endpoint | undefined {
  const endpoint = parseEndpoint(text, DNS_PORT);
  return endpoint?.port === 0 ? undefined : endpoint;
}

export const serverRoutes: Parser<ServerRoute[]> = (text, context) => {
  const routes = list(serverRoute)(text, context);
  if (new Set(routes.map(({ zone }) => zone)).size < routes.length) {
    throw badValue('names two servers for the same zones; write zone@server for all but one');
  }
  return routes;
};

/** A place for BIND's configuration, which takes no host names. */
export const dnsAddress = expecting('an address, address:port or [v6]:port', parseDnsAddress);

function parseDnsAddress(text: string): Endpoint | undefined {
  const endpoint = parseServer(text);
  return endpoint && parseAddress(endpoint.host) ? endpoint : undefined;
}

/** A secondary of the built-in BIND. With a key, it is admitted by that and not by its address. */
export interface Secondary extends Endpoint {
  readonly key?: Name;
}

export const secondary = expecting<Secondary>(
  'an address, address:port or [v6]:port, optionally followed by "key NAME"',
  (text) => {
    const [, place = '', keyText] = /^(\S+)(?:\s+key\s+(\S+))?$/i.exec(text) ?? [];
    const endpoint = parseDnsAddress(place);
    if (keyText === undefined) return endpoint;
    const key = parseKeyName(unquote(keyText));
    return endpoint && key && { ...endpoint, key };
  },
);

export const controlAddress = expecting('an address, address:port or [v6]:port', (text) => {
  const endpoint = parseEndpoint(text, RNDC_PORT);
  return endpoint?.port === 0 ? undefined : endpoint;
});

export const aclName = expecting('the name of an acl in named.conf', (text) =>
  /^[a-z][\w.-]{0,62}$/i.test(text) ? text : undefined,
);

/** A place to listen on. A bare port means that port on loopback. */
export function listenAddress(defaultPort: number): Parser<Endpoint> {
  return expecting('a port, address:port or [v6]:port', (text) =>
    parseEndpoint(/^\d+$/.test(text) ? `127.0.0.1:${text}` : text, defaultPort),
  );
}

export type ZoneRule =
  | { readonly kind: 'domain-parameter' | 'server-name' | 'host-parent' | 'soa' }
  | { readonly kind: 'host-labels' | 'server-labels'; readonly count: number }
  | { readonly kind: 'fixed'; readonly zone: Name };

export const zoneRule = expecting<ZoneRule>('?, !, a number, soa or a zone name', (text) => {
  if (text === '?') return { kind: 'domain-parameter' };
  if (text === '!') return { kind: 'server-name' };
  if (text.toLowerCase() === 'soa') return { kind: 'soa' };
  if (/^[+-]?\d+$/.test(text)) {
    const count = Math.abs(Number(text));
    if (count === 0) return { kind: 'host-parent' };
    return { kind: text.startsWith('-') ? 'server-labels' : 'host-labels', count };
  }
  const zone = parseZoneName(text.replace(/^\./, ''));
  return zone && { kind: 'fixed', zone };
});

export const zoneName = expecting('a zone name such as example.org', parseZoneName);

/** Some zones, or `all`. A word such as `yes` would pass for a zone, and then switch nothing on. */
export const zoneSelection: Parser<'all' | Name[]> = (text, context) => {
  if (unquote(text).toLowerCase() === 'all') return 'all';
  const zone = expecting('all, or zone names such as example.org', (name) =>
    name.includes('.') ? parseZoneName(name) : undefined,
  );
  return list(zone)(text, context);
};

export const addressRange = expecting('an address or a range such as 10.0.0.0/8', parsePrefix);

/** Ranges, among which `private` stands for several. */
export const addressRanges: Parser<Prefix[]> = (text, context) => {
  const entry = expecting('private, an address, or a range such as 10.0.0.0/8', (item) => {
    const range = parsePrefix(item);
    return item.toLowerCase() === 'private' ? PRIVATE_RANGES : range && [range];
  });
  return list(entry)(text, context).flat();
};

export const secret = expecting('a base64 secret', (text) =>
  // dnssec-keygen breaks long secrets with a space.
  parseSecret(text.replace(/\s/g, '')),
);
export const algorithm = expecting(
  'hmac-md5, hmac-sha1, hmac-sha224, hmac-sha256, hmac-sha384 or hmac-sha512',
  parseAlgorithm,
);

/** A key's name, and its algorithm where that is stated. */
export interface Signer {
  readonly name: Name;
  readonly algorithm: Algorithm | undefined;
}

/** Parses `name` or `algorithm:name`. */
export function parseSigner(text: string): Signer | undefined {
  const colon = text.indexOf(':');
  const stated = colon === -1 ? undefined : parseAlgorithm(text.slice(0, colon));
  const name = parseKeyName(stated ? text.slice(colon + 1) : text);
  return name && { name, algorithm: stated };
}

export const signer = expecting(
  'a key name, optionally with an algorithm and a colon in front',
  parseSigner,
);

export const recordType = expecting('a record type such as A or TXT', (text) => {
  const type = parseType(text);
  return type === Type.TSIG || type === Type.AXFR ? undefined : type;
});

// These make up the zone itself, and a server ignores or refuses their removal.
const STRUCTURAL_TYPES: readonly number[] = [
  ...[Type.SOA, Type.NS, Type.DNAME, Type.DS, Type.DNSKEY, Type.CDS, Type.CDNSKEY],
  ...[Type.RRSIG, Type.NSEC, Type.NSEC3, Type.NSEC3PARAM, Type.TSIG, Type.AXFR],
];

// Each of these costs a record in every UPDATE, so the list does not grow with `Type`.
const COMMON_TYPES: readonly number[] = [
  ...[Type.A, Type.MD, Type.MF, Type.MB, Type.MG, Type.MR, Type.PTR, Type.HINFO, Type.MINFO],
  ...[Type.MX, Type.TXT, Type.RP, Type.AFSDB, Type.KEY, Type.AAAA, Type.LOC, Type.SRV, Type.NAPTR],
  ...[Type.CERT, Type.SSHFP, Type.DHCID, Type.TLSA, Type.SVCB, Type.HTTPS, Type.SPF, Type.URI],
  Type.CAA,
];

/** Types to clear at a host. ANY stands for the common ones. */
export const clearableTypes: Parser<number[]> = (text, context) => {
  const listed = list(recordType)(text, context);
  if (listed.some((type) => STRUCTURAL_TYPES.includes(type))) {
    throw badValue('must not list SOA, NS, DNAME or DNSSEC types: they make up the zone itself');
  }
  const types = listed.includes(Type.ANY) ? [...listed, ...COMMON_TYPES] : listed;
  // A name with a CNAME is followed or refused, so there is never one to clear.
  const skipped = [...STRUCTURAL_TYPES, Type.ANY, Type.CNAME];
  return [...new Set(types)].filter((type) => !skipped.includes(type));
};
