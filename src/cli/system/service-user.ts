import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Settings } from '../../config/keywords.js';
import { SYSTEM_CONFIG } from '../common/config-option.js';

/** What deploy/dyndns.service expects, and where it is installed. */
export const SERVICE = {
  user: 'dyndns',
  dataDir: '/var/lib/dyndns',
  unit: '/etc/systemd/system/dyndns.service',
} as const;

export interface SystemUser {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly group: string;
}

export function lookUpUser(nameOrId: string): SystemUser | undefined {
  const [name, , uid, gid = ''] = lookUp('passwd', nameOrId);
  if (name === undefined) return undefined;
  return { name, uid: Number(uid), gid: Number(gid), group: lookUp('group', gid)[0] ?? gid };
}

function lookUp(database: 'passwd' | 'group', key: string): string[] {
  const { status, stdout } = spawnSync('getent', [database, '--', key], { encoding: 'utf8' });
  return status === 0 ? stdout.split(':') : [];
}

/** Whether the systemd unit runs with this settings file. */
export function isServiceConfig(config: string | undefined): boolean {
  return config !== undefined && resolve(config) === SYSTEM_CONFIG && existsSync(SERVICE.unit);
}

/** For root, the other user that the gateway runs as: the unit's, or else the owner of the data folder. */
export function findServiceUser(
  { data_dir }: Settings,
  config: string | undefined,
): SystemUser | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const unit = isServiceConfig(config) ? readFileSync(SERVICE.unit, 'utf8') : '';
  const named = /^User=(\S+)/m.exec(unit)?.[1];
  const { uid = 0, gid = 0 } = statSync(data_dir, { throwIfNoEntry: false }) ?? {};
  const nameless = { name: String(uid), uid, gid, group: String(gid) };
  const user = lookUpUser(named ?? String(uid)) ?? nameless;
  return user.uid === 0 ? undefined : user;
}
