import { readOwnKey, routesOf } from '../../src/app/wiring.js';
import { parseSettings } from '../../src/config/settings.js';
import { readZoneFile } from '../../src/dns/zone-file/reader.js';
import { Gateway } from '../../src/services/gateway.js';
import {
  parseTypedName,
  parseTypedType,
  parseTypedValue,
} from '../../src/services/records/user-input.js';
import { ZoneSource } from '../../src/services/records/zone-source.js';
import { settingsText } from './gateway.js';

export const ADMIN = {
  kind: 'account',
  name: 'tester',
  via: 'api',
  client: '127.0.0.1',
  role: 'admin',
  patterns: [],
};

const SERVERS_TYPES = /^(SOA|RRSIG|NSEC|NSEC3|NSEC3PARAM|DNSKEY|CDS|CDNSKEY|TYPE65534)$/;

/** An edit from `ACTION NAME [TYPE [ttl=N] [VALUE | VALUE…]]`, with names as in a zone file. */
export function editOf(zone, line) {
  const [, action, name, typeText, ttl, rest] =
    /^(\w+) (\S+)(?: (\w+))?(?: ttl=(\d+))?(?: (.+))?$/.exec(line);
  const type = typeText && parseTypedType(typeText);
  return {
    ...{ action, type, ttl: ttl && Number(ttl) },
    name:
      name.endsWith('.') || name === '@'
        ? parseTypedName(name, zone)
        : parseTypedName(`${name}.${zone}`),
    values: rest?.split(' | ').map((text) => parseTypedValue(type, text, zone)),
  };
}

export function sourceOf(zone, text) {
  const file = { path: 'zone.txt', text: text.replace(/^[ \t]+/gm, '') };
  return ZoneSource.read(zone, () => readZoneFile(file, { zone, defaultTtl: 3600 }));
}

/** The record engine in this process, in front of a DNS server. `events` gathers what it reports. */
export function openRecords(server, settings = {}) {
  const parsed = parseSettings({
    file: { path: 'dyndns.cfg', text: settingsText(server, settings) },
  });
  const events = [];
  const gateway = new Gateway({
    ...{ settings: parsed, routes: routesOf(parsed), ownKey: readOwnKey(parsed) },
    warn: () => {},
    listeners: [(event) => events.push(event)],
  });
  const { records } = gateway;
  return {
    gateway,
    records,
    events,
    edit: (zone, lines, options = {}) =>
      records.edit(
        zone,
        [lines].flat().map((line) => (typeof line === 'string' ? editOf(zone, line) : line)),
        { principal: ADMIN, ...options },
      ),
    apply: async (zone, text, options = {}) =>
      records.apply(zone, await sourceOf(zone, text), { principal: ADMIN, ...options }),
    stop: () => gateway.close(),
  };
}

/** What dig transfers, as sorted lines `name ttl type data`, without the SOA and DNSSEC. */
export async function storedLines(server, zone, { below = zone } = {}) {
  return (await server.transfer(zone))
    .filter(({ name, type }) => !SERVERS_TYPES.test(type) && `.${name}`.endsWith(`.${below}`))
    .map(({ name, ttl, type, data }) => {
      const relative = name === zone ? '@' : name.slice(0, -zone.length - 1);
      return `${relative} ${ttl} ${type} ${data}`;
    })
    .sort();
}
