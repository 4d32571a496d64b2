import { withGateway } from '../../app/with-gateway.js';
import { formatName, isWithin, type Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType, Type, type ResourceRecord } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { recordMatcher } from '../../mirror/search.js';
import { ADDRESS_TYPES, isDnssecType } from '../../model/rrsets.js';
import { inTreeOrder, rankOfType } from '../../model/zone-text.js';
import type { Gateway } from '../../services/gateway.js';
import { parseTypedName, parseTypedType } from '../../services/records/user-input.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { formatTable, printResult } from '../common/output.js';
import { zoneFor } from './zone-for.js';

type ListOptions = GlobalOptions & {
  readonly type?: string;
  readonly search?: string;
  readonly dnssec?: boolean;
};

interface Listed extends ResourceRecord {
  readonly zone: Name;
  readonly isDevice: boolean;
}

/** `dyndns record list [NAME]` */
export async function listRecords(text: string | undefined, options: ListOptions): Promise<void> {
  const settings = readSettings(options);
  const { type: typeText, search, dnssec } = options;
  const top = text === undefined ? undefined : parseTypedName(text, settings.default_zone);
  const type = typeText === undefined ? undefined : parseTypedType(typeText);
  const matches = search === undefined ? undefined : recordMatcher(search);
  let hidden = 0;
  const isWanted = (record: ResourceRecord) => {
    if (top !== undefined && !isWithin(record.name, top)) return false;
    if (type !== undefined && record.type !== type) return false;
    if (matches && !matches(record)) return false;
    if (type !== undefined || dnssec || !isDnssecType(record.type)) return true;
    hidden++;
    return false;
  };
  const listed = await withGateway(settings, async (gateway) => {
    const lists: Listed[][] = [];
    for (const zone of await zonesAround(gateway, top))
      lists.push(await listZone(gateway, zone, isWanted));
    return lists.flat();
  });
  if (options.json) {
    printResult(options, { records: listed.map(recordData) }, '');
    return;
  }
  console.log(listed.length > 0 ? formatListing(listed) : 'No records found.');
  if (hidden > 0) console.error(`${hidden} DNSSEC records are not shown. --dnssec shows them.`);
}

/** The zone that holds the name and those of ours below it. Without a name, all of ours. */
async function zonesAround({ records, zones }: Gateway, top: Name | undefined): Promise<Name[]> {
  const known = await zones.list();
  if (top !== undefined)
    return [
      ...new Set([await zoneFor(records, top), ...known.filter((zone) => isWithin(zone, top))]),
    ];
  if (known.length > 0) return known;
  throw new GatewayError(
    'usage',
    'The settings name no zone. Name one: dyndns record list example.org',
  );
}

function listZone(
  { records, stamps }: Gateway,
  zone: Name,
  isWanted: (record: ResourceRecord) => boolean,
): Promise<Listed[]> {
  return records.stream(zone, async (batches) => {
    const byName = new Map<Name, ResourceRecord[]>();
    const texts = new Map<Name, string[]>();
    const isStamp = ({ type, data }: ResourceRecord) =>
      type === Type.TXT && stamps.read(data) !== undefined;
    for await (const batch of batches) {
      for (const record of batch) {
        const { name, data } = record;
        if (isStamp(record)) texts.set(name, [...(texts.get(name) ?? []), data]);
        if (isWanted(record)) byName.set(name, [...(byName.get(name) ?? []), record]);
      }
    }
    return inTreeOrder(byName.keys()).flatMap((name) => {
      const isDevice = stamps.marksDevice(texts.get(name) ?? []);
      return (byName.get(name) ?? [])
        .sort((a, b) => rankOfType(a.type) - rankOfType(b.type) || (a.data < b.data ? -1 : 1))
        .map((record) => ({
          ...record,
          zone,
          isDevice: isStamp(record) || (isDevice && ADDRESS_TYPES.includes(record.type)),
        }));
    });
  });
}

function recordData({ zone, name, ttl, type, data, isDevice }: Listed) {
  return {
    zone,
    name,
    ttl,
    type: formatType(type),
    data: formatRecordData(type, data),
    device: isDevice,
  };
}

function formatListing(listed: readonly Listed[]): string {
  const rows = listed.map(({ name, ttl, type, data, isDevice }) => [
    ...[formatName(name), String(ttl), formatType(type)],
    ...[isDevice ? 'device' : '', formatRecordData(type, data)],
  ]);
  return formatTable([['NAME', 'TTL', 'TYPE', 'SET BY', 'DATA'], ...rows]);
}
