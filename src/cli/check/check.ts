import { existsSync } from 'node:fs';
import { readCertificate } from '../../app/certificate.js';
import { withDnsServers } from '../../app/dns-access.js';
import { readOwnKey } from '../../app/wiring.js';
import { withGatewayAt } from '../../app/with-gateway.js';
import { requireFreePorts } from '../../backends/bind/ports.js';
import { findInsecureSettings } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { hasCode, systemCode, usageError } from '../../errors/gateway-error.js';
import { AccountTable } from '../../services/accounts/account-table.js';
import { readAccountsFile } from '../../services/accounts/accounts-file.js';
import { readDeviceKeys } from '../../services/devices/device-keys.js';
import { readKeyFields } from '../../services/devices/key-fields.js';
import { parseHostArgument } from '../common/arguments.js';
import { findConfigFile, readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { readPassword } from '../common/password-prompt.js';
import { findAccessProblems } from '../system/service-access.js';
import { findServiceUser } from '../system/service-user.js';
import { Findings, formatFinding, type Check } from './findings.js';
import { checkHistory } from './history.js';
import { findLogins } from './keys.js';
import { checkServers } from './servers.js';

type CheckOptions = GlobalOptions & { readonly secretStdin?: boolean; readonly user?: string };

/** `dyndns check [HOST]`. Returns the exit code. */
export async function check(hostText: string | undefined, options: CheckOptions): Promise<number> {
  if (options.secretStdin && hostText === undefined)
    throw usageError('--secret-stdin needs the host whose secret it is.');
  if (options.user !== undefined && hostText === undefined)
    throw usageError('--user needs the host that it logs in for.');
  const findings = new Findings((finding) => {
    if (!options.json) console.log(formatFinding(finding));
  });
  const files = await readFiles(options, findings);
  if (files) {
    const { settings, ownKey, deviceKeys, accounts } = files;
    const host = hostText === undefined ? undefined : parseHostArgument(hostText, settings);
    const secret = options.secretStdin ? await readPassword() : undefined;
    checkSettings(findings, settings, findConfigFile(options));
    for (const fault of (await readKeyFields(settings.keys_file)).faults)
      findings.warn('settings', fault, 'It is ignored. Correct or delete it in that comment.');
    const logins = await findLogins(findings, files, { user: options.user, secret });
    const knownHosts = [
      ...deviceKeys.map(({ name }) => name),
      ...accounts.flatMap(({ patterns }) => patterns),
    ];
    await checkWithServers({ findings, settings, host, ownKey, knownHosts, ...logins });
  }
  printResult(options, { ok: findings.passed, steps: findings.all }, `\n${findings.summarise()}`);
  if (!files) return 2;
  return findings.passed ? 0 : 1;
}

/** Reads every file that `serve` would read. */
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

function checkSettings(findings: Findings, settings: Settings, config: string | undefined): void {
  findings.ok(
    'settings',
    `The settings in ${config ?? 'the environment'} and their files are valid.`,
  );
  const user = findServiceUser(settings, config);
  if (user) {
    const problems = findAccessProblems(user, settings, config);
    for (const { message, hint } of problems) findings.fail('files', message, hint);
    if (problems.length === 0)
      findings.ok('files', `The service's user, ${user.name}, can access all files that it needs.`);
  }
  const { keys_file } = settings;
  if (keys_file !== undefined && !existsSync(keys_file)) {
    const hint = 'If it did exist, restore it from a backup. Otherwise `dyndns key add` makes it.';
    findings.warn('settings', `${keys_file} does not exist, so no device has a key.`, hint);
  }
  for (const risk of findInsecureSettings(settings)) {
    // Open read access may be intended. Open write access makes all other checks pointless.
    if (risk.startsWith('auth_mode')) {
      const hint = 'Set auth_mode = remote, and give each device a key or an account.';
      findings.fail('access', `${risk}.`, hint);
    } else findings.warn('access', `${risk}.`, 'Set it to a long secret, or to off.');
  }
}

async function checkWithServers(check: Check): Promise<void> {
  const { findings, settings } = check;
  try {
    await withDnsServers(settings, async (access) => {
      const { routes, builtin } = access;
      const isServeStopped = builtin !== undefined && builtin.servedAt === undefined;
      if (isServeStopped) await checkBuiltinPorts(settings, findings);
      await checkServers({ ...check, isServeStopped }, { routes });
      await withGatewayAt(settings, { ...access, readOnly: true }, (gateway) =>
        checkHistory(check, gateway),
      );
    });
  } catch (error) {
    if (!hasCode(error, 'usage', 'failed')) throw error;
    findings.fail('server', error.message, 'The built-in BIND cannot start until that is fixed.');
  }
}

async function checkBuiltinPorts(settings: Settings, findings: Findings): Promise<void> {
  try {
    await requireFreePorts(settings.builtin_listen);
    const message = 'dyndns serve is not running, so this check runs the built-in BIND itself.';
    findings.ok('server', message);
  } catch (error) {
    if (!hasCode(error, 'usage', 'failed')) throw error;
    // The service may have a privilege that this command lacks.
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
