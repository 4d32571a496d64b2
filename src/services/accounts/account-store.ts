import { existsSync } from 'node:fs';
import type { Settings } from '../../config/keywords.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { replaceFile, withFileLock } from '../../util/locked-file.js';
import { AccountTable, type Span } from './account-table.js';
import { MAX_ACCOUNTS_FILE_SIZE, readAccountsFile } from './accounts-file.js';

export function usersFile({ users_file }: Settings): string {
  if (users_file !== undefined) return users_file;
  throw new GatewayError(
    'usage',
    'users_file is not set: add a line such as `users_file = users` to the settings.',
  );
}

/** The accounts of `users_file`. Until the first is added, the file need not exist. */
export function readAccounts(
  { users_file: path }: Settings,
  previous?: AccountTable,
): Promise<AccountTable> {
  const bytes = path !== undefined && existsSync(path) ? readAccountsFile(path) : Buffer.alloc(0);
  return AccountTable.parse(bytes, path ?? '', previous);
}

/** Replaces the file under its lock. Edits go by line, so that people's comments and layout stay. */
export function editAccounts(
  settings: Settings,
  edit: (accounts: AccountTable) => Buffer,
  {
    previous,
    beforeWriting,
  }: { previous?: AccountTable; beforeWriting?: () => Promise<void> } = {},
): Promise<void> {
  const path = usersFile(settings);
  return withFileLock(path, async () => {
    const bytes = edit(await readAccounts(settings, previous));
    if (bytes.length > MAX_ACCOUNTS_FILE_SIZE) {
      const limit = `${MAX_ACCOUNTS_FILE_SIZE / 2 ** 20} MiB`;
      throw new GatewayError('failed', `${path} would be over ${limit}. Nothing was changed.`);
    }
    await beforeWriting?.();
    await replaceFile(path, bytes, { mode: 0o600 });
  });
}

/** The file with these lines at its end. */
export function withLines({ bytes }: AccountTable, lines: readonly string[]): Buffer {
  const lacksLineEnd = bytes.length > 0 && bytes.toString('latin1', bytes.length - 1) !== '\n';
  return Buffer.concat([bytes, Buffer.from(`${lacksLineEnd ? '\n' : ''}${lines.join('\n')}\n`)]);
}

/** The file without these lines. */
export function withoutLines({ bytes }: AccountTable, lines: readonly Span[]): Buffer {
  return lines
    .toSorted((a, b) => b.start - a.start)
    .reduce(
      (rest, { start, end }) => Buffer.concat([rest.subarray(0, start), rest.subarray(end + 1)]),
      bytes,
    );
}

/** The file with this line rewritten. */
export function withEditedLine(
  { bytes }: AccountTable,
  { start, end }: Span,
  edit: (line: string) => string,
): Buffer {
  const line = edit(bytes.toString('utf8', start, end));
  return Buffer.concat([bytes.subarray(0, start), Buffer.from(line), bytes.subarray(end)]);
}
