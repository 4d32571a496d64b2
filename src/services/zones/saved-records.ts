import { serialAfter } from '../../backends/bind/zone-file.js';
import type { Name } from '../../dns/name.js';
import { decodeSoa } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { MAX_ZONE_FILE_SIZE, readZoneFile } from '../../dns/zone-file/reader.js';
import {
  failedError,
  GatewayError,
  hasCode,
  invalidError,
  type Problem,
} from '../../errors/gateway-error.js';
import { isDevice } from '../../model/device-records.js';
import { rrsetOf, withRRset, withSerial, type RRsets } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import { formatZone, type ZoneContent } from '../../model/zone-content.js';
import { readTextFile } from '../../util/text-file.js';
import { forEachYielding } from '../../util/yielding.js';
import { ZoneSource } from '../records/zone-source.js';
import type { SavedZone } from './saved-zones.js';

const MAX_FAULTS_SHOWN = 5;

export async function formatSavedZone(zone: Name, content: ZoneContent): Promise<string> {
  return `${(await formatZone(zone, content)).join('\n')}\n`;
}

/**
 * Reads a saved zone, and makes it ready to be served. The serial is raised, so that secondaries
 * follow. Devices get new stamps, or expire could clear them before they can check in.
 */
export async function readSavedRecords(saved: SavedZone, stamps: Stamps, now: number) {
  const { zone } = saved;
  const source = await readSource(saved);
  const { content } = source;
  const apex = content.get(zone);
  const soa = rrsetOf(apex, Type.SOA);
  if (soa?.values.length !== 1 || !rrsetOf(apex, Type.NS))
    throw damaged(saved, [{ message: `${zone} needs one SOA record, and NS records.` }]);
  const values = soa.values.map((data) => withSerial(data, serialAfter(decodeSoa(data).serial)));
  content.set(zone, withRRset(apex, Type.SOA, { ...soa, values }));

  const counts = { records: 0, devices: 0 };
  const conflicts: Problem[] = [];
  await forEachYielding(content.names(), (name) => {
    const rrsets = content.get(name);
    const count = rrsets.reduce((sum, rrset) => sum + rrset.values.length, 0);
    counts.records += count;
    if (count > 1 && rrsetOf(rrsets, Type.CNAME))
      conflicts.push({ name, type: Type.CNAME, message: `${name} has a CNAME and other records.` });
    if (!isDevice(rrsets, stamps)) return;
    counts.devices++;
    content.set(name, withNewStamp(rrsets, stamps, now));
  });
  if (conflicts.length > 0) throw damaged(saved, await source.locate(conflicts));
  return { content, counts };
}

async function readSource(saved: SavedZone): Promise<ZoneSource> {
  const { zone, file: path } = saved;
  try {
    const text = readTextFile(path, { maxBytes: MAX_ZONE_FILE_SIZE });
    return await ZoneSource.read(zone, () => readZoneFile({ path, text }, { zone }));
  } catch (cause) {
    if (cause instanceof GatewayError && cause.problems) throw damaged(saved, cause.problems);
    throw hasCode(cause, 'usage') ? failedError(cause.message, { cause }) : cause;
  }
}

function withNewStamp(rrsets: RRsets, stamps: Stamps, now: number): RRsets {
  const [text, stamp] = [rrsetOf(rrsets, Type.TXT), stamps.create('update', now)];
  if (!text || stamp === undefined) return rrsets;
  const others = text.values.filter((data) => stamps.kindOf(data) !== 'update');
  return withRRset(rrsets, Type.TXT, { ...text, values: [...others, stamp] });
}

function damaged({ file }: SavedZone, problems: readonly Problem[]): GatewayError {
  const faults = problems
    .slice(0, MAX_FAULTS_SHOWN)
    .map(({ place, message }) =>
      place ? `${place.replace(/^.*:/, 'Line ')}: ${message}` : message,
    );
  const hint = 'Correct the file, or replace it from a backup.';
  return invalidError([`${file} is damaged.`, ...faults, hint].join('\n'));
}
