import { withGateway } from '../../app/with-gateway.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import { formatZone, recordsInOrder } from '../../model/zone-text.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printLines, printResult } from '../common/output.js';

/** `dyndns zone export ZONE`. It prints nothing before the whole zone is there. */
export async function exportZone(zoneText: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  const zone = parseZoneArgument(zoneText);
  const content = await withGateway(settings, ({ records }) => records.read(zone));
  if (!options.json) {
    printLines(formatZone(zone, content));
    return;
  }
  const records = Array.from(recordsInOrder(content), ({ name, ttl, type, data }) => ({
    name,
    ttl,
    type: formatType(type),
    data: formatRecordData(type, data),
  }));
  printResult(options, { zone, records }, '');
}
