import { isLoopback } from '../../backends/bind/ports.js';
import type { Settings } from '../../config/keywords.js';
import { readAccounts } from '../../services/accounts/account-service.js';
import type { GlobalOptions } from '../common/config-option.js';
import { programCommand } from '../common/shell-words.js';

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
