import { chmodSync, existsSync, lstatSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readZoneList } from '../../backends/bind/builtin/data-folder.js';
import { formatKey, generateKey } from '../../backends/bind/key-file.js';
import { zoneFileName } from '../../backends/bind/named-conf.js';
import { defaultNameServer, formatZoneFile } from '../../backends/bind/zone-file.js';
import type { Settings } from '../../config/keywords.js';
import { parseSettings } from '../../config/settings.js';
import type { Name } from '../../dns/name.js';
import { describeCause, failedError, GatewayError } from '../../errors/gateway-error.js';
import { formatAccount } from '../../services/accounts/accounts-file.js';
import { hashGenerated } from '../../services/accounts/password.js';
import { replaceFile } from '../../util/locked-file.js';
import { generateSecret } from '../../util/secret.js';
import {
  findConfigFile,
  hidesSystemConfig,
  SYSTEM_CONFIG,
  type GlobalOptions,
} from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { shortPath } from '../common/shell-words.js';
import { type FirstAdmin, TRIAL_HOST, TRIAL_ZONE } from '../guide/guide.js';
import { localBindHasZone } from '../system/local-bind.js';
import { fromEnvironment, parseInitOptions, type InitOptions } from './options.js';
import { describeFiles, reportSetup, type Setup } from './report.js';
import { formatSettings } from './settings.js';

// One label, so that it is no host's name in any zone.
const OWN_KEY_NAME = 'dyndns-gateway' as Name;
const FIRST_ADMIN = 'admin';
const KEYS_HEADER = '# One key for each device, named after its host. Managed by `dyndns key`.\n';
const USERS_HEADER =
  '# One account a line: name, password hash, role, hosts. Managed by `dyndns user`.\n';
const SECOND_INSTALLATION = `Warning: this is a second installation, beside the one in ${SYSTEM_CONFIG}.
Commands that you run in its folder will use it. To give the first one another zone, remove the files
above. Then run: dyndns zone add ZONE`;

/** `dyndns init` */
export async function init(options: InitOptions): Promise<void> {
  const setup = await createSetup(options);
  const { data, text } = await reportSetup(setup, options);
  printResult(options, data, text);
  if (hidesSystemConfig(setup.request.config)) console.error(`\n${SECOND_INSTALLATION}`);
}

/** Creates a set-up for the built-in BIND, unless a file or the environment has settings. */
export async function initIfNeeded(options: GlobalOptions): Promise<Setup | undefined> {
  if (options.config === false || findConfigFile(options) !== undefined) return undefined;
  if (fromEnvironment('dns_server')?.some(({ server }) => server !== 'builtin')) return undefined;
  const setup = await createSetup(options);
  console.log(`${describeFiles(setup)}\n`);
  return setup;
}

/** Writes the settings, keys, first admin and first zone. */
export async function createSetup(options: InitOptions): Promise<Setup> {
  const request = parseInitOptions(options);
  const { config, zone, server, keyDir, dataDir, localBind } = request;
  // A copy of the accounts file, which exists until the admin's password can be shown.
  const unfinished = `${config}.unfinished`;
  if (existsSync(config)) {
    rmSync(unfinished, { force: true });
    const hint = 'Edit it, or name another file with --config.';
    const message = `${shortPath(config)} exists already, and init overwrites nothing. ${hint}`;
    throw failedError(message);
  }
  const text = await formatSettings(request);
  const settings = parseSettings({ file: { path: config, text }, env: process.env });
  const [first = defaultNameServer(zone, server ? [server] : settings.builtin_listen), ...others] =
    request.nameServers;
  const zoneFile = {
    path: server
      ? join(localBind?.zones ?? keyDir, `${zone}.zone`)
      : join(dataDir, zoneFileName(zone)),
    text: formatZoneFile(zone, [first, ...others]),
  };
  // A zone that has lost its file must not start over empty.
  const wasThere =
    existsSync(`${zoneFile.path}.jnl`) || (!server && readZoneList(dataDir)?.includes(zone));
  const isUnwanted =
    (wasThere && !existsSync(zoneFile.path)) || (localBind && localBindHasZone(zone));
  const zoneFiles = isUnwanted ? [] : [zoneFile];
  const admin = { name: FIRST_ADMIN, password: generateSecret() };
  const credentials = credentialFiles(settings, {
    admin,
    withTrialKey: !server && zone === TRIAL_ZONE,
  });
  const users = credentials.find(({ path }) => path === settings.users_file);
  // Nobody has seen the password of an interrupted run, so its admin is made again.
  if (users && haveSameContent(unfinished, users.path)) rmSync(users.path);
  rmSync(unfinished, { force: true });
  const files = [
    ...credentials,
    ...zoneFiles,
    // Last, so that a run that was cut short can be repeated.
    { path: config, text },
  ];
  const openFolders = [dirname(config), ...(server ? [keyDir] : [])];
  const marker = users ? [{ path: unfinished, text: users.text }] : [];
  const written = await createFiles([...marker, ...files], { openFolders });
  rmSync(unfinished, { force: true });
  const created = written.filter((path) => path !== unfinished);
  const kept = files.map(({ path }) => path).filter((path) => !created.includes(path));
  // An accounts file that was there before is kept as it is, and so gains no admin.
  const hasAdmin = created.some((path) => path === settings.users_file);
  return {
    request,
    settings,
    nameServers: [first, ...others],
    zoneFile,
    created,
    kept,
    admin: hasAdmin ? admin : undefined,
  };
}

function haveSameContent(a: string, b: string): boolean {
  return existsSync(a) && existsSync(b) && readFileSync(a).equals(readFileSync(b));
}

function credentialFiles(
  settings: Settings,
  { admin, withTrialKey }: { admin: FirstAdmin; withTrialKey: boolean },
) {
  const adminLine = formatAccount(admin.name, hashGenerated(admin.password), {
    role: 'admin',
    patterns: [],
  });
  const keyLine = (name: Name) => `${formatKey(generateKey(name))}\n`;
  return [
    { path: settings.static_key_file, text: keyLine(OWN_KEY_NAME) },
    { path: settings.keys_file, text: KEYS_HEADER + (withTrialKey ? keyLine(TRIAL_HOST) : '') },
    { path: settings.users_file, text: `${USERS_HEADER}${adminLine}\n` },
  ].flatMap(({ path, text }) => (path === undefined ? [] : [{ path, text }]));
}

/** Writes those of the files that do not exist, all or none, and returns their paths. */
async function createFiles(
  files: readonly { path: string; text: string }[],
  { openFolders }: { openFolders: readonly string[] },
): Promise<string[]> {
  const created: string[] = [];
  let current = '';
  try {
    for (current of openFolders) {
      // Whatever the umask, BIND and the service's user must be able to pass through.
      if (mkdirSync(current, { recursive: true })) chmodSync(current, 0o755);
    }
    for (const { path, text } of files) {
      current = path;
      if (lstatSync(path, { throwIfNoEntry: false })) continue;
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      await replaceFile(path, text, { inheritsOwner: false });
      created.push(path);
    }
    return created;
  } catch (cause) {
    for (const path of created) rmSync(path);
    const reason = describeCause(cause instanceof GatewayError ? cause.cause : cause);
    const message = `Cannot create ${current}: ${reason}.`;
    throw failedError(message, { cause });
  }
}
