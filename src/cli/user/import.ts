import { availableParallelism } from 'node:os';
import type { Settings } from '../../config/keywords.js';
import { isWithin, lastLabels, parseHostName } from '../../dns/name.js';
import { describeCause } from '../../errors/causes.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Rights } from '../../model/principal.js';
import { findPasswordFault, parsePatterns } from '../../services/accounts/account-input.js';
import {
  editAccounts,
  readAccounts,
  usersFile,
  withLines,
} from '../../services/accounts/account-store.js';
import type { AccountTable } from '../../services/accounts/account-table.js';
import {
  ACCOUNT_NAME_RULE,
  findRightsFault,
  formatAccount,
  parseAccountName,
  parseRole,
  ROLE_RULE,
} from '../../services/accounts/accounts-file.js';
import { hashChosen, hashGenerated } from '../../services/accounts/password.js';
import { generateSecret } from '../../util/secret.js';
import { countOf } from '../../util/wording.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printSurely } from '../common/output.js';
import { ProgressLine } from '../common/progress.js';
import { warnOfStrays } from './patterns.js';
import { readSpreadsheet, type Row } from './spreadsheet.js';

interface NewAccount extends Rights {
  readonly line: number;
  readonly name: string;
  readonly password: string;
  readonly isGenerated: boolean;
}

const COLUMNS = { required: ['name', 'hosts'], optional: ['password', 'role'] } as const;
// What a spreadsheet makes of a long number, such as a device's serial.
const ROUNDED_NUMBER = /^\d(?:[.,]\d+)?E\+\d+$/;
const FORMULA_START = /^[=+@-]/;

/** `dyndns user import FILE` */
export async function importUsers(path: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  usersFile(settings);
  const before = await readAccounts(settings);
  const accounts = readNewAccounts(path, settings, before);
  await warnOfStrays(
    settings,
    accounts.flatMap(({ patterns }) => patterns),
  );
  const lines = await hashAll(accounts);
  const generated = accounts
    .filter(({ isGenerated }) => isGenerated)
    .map(({ name, password }) => ({ name, password }));
  await editAccounts(
    settings,
    (current) => {
      const taken = accounts.filter(({ name }) => current.lineOf(name));
      refuse(taken.map(({ line, name }) => `${path}, line ${line}: ${exists(name)}.`));
      return withLines(current, lines);
    },
    // Accounts whose passwords were lost on the way out would be of no use.
    { previous: before, beforeWriting: () => printPasswords(generated, options) },
  );
  const reminder = generated.length > 0 ? ' The generated passwords are shown only now.' : '';
  console.error(
    `Imported ${countOf(accounts.length, 'account')}${describeRoles(accounts)}.${reminder}`,
  );
}

// A column named role may have meant something else to whoever made the file.
function describeRoles(accounts: readonly Rights[]): string {
  const counts = (['editor', 'admin'] as const).flatMap((wanted) => {
    const count = accounts.filter(({ role }) => role === wanted).length;
    return count > 0 ? [countOf(count, wanted)] : [];
  });
  return counts.length > 0 ? `, among them ${counts.join(' and ')}` : '';
}

async function printPasswords(
  generated: readonly { name: string; password: string }[],
  options: GlobalOptions,
): Promise<void> {
  // Neither cell can hold a comma or a quote, and a password starts with a letter or digit.
  const rows = generated.map(
    ({ name, password }) => `${FORMULA_START.test(name) ? "'" : ''}${name},${password}`,
  );
  await printSurely(options, generated, ['name,password', ...rows].join('\n')).catch(
    (cause: unknown) => {
      const message = `Cannot print the passwords: ${describeCause(cause)}. Nothing was imported.`;
      throw new GatewayError('failed', message, { cause });
    },
  );
}

function readNewAccounts(path: string, settings: Settings, existing: AccountTable): NewAccount[] {
  const accounts: NewAccount[] = [];
  const firstLines = new Map<string, number>();
  const faults: string[] = [];
  readSpreadsheet(path, COLUMNS, (row) => {
    const account = parseRow(row, settings);
    const complain = (fault: string) => void faults.push(`${path}, line ${row.line}: ${fault}.`);
    if (typeof account === 'string') complain(account);
    else if (firstLines.has(account.name))
      complain(`${account.name} is already on line ${String(firstLines.get(account.name))}`);
    else if (existing.lineOf(account.name)) complain(exists(account.name));
    else {
      firstLines.set(account.name, row.line);
      accounts.push(account);
    }
  });
  refuse(faults);
  if (accounts.length === 0) refuse([`${path} has no row below its header.`]);
  return accounts;
}

/** No fault repeats a cell, since the columns may have slipped and it may be a password. */
function parseRow(
  { line, cells, overflows }: Row<'name' | 'hosts' | 'password' | 'role'>,
  settings: Settings,
): NewAccount | string {
  if (overflows)
    return 'a cell has no heading; put several hosts in one cell, with spaces between them';
  if (ROUNDED_NUMBER.test(cells.name) || ROUNDED_NUMBER.test(cells.password))
    return 'the spreadsheet has rounded a number; format the column as text, and enter it again';
  const name = parseAccountName(cells.name.trim().replace(/^'(?=[+@-])/, ''));
  if (name === undefined) return `the name must be ${ACCOUNT_NAME_RULE}`;
  const patterns = parsePatterns(cells.hosts, settings);
  if (typeof patterns === 'string') return patterns;
  const role = parseRole(cells.role.trim() || 'device');
  if (!role) return `the role must be ${ROLE_RULE}, or empty for a device`;
  const rightsFault = findRightsFault({ role, patterns });
  if (rightsFault) return rightsFault;
  const isGenerated = cells.password.trim() === '';
  const fault = isGenerated ? undefined : findPasswordFault(cells.password);
  if (fault) return `the password ${fault}`;
  const asHost = parseHostName(cells.password);
  if (asHost && patterns.some((pattern) => isWithin(asHost, lastLabels(pattern, 2) ?? pattern)))
    return 'the password looks like one more host; put several hosts in one cell, with spaces between them';
  return {
    line,
    name,
    role,
    patterns,
    isGenerated,
    password: isGenerated ? generateSecret() : cells.password,
  };
}

/** The accounts' lines for the file. Chosen passwords are slow to hash, so all cores work on them. */
async function hashAll(accounts: readonly NewAccount[]): Promise<string[]> {
  const progress = new ProgressLine(process.stderr);
  const lines = accounts.map(() => '');
  const queue = accounts.entries();
  const work = async () => {
    for (const [index, { name, role, patterns, password, isGenerated }] of queue) {
      const hash = isGenerated ? hashGenerated(password) : await hashChosen(password);
      lines[index] = formatAccount(name, hash, { role, patterns });
      progress.show(`Hashing passwords: ${index} of ${accounts.length}`);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  progress.clear();
  return lines;
}

function exists(name: string): string {
  return `the account ${name} exists already`;
}

function refuse(faults: readonly string[]): void {
  if (faults.length > 0)
    throw new GatewayError('usage', `${faults.join('\n')}\nNothing was imported.`);
}
