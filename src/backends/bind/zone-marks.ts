import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { serverOf, usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import { describeCause, failedError, systemCode } from '../../errors/gateway-error.js';

/**
 * A mark is a small file beside a zone's file, so that it is in every backup of the zone. `added`:
 * `dyndns zone add` made the zone. `signed`: it has a DNSSEC key. The others exist while a command
 * is unfinished, so that a second run can finish it.
 */
export type Mark = 'added' | 'signed' | 'adding' | 'removing' | 'signing';

export function markPath(folder: string, zone: Name, mark: Mark): string {
  return join(folder, `${zone}.${mark}`);
}

export function hasMark(folder: string, zone: Name, mark: Mark): boolean {
  return parseZoneName(zone) === zone && existsSync(markPath(folder, zone, mark));
}

/** The zones that have this mark in the folder, which need not exist. */
export function markedZones(folder: string, mark: Mark): Name[] {
  return filesIn(folder)
    .flatMap((file) => (file.endsWith(`.${mark}`) ? file.slice(0, -mark.length - 1) : []))
    .filter((text): text is Name => parseZoneName(text) === text)
    .sort();
}

/** The names in a folder, which need not exist. */
export function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (cause) {
    if (systemCode(cause) === 'ENOENT') return [];
    throw failedError(`Cannot read ${folder}: ${describeCause(cause)}.`, { cause });
  }
}

/** Where the built-in BIND's zone files and their marks are. */
export function zonesFolder({ data_dir }: Settings): string {
  return join(data_dir, 'zones');
}

/** The built-in BIND's zones without the catalog: those of the settings, then the added ones. */
export function builtinZones(settings: Settings): Name[] {
  const added = usesBuiltinServer(settings) ? markedZones(zonesFolder(settings), 'added') : [];
  return [...new Set([...settings.builtin_zones, ...added])];
}

/** The catalog zone, if it is the built-in BIND's. */
export function builtinCatalog(settings: Settings): Name | undefined {
  const { catalog_zone } = settings;
  return catalog_zone && serverOf(settings, catalog_zone) === 'builtin' ? catalog_zone : undefined;
}
