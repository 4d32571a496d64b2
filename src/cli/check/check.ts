import { existsSync } from 'node:fs';
import { readCertificate } from '../../app/certificate.js';
import { withDnsServers } from '../../app/dns-access.js';
import { readOwnKey } from '../../app/wiring.js';
import { requireFreePorts } from '../../backends/bind/ports.js';
import { findInsecureSettings } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { systemCode } from '../../errors/causes.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { AccountTable } from '../../services/accounts/account-table.js';
import { readAccountsFile } from '../../services/accounts/accounts-file.js';
import { readDeviceKeys } from '../../services/devices/device-keys.js';
import { parseHostArgument } from '../common/arguments.js';
import { findConfigFile, readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { readPassword } from '../common/password-prompt.js';
import { findObstacles } from '../system/service-access.js';
import { findServiceUser } from '../system/service-user.js';
import { Findings, formatFinding } from './findings.js';
import { findLogins } from './logins.js';
import { checkServers } from './servers.js';
import type { Subject } from './subject.js';

type CheckOptions = GlobalOptions & { readonly secretStdin?: boolean; readonly user?: string };

/** `dyndns check [HOST]`. Gives the exit code. */
export async function check(hostText: string | undefined, options: CheckOptions): Promise<number> {
  if (options.secretStdin && hostText === undefined)
    throw new GatewayError('usage', '--secret-stdin needs the host whose secret it is.');
  if (options.user !== undefined && hostText === undefined)
    throw new GatewayError('usage', '--user needs the host that it logs in for.');
  const findings = new Findings((finding) => {
    if (!options.json) console.log(formatFinding(finding));
  });
  const files = await readFiles(options, findings);
  if (files) {
    const { settings } = files;
    const host = hostText === undefined ? undefined : parseHostArgument(hostText, settings);
    const secret = options.secretStdin ? await readPassword() : undefined;
    findings.ok(
      'settings',
      `The settings in ${findConfigFile(options) ?? 'the environment'} and their files are valid.`,
    );
    checkServiceAccess(findings, settings, findConfigFile(options));
    if (settings.keys_file !== undefined && !existsSync(settings.keys_file)) {
      const hint =
        'If it did exist, restore it from a backup. Otherwise `dyndns key add` makes it.';
      findings.warn(
        'settings',
        `${settings.keys_file} does not exist, so no device has a key.`,
        hint,
      );
    }
    checkOpenDoors(settings, findings);
    const logins = await findLogins(findings, files, { user: options.user, secret });
    const { ownKey, deviceKeys, accounts } = files;
    await checkWithServers(findings, {
      settings,
      host,
      ownKey,
      knownHosts: [
        ...deviceKeys.map(({ name }) => name),
        ...accounts.flatMap(({ patterns }) => patterns),
      ],
      ...logins,
    });
  }
  printResult(options, { ok: findings.passed, steps: findings.all }, `\n${findings.summarise()}`);
  if (!files) return 2;
  return findings.passed ? 0 : 1;
}

/** Reads all that `serve` would. */
async function readFiles(options: GlobalOptions, findings: Findings) {
  try {
    const settings = readSettings(options);
    const { users_file: users } = settings;
    readCertificate(settings);
    return {
      settings,
      ownKey: readOwnKey(settings),
      deviceKeys: readDeviceKeys(settings),
      accounts:
        users === undefined ? [] : [...(await AccountTable.parse(readAccountsFile(users), users))],
    };
  } catch (error) {
    if (!hasCode(error, 'usage', 'failed')) throw error;
    const hint =
      systemCode(error.cause) === 'ENOENT'
        ? 'Restore that file from a backup, or correct its path.'
        : 'Correct that; `dyndns --help` lists the settings.';
    findings.fail('settings', error.message, hint);
    return undefined;
  }
}

function checkServiceAccess(findings: Findings, settings: Settings, config: string | undefined) {
  const user = findServiceUser(settings, config);
  if (!user) return;
  const obstacles = findObstacles(user, settings, config);
  for (const { message, hint } of obstacles) findings.fail('files', message, hint);
  if (obstacles.length === 0)
    findings.ok('files', `The service's user, ${user.name}, can access all files that it needs.`);
}

function checkOpenDoors(settings: Settings, findings: Findings): void {
  for (const door of findInsecureSettings(settings)) {
    // Letting anyone read may be meant. Letting anyone write undoes all the other steps.
    if (door.startsWith('auth_mode')) {
      const hint = 'Set auth_mode = remote, and give each device a key or an account.';
      findings.fail('access', `${door}.`, hint);
    } else findings.warn('access', `${door}.`, 'Set it to a long secret, or to off.');
  }
}

async function checkWithServers(findings: Findings, subject: Subject): Promise<void> {
  const { settings } = subject;
  try {
    await withDnsServers(settings, async ({ routes, builtin }) => {
      if (builtin && builtin.servedAt === undefined) await checkBuiltinPorts(settings, findings);
      await checkServers(findings, { ...subject, routes });
    });
  } catch (error) {
    if (!hasCode(error, 'usage', 'failed')) throw error;
    findings.fail('server', error.message, 'The built-in BIND cannot start until that is fixed.');
  }
}

async function checkBuiltinPorts(settings: Settings, findings: Findings): Promise<void> {
  try {
    await requireFreePorts(settings.builtin_listen);
    findings.ok(
      'server',
      'dyndns serve is not running, so this check runs the built-in BIND itself.',
    );
  } catch (error) {
    if (!hasCode(error, 'usage', 'failed')) throw error;
    // The service may well have a privilege that this command lacks.
    if (systemCode(error.cause) === 'EACCES')
      findings.warn('server', error.message, 'Make sure that dyndns serve has that permission.');
    else
      findings.fail(
        'server',
        error.message,
        'Stop the program that uses the port, or change builtin_listen.',
      );
  }
}
