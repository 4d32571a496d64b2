import type { SilenceLimit } from '../../config/history-values.js';
import { childOf, parentOf, ROOT, type Name } from '../../dns/name.js';
import { hasCode } from '../../errors/gateway-error.js';
import { LastResult } from '../../util/last-result.js';
import { fileVersion } from '../../util/text-file.js';
import { formatDuration } from '../../util/wording.js';
import { forEachYielding } from '../../util/yielding.js';
import type { Account } from '../accounts/accounts-file.js';
import type { FieldSearch } from '../accounts/field-search.js';
import type { Fields } from '../accounts/fields.js';
import { readKeyFields } from './key-fields.js';

/** The devices' own values of `silent_after`. */
export interface SilenceLimits {
  /** That of the most specific account or key that covers the host and has one. */
  of(host: Name): SilenceLimit | undefined;
  /** The least of them, in seconds. */
  readonly shortest: number | undefined;
}

/** Worded to follow "silence is". */
export function describeLimit(limit: SilenceLimit): string {
  if (limit === 'never') return 'never reported';
  return `reported after ${limit === 'auto' ? "several of the device's usual intervals" : formatDuration(limit)}`;
}

/** The patterns of accounts and the names of keys that cover a host, the most specific first. */
export function* coveringNames(host: Name): Generator<[kind: 'account' | 'key', name: Name]> {
  yield ['account', host];
  for (let name = host; name !== ROOT; name = parentOf(name)) {
    const wildcard = name === host ? undefined : childOf(name, '*');
    if (wildcard) yield ['account', wildcard];
    yield ['key', name];
  }
}

/** Returns a function that reads each file again only after it has changed. */
export function silenceLimitsReader(
  search: FieldSearch,
  keysFile: string | undefined,
): () => Promise<SilenceLimits> {
  const lastKeys = new LastResult<ReadonlyMap<Name, Fields>>();
  const lastLimits = new LastResult<SilenceLimits>();
  let byKey: ReadonlyMap<Name, Fields> = new Map();
  async function readKeys() {
    try {
      ({ byKey } = await readKeyFields(keysFile));
    } catch (error) {
      // As with the accounts file, a broken edit leaves the values as they were.
      if (!hasCode(error, 'usage')) throw error;
    }
    return byKey;
  }
  return async () => {
    const accounts = await search.withField('silentAfter');
    const keys = await lastKeys.get([keysFile && fileVersion(keysFile)], readKeys);
    return lastLimits.get([accounts, keys], () => collect(accounts, keys));
  };
}

/** Of two accounts with the same pattern, the first in the file counts. */
async function collect(
  accounts: readonly Account[],
  keys: ReadonlyMap<Name, Fields>,
): Promise<SilenceLimits> {
  const limits = { account: new Map<Name, SilenceLimit>(), key: new Map<Name, SilenceLimit>() };
  let shortest: number | undefined;
  const add = (to: Map<Name, SilenceLimit>, name: Name, { silentAfter }: Fields) => {
    if (silentAfter === undefined || to.has(name)) return;
    to.set(name, silentAfter);
    if (typeof silentAfter === 'number') shortest = Math.min(silentAfter, shortest ?? Infinity);
  };
  await forEachYielding(accounts, (account) => {
    if (account.role !== 'device') return;
    for (const pattern of account.patterns) add(limits.account, pattern, account);
  });
  await forEachYielding(keys, ([name, fields]) => add(limits.key, name, fields));
  return {
    shortest,
    of(host) {
      if (limits.account.size + limits.key.size === 0) return undefined;
      for (const [kind, name] of coveringNames(host)) {
        const limit = limits[kind].get(name);
        if (limit !== undefined) return limit;
      }
      return undefined;
    },
  };
}
