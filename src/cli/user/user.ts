import { logCommandChanges } from '../../app/change-log.js';
import { recordCommandChange } from '../../app/command-history.js';
import type { Settings } from '../../config/keywords.js';
import { closestZone, isWildcard, type Name } from '../../dns/name.js';
import { usageError } from '../../errors/gateway-error.js';
import { systemPrincipal, type Rights, type Role } from '../../model/principal.js';
import {
  parsePatterns,
  parseTypedRights,
  requireAccountName,
  requireMailAddress,
  warnOfMail,
} from '../../services/accounts/account-input.js';
import {
  readAccounts,
  AccountService,
  usersFile,
} from '../../services/accounts/account-service.js';
import {
  formatRights,
  parseRole,
  ROLE_RULE,
  type Account,
} from '../../services/accounts/accounts-file.js';
import { formatFields } from '../../services/accounts/fields.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult, printWarnings } from '../common/output.js';
import { readPassword } from '../common/password-prompt.js';
import { describeDevice, publicUrl, configuredUrl } from '../guide/urls.js';
import { checkPatterns, checkZones } from './warnings.js';

const A_ROLE: Record<Role, string> = { device: 'a device', editor: 'an editor', admin: 'an admin' };

type PasswordOptions = GlobalOptions & { readonly passwordStdin?: boolean; readonly url?: string };
interface AccountOptions {
  readonly role?: string;
  /** False for --no-mail. */
  readonly mail?: string | false;
}

/** `dyndns user add NAME [PATTERN…]` */
export async function addUser(
  nameText: string,
  patternTexts: string[],
  options: PasswordOptions & AccountOptions,
): Promise<void> {
  const settings = accountSettings(options);
  const name = requireAccountName(nameText);
  const rights = parseTypedRights(roleOf(options) ?? 'device', patternTexts.join(), settings);
  if (typeof rights === 'string') throw usageError(`Cannot add ${name}: ${rights}.`);
  const mail = mailOf(options) ?? undefined;
  const base = publicUrl(options, settings) ?? configuredUrl(settings);
  const chosenPassword = options.passwordStdin ? await readPassword() : undefined;
  // Beforehand, so that nothing slow comes between storing the password and showing it.
  const { zones, warnings } = await checkPatterns(settings, rights.patterns);
  const added = await accountService(settings).add(
    { name, ...rights, mail, chosenPassword },
    asOperator(),
  );
  const { url, lines } = describeLogin(added, { settings, zones, base });
  const role = rights.role === 'device' ? '' : ` as ${A_ROLE[rights.role]}`;
  const text = [`Added ${name}${role} ${describeScope(rights)}.`, ...lines].join('\n');
  printResult(options, { name, ...rights, mail, password: added.password, url }, text);
  printWarnings([...warnings, ...warnOfMail(mail, settings)]);
}

/** `dyndns user set NAME [PATTERN…]` */
export async function setUser(
  nameText: string,
  patternTexts: string[],
  options: GlobalOptions & AccountOptions,
): Promise<void> {
  const settings = accountSettings(options);
  const name = requireAccountName(nameText);
  const role = roleOf(options);
  const patterns =
    patternTexts.length > 0 ? parsePatterns(patternTexts.join(), settings) : undefined;
  if (typeof patterns === 'string') throw usageError(`Cannot change ${name}: ${patterns}.`);
  const mail = mailOf(options);
  const setsRights = role !== undefined || patterns !== undefined;
  if (!setsRights && mail === undefined)
    throw usageError(`Give the new hosts of ${name}, or --role, --mail or --no-mail.`);
  const { before, after } = await accountService(settings).setRights(
    name,
    { role, patterns, mail },
    asOperator(),
  );
  const sentences = [
    setsRights &&
      `${name} is now ${A_ROLE[after.role]} ${describeScope(after)}. The password is the same.`,
    mail !== undefined && `${name} has ${mail ? `the mail address ${mail}` : 'no mail address'}.`,
  ];
  printResult(options, listed(after), sentences.filter(Boolean).join('\n'));
  printWarnings(warnOfMail(mail, settings));
  if (!setsRights) return;
  // With a new role the password is put to a new use, so all of its names count as new.
  const earlier = before.role === after.role ? before : undefined;
  printWarnings((await checkPatterns(settings, after.patterns, earlier)).warnings);
}

