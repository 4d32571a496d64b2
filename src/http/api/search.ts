import { formatName, type Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType, Type } from '../../dns/record.js';
import { globMatcher } from '../../mirror/search.js';
import { forEachYielding } from '../../util/yielding.js';
import type { Call } from './call.js';
import { unlessAbsent, withWholeZone } from './reading.js';
import { encodeZoneId, jsonArray } from './replies.js';
import { invalid, parseQuery, SearchQuery } from './requests.js';

const MAX_RESULTS = 100_000;

interface Search {
  readonly matches: (text: string) => boolean;
  readonly max: number;
}

/** Finds zones by name, and records by name or content. */
export async function searchData(call: Call): Promise<void> {
  const { q, max, object_type } = parseQuery(SearchQuery, call.query);
  const search = { matches: globMatcher(q), max: Math.min(max, MAX_RESULTS + 1) };
  const { zones } = call.gateway;
  const wants = (objectType: string) => ['all', objectType].includes(object_type);
  const found: object[] = [];
  for (const zone of await zones.visibleTo(call.principal)) {
    if (found.length >= search.max) break;
    if (!(await zones.summary(zone).catch(unlessAbsent))) continue;
    if (wants('zone') && search.matches(zone))
      found.push({ object_type: 'zone', name: formatName(zone), zone_id: encodeZoneId(zone) });
    if (wants('record')) await addRecords(call, { zone, search, found });
  }
  if (found.length > MAX_RESULTS)
    throw invalid(`The search has over ${MAX_RESULTS} results. Narrow it, or lower max.`);
  await call.stream('json', jsonArray(found));
}

function addRecords(
  call: Call,
  { zone, search: { matches, max }, found }: { zone: Name; search: Search; found: object[] },
): Promise<void> {
  const common = {
    object_type: 'record',
    disabled: false,
    zone: formatName(zone),
    zone_id: encodeZoneId(zone),
  };
  return withWholeZone(call, zone, (shown) =>
    forEachYielding(shown.content.names(), (name) => {
      if (found.length >= max) return;
      const nameMatches = matches(name);
      for (const { type, ttl, values } of shown.at(name)) {
        for (const content of values.map((data) => formatRecordData(type, data))) {
          if (found.length < max && (nameMatches || matches(asSearched(type, content))))
            found.push({ ...common, name: formatName(name), type: formatType(type), ttl, content });
        }
      }
    }),
  );
}

/** PowerDNS searches its database, where a priority has its own column and no name has a final dot. */
function asSearched(type: number, content: string): string {
  const hasPriority = type === Type.MX || type === Type.SRV;
  return content.slice(hasPriority ? content.indexOf(' ') + 1 : 0).replace(/\.$/, '');
}
