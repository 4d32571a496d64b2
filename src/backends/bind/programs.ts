import { spawnSync } from 'node:child_process';
import {
  accessSync,
  constants,
  existsSync,
  lchownSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { failedError } from '../../errors/gateway-error.js';
import { temporaryPath } from '../../util/locked-file.js';

const PACKAGE_ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const UNPACKED = join(PACKAGE_ROOT, '.bind/bin');
// Only a checkout has this; the package leaves scripts/ out.
const UNPACK_SCRIPT = join(PACKAGE_ROOT, 'scripts/unpack-bind.sh');
// Ordinary users have these on their PATH only on some systems.
const ADMIN_FOLDERS = ['/usr/sbin', '/usr/local/sbin', '/opt/homebrew/sbin'];
const PROBE_WORD = 'dyndns-probe';

const INSTALL_COMMANDS = {
  'apt-get': 'sudo apt-get install bind9 bind9-dnsutils',
  dnf: 'sudo dnf install bind bind-utils',
  apk: 'apk add bind bind-tools',
  brew: 'brew install bind',
};

/** The program's path, if a shell would find it by its name. */
export function findOnPath(name: string): string | undefined {
  return findIn((process.env['PATH'] ?? '').split(delimiter).filter(Boolean), name);
}

/** Like `findOnPath`, and also in the folders for administrators' programs. */
export function findInstalled(name: string): string | undefined {
  return findOnPath(name) ?? findIn(ADMIN_FOLDERS, name);
}

/** The checkout's own copy of one of BIND's programs, unpacked first if need be and possible. */
export function findUnpacked(name: string): string | undefined {
  if (!findIn([UNPACKED], name) && existsSync(UNPACK_SCRIPT) && findOnPath('apt-get')) {
    spawnSync('sh', [UNPACK_SCRIPT], { stdio: ['ignore', process.stderr, process.stderr] });
  }
  return findIn([UNPACKED], name);
}

/** A user and group to run as. */
export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

/** A `named` that can run from the folder: the system's, else the checkout's. */
export function findNamed(folder: string, owner?: Owner): string {
  const installed = findInstalled('named');
  if (installed && canRunFrom(installed, folder, owner)) return installed;
  const unpacked = findUnpacked('named');
  if (unpacked) return unpacked;
  const message = installed
    ? `${installed} does not run, or may not read ${folder}. Where AppArmor confines it, put ` +
      'data_dir below /var/lib/bind, or allow the folder in /etc/apparmor.d/local/usr.sbin.named.'
    : `The built-in DNS server needs BIND's named, which is not installed. ${installAdvice()}`;
  throw failedError(message);
}

/** A sentence with the one command that installs BIND on this system. */
export function installAdvice(): string {
  const [, command] = Object.entries(INSTALL_COMMANDS).find(([tool]) => findOnPath(tool)) ?? [];
  return command ? `Install it with: ${command}` : "Install your system's BIND 9 package.";
}

/**
 * Whether named can read a file in the folder, which AppArmor forbids outside BIND's own folders.
 * The file is no valid configuration, so named quotes it and ends without serving anything.
 */
export function canRunFrom(named: string, folder: string, owner?: Owner): boolean {
  const probe = temporaryPath(join(folder, 'probe.conf'));
  writeFileSync(probe, `${PROBE_WORD};\n`);
  try {
    // As root, named gives up the power to read other users' files.
    if (owner) lchownSync(probe, owner.uid, owner.gid);
    const { output, error } = spawnSync(named, ['-g', '-n', '1', '-c', probe], {
      timeout: 30_000,
      ...owner,
    });
    return !error && output.join('').includes(`'${PROBE_WORD}'`);
  } finally {
    rmSync(probe, { force: true });
  }
}

function findIn(folders: readonly string[], name: string): string | undefined {
  return folders.map((folder) => resolve(folder, name)).find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
