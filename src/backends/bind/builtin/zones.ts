import { join } from 'node:path';
import { serverOf, usesBuiltinServer } from '../../../config/consistency.js';
import type { Settings } from '../../../config/keywords.js';
import type { Name } from '../../../dns/name.js';
import { markedZones } from '../zone-marks.js';

/** Where the built-in BIND's zone files and their marks are. */
export function zonesFolder({ data_dir }: Settings): string {
  return join(data_dir, 'zones');
}

/** The built-in BIND's zones but for the catalog: those of the settings, then those added since. */
export function builtinZones(settings: Settings): Name[] {
  const added = usesBuiltinServer(settings) ? markedZones(zonesFolder(settings), 'added') : [];
  return [...new Set([...settings.builtin_zones, ...added])];
}

/** The catalog zone, if it is the built-in BIND's. */
export function builtinCatalog(settings: Settings): Name | undefined {
  const { catalog_zone } = settings;
  return catalog_zone && serverOf(settings, catalog_zone) === 'builtin' ? catalog_zone : undefined;
}
