import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { quote } from '../common/shell-words.js';
import { DEBIAN, findLocalBind } from '../system/local-bind.js';
import { SERVICE } from '../system/service-user.js';
import type { Step } from './service-bind.js';

/** What it takes for the service to write its zones and accounts. The unit lets it write in one folder only. */
export function writingSteps(settings: Settings): Step[] {
  const { data_dir, users_file, rndc_zone_dir: zoneDir } = settings;
  const users =
    users_file !== undefined && existsSync(users_file) ? realpathSync(users_file) : undefined;
  const isIn = (folder: string, path: string) =>
    `${path}/`.startsWith(join(existsSync(folder) ? realpathSync(folder) : folder, '/'));
  const usesDataDir = usesBuiltinServer(settings) || (users !== undefined && isIn(data_dir, users));
  const steps: Step[] = [];
  if (usesDataDir && !`${data_dir}/`.startsWith(`${SERVICE.dataDir}/`))
    steps.push(
      ...dropIn('data-dir', `Let the service write in ${data_dir}:`, [writable(data_dir)]),
    );
  if (zoneDir !== undefined) {
    const why = `Optional: to add zones from the console or the API, give the service access to rndc's key and to ${zoneDir}. It can then control all of BIND:`;
    const group = `SupplementaryGroups=${(findLocalBind() ?? DEBIAN).user}`;
    steps.push(...dropIn('zones', why, [group, writable(zoneDir)]));
  }
  if (users !== undefined && !isIn(SERVICE.dataDir, users) && !isIn(data_dir, users))
    steps.push(...moveAccounts(users));
  return steps;
}

/** The lock needs a folder that the service may write, and that of the settings must not be one. */
function moveAccounts(path: string): Step[] {
  const target = join(SERVICE.dataDir, basename(path));
  const why = `The service can read ${path}, but not change it. Optional: to add devices and accounts in the console, move it`;
  if (existsSync(target))
    return [{ why: `${why} into ${SERVICE.dataDir}, and change users_file.`, commands: [] }];
  const [from, to] = [quote(path), quote(target)];
  return [
    {
      why: `${why}:`,
      commands: [`mv ${from} ${to} && chown ${SERVICE.user}: ${to} && ln -s ${to} ${from}`],
    },
  ];
}

function writable(folder: string): string {
  return `ReadWritePaths=${JSON.stringify(folder.replaceAll('%', '%%'))}`;
}

function dropIn(name: string, why: string, lines: readonly string[]): Step[] {
  const path = `${SERVICE.unit}.d/${name}.conf`;
  if (existsSync(path)) return [];
  const commands = [
    `mkdir -p ${dirname(path)}`,
    `printf '%s\\n' '[Service]' ${lines.map(quote).join(' ')} > ${path}`,
    'systemctl daemon-reload',
  ];
  return [{ why, commands }];
}
