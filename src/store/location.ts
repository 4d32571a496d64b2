import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { StoreLocation } from '../config/history-values.js';
import type { Settings } from '../config/keywords.js';
import { GatewayError } from '../errors/gateway-error.js';

export const STORE_FILE = 'history.db';

/** A damaged file gets this and the time after its name. */
export const DAMAGED_SUFFIX = '.damaged-';

/** Returns undefined if the history is off. */
export function findStore({ history, data_dir }: Settings): StoreLocation | undefined {
  if (history !== undefined) return history === 'off' ? undefined : history;
  try {
    accessSync(data_dir, constants.W_OK);
    return statSync(data_dir).isDirectory() ? { path: join(data_dir, STORE_FILE) } : undefined;
  } catch {
    return undefined;
  }
}

/** Says how to turn the history on. */
export function historyOff({ history, data_dir }: Settings): GatewayError {
  const how =
    history === 'off'
      ? 'remove `history = off` from the settings'
      : `make ${data_dir} a folder that dyndns may write, or set \`history\` to a file or a postgres:// URL`;
  return new GatewayError(
    'history-off',
    `The history is off. To turn it on, ${how}, and restart the gateway.`,
  );
}

/** For messages. It has no password. */
export function describeStore(location: StoreLocation): string {
  if ('path' in location) return location.path;
  return `the database ${location.name} at ${location.socket ?? `${location.host}:${location.port}`}`;
}

/** The damaged files that were moved aside, and that nobody has removed since. */
export function damagedFiles(location: StoreLocation): string[] {
  if (!('path' in location)) return [];
  const [folder, prefix] = [dirname(location.path), basename(location.path) + DAMAGED_SUFFIX];
  const names = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder) : [];
  return names
    .filter((name) => name.startsWith(prefix) && name.endsWith('Z'))
    .map((name) => join(folder, name));
}
