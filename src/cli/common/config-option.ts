import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Settings } from '../../config/keywords.js';
import { loadSettings } from '../../config/settings.js';

export const CONFIG_NAME = 'dyndns.cfg';
export const SYSTEM_CONFIG = `/etc/dyndns/${CONFIG_NAME}`;

/** The options that every command takes. */
export interface GlobalOptions {
  /** `--config FILE`, or false for `--no-config`. */
  readonly config?: string | false;
  readonly json?: boolean;
}

/** The settings file to read, if there is one. A file that was named need not exist. */
export function findConfigFile({ config }: GlobalOptions): string | undefined {
  if (config === false) return undefined;
  const named = config ?? process.env['DYNDNS_CONFIG'];
  if (named) return named;
  // Node leaves a link's own path in argv.
  const program = process.argv[1] ?? '';
  const besideLink = basename(program) === 'dyndns.pl' ? [join(dirname(program), CONFIG_NAME)] : [];
  return [...besideLink, CONFIG_NAME, SYSTEM_CONFIG].find((path) => existsSync(path));
}

export function readSettings(option: GlobalOptions): Settings {
  const path = findConfigFile(option);
  const wasNamed = Boolean(option.config ?? process.env['DYNDNS_CONFIG']);
  if (path !== undefined && !wasNamed && hidesSystemConfig(path))
    console.error(`Note: using ${resolve(path)}, not ${SYSTEM_CONFIG}. --config chooses one.`);
  return loadSettings(path, process.env);
}

/** Whether this machine has other settings than these in the usual place. */
export function hidesSystemConfig(path: string): boolean {
  if (resolve(path) === SYSTEM_CONFIG || !existsSync(SYSTEM_CONFIG)) return false;
  try {
    return !readFileSync(path).equals(readFileSync(SYSTEM_CONFIG));
  } catch {
    return true;
  }
}
