import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readOwnKey } from '../../app/wiring.js';
import { formatZoneStatement } from '../../backends/bind/named-conf.js';
import { findInstalled } from '../../backends/bind/programs.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { lookUpUser, type SystemUser } from './service-user.js';

/** Where a distribution keeps BIND's files. AppArmor and SELinux let it read `keys`. */
export interface BindLayout {
  readonly user: string;
  readonly zones: string;
  readonly conf: string;
  readonly keys: string;
}

export const DEBIAN: BindLayout = {
  user: 'bind',
  zones: '/var/lib/bind',
  conf: '/etc/bind/named.conf.local',
  keys: '/etc/bind/dyndns',
};
const RED_HAT: BindLayout = {
  user: 'named',
  zones: '/var/named/dynamic',
  conf: '/etc/named.conf',
  keys: '/etc/named/dyndns',
};

/** The layout of the BIND that is installed on this machine. */
export function findLocalBind(): BindLayout | undefined {
  return [RED_HAT, DEBIAN].find(({ zones, conf }) => existsSync(zones) && existsSync(conf));
}

export function localBindHasZone(zone: Name): boolean {
  return readLocalConf().includes(`zone "${zone}"`);
}

export function localBindHasKey(key: Name): boolean {
  return readLocalConf().includes(`\nkey "${key}"`);
}

/** The configuration with all that it includes, without secrets. It is empty if it has an error. */
function readLocalConf(): string {
  const program = findInstalled('named-checkconf');
  const options = { encoding: 'utf8', maxBuffer: Infinity } as const;
  const text = program ? spawnSync(program, ['-p', '-x'], options).stdout : '';
  return `\n${text}`.toLowerCase().replaceAll('."', '"');
}

/** The files with the keys that BIND must have. */
export function keyFilesOf({ static_key_file, keys_file }: Settings): string[] {
  return [static_key_file, keys_file].flatMap((path) => path ?? []);
}

export function formatIncludes(settings: Settings): string {
  return keyFilesOf(settings)
    .map((path) => `include "${path.replaceAll('"', '\\"')}";`)
    .join('\n');
}

/** What named.conf needs for a zone that it does not have yet. */
export function formatOwnBindConf(settings: Settings, zone: Name, { zones }: BindLayout): string {
  const options = { file: join(zones, `${zone}.zone`), ownKey: readOwnKey(settings)?.name as Name };
  return `${formatIncludes(settings)}\n${formatZoneStatement(zone, options)}`;
}

/** Lets BIND's group read the files. */
export function shareWithBind(paths: readonly string[], { gid }: SystemUser): void {
  for (const path of paths) {
    chownSync(path, -1, gid);
    chmodSync(path, 0o640);
  }
}

/** The key files that are in the folder which `init --service` gives this machine's BIND. */
export function keysSharedWithBind(
  settings: Settings,
): { bind: SystemUser; paths: string[] } | undefined {
  const layout = findLocalBind();
  const paths = keyFilesOf(settings).filter(
    (path) => dirname(path) === layout?.keys && existsSync(path),
  );
  const bind = layout && paths.length > 0 ? lookUpUser(layout.user) : undefined;
  return bind && { bind, paths };
}
