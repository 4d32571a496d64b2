import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { failedError, GatewayError, invalidError, usageError } from '../../errors/gateway-error.js';
import type { AccountAction } from '../../model/event.js';
import { assertAdmin, assertMaySetMail, assertMaySetPassword } from '../../model/policy.js';
import type { ChangeOptions, Principal, Rights, Role } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import { inParallel } from '../../util/concurrency.js';
import { replaceFile, withFileLock } from '../../util/locked-file.js';
import { generateSecret } from '../../util/secret.js';
import { findPasswordFault, requireAccountName } from './account-input.js';
import { AccountTable } from './account-table.js';
import {
  findRightsFault,
  formatAccount,
  changeLine,
  loginVersion,
  MAX_ACCOUNTS_FILE_SIZE,
  parseAccountLine,
  readAccountsFile,
  type Account,
} from './accounts-file.js';
import { findFieldsFault, type DeviceChange, type FieldChange, type Fields } from './fields.js';
import { hashChosen, hashGenerated } from './password.js';

export interface NewAccount extends Rights, Fields {
  readonly name: string;
  /** Without it, a password is generated. */
  readonly chosenPassword?: string | undefined;
}

/** `password` is set only if it was generated. The file has only its hash, so it must be shown now. */
type WithPassword<T> = T & { readonly password: string | undefined };

interface AccountChange extends Pick<FieldChange, 'mail'> {
  readonly role?: Role | undefined;
  readonly patterns?: readonly Name[] | undefined;
}

interface ImportOptions extends ChangeOptions {
  /** The file as the caller has read it already, which saves parsing it again. */
  readonly table?: AccountTable;
  readonly onProgress?: (hashed: number) => void;
  /** If it throws, nothing is written. */
  readonly beforeWriting?: (accounts: readonly WithPassword<NewAccount>[]) => Promise<void>;
}

interface PasswordOptions extends ChangeOptions {
  readonly chosenPassword?: string | undefined;
  /** The account's `loginVersion`, or its start. The change is refused if that is another by now. */
  readonly replaces?: string | undefined;
}

const MANAGE_ACCOUNTS = 'manage accounts';

export function usersFile({ users_file }: Settings): string {
  if (users_file !== undefined) return users_file;
  const hint = 'add a line such as `users_file = users` to the settings';
  throw usageError(`users_file is not set: ${hint}.`);
}

/** The accounts of `users_file`. Until the first is added, the file need not exist. */
export async function readAccounts(
  { users_file: path }: Settings,
  table = new AccountTable(),
): Promise<AccountTable> {
  const bytes = path !== undefined && existsSync(path) ? readAccountsFile(path) : Buffer.alloc(0);
  await table.update(bytes, path ?? '');
  return table;
}

/** Throws unless an account can have these rights and fields. `failure` starts the message. */
function assertValid(account: Rights & FieldChange, failure: string): void {
  const fault = findRightsFault(account) ?? findFieldsFault(account);
  if (fault) throw usageError(`${failure}: ${fault}.`);
}

/** Every change of `users_file`. Each is one atomic write, which keeps the file's comments and layout. */
export class AccountService {
  constructor(private readonly context: Pick<PrimaryContext, 'settings' | 'emit'>) {}

  async add(account: NewAccount, { principal }: ChangeOptions): Promise<WithPassword<NewAccount>> {
    const [added] = (await this.append([account], { principal })) as [WithPassword<NewAccount>];
    this.emit('added', added, principal);
    return added;
  }

  /** Adds all of the accounts or none. Their names must differ. */
  async import(accounts: readonly NewAccount[], options: ImportOptions): Promise<void> {
    const added = await this.append(accounts, options);
    this.context.emit({
      kind: 'accounts',
      action: 'imported',
      principal: options.principal,
      accounts: added.map(({ name, role, patterns }) => ({ name, role, patterns })),
    });
  }

  /** What is not given stays, except that an admin has no patterns. */
  async setRights(
    name: string,
    change: AccountChange,
    { principal }: ChangeOptions,
  ): Promise<{ before: Account; after: Account }> {
    assertAdmin(principal, MANAGE_ACCOUNTS);
    const { before, after } = await this.rewrite(name, (line, account, table) => {
      const role = change.role ?? account.role;
      const patterns = change.patterns ?? (role === 'admin' ? [] : account.patterns);
      assertValid({ ...change, role, patterns }, `Cannot change ${account.name}`);
      if (role !== 'admin') assertNoLockout(principal, account, table);
      return changeLine(line, { role, patterns }, change);
    });
    this.emit('changed', after as Account, principal);
    return { before, after: after as Account };
  }

  /** `null` removes the address. */
  async setMail(name: string, mail: string | null, { principal }: ChangeOptions): Promise<Account> {
    assertMaySetMail(principal, requireAccountName(name));
    return this.setFields(name, { mail }, principal);
  }

  async setDeviceFields(
    name: string,
    change: DeviceChange,
    { principal }: ChangeOptions,
  ): Promise<Account> {
    assertAdmin(principal, MANAGE_ACCOUNTS);
    return this.setFields(name, change, principal);
  }