/** `dyndns user passwd NAME` */
export async function changePassword(nameText: string, options: PasswordOptions): Promise<void> {
  const settings = accountSettings(options);
  const name = requireAccountName(nameText);
  const base = publicUrl(options, settings) ?? configuredUrl(settings);
  const chosenPassword = options.passwordStdin ? await readPassword() : undefined;
  const account = await accountService(settings).setPassword(name, {
    ...asOperator(),
    chosenPassword,
  });
  const { zones, warnings } = await checkZones(settings, account.patterns);
  const { url, lines } = describeLogin(account, { settings, zones, base });
  const text = [`Changed the password of ${name}.`, ...lines].join('\n');
  printResult(options, { name, password: account.password, url }, text);
  printWarnings(warnings);
}

/** `dyndns user remove NAME` */
export async function removeUser(nameText: string, options: GlobalOptions): Promise<void> {
  const name = requireAccountName(nameText);
  const { wasLastAdmin } = await accountService(readSettings(options)).remove(name, asOperator());
  const note = wasLastAdmin
    ? 'No admin is left. To add one, run: dyndns user add NAME --role admin'
    : 'Its hosts stay in the zone until they expire.';
  printResult(options, { name, removed: true }, `Removed ${name}. ${note}`);
}

/** `dyndns user list` */
export async function listUsers(options: GlobalOptions): Promise<void> {
  const accounts = Array.from(await readAccounts(accountSettings(options)), listed);
  const lines = accounts.map((account) =>
    [`${account.name}\t${formatRights(account)}`, ...formatFields(account)].join(' '),
  );
  printResult(options, accounts, lines.join('\n'));
}

function listed({ name, role, patterns, mail }: Account) {
  return { name, role, patterns, mail };
}

export function accountService(settings: Settings): AccountService {
  const listeners = [logCommandChanges(settings), recordCommandChange(settings)];
  return new AccountService({
    settings,
    emit: (event) => listeners.forEach((each) => each(event)),
  });
}

function asOperator() {
  return { principal: systemPrincipal() };
}

/** Fails before any prompt if there is no place for accounts. */
export function accountSettings(options: GlobalOptions): Settings {
  const settings = readSettings(options);
  usersFile(settings);
  return settings;
}

function roleOf({ role: text }: AccountOptions): Role | undefined {
  if (text === undefined) return undefined;
  const role = parseRole(text);
  if (role) return role;
  throw usageError(`--role must be ${ROLE_RULE}.`);
}

function mailOf({ mail }: AccountOptions): string | null | undefined {
  if (mail === undefined) return undefined;
  return mail === false ? null : requireMailAddress(mail);
}

function describeScope({ role, patterns }: Rights): string {
  return `for ${role === 'admin' ? 'every name' : patterns.join(', ')}`;
}

function describeLogin(
  { name, role, patterns, password }: Rights & { name: string; password: string | undefined },
  { settings, zones, base }: { settings: Settings; zones: ReadonlySet<Name>; base: string },
) {
  const lines = password === undefined ? [] : [`Password (shown only now): ${password}`];
  // Such a password can do much more than a device needs, so it should not end up in one.
  if (role !== 'device') return { url: undefined, lines };
  const pattern = patterns.find((each) => !isWildcard(each)) ?? String(patterns[0]);
  // The gateway refuses these two placeholders until they are filled in.
  const host = pattern.replace('*', '__HOST__') as Name;
  const secret = password ?? '__PASSWORD__';
  const login = { base, host, zone: closestZone(host, zones), user: name, secret };
  const { url, text } = describeDevice(login, settings, { namesUser: true });
  return { url, lines: [...lines, '', text] };
}
