import type { Settings } from '../../config/keywords.js';
import { closestZone, isWildcard, type Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Rights, Role } from '../../model/principal.js';
import {
  addAccount,
  removeAccount,
  requireAccountName,
  setPasswordHash,
  setRights,
} from '../../services/accounts/account-changes.js';
import { parsePatterns } from '../../services/accounts/account-input.js';
import { readAccounts, usersFile } from '../../services/accounts/account-store.js';
import {
  findRightsFault,
  formatRights,
  parseRole,
  ROLE_RULE,
} from '../../services/accounts/accounts-file.js';
import { hashChosen, hashGenerated } from '../../services/accounts/password.js';
import { generateSecret } from '../../util/secret.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { readPassword } from '../common/password-prompt.js';
import { describeDevice, publicUrl } from '../guide/device-report.js';
import { configuredUrl } from '../guide/urls.js';
import { warnOfStrays } from './patterns.js';

const A_ROLE: Record<Role, string> = { device: 'a device', editor: 'an editor', admin: 'an admin' };

type PasswordOptions = GlobalOptions & { readonly passwordStdin?: boolean; readonly url?: string };
interface RoleOption {
  readonly role?: string;
}

/** `dyndns user add NAME [PATTERN…]` */
export async function addUser(
  nameText: string,
  patternTexts: string[],
  options: PasswordOptions & RoleOption,
): Promise<void> {
  const settings = accountSettings(options);
  const name = requireAccountName(nameText);
  const role = roleOf(options) ?? 'device';
  const patterns = parsePatterns(patternTexts.join(), settings);
  const failure = (fault: string) => new GatewayError('usage', `Cannot add ${name}: ${fault}.`);
  if (typeof patterns === 'string') throw failure(patterns);
  const rights = { role, patterns };
  const fault = findRightsFault(rights);
  if (fault) throw failure(fault);
  const base = publicUrl(options, settings) ?? configuredUrl(settings);
  const { hash, password } = await choosePassword(options);
  await addAccount(settings, { name, hash, ...rights });
  const { url, lines } = await describeLogin(settings, { name, rights, password, base });
  printResult(
    options,
    { name, ...rights, password, url },
    [
      `Added ${name}${role === 'device' ? '' : ` as ${A_ROLE[role]}`} ${describeScope(rights)}.`,
      ...lines,
    ].join('\n'),
  );
}

/** `dyndns user set NAME [PATTERN…]` */
export async function setUser(
  nameText: string,
  patternTexts: string[],
  options: GlobalOptions & RoleOption,
): Promise<void> {
  const settings = accountSettings(options);
  const name = requireAccountName(nameText);
  const role = roleOf(options);
  const patterns =
    patternTexts.length > 0 ? parsePatterns(patternTexts.join(), settings) : undefined;
  if (typeof patterns === 'string')
    throw new GatewayError('usage', `Cannot change ${name}: ${patterns}.`);
  if (!role && !patterns)
    throw new GatewayError('usage', `Give the new hosts of ${name}, or --role, or both.`);
  const rights = await setRights(settings, name, { role, patterns });
  if (patterns) await warnOfStrays(settings, patterns);
  printResult(
    options,
    { name, ...rights },
    `${name} is now ${A_ROLE[rights.role]} ${describeScope(rights)}. The password is the same.`,
  );
}

/** `dyndns user passwd NAME` */
export async function changePassword(nameText: string, options: PasswordOptions): Promise<void> {
  const settings = accountSettings(options);
  const name = requireAccountName(nameText);
  const base = publicUrl(options, settings) ?? configuredUrl(settings);
  const { hash, password } = await choosePassword(options);
  const rights = await setPasswordHash(settings, name, hash);
  const { url, lines } = await describeLogin(settings, { name, rights, password, base });
  printResult(
    options,
    { name, password, url },
    [`Changed the password of ${name}.`, ...lines].join('\n'),
  );
}

/** `dyndns user remove NAME` */
export async function removeUser(nameText: string, options: GlobalOptions): Promise<void> {
  const name = requireAccountName(nameText);
  const { wasLastAdmin } = await removeAccount(readSettings(options), name);
  const note = wasLastAdmin
    ? 'No admin is left. To add one, run: dyndns user add NAME --role admin'
    : 'Its hosts stay in the zone until they expire.';
  printResult(options, { name, removed: true }, `Removed ${name}. ${note}`);
}

/** `dyndns user list` */
export async function listUsers(options: GlobalOptions): Promise<void> {
  const accounts = Array.from(
    await readAccounts(accountSettings(options)),
    ({ name, role, patterns }) => ({ name, role, patterns }),
  );
  const lines = accounts.map((account) => `${account.name}\t${formatRights(account)}`);
  printResult(options, accounts, lines.join('\n'));
}

/** Fails before any prompt if there is no place for accounts. */
function accountSettings(options: GlobalOptions): Settings {
  const settings = readSettings(options);
  usersFile(settings);
  return settings;
}

function roleOf({ role: text }: RoleOption): Role | undefined {
  if (text === undefined) return undefined;
  const role = parseRole(text);
  if (role) return role;
  throw new GatewayError('usage', `--role must be ${ROLE_RULE}.`);
}

function describeScope({ role, patterns }: Rights): string {
  return `for ${role === 'admin' ? 'every name' : patterns.join(', ')}`;
}

/** Gives the password only if it was generated. */
async function choosePassword({ passwordStdin }: PasswordOptions) {
  if (passwordStdin) return { hash: await hashChosen(await readPassword()), password: undefined };
  const password = generateSecret();
  return { hash: hashGenerated(password), password };
}

async function describeLogin(
  settings: Settings,
  {
    name,
    rights: { role, patterns },
    password,
    base,
  }: { name: string; rights: Rights; password: string | undefined; base: string },
) {
  const { zones } = await warnOfStrays(settings, patterns);
  const lines = password === undefined ? [] : [`Password (shown only now): ${password}`];
  // Such a password can do much more than a device needs, so it should not end up in one.
  if (role !== 'device') return { url: undefined, lines };
  const pattern = patterns.find((each) => !isWildcard(each)) ?? String(patterns[0]);
  // The gateway refuses these two placeholders until they are filled in.
  const host = pattern.replace('*', '__HOST__') as Name;
  const login = {
    base,
    host,
    zone: closestZone(host, zones),
    user: name,
    secret: password ?? '__PASSWORD__',
  };
  const { url, text } = describeDevice(login, settings, { namesUser: true });
  return { url, lines: [...lines, '', text] };
}
