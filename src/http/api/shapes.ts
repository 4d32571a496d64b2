import { unescape } from 'node:querystring';
import { formatName, type Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import type { RRset } from '../../model/rrsets.js';
import type { ZoneSummary } from '../../services/zones/zones.js';

// The JSON of PowerDNS's replies. Its URLs start at /api, since tools put any mount before them.

export const SERVER_PATH = '/api/v1/servers/localhost';

export const SERVER = {
  type: 'Server',
  id: 'localhost',
  daemon_type: 'authoritative',
  // Tools choose their requests by the number. This version was the first with EXTEND and PRUNE.
  version: '4.9.12-gateway',
  url: SERVER_PATH,
  config_url: `${SERVER_PATH}/config{/config_setting}`,
  zones_url: `${SERVER_PATH}/zones{/zone}`,
};

export function encodeZoneId(zone: Name): string {
  const escape = (character: string) => `=${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return formatName(zone).replace(/[^a-z0-9.-]/g, escape);
}

export function decodeZoneId(id: string): string {
  return unescape(unescape(id).replaceAll('=', '%'));
}

/** A zone as the list has it. */
export function zoneEntry({ zone, serial, signed }: ZoneSummary, { withDnssec = true } = {}) {
  const id = encodeZoneId(zone);
  return {
    account: '',
    catalog: '',
    ...(withDnssec && { dnssec: signed, edited_serial: serial }),
    id,
    kind: 'Native',
    last_check: 0,
    masters: [],
    name: formatName(zone),
    notified_serial: 0,
    serial,
    url: `${SERVER_PATH}/zones/${id}`,
  };
}

/** A zone without its RRsets. */
export function zoneDetails(summary: ZoneSummary) {
  return {
    ...zoneEntry(summary),
    api_rectify: false,
    master_tsig_key_ids: [],
    nsec3narrow: false,
    nsec3param: '',
    slave_tsig_key_ids: [],
    soa_edit: '',
    soa_edit_api: 'DEFAULT',
  };
}

/** acme.sh reads this by pattern: `records` must be the first array after `name`. */
export function rrsetEntry(name: Name, { type, ttl, values }: RRset) {
  return {
    comments: [],
    name: formatName(name),
    records: values.map((data) => ({ content: formatRecordData(type, data), disabled: false })),
    ttl,
    type: formatType(type),
  };
}

/** An array's JSON, piece by piece. */
export function* jsonArray(items: Iterable<unknown>): Generator<string> {
  let separator = '';
  yield '[';
  for (const item of items) {
    yield separator + JSON.stringify(item);
    separator = ',';
  }
  yield ']';
}
