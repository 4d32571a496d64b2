import { existsSync } from 'node:fs';
import { LastResult } from '../../util/last-result.js';
import { fileVersion } from '../../util/text-file.js';
import { findWithField } from './account-table.js';
import { readAccountsFile, type Account } from './accounts-file.js';
import type { FieldKey } from './fields.js';

export interface FieldSearch {
  /** The accounts that have the field. It is the same array for as long as the file is unchanged. */
  withField(key: FieldKey): Promise<readonly Account[]>;
}

/** For a command, which has no `AccountDirectory` and need not parse the whole file for this. */
export function searchFile(path: string | undefined): FieldSearch {
  const found: Partial<Record<FieldKey, LastResult<readonly Account[]>>> = {};
  return {
    withField: (key) =>
      (found[key] ??= new LastResult()).get([path && fileVersion(path)], async () =>
        path !== undefined && existsSync(path) ? findWithField(readAccountsFile(path), key) : [],
      ),
  };
}
