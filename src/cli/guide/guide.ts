import { reachable, isLoopback } from '../../backends/bind/ports.js';
import {
  findInstalled,
  findOnPath,
  findUnpacked,
  installAdvice,
} from '../../backends/bind/programs.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import type { Endpoint } from '../../dns/endpoint.js';
import type { Name } from '../../dns/name.js';
import { readAccounts } from '../../services/accounts/account-service.js';
import { readDeviceKeys } from '../../services/devices/device-keys.js';
import type { GlobalOptions } from '../common/config-option.js';
import { programCommand, quote } from '../common/shell-words.js';
import { modeUrl } from './urls.js';

/** The zone of a set-up for trying things out. RFC 6761 keeps `test` off the Internet. */
export const TRIAL_ZONE = 'dyn.test' as Name;
/** The host that such a set-up comes with a key for. */
export const TRIAL_HOST = `demo.${TRIAL_ZONE}` as Name;
const TRIAL_ADDRESS = '203.0.113.7';

/** What to open and run to see the trial host work. There is nothing once its key is removed. */
export function trialSteps(settings: Settings, base: string) {
  if (!usesBuiltinServer(settings) || !settings.builtin_zones.includes(TRIAL_ZONE))
    return undefined;
  const key = readDeviceKeys(settings).find(({ name }) => name === TRIAL_HOST);
  if (!key) return undefined;
  const secret = key.secret.toString('base64');
  const { host, port } = reachable(settings.builtin_listen[0] as Endpoint);
  return {
    update: modeUrl(base, 'update', { host: TRIAL_HOST, ip: TRIAL_ADDRESS, secret }),
    view: modeUrl(base, 'view', { host: TRIAL_HOST }),
    list: listUrl(settings, { base, zone: TRIAL_ZONE }),
    dig: `${quote(findDig() ?? 'dig')} @${host} -p ${port} +short ${TRIAL_HOST}`,
  };
}

/** The URL that lists a zone, with its key, unless list mode is off. */
export function listUrl(
  { domain_list_key: access }: Settings,
  { base, zone }: { base: string; zone: Name },
): string | undefined {
  if (access === 'off') return undefined;
  return modeUrl(base, 'list', {
    domain: zone,
    secret: access === 'open' ? undefined : access.key,
  });
}

/** What a newcomer can do with a gateway at `base`. Only a trial set-up shows its secrets. */
export function formatWelcome(
  settings: Settings,
  { base, options }: { base: string; options: GlobalOptions },
): string {
  const steps = trialSteps(settings, base);
  const host = `nas.${settings.default_zone ?? settings.builtin_zones[0] ?? 'example.org'}`;
  const addDevice = `Add a device of your own, with a key:\n  ${programCommand(options)} key add ${host}`;
  if (!steps) return addDevice;
  return [
    `Set the address of ${TRIAL_HOST} (in a browser, or with curl and quotes):\n  ${steps.update}`,
    `View the host:\n  ${steps.view}`,
    steps.list && `List the zone:\n  ${steps.list}`,
    `Ask the DNS server:\n  ${steps.dig}`,
    steps.dig.startsWith('dig ') && !findOnPath('dig') && `dig is missing here. ${installAdvice()}`,
    addDevice,
  ]
    .filter(Boolean)
    .join('\n');
}

function findDig(): string | undefined {
  return findOnPath('dig') ? 'dig' : (findInstalled('dig') ?? findUnpacked('dig'));
}

/** The admin that `init` has just made. Only the password's hash is stored. */
export interface FirstAdmin {
  readonly name: string;
  readonly password: string;
}

/** `base` is where this machine reaches the gateway. `public_url` may not be set up yet. */
export function consoleUrl(base: string): string {
  return `${base}/admin`;
}

export function describeFirstAdmin(
  { name, password }: FirstAdmin,
  { settings, base }: { settings: Settings; base: string },
): string {
  const { public_url, listen } = settings;
  const lines = [
    'Sign in to the console, and add your devices there:',
    `  address   ${consoleUrl(base)}${public_url ? `, or from outside ${consoleUrl(public_url)}` : ''}`,
    `  name      ${name}`,
    `  password  ${password}`,
    'The password is shown only now, so save it.',
  ];
  if (!public_url && listen.every(({ host }) => isLoopback(host)))
    lines.push(
      'Only this machine can reach the gateway. For a router, change listen in the settings.',
    );
  return lines.join('\n');
}

/** How to get into the console of an installation that was there before. Without accounts it has none. */
export async function describeSignIn(
  settings: Settings,
  { base, options }: { base: string; options: GlobalOptions },
): Promise<string | undefined> {
  if (settings.users_file === undefined) return undefined;
  const [program, url] = [programCommand(options), consoleUrl(base)];
  // A faulty file is for `check` and `serve` to report. It must not end a set-up that has gone well.
  const accounts = await readAccounts(settings).catch(() => undefined);
  if (!accounts) return undefined;
  const admin = accounts.editorsAndAdmins().find(({ role }) => role === 'admin')?.name;
  if (admin !== undefined)
    return `The console is at ${url}\nIf you have lost the password of ${admin}:\n  ${program} user passwd ${admin}`;
  return `To use the console at ${url}, first add an admin:\n  ${program} user add admin --role admin`;
}
