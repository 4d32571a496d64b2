import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  copyFileSync,
  existsSync,
  lchownSync,
  mkdirSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { findInstalled } from '../../backends/bind/programs.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { SYSTEM_CONFIG } from '../common/config-option.js';
import { keysSharedWithBind } from '../system/local-bind.js';
import { credentialFiles, dataFolderPaths } from '../system/service-access.js';
import { lookUpUser, SERVICE, type SystemUser } from '../system/service-user.js';

export const SHIPPED_UNIT = new URL('../../../deploy/dyndns.service', import.meta.url);

/** Makes the service's user, unless it exists. */
export function ensureServiceUser(): SystemUser {
  const args = [
    '--system',
    '--user-group',
    '--home-dir',
    SERVICE.dataDir,
    '--shell',
    '/usr/sbin/nologin',
    SERVICE.user,
  ];
  const program = findInstalled('useradd');
  const run =
    program && !lookUpUser(SERVICE.user)
      ? spawnSync(program, args, { encoding: 'utf8' })
      : undefined;
  const user = lookUpUser(SERVICE.user);
  if (user) return user;
  const cause = run?.stderr.trim() ?? 'useradd is not installed';
  throw new GatewayError(
    'failed',
    `Cannot make the user ${SERVICE.user}: ${cause}. Make that user and a group of the same name, and run this again.`,
  );
}

/** Gives the service its keys, accounts and zones, and lets it read the settings. */
export function handOver(settings: Settings, { uid, gid }: SystemUser): void {
  const { data_dir } = settings;
  const files = credentialFiles(settings);
  const isIn = (folder: string, path: string) => `${path}/`.startsWith(join(folder, '/'));
  const usesFolder = usesBuiltinServer(settings) || files.some((path) => isIn(data_dir, path));
  const isData = (path: string) => isIn(SERVICE.dataDir, path) || isIn(data_dir, path);
  // Root runs the reload_command of the settings, so the service must not be able to replace them.
  if (usesFolder && isIn(data_dir, SYSTEM_CONFIG))
    throw new GatewayError(
      'usage',
      `data_dir must not hold the settings. Move its other files to ${SERVICE.dataDir}, and set data_dir to that.`,
    );
  chmodSync(dirname(SYSTEM_CONFIG), statSync(dirname(SYSTEM_CONFIG)).mode | 0o011);
  chownSync(SYSTEM_CONFIG, 0, gid);
  chmodSync(SYSTEM_CONFIG, 0o640);
  for (const folder of usesFolder ? [SERVICE.dataDir, data_dir] : [SERVICE.dataDir])
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  const own = [
    SERVICE.dataDir,
    ...(usesFolder ? dataFolderPaths(settings) : []),
    ...files.filter(isData),
  ];
  for (const path of own) lchownSync(path, uid, gid);
  const shared = keysSharedWithBind(settings);
  for (const path of shared?.paths ?? []) {
    chownSync(path, -1, shared?.bind.gid ?? -1);
    chmodSync(path, 0o640);
  }
  // BIND may read these too: through their group, which stays, or as their owner, who then stays.
  for (const path of files.filter((each) => !isData(each) && statSync(each).uid === 0))
    lchownSync(path, uid, -1);
}

export function installUnit(): string[] {
  if (existsSync(SERVICE.unit)) return [];
  mkdirSync(dirname(SERVICE.unit), { recursive: true });
  copyFileSync(SHIPPED_UNIT, SERVICE.unit);
  chmodSync(SERVICE.unit, 0o644);
  return [SERVICE.unit];
}
