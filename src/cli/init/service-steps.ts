import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { readZoneList } from '../../backends/bind/builtin/data-folder.js';
import { zoneFileName } from '../../backends/bind/named-conf.js';
import { builtinZones } from '../../backends/bind/zone-marks.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { SYSTEM_CONFIG } from '../common/config-option.js';
import { quote } from '../common/shell-words.js';
import { DEBIAN, findLocalBind } from '../system/local-bind.js';
import { findAccessProblems, isInside } from '../system/service-access.js';
import { SERVICE, type SystemUser } from '../system/service-user.js';

export const SHIPPED_UNIT = new URL('../../../deploy/dyndns.service', import.meta.url);
// Where systemd looks for a program.
const SERVICE_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin'];

/** Something that is left to the operator. */
export interface Step {
  readonly why: string;
  readonly commands: readonly string[];
}

export function step(why: string, ...commands: string[]): Step {
  return { why, commands };
}

/** What the service still lacks, apart from BIND. */
export function remainingSteps(settings: Settings, user: SystemUser): Step[] {
  const problems = findAccessProblems(user, settings, SYSTEM_CONFIG);
  return [
    ...programSteps(),
    ...lostFileSteps(settings),
    ...problems.map(({ message, hint }) => step(message, hint)),
    ...unitSteps(),
    ...writeAccessSteps(settings),
  ];
}

function programSteps(): Step[] {
  const isVisible = (name: string) => {
    const path = SERVICE_PATH.map((folder) => join(folder, name)).find((each) => existsSync(each));
    return path !== undefined && !/^\/(?:home|root)\//.test(realpathSync(path));
  };
  return ['node', 'dyndns']
    .filter((name) => !isVisible(name))
    .map((name) =>
      step(
        `Install ${name} in /usr/bin or /usr/local/bin. The service has no access to home folders; docs/install.md has the steps.`,
      ),
    );
}

function lostFileSteps(settings: Settings): Step[] {
  const { static_key_file, keys_file, users_file, data_dir } = settings;
  const known = usesBuiltinServer(settings) ? (readZoneList(data_dir) ?? []) : [];
  const zoneFiles = builtinZones(settings)
    .filter((zone) => known.includes(zone))
    .map((zone) => join(data_dir, zoneFileName(zone)));
  return [static_key_file, keys_file, users_file, ...zoneFiles]
    .filter((path) => path !== undefined && !existsSync(path))
    .map((path) =>
      step(`${String(path)} is missing. Restore it from a backup, and run this command again.`),
    );
}

function unitSteps(): Step[] {
  if (readFileSync(SERVICE.unit).equals(readFileSync(SHIPPED_UNIT))) return [];
  const why =
    "The installed unit differs from this version's. Unless you have edited it, replace it:";
  const copy = `cp ${quote(realpathSync(SHIPPED_UNIT))} ${SERVICE.unit}`;
  return [step(why, copy, 'systemctl daemon-reload')];
}

/** The unit lets the service write in only one folder, but zones and accounts may be elsewhere. */
function writeAccessSteps(settings: Settings): Step[] {
  const { data_dir, users_file, rndc_zone_dir: zoneDir } = settings;
  const users =
    users_file !== undefined && existsSync(users_file) ? realpathSync(users_file) : undefined;
  const resolvesInside = (folder: string, path: string) =>
    isInside(existsSync(folder) ? realpathSync(folder) : folder, path);
  const usesDataDir =
    usesBuiltinServer(settings) || (users !== undefined && resolvesInside(data_dir, users));
  const steps: Step[] = [];
  if (usesDataDir && !isInside(SERVICE.dataDir, data_dir))
    steps.push(
      ...dropIn('data-dir', `Let the service write in ${data_dir}:`, [writable(data_dir)]),
    );
  if (zoneDir !== undefined) {
    const why = `Optional: to add zones from the console or the API, give the service access to rndc's key and to ${zoneDir}. It can then control all of BIND:`;
    const group = `SupplementaryGroups=${(findLocalBind() ?? DEBIAN).user}`;
    steps.push(...dropIn('zones', why, [group, writable(zoneDir)]));
  }
  if (
    users !== undefined &&
    !resolvesInside(SERVICE.dataDir, users) &&
    !resolvesInside(data_dir, users)
  )
    steps.push(...moveAccounts(users));
  return steps;
}

/** The file's lock needs a writable folder, and the service must not write in the settings' folder. */
function moveAccounts(path: string): Step[] {
  const target = join(SERVICE.dataDir, basename(path));
  const why = `The service can read ${path}, but not change it. Optional: to add devices and accounts in the console, move it`;
  if (existsSync(target)) return [step(`${why} into ${SERVICE.dataDir}, and change users_file.`)];
  const [from, to] = [quote(path), quote(target)];
  const move = `mv ${from} ${to} && chown ${SERVICE.user}: ${to} && ln -s ${to} ${from}`;
  return [step(`${why}:`, move)];
}

function writable(folder: string): string {
  return `ReadWritePaths=${JSON.stringify(folder.replaceAll('%', '%%'))}`;
}

function dropIn(name: string, why: string, lines: readonly string[]): Step[] {
  const path = `${SERVICE.unit}.d/${name}.conf`;
  if (existsSync(path)) return [];
  const write = `printf '%s\\n' '[Service]' ${lines.map(quote).join(' ')} > ${path}`;
  return [step(why, `mkdir -p ${dirname(path)}`, write, 'systemctl daemon-reload')];
}
