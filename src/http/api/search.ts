import { formatName, type Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType, Type, type ResourceRecord } from '../../dns/record.js';
import { unlessNoZone, invalidError } from '../../errors/gateway-error.js';
import { globMatcher } from '../../mirror/search.js';
import { forEachYielding } from '../../util/yielding.js';
import type { Call } from './call.js';
import { readShownZone, withZoneSlot } from './reading.js';
import { encodeZoneId, jsonArray } from './replies.js';
import { parseQuery, SearchQuery } from './requests.js';

const MAX_RESULTS = 100_000;

/** Without a record, the zone itself was found. */
interface Found {
  readonly zone: Name;
  readonly record?: ResourceRecord;
}

/** Finds zones by name, and records by name or content. */
export async function searchData(call: Call): Promise<void> {
  const { q, max: wanted, object_type } = parseQuery(SearchQuery, call.query);
  const [matches, max] = [globMatcher(q), Math.min(wanted, MAX_RESULTS + 1)];
  const { zones } = call.gateway;
  const wants = (objectType: string) => ['all', objectType].includes(object_type);
  const isMatch = ({ name, type, data }: ResourceRecord) =>
    matches(name) || matches(asSearched(type, formatRecordData(type, data)));
  // The results can be as large as a zone, so they keep the slot until they are sent.
  await withZoneSlot(call, async () => {
    const found: Found[] = [];
    for (const zone of await zones.visibleTo(call.principal)) {
      if (found.length >= max) break;
      if (!(await zones.summary(zone).catch(unlessNoZone))) continue;
      if (wants('zone') && matches(zone)) found.push({ zone });
      if (!wants('record')) continue;
      const content = await readShownZone(call, zone);
      await forEachYielding(content.records(content.names()), (record) => {
        if (found.length < max && isMatch(record)) found.push({ zone, record });
      });
    }
    if (found.length > MAX_RESULTS)
      throw invalidError(`The search has over ${MAX_RESULTS} results. Narrow it, or lower max.`);
    await call.stream('json', jsonArray(resultsOf(found)));
  });
}

function* resultsOf(found: readonly Found[]): Generator<object> {
  for (const { zone, record } of found) {
    const zone_id = encodeZoneId(zone);
    yield record
      ? {
          ...{ object_type: 'record', disabled: false, zone: formatName(zone), zone_id },
          ...{ name: formatName(record.name), type: formatType(record.type), ttl: record.ttl },
          content: formatRecordData(record.type, record.data),
        }
      : { object_type: 'zone', name: formatName(zone), zone_id };
  }
}

/** PowerDNS searches its database, where a priority has its own column and no name has a final dot. */
function asSearched(type: number, content: string): string {
  const hasPriority = type === Type.MX || type === Type.SRV;
  return content.slice(hasPriority ? content.indexOf(' ') + 1 : 0).replace(/\.$/, '');
}
