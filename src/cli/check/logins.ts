import { parseSigner } from '../../config/dns-values.js';
import { isWithin, withoutWildcard, type Name } from '../../dns/name.js';
import { parseSecret, type TsigKey } from '../../dns/tsig-key.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { accountCovers } from '../../model/policy.js';
import type { OwnKey } from '../../primary/authentication.js';
import type { Account } from '../../services/accounts/accounts-file.js';
import { verifyPassword } from '../../services/accounts/password.js';
import type { Findings } from './findings.js';
import type { Subject } from './subject.js';

interface Known {
  readonly ownKey: OwnKey | undefined;
  readonly deviceKeys: readonly TsigKey[];
  readonly accounts: readonly Account[];
}

/** The key or account to test a host with: as `--user` and `--secret-stdin` say, or else from the files. */
export async function findLogins(
  findings: Findings,
  { ownKey, deviceKeys, accounts }: Known,
  { user, secret: secretText }: Record<'user' | 'secret', string | undefined>,
): Promise<Pick<Subject, 'keyOf' | 'accountOf' | 'account'>> {
  const accountOf = (name: Name) =>
    accounts.find((account) => account.role === 'device' && accountCovers(account, name))?.name;
  const account = accounts.find(({ name }) => name === user?.toLowerCase());
  if (account) {
    if (secretText !== undefined && !(await verifyPassword(secretText, account.hash)))
      findings.fail(
        'key',
        `That is not the password of ${account.name}.`,
        `dyndns user passwd ${account.name}`,
      );
    const ownCover = (name: Name) => (accountCovers(account, name) ? account.name : undefined);
    return { keyOf: () => undefined, accountOf: ownCover, account: account.name };
  }

  const signer = user === undefined ? undefined : parseSigner(user);
  if (user !== undefined && !signer)
    throw new GatewayError('usage', '--user must be the name of a key or an account.');
  if (secretText !== undefined) {
    const secret = parseSecret(secretText.trim());
    if (!secret)
      throw new GatewayError(
        'usage',
        "That is not a base64 secret. For an account's password, add --user.",
      );
    const keyOf = (name: Name) => ({
      name: withoutWildcard(name),
      algorithm: undefined,
      ...signer,
      secret,
    });
    return { keyOf, accountOf };
  }
  if (signer) {
    const key = [...deviceKeys, ownKey].find((each) => each?.name === signer.name);
    if (key) return { keyOf: () => key, accountOf };
    throw new GatewayError(
      'usage',
      '--user names no account and no key in keys_file. For a key that is kept elsewhere, add --secret-stdin.',
    );
  }
  const closestKey = (name: Name) =>
    deviceKeys
      .filter((key) => isWithin(name, key.name))
      .sort((a, b) => b.name.length - a.name.length)[0];
  return { keyOf: closestKey, accountOf };
}
