import { readOwnKey, routesOf } from '../../app/wiring.js';
import { builtinZones } from '../../backends/bind/zone-marks.js';
import { usesBuiltinServer, zonesBySetting } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { closestZone, withoutWildcard, type Name } from '../../dns/name.js';
import { hasCode } from '../../errors/gateway-error.js';
import { signingKeys, withPrimaries, ZoneProbe } from '../../primary/zone-probe.js';

// A fleet's names share few zones. Past this many, the list is most likely wrong as a whole.
const MAX_QUERIES = 200;

/** The zones that the settings name, and those that were added to the built-in BIND. */
export function namedZones(settings: Settings): Name[] {
  const named = Object.values(zonesBySetting(settings)).flat();
  return [...new Set([...named, ...(usesBuiltinServer(settings) ? builtinZones(settings) : [])])];
}

/**
 * Returns the zones of the settings with any others that hold one of the names, and the names that are
 * in no zone. If a server cannot be asked, its names are in neither list. The built-in BIND need not run.
 */
export function locateNames(settings: Settings, names: Iterable<Name>) {
  const dns_server = settings.dns_server.filter(({ server }) => server !== 'builtin');
  return withPrimaries({ routes: routesOf({ ...settings, dns_server }) }, async (primaries) => {
    const zones = new Set(namedZones(settings));
    const inNoZone = new Set<Name>();
    let keys;
    let queries = 0;
    for (const name of names) {
      if (closestZone(name, zones) !== undefined || inNoZone.has(name)) continue;
      if (primaries.find(name) && ++queries > MAX_QUERIES) continue;
      try {
        keys ??= signingKeys(readOwnKey(settings));
        zones.add((await ZoneProbe.at(primaries, withoutWildcard(name), keys)).zone);
      } catch (error) {
        if (hasCode(error, 'no-such-zone')) inNoZone.add(name);
        else queries = MAX_QUERIES;
      }
    }
    return { zones, inNoZone: [...inNoZone] };
  });
}
