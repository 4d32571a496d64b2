import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  readFileSync,
  existsSync,
  lchownSync,
  mkdirSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { findInstalled } from '../../backends/bind/programs.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { loadSettings } from '../../config/settings.js';
import { describeCause, failedError, hasCode, usageError } from '../../errors/gateway-error.js';
import { replaceFile } from '../../util/locked-file.js';
import { SYSTEM_CONFIG } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { namedZones } from '../common/zones.js';
import { keysSharedWithBind, shareWithBind } from '../system/local-bind.js';
import { credentialFiles, dataFolderPaths, isInside } from '../system/service-access.js';
import { lookUpUser, SERVICE, type SystemUser } from '../system/service-user.js';
import { createSetup } from './init.js';
import { configToWrite, parseInitOptions, type InitOptions } from './options.js';
import { describePublishing, listFiles, reportConsole } from './report.js';
import { prepareBuiltinBind, prepareOwnBind } from './service-bind.js';
import { remainingSteps, SHIPPED_UNIT, step } from './service-steps.js';

const START = 'Start the service, unless it runs already, and test it:';

/** `dyndns init --service`. If the settings exist already, it does only the other steps. */
export async function initService(options: InitOptions): Promise<void> {
  const isNew = !existsSync(configToWrite(options));
  const request = isNew ? parseInitOptions(options) : undefined;
  if (process.getuid?.() !== 0) throw usageError('init --service needs root.');
  if (!isNew) refuseOtherSetup(options);
  const user = ensureServiceUser();
  const setup = isNew ? await createSetup(options) : undefined;
  // The service gets none of this command's environment.
  const settings = loadSettings(SYSTEM_CONFIG, {});
  const created = [...(setup?.created ?? [])];
  let bind;
  try {
    bind = usesBuiltinServer(settings)
      ? prepareBuiltinBind(settings)
      : await prepareOwnBind(settings);
    giveFilesToService(settings, user);
    created.push(...bind.created, ...(await installUnit()));
  } catch (cause) {
    // The next run keeps the accounts file, and so cannot show the password.
    if (setup?.admin) console.error(`${(await reportConsole(setup, options)).text ?? ''}\n`);
    if (hasCode(cause, 'usage', 'failed')) throw cause;
    const message = `Cannot set up the service: ${describeCause(cause)}.`;
    throw failedError(message, { cause });
  }

  const left = [
    ...remainingSteps(settings, user),
    ...bind.left,
    step(START, 'systemctl enable --now dyndns', 'dyndns check'),
  ];
  const kept = setup?.kept ?? [SYSTEM_CONFIG];
  const signIn = await reportConsole({ settings, admin: setup?.admin }, options);
  const paragraphs = [
    listFiles(`Set up the service, which runs as the user ${user.name}:`, created, kept),
    'What you still have to do:',
    ...left.map(({ why, commands }, index) =>
      [`${index + 1}. ${why}`, ...commands.flatMap((text) => text.split('\n'))].join('\n     '),
    ),
    setup && describePublishing(setup),
    signIn.text,
  ];
  printResult(
    options,
    { config: SYSTEM_CONFIG, zone: request?.zone, created, kept, left, ...signIn.data },
    paragraphs.filter(Boolean).join('\n\n'),
  );
}

/** The same command may be run again, but not one that asks for something else. */
function refuseOtherSetup(options: InitOptions): void {
  const settings = loadSettings(SYSTEM_CONFIG, {});
  const { zone, dnsServer, dnsListen, nameServer, keyDir, url } = options;
  if ([zone, dnsServer, dnsListen, nameServer, keyDir, url].every((flag) => flag === undefined))
    return;
  const asked = zone === undefined ? undefined : parseInitOptions(options);
  const same = (wanted: unknown, set: unknown) =>
    wanted === undefined || JSON.stringify(wanted) === JSON.stringify(set);
  const agrees =
    asked !== undefined &&
    namedZones(settings).includes(asked.zone) &&
    settings.dns_server.some(({ server }) => same(asked.server ?? 'builtin', server)) &&
    same(asked.dnsListen, settings.builtin_listen) &&
    same(asked.publicUrl, settings.public_url) &&
    same(keyDir && asked.keyDir, dirname(settings.static_key_file ?? ''));
  if (agrees && nameServer)
    console.error(
      'Note: the zone exists, so --name-server changes nothing. Change its NS records with `dyndns record`.',
    );
  if (agrees) return;
  const hint = 'Edit it, and run `dyndns init --service` without other flags.';
  throw failedError(
    `${SYSTEM_CONFIG} exists already with other settings, and init overwrites nothing. ${hint}`,
  );
}

/** Makes the service's user, unless it exists. */
function ensureServiceUser(): SystemUser {
  const home = ['--home-dir', SERVICE.dataDir, '--shell', '/usr/sbin/nologin'];
  const args = ['--system', '--user-group', ...home, SERVICE.user];
  const program = lookUpUser(SERVICE.user) ? undefined : findInstalled('useradd');
  const run = program ? spawnSync(program, args, { encoding: 'utf8' }) : undefined;
  const user = lookUpUser(SERVICE.user);
  if (user) return user;
  const cause = run?.stderr.trim() ?? 'useradd is not installed';
  throw failedError(
    `Cannot make the user ${SERVICE.user}: ${cause}. Make that user and a group of the same name, and run this again.`,
  );
}

/** Gives the service its keys, accounts and zones, and lets it read the settings. */
function giveFilesToService(settings: Settings, { uid, gid }: SystemUser): void {
  const { data_dir } = settings;
  const files = credentialFiles(settings);
  const usesFolder = usesBuiltinServer(settings) || files.some((path) => isInside(data_dir, path));
  const isData = (path: string) => isInside(SERVICE.dataDir, path) || isInside(data_dir, path);
  // Root runs the reload_command of the settings, so the service must not be able to replace them.
  if (usesFolder && isInside(data_dir, SYSTEM_CONFIG))
    throw usageError(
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
  if (shared) shareWithBind(shared.paths, shared.bind);
  // BIND may read these too, so their group is kept, and so is any owner but root.
  for (const path of files.filter((each) => !isData(each) && statSync(each).uid === 0))
    lchownSync(path, uid, -1);
}

async function installUnit(): Promise<string[]> {
  if (existsSync(SERVICE.unit)) return [];
  mkdirSync(dirname(SERVICE.unit), { recursive: true });
  await replaceFile(SERVICE.unit, readFileSync(SHIPPED_UNIT), { mode: 0o644 });
  return [SERVICE.unit];
}
