import { MAIL_RULE, parseMailAddress } from '../../config/history-values.js';
import type { Settings } from '../../config/keywords.js';
import { isWithin, lastLabels, parseHostName } from '../../dns/name.js';
import { describeCause, failedError, usageError } from '../../errors/gateway-error.js';
import { systemPrincipal, type Rights } from '../../model/principal.js';
import {
  findPasswordFault,
  parseTypedRights,
  warnOfMail,
} from '../../services/accounts/account-input.js';
import { readAccounts, type NewAccount } from '../../services/accounts/account-service.js';
import type { AccountTable } from '../../services/accounts/account-table.js';
import {
  ACCOUNT_NAME_RULE,
  parseAccountName,
  parseRole,
  ROLE_RULE,
} from '../../services/accounts/accounts-file.js';
import { waitUntilUnlocked } from '../../util/locked-file.js';
import { countOf } from '../../util/wording.js';
import { type GlobalOptions } from '../common/config-option.js';
import { printSurely, printWarnings, ProgressLine } from '../common/output.js';
import { readSpreadsheet, type Row } from './spreadsheet.js';
import { accountSettings, accountService } from './user.js';
import { checkPatterns } from './warnings.js';

const COLUMNS = {
  required: ['name', 'hosts'],
  optional: ['password', 'role', 'mail'],
  harmless: ['mail'],
} as const;
// What a spreadsheet makes of a long number, such as a device's serial.
const ROUNDED_NUMBER = /^\d(?:[.,]\d+)?E\+\d+$/;
const FORMULA_START = /^[=+@-]/;

/** `dyndns user import FILE` */
export async function importUsers(path: string, options: GlobalOptions): Promise<void> {
  const settings = accountSettings(options);
  await waitUntilUnlocked(settings.users_file);
  const table = await readAccounts(settings);
  const accounts = readNewAccounts(path, settings, table);
  const patterns = accounts.flatMap((account) => account.patterns);
  printWarnings((await checkPatterns(settings, patterns)).warnings);
  printWarnings(warnOfMail(accounts.find(({ mail }) => mail)?.mail, settings));
  const progress = new ProgressLine(process.stderr);
  await accountService(settings).import(accounts, {
    principal: systemPrincipal(),
    table,
    onProgress: (count) => progress.show(`Hashing passwords: ${count} of ${accounts.length}`),
    // Accounts whose passwords could not be printed would be of no use.
    beforeWriting(added) {
      progress.clear();
      return printPasswords(added, options);
    },
  });
  const hasGenerated = accounts.some(({ chosenPassword }) => chosenPassword === undefined);
  const reminder = hasGenerated ? ' The generated passwords are shown only now.' : '';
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
  added: readonly { name: string; password: string | undefined }[],
  options: GlobalOptions,
): Promise<void> {
  const generated = added.flatMap(({ name, password }) => (password ? { name, password } : []));
  // Neither cell can hold a comma or a quote, and a password starts with a letter or digit.
  const rows = generated.map(
    ({ name, password }) => `${FORMULA_START.test(name) ? "'" : ''}${name},${password}`,
  );
  await printSurely(options, generated, ['name,password', ...rows].join('\n')).catch(
    (cause: unknown) => {
      const message = `Cannot print the passwords: ${describeCause(cause)}. Nothing was imported.`;
      throw failedError(message, { cause });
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
    else if (existing.find(account.name)) complain(`the account ${account.name} exists already`);
    else {
      firstLines.set(account.name, row.line);
      accounts.push(account);
    }
  });
  if (faults.length + accounts.length === 0) faults.push(`${path} has no row below its header.`);
  if (faults.length === 0) return accounts;
  throw usageError(`${faults.join('\n')}\nNothing was imported.`);
}

/** No fault quotes a cell: if the columns have slipped, it may be a password. */
function parseRow(
  { cells, overflows }: Row<'name' | 'hosts' | 'password' | 'role' | 'mail'>,
  settings: Settings,
): NewAccount | string {
  if (overflows)
    return 'a cell has no heading; put several hosts in one cell, with spaces between them';
  if (ROUNDED_NUMBER.test(cells.name) || ROUNDED_NUMBER.test(cells.password))
    return 'the spreadsheet has rounded a number; format the column as text, and enter it again';
  const name = parseAccountName(cells.name.trim().replace(/^'(?=[+@-])/, ''));
  if (name === undefined) return `the name must be ${ACCOUNT_NAME_RULE}`;
  const role = parseRole(cells.role.trim() || 'device');
  if (!role) return `the role must be ${ROLE_RULE}, or empty for a device`;
  const rights = parseTypedRights(role, cells.hosts, settings);
  if (typeof rights === 'string') return rights;
  const mail = parseMailAddress(cells.mail.trim());
  if (mail === undefined && cells.mail.trim() !== '') return `mail must be empty, or ${MAIL_RULE}`;
  if (cells.password.trim() === '') return { name, ...rights, mail };
  const fault = findPasswordFault(cells.password);
  if (fault) return `the password ${fault}`;
  const asHost = parseHostName(cells.password);
  if (
    asHost &&
    rights.patterns.some((pattern) => isWithin(asHost, lastLabels(pattern, 2) ?? pattern))
  )
    return 'the password looks like one more host; put several hosts in one cell, with spaces between them';
  return { name, ...rights, mail, chosenPassword: cells.password };
}
