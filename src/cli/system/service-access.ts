import {
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  realpathSync,
  statSync,
  type Stats,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ZONE_LIST } from '../../backends/bind/builtin/data-folder.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { STORE_FILE } from '../../store/location.js';
import { quote } from '../common/shell-words.js';
import { keysSharedWithBind } from './local-bind.js';
import { isServiceConfig, SERVICE, type SystemUser } from './service-user.js';

/** A file that the service cannot access, and the command that fixes that. */
interface AccessProblem {
  readonly message: string;
  readonly hint: string;
}

const [READ, WRITE, ENTER] = [4, 2, 1];
const HISTORY_FILES = ['', '-wal', '-shm', '.pending'].map((ending) => STORE_FILE + ending);
// The unit's ProtectHome.
const HOME_FOLDERS = /^\/(?:home|root|run\/user)(?:\/|$)/;

export function isInside(folder: string, path: string): boolean {
  return `${path}/`.startsWith(join(folder, '/'));
}

/** The files with keys and accounts that `serve` reads. */
export function credentialFiles(settings: Settings): string[] {
  const { static_key_file, users_file, keys_file } = settings;
  const isBuiltin = usesBuiltinServer(settings);
  // The console, which accounts turn on, shows each device's key.
  const needsDeviceKeys = isBuiltin || users_file !== undefined;
  return [
    static_key_file,
    users_file,
    needsDeviceKeys ? keys_file : undefined,
    isBuiltin ? settings.builtin_transfer_keys_file : undefined,
  ].filter((path): path is string => path !== undefined && existsSync(path));
}

/** The built-in BIND's folder, and the files that BIND has created there. No link is followed. */
export function dataFolderPaths({ data_dir }: Settings): string[] {
  const withContents = (path: string): string[] => {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const names = stats?.isDirectory() ? readdirSync(path) : [];
    return stats ? [path, ...names.flatMap((name) => withContents(join(path, name)))] : [];
  };
  if (!existsSync(data_dir)) return [];
  return [
    realpathSync(data_dir),
    ...['zones', 'dnssec', 'removed', 'run', ZONE_LIST, ...HISTORY_FILES].flatMap((name) =>
      withContents(join(data_dir, name)),
    ),
  ];
}

/** The files that `serve` needs and the user cannot read or write. Only root can call this. */
export function findAccessProblems(
  user: SystemUser,
  settings: Settings,
  config: string | undefined,
): AccessProblem[] {
  const { tls_cert, tls_key, data_dir } = settings;
  const configPath = config && resolve(config);
  const toRead = [configPath, ...credentialFiles(settings), tls_cert, tls_key].filter(
    (path) => path !== undefined,
  );
  const data = usesBuiltinServer(settings) ? dataFolderPaths(settings) : [];
  const places = [...toRead, ...data.slice(0, 1)]
    .filter((path) => existsSync(path))
    .flatMap((path) => [path, realpathSync(path)]);
  const stats = data.map((path) => [path, statSync(path, { throwIfNoEntry: false })] as const);

  const problems = new Map<string, AccessProblem>();
  const report = (path: string, problem: string, hint: string) =>
    problems.has(hint) ||
    problems.set(hint, { message: `The service's user, ${user.name}, ${problem} ${path}.`, hint });
  const chownFolder = (path: string) => {
    const folder = [data_dir, SERVICE.dataDir].find((each) => isInside(each, path));
    if (folder === undefined || configPath?.startsWith(`${folder}/`)) return undefined;
    return `chown -R ${user.name}:${user.group} ${quote(folder)} && chmod -R u+rwX ${quote(folder)}`;
  };
  const hidden = isServiceConfig(config)
    ? places.find((path) => HOME_FOLDERS.test(path))
    : undefined;
  if (hidden)
    report(
      hidden,
      'has no access to home folders, so it cannot read',
      'Move it below /etc/dyndns or /var/lib/dyndns, and change the settings.',
    );

  asUser(user, (groups) => {
    const closed = places.flatMap(
      (path) => foldersAbove(path).find((folder) => !canEnter(folder)) ?? [],
    );
    for (const folder of closed)
      report(folder, 'cannot enter', chownFolder(folder) ?? `chmod o+x ${quote(folder)}`);
    for (const path of toRead) {
      if (!canEnter(dirname(path)) || canRead(path)) continue;
      // Root runs the reload_command of the settings, so the service must not own them.
      const isShared = path === configPath || path === tls_cert || path === tls_key;
      const share = isShared ? `chown root:${user.group}` : `chown ${user.name}`;
      const hint = chownFolder(path) ?? `${share} ${quote(path)} && chmod 640 ${quote(path)}`;
      report(path, 'cannot read', hint);
    }
    for (const [path, stat] of stats) {
      const needed = stat?.isDirectory() ? READ | WRITE | ENTER : READ | WRITE;
      if (stat && (rightsOf(stat, user, groups) & needed) !== needed)
        report(
          path,
          'cannot read and write',
          chownFolder(path) ?? `chown ${user.name} ${quote(path)}`,
        );
    }
  });
  return [...problems.values(), ...findBindProblems(settings)];
}

/** A running BIND keeps its keys, so an unreadable key file would only show at its next start. */
function findBindProblems(settings: Settings): AccessProblem[] {
  const shared = keysSharedWithBind(settings);
  if (!shared) return [];
  const { bind, paths } = shared;
  return asUser(bind, () => paths.filter((path) => !canRead(path))).map((path) => ({
    message: `BIND's user, ${bind.name}, cannot read ${path}.`,
    hint: `chown :${bind.group} ${path} && chmod 640 ${path}`,
  }));
}

/** Runs `work` with the user's rights, so that the system decides, including access lists. */
function asUser<T>({ name, uid, gid }: SystemUser, work: (groups: number[]) => T): T {
  const posix = process as Required<NodeJS.Process> & {
    initgroups(user: string, group: number): void;
  };
  const [ownGroup, ownGroups] = [posix.getegid(), posix.getgroups()];
  try {
    posix.initgroups(name, gid);
    posix.setegid(gid);
    posix.seteuid(uid);
    return work(posix.getgroups());
  } finally {
    posix.seteuid(0);
    posix.setegid(ownGroup);
    posix.setgroups(ownGroups);
  }
}

/** From the root down. */
function foldersAbove(path: string): string[] {
  const parent = dirname(path);
  return parent === path ? [] : [...foldersAbove(parent), parent];
}

function canEnter(folder: string): boolean {
  return succeeds(() => statSync(`${folder}/.`));
}

function canRead(path: string): boolean {
  return succeeds(() => closeSync(openSync(path, 'r')));
}

function succeeds(attempt: () => unknown): boolean {
  try {
    attempt();
    return true;
  } catch {
    return false;
  }
}

// Writing is not tried, since it would disturb a BIND that is running.
function rightsOf({ mode, uid, gid }: Stats, user: SystemUser, groups: readonly number[]): number {
  return mode >> (uid === user.uid ? 6 : groups.includes(gid) ? 3 : 0);
}
