import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { failedError } from '../../errors/gateway-error.js';
import type { Rights } from '../../model/principal.js';
import { NOT_CHECKED } from '../../services/devices/existing-records.js';
import { locateNames } from '../common/zones.js';

const MAX_UNKNOWN_NAMED = 10;

/** Finds the patterns' zones. One in no zone only gets a warning, since its zone may come later. */
export async function checkZones(settings: Settings, patterns: readonly Name[]) {
  const { zones, inNoZone } = await locateNames(settings, patterns);
  const warnings = inNoZone
    .slice(0, MAX_UNKNOWN_NAMED)
    .map((name) => `no zone on the DNS server contains ${name}. Check its spelling.`);
  if (inNoZone.length > MAX_UNKNOWN_NAMED)
    warnings.push('more hosts are in no zone. They are not listed.');
  return { zones, warnings };
}

/** The same, and warns of static records. It does not wait for another command's built-in BIND. */
export async function checkPatterns(
  settings: Settings,
  patterns: readonly Name[],
  before?: Rights,
) {
  const { zones, warnings } = await checkZones(settings, patterns);
  if (patterns.length === 0) return { zones, warnings };
  const { withGateway } = await import('../../app/with-gateway.js');
  const giveUp = (message: string) => {
    throw failedError(message);
  };
  const ofRecords = await withGateway(
    settings,
    ({ devices }) => devices.warnOfStaticRecords({ patterns, zones, before }),
    giveUp,
  ).catch(() => [NOT_CHECKED]);
  return { zones, warnings: [...warnings, ...ofRecords] };
}