  async setPassword(
    name: string,
    { principal, chosenPassword, replaces = '' }: PasswordOptions,
  ): Promise<WithPassword<Account>> {
    assertMaySetPassword(principal, requireAccountName(name));
    const { hash, password } = await hashPassword(chosenPassword);
    // Checked under the lock, since the account may have changed during the slow hashing.
    const { after } = await this.rewrite(name, (line, account) => {
      if (loginVersion(account).startsWith(replaces))
        return line.replace(/^(\s*\S+\s+)\S+/, (_, head: string) => head + hash);
      const message = `This form was sent before, or ${account.name} was changed meanwhile. The password stays as it is now.`;
      throw new GatewayError('outdated', message);
    });
    this.emit('password changed', after as Account, principal);
    return { ...(after as Account), password };
  }

  async remove(name: string, { principal }: ChangeOptions): Promise<{ wasLastAdmin: boolean }> {
    assertAdmin(principal, MANAGE_ACCOUNTS);
    const { before, table } = await this.rewrite(name, (_, account, table) => {
      assertNoLockout(principal, account, table);
      return '';
    });
    this.emit('removed', before, principal);
    return { wasLastAdmin: isLastAdmin(before, table) };
  }

  private async setFields(name: string, change: FieldChange, principal: Principal) {
    const { after } = await this.rewrite(name, (line, account) => {
      assertValid({ ...account, ...change }, `Cannot change ${account.name}`);
      return changeLine(line, account, change);
    });
    this.emit('changed', after as Account, principal);
    return after as Account;
  }

  private async append(
    accounts: readonly NewAccount[],
    { principal, table, onProgress, beforeWriting }: ImportOptions,
  ): Promise<WithPassword<NewAccount>[]> {
    assertAdmin(principal, MANAGE_ACCOUNTS);
    const added = new Array<WithPassword<NewAccount>>(accounts.length);
    const lines = new Array<string>(accounts.length);
    // Chosen passwords are slow to hash, so all cores work on them.
    await inParallel(accounts.entries(), availableParallelism(), async ([index, account]) => {
      const name = requireAccountName(account.name);
      assertValid(account, `Cannot add ${name}`);
      const { hash, password } = await hashPassword(account.chosenPassword);
      const { role, patterns, mail } = account;
      added[index] = { name, role, patterns, mail, password };
      lines[index] = formatAccount(name, hash, account);
      onProgress?.(index);
    });
    await this.edit({ table, beforeWriting: () => beforeWriting?.(added) }, (current) => {
      const taken = added.find(({ name }) => current.find(name));
      if (!taken) return current.withLines(lines);
      const message = `The account ${taken.name} exists already; \`dyndns user passwd\` changes its password, and \`dyndns user set\` its role and hosts.`;
      throw invalidError(message);
    });
    return added;
  }

  /** Replaces an account's line. Returns the account before and after, and the file before. */
  private async rewrite(
    nameText: string,
    edit: (line: string, account: Account, table: AccountTable) => string,
  ) {
    const name = requireAccountName(nameText);
    const table = new AccountTable();
    let written = '';
    await this.edit({ table }, () => {
      const account = table.find(name);
      if (account)
        return table.withEditedLine(account, (line) => (written = edit(line, account, table)));
      const message = `There is no account ${name}; \`dyndns user list\` shows those there are.`;
      throw invalidError(message);
    });
    return { table, before: table.find(name) as Account, after: parseAccountLine(written) };
  }

  private edit(
    { table, beforeWriting }: { table: AccountTable | undefined; beforeWriting?: () => unknown },
    edit: (current: AccountTable) => Buffer,
  ): Promise<void> {
    const { settings } = this.context;
    const path = usersFile(settings);
    return withFileLock(path, async () => {
      const bytes = edit(await readAccounts(settings, table));
      if (bytes.length > MAX_ACCOUNTS_FILE_SIZE) {
        const limit = `${MAX_ACCOUNTS_FILE_SIZE / 2 ** 20} MiB`;
        throw failedError(`${path} would be over ${limit}. Nothing was changed.`);
      }
      await beforeWriting?.();
      await replaceFile(path, bytes, { mode: 0o600 });
    });
  }

  private emit(action: AccountAction, { name, role, patterns }: NewAccount, principal: Principal) {
    this.context.emit({ kind: 'account', action, principal, name, role, patterns });
  }
}

async function hashPassword(chosen: string | undefined) {
  if (chosen === undefined) {
    const password = generateSecret();
    return { hash: hashGenerated(password), password };
  }
  const fault = findPasswordFault(chosen);
  if (fault) throw usageError(`A password ${fault}.`);
  return { hash: await hashChosen(chosen), password: undefined };
}

function isLastAdmin({ name, role }: Account, table: AccountTable): boolean {
  const isOtherAdmin = (other: Account) => other.role === 'admin' && other.name !== name;
  return role === 'admin' && !table.editorsAndAdmins().some(isOtherAdmin);
}

/** Only a command may take away the last admin, since a command can also add a new one. */
function assertNoLockout(principal: Principal, account: Account, table: AccountTable): void {
  if (principal.kind === 'system' || !isLastAdmin(account, table)) return;
  throw invalidError(`${account.name} is the only admin. Make another admin first.`);
}
