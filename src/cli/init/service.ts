import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readZoneList } from '../../backends/bind/builtin/data-folder.js';
import { zoneFileName } from '../../backends/bind/named-conf.js';
import { builtinZones } from '../../backends/bind/zone-marks.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { loadSettings } from '../../config/settings.js';
import { describeCause } from '../../errors/causes.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { SYSTEM_CONFIG } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { quote } from '../common/shell-words.js';
import { namedZones } from '../common/zones.js';
import { findObstacles } from '../system/service-access.js';
import { SERVICE } from '../system/service-user.js';
import { createSetup } from './init.js';
import { configToWrite, parseInitOptions, type InitOptions } from './options.js';
import { describePublishing, reportConsole } from './report.js';
import { prepareBuiltinBind, prepareOwnBind, type Step } from './service-bind.js';
import { ensureServiceUser, handOver, installUnit, SHIPPED_UNIT } from './service-files.js';
import { writingSteps } from './service-writing.js';

// Where systemd looks for a program.
const SERVICE_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin'];

/** `dyndns init --service`. With settings in place already, it does only the rest. */
export async function initService(options: InitOptions): Promise<void> {
  const isNew = !existsSync(configToWrite(options));
  const request = isNew ? parseInitOptions(options) : undefined;
  if (process.getuid?.() !== 0) throw new GatewayError('usage', 'init --service needs root.');
  if (!isNew) refuseOtherSetup(options);
  const user = ensureServiceUser();
  const setup = isNew ? await createSetup(options) : undefined;
  // The service gets none of this command's environment.
  const settings = loadSettings(SYSTEM_CONFIG, {});
  const created = [...(setup?.created ?? [])];
  let bind;
  try {
    bind = usesBuiltinServer(settings) ? prepareBuiltinBind(settings) : prepareOwnBind(settings);
    handOver(settings, user);
    created.push(...bind.created, ...installUnit());
  } catch (cause) {
    // The next run keeps the accounts file, and so cannot show the password.
    if (setup?.admin) console.error(`${(await reportConsole(setup, options)).text ?? ''}\n`);
    if (hasCode(cause, 'usage', 'failed')) throw cause;
    throw new GatewayError('failed', `Cannot set up the service: ${describeCause(cause)}.`, {
      cause,
    });
  }

  const left = [
    ...programSteps(),
    ...lostFileSteps(settings),
    ...findObstacles(user, settings, SYSTEM_CONFIG).map(({ message, hint }) => ({
      why: message,
      commands: [hint],
    })),
    ...unitSteps(),
    ...writingSteps(settings),
    ...bind.left,
    {
      why: 'Start the service, unless it runs already, and test it:',
      commands: ['systemctl enable --now dyndns', 'dyndns check'],
    },
  ];
  const kept = setup?.kept ?? [SYSTEM_CONFIG];
  const signIn = await reportConsole({ settings, admin: setup?.admin }, options);
  const paragraphs = [
    [
      `Set up the service, which runs as the user ${user.name}:`,
      ...created.map((path) => `  wrote ${path}`),
      ...kept.map((path) => `  kept  ${path}`),
    ].join('\n'),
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
  throw new GatewayError(
    'failed',
    `${SYSTEM_CONFIG} exists already with other settings, and init overwrites nothing. ${hint}`,
  );
}

function programSteps(): Step[] {
  const isVisible = (name: string) => {
    const path = SERVICE_PATH.map((folder) => join(folder, name)).find((each) => existsSync(each));
    return path !== undefined && !/^\/(?:home|root)\//.test(realpathSync(path));
  };
  return ['node', 'dyndns']
    .filter((name) => !isVisible(name))
    .map((name) => ({
      why: `Install ${name} in /usr/bin or /usr/local/bin. The service has no access to home folders; docs/install.md has the steps.`,
      commands: [],
    }));
}

function lostFileSteps(settings: Settings): Step[] {
  const { static_key_file, keys_file, users_file, data_dir } = settings;
  const known = usesBuiltinServer(settings) ? (readZoneList(data_dir) ?? []) : [];
  const zoneFiles = builtinZones(settings)
    .filter((zone) => known.includes(zone))
    .map((zone) => join(data_dir, zoneFileName(zone)));
  return [static_key_file, keys_file, users_file, ...zoneFiles]
    .filter((path) => path !== undefined && !existsSync(path))
    .map((path) => ({
      why: `${String(path)} is missing. Restore it from a backup, and run this command again.`,
      commands: [],
    }));
}

function unitSteps(): Step[] {
  if (readFileSync(SERVICE.unit).equals(readFileSync(SHIPPED_UNIT))) return [];
  return [
    {
      why: "The installed unit differs from this version's. Unless you have edited it, replace it:",
      commands: [
        `cp ${quote(realpathSync(SHIPPED_UNIT))} ${SERVICE.unit}`,
        'systemctl daemon-reload',
      ],
    },
  ];
}
