import { withGateway } from '../../app/with-gateway.js';
import { formatName, isWithin, type Name } from '../../dns/name.js';
import { describeRecord } from '../../dns/record-data.js';
import { usageError } from '../../errors/gateway-error.js';
import type { ListedRecord } from '../../mirror/snapshot.js';
import { isDnssecType } from '../../model/rrsets.js';
import { formatZone } from '../../model/zone-content.js';
import type { Gateway } from '../../services/gateway.js';
import { parseTypedName, parseTypedType } from '../../services/records/user-input.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { formatTable, printLines, printResult } from '../common/output.js';

type ListOptions = GlobalOptions & {
  readonly type?: string;
  readonly search?: string;
  readonly dnssec?: boolean;
};

/** `dyndns record list [NAME]` */
export async function listRecords(text: string | undefined, options: ListOptions): Promise<void> {
  const settings = readSettings(options);
  const { type: typeText, search, dnssec } = options;
  const top = text === undefined ? undefined : parseTypedName(text, settings.default_zone);
  const type = typeText === undefined ? undefined : parseTypedType(typeText);
  const found: (ListedRecord & { zone: Name })[] = [];
  await withGateway(settings, async (gateway) => {
    for (const zone of await zonesAround(gateway, top)) {
      const snapshot = await gateway.snapshots.open(zone);
      const query = { within: top, type, search, withDnssec: true };
      for (const record of await snapshot.allRecords(query)) found.push({ ...record, zone });
    }
  });
  const records = found
    .filter((record) => dnssec || type !== undefined || !isDnssecType(record.type))
    .map(({ zone, device, ...record }) => ({ zone, ...describeRecord(record), device }));
  if (options.json) {
    printResult(options, { records }, '');
    return;
  }
  const rows = records.map(({ name, ttl, type, data, device }) => [
    ...[formatName(name), String(ttl), type],
    ...[device ? 'device' : '', data],
  ]);
  const table = formatTable([['NAME', 'TTL', 'TYPE', 'SET BY', 'DATA'], ...rows]);
  printLines([rows.length > 0 ? table : 'No records found.']);
  const hidden = found.length - records.length;
  if (hidden > 0) console.error(`${hidden} DNSSEC records are not shown. --dnssec shows them.`);
}

/** The zone that holds the name and those of ours below it. Without a name, all of ours. */
async function zonesAround({ records, zones }: Gateway, top: Name | undefined): Promise<Name[]> {
  const known = await zones.list();
  if (top !== undefined)
    return [
      ...new Set([await records.zoneHolding(top), ...known.filter((zone) => isWithin(zone, top))]),
    ];
  if (known.length > 0) return known;
  throw usageError('The settings name no zone. Name one: dyndns record list example.org');
}

/** `dyndns zone export ZONE`. It prints nothing before the whole zone is there. */
export async function exportZone(zoneText: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  const zone = parseZoneArgument(zoneText);
  const content = await withGateway(settings, ({ records }) => records.read(zone));
  if (options.json) {
    const records = Array.from(content.records(await content.namesInTreeOrder()), describeRecord);
    printResult(options, { zone, records }, '');
  } else {
    printLines(await formatZone(zone, content));
  }
}
