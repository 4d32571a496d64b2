import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseZoneName, type Name } from '../../dns/name.js';
import { describeCause, systemCode } from '../../errors/causes.js';
import { GatewayError } from '../../errors/gateway-error.js';

/**
 * What a small file beside a zone's file says of the zone: that `dyndns zone add` made it, that it
 * is signed, or that its first signing is not finished. Lying there, it is in every backup that has the zone.
 */
export type Mark = 'added' | 'signed' | 'signing';

export const ADDED_MARK_TEXT =
  'dyndns zone add made this zone, and dyndns zone remove removes it.\n';
export const SIGNING_MARK_TEXT = 'Run dyndns zone sign again to finish the signing of this zone.\n';

export function markPath(folder: string, zone: Name, mark: Mark): string {
  return join(folder, `${zone}.${mark}`);
}

export function hasMark(folder: string, zone: Name, mark: Mark): boolean {
  return parseZoneName(zone) === zone && existsSync(markPath(folder, zone, mark));
}

/** The zones that have this mark in the folder, which need not exist. */
export function markedZones(folder: string, mark: Mark): Name[] {
  try {
    return readdirSync(folder)
      .flatMap((file) => (file.endsWith(`.${mark}`) ? file.slice(0, -mark.length - 1) : []))
      .filter((text): text is Name => parseZoneName(text) === text)
      .sort();
  } catch (cause) {
    if (systemCode(cause) === 'ENOENT') return [];
    throw new GatewayError('failed', `Cannot read ${folder}: ${describeCause(cause)}.`, { cause });
  }
}
