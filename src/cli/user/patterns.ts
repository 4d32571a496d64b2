import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { locateNames, type Whereabouts } from '../common/zones.js';

const MAX_WARNINGS = 10;

/** Warns of patterns that no zone holds. They are no error, since the zone may be yet to come. */
export async function warnOfStrays(
  settings: Settings,
  patterns: Iterable<Name>,
): Promise<Whereabouts> {
  const whereabouts = await locateNames(settings, patterns);
  const { inNoZone } = whereabouts;
  for (const name of inNoZone.slice(0, MAX_WARNINGS))
    console.error(`Warning: no zone on the DNS server contains ${name}. Check its spelling.`);
  if (inNoZone.length > MAX_WARNINGS)
    console.error('Warning: more hosts are in no zone. They are not listed.');
  return whereabouts;
}
