import { z } from 'zod';
import { formatName, type Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import type { RRset } from '../../model/rrsets.js';
import type { ZoneSummary } from '../../services/zones/zone-list.js';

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

// PowerDNS's settings of a zone that the gateway does not store.
const FIXED_IN_LIST = { account: '', catalog: '', last_check: 0, masters: [], notified_serial: 0 };
const FIXED_IN_DETAILS = {
  api_rectify: false,
  master_tsig_key_ids: [],
  nsec3narrow: false,
  nsec3param: '',
  slave_tsig_key_ids: [],
  soa_edit: '',
  soa_edit_api: 'DEFAULT',
};

const string = z.string();
const strings = z.array(string);
const RecordEntry = z.object({ content: string, disabled: z.boolean() });
const RRsetEntry = z
  .object({
    comments: z.array(z.unknown()).meta({ type: ['array', 'null'], maxItems: 0 }),
    name: string,
    records: z.array(RecordEntry),
    ttl: z.int(),
    type: string,
  })
  .meta({ id: 'RRset' });

export const Server = schemaOf(SERVER).meta({ id: 'Server' });
export const Result = z.object({ result: string });
export const Zone = z
  .object({
    ...{ id: string, name: string, url: string, kind: z.enum(['Native']), serial: z.int() },
    ...schemaOf(FIXED_IN_LIST).shape,
    ...schemaOf(FIXED_IN_DETAILS).partial().shape,
    dnssec: z.boolean().optional(),
    edited_serial: z.int().optional(),
    rrsets: z.array(RRsetEntry).optional(),
    warnings: strings.optional().describe('Lines of an uploaded file that may be mistakes.'),
  })
  .meta({ id: 'Zone' });
export const Found = RecordEntry.extend({ zone: string, type: string, ttl: z.int() })
  .partial()
  .extend({ object_type: z.enum(['zone', 'record']), name: string, zone_id: string })
  .meta({ id: 'Found' });

/** The schema of fields whose values never change. */
function schemaOf(fields: Record<string, unknown>) {
  const types: Record<string, z.ZodType> = { string, number: z.int(), boolean: z.boolean() };
  const shape = Object.entries(fields).map(
    ([key, value]) => [key, types[typeof value] ?? strings] as const,
  );
  return z.object(Object.fromEntries(shape));
}

export function encodeZoneId(zone: Name): string {
  const escape = (character: string) => `=${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return formatName(zone).replace(/[^a-z0-9.-]/g, escape);
}

/** A zone as the list has it. */
export function zoneEntry({ zone, serial, signed }: ZoneSummary, { withDnssec = true } = {}) {
  const id = encodeZoneId(zone);
  return {
    id,
    name: formatName(zone),
    url: `${SERVER_PATH}/zones/${id}`,
    kind: 'Native',
    serial,
    ...(withDnssec && { dnssec: signed, edited_serial: serial }),
    ...FIXED_IN_LIST,
  };
}

/** A zone without its RRsets. */
export function zoneDetails(summary: ZoneSummary) {
  return { ...zoneEntry(summary), ...FIXED_IN_DETAILS };
}

/** acme.sh reads this by pattern: `records` must be the first array after `name`. */
export function rrsetEntry(name: Name, { type, ttl, values }: RRset): z.infer<typeof RRsetEntry> {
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
