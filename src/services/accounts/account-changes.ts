import type { Settings } from '../../config/keywords.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Rights } from '../../model/principal.js';
import { editAccounts, withEditedLine, withLines, withoutLines } from './account-store.js';
import type { AccountTable, Span } from './account-table.js';
import {
  ACCOUNT_NAME_RULE,
  formatAccount,
  formatRights,
  parseAccountLine,
  parseAccountName,
  type Account,
} from './accounts-file.js';

interface Safeguards {
  /** Refuses to remove or demote the only admin: for a front end that only an admin can use. */
  readonly keepLastAdmin?: boolean;
}

/** The name as it is stored. */
export function requireAccountName(text: string): string {
  const name = parseAccountName(text);
  if (name !== undefined) return name;
  throw new GatewayError('usage', `An account's name is ${ACCOUNT_NAME_RULE}.`);
}

/** `hash` comes from `hashChosen` or `hashGenerated`. */
export async function addAccount(
  settings: Settings,
  account: Rights & { readonly name: string; readonly hash: string },
): Promise<void> {
  const name = requireAccountName(account.name);
  const line = requireSound(formatAccount(name, account.hash, account), `Cannot add ${name}`);
  await editAccounts(settings, (accounts) => {
    if (!accounts.lineOf(name)) return withLines(accounts, [line]);
    const message = `The account ${name} exists already; \`dyndns user passwd\` changes its password, and \`dyndns user set\` its role and hosts.`;
    throw new GatewayError('invalid', message);
  });
}

/** What is not given stays, except that an admin has no patterns. Gives the rights as they now are. */
export function setRights(
  settings: Settings,
  name: string,
  change: { readonly [Key in keyof Rights]?: Rights[Key] | undefined },
  { keepLastAdmin }: Safeguards = {},
): Promise<Rights> {
  return rewriteAccount(settings, name, (line, account, accounts) => {
    const role = change.role ?? account.role;
    const patterns = change.patterns ?? (role === 'admin' ? [] : account.patterns);
    if (keepLastAdmin && role !== 'admin') refuseLastAdmin(accounts, account);
    const rights = formatRights({ role, patterns });
    return line.replace(/^(\s*\S+\s+\S+\s+)[^#]*[^#\s]/, (_, head: string) => head + rights);
  });
}

/** `hash` comes from `hashChosen` or `hashGenerated`. Gives the account's rights, which stay. */
export function setPasswordHash(settings: Settings, name: string, hash: string): Promise<Rights> {
  return rewriteAccount(settings, name, (line) =>
    line.replace(/^(\s*\S+\s+)\S+/, (_, head: string) => head + hash),
  );
}

export async function removeAccount(
  settings: Settings,
  name: string,
  { keepLastAdmin }: Safeguards = {},
): Promise<{ wasLastAdmin: boolean }> {
  let wasLastAdmin = false;
  await editAccounts(settings, (accounts) => {
    const { account, line } = existing(accounts, name);
    if (keepLastAdmin) refuseLastAdmin(accounts, account);
    wasLastAdmin = isLastAdmin(accounts, account);
    return withoutLines(accounts, [line]);
  });
  return { wasLastAdmin };
}

async function rewriteAccount(
  settings: Settings,
  name: string,
  rewrite: (line: string, account: Account, accounts: AccountTable) => string,
): Promise<Rights> {
  let written = '';
  await editAccounts(settings, (accounts) => {
    const { account, line } = existing(accounts, name);
    return withEditedLine(accounts, line, (text) => {
      written = rewrite(text, account, accounts);
      return requireSound(written, `Cannot change ${account.name}`);
    });
  });
  const { role, patterns } = parseAccountLine(written) as Account;
  return { role, patterns };
}

function existing(accounts: AccountTable, nameText: string): { account: Account; line: Span } {
  const name = requireAccountName(nameText);
  const [account, line] = [accounts.find(name), accounts.lineOf(name)];
  if (account && line) return { account, line };
  throw new GatewayError(
    'invalid',
    `There is no account ${name}; \`dyndns user list\` shows those there are.`,
  );
}

// One faulty line would stop the gateway's next start.
function requireSound(line: string, failure: string): string {
  const fault = parseAccountLine(line);
  if (typeof fault === 'string') throw new GatewayError('usage', `${failure}: ${fault}.`);
  return line;
}

function isLastAdmin(accounts: AccountTable, { name, role }: Account): boolean {
  if (role !== 'admin') return false;
  for (const other of accounts) if (other.role === 'admin' && other.name !== name) return false;
  return true;
}

function refuseLastAdmin(accounts: AccountTable, account: Account): void {
  if (!isLastAdmin(accounts, account)) return;
  throw new GatewayError('invalid', `${account.name} is the only admin. Make another admin first.`);
}
