import { operatorRequest } from '../../app/wiring.js';
import { parseSigner } from '../../config/dns-values.js';
import { isWithin, withoutWildcard, type Name } from '../../dns/name.js';
import { ALGORITHM_NAMES, parseSecret, type TsigKey } from '../../dns/tsig-key.js';
import { hasCode, usageError } from '../../errors/gateway-error.js';
import { patternsCover } from '../../model/policy.js';
import type { OwnKey } from '../../primary/authentication.js';
import { KeyFinder } from '../../primary/key-finder.js';
import type { Account } from '../../services/accounts/accounts-file.js';
import { verifyPassword } from '../../services/accounts/password.js';
import { explainFailure } from '../common/failure.js';
import type { Check, Findings, ZoneCheck } from './findings.js';

const BUILTIN_HINT = 'Check the secret. After editing a key file by hand, restart dyndns serve.';

/** The gateway's key and the device's, if the server accepts them. */
export type Keys = Record<'own' | 'device', TsigKey | undefined>;

interface Logins {
  readonly ownKey: OwnKey | undefined;
  readonly deviceKeys: readonly TsigKey[];
  readonly accounts: readonly Account[];
}

/** The key or account to test a host with: as `--user` and `--secret-stdin` say, or else from the files. */
export async function findLogins(
  findings: Findings,
  { ownKey, deviceKeys, accounts }: Logins,
  { user, secret: secretText }: Record<'user' | 'secret', string | undefined>,
): Promise<Pick<Check, 'keyOf' | 'accountOf' | 'account'>> {
  const accountOf = (name: Name) =>
    accounts.find((account) => account.role === 'device' && patternsCover(account, name))?.name;
  const account = accounts.find(({ name }) => name === user?.toLowerCase());
  if (account) {
    const { name, hash } = account;
    if (secretText !== undefined && !(await verifyPassword(secretText, hash)))
      findings.fail('key', `That is not the password of ${name}.`, `dyndns user passwd ${name}`);
    const ifCovered = (host: Name) => (patternsCover(account, host) ? name : undefined);
    return { keyOf: () => undefined, accountOf: ifCovered, account: name };
  }

  const signer = user === undefined ? undefined : parseSigner(user);
  if (user !== undefined && !signer)
    throw usageError('--user must be the name of a key or an account.');
  if (secretText !== undefined) {
    const secret = parseSecret(secretText.trim());
    if (!secret)
      throw usageError("That is not a base64 secret. For an account's password, add --user.");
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
    throw usageError(
      '--user names no account and no key in keys_file. For a key that is kept elsewhere, add --secret-stdin.',
    );
  }
  const closestKey = (name: Name) =>
    deviceKeys
      .filter((key) => isWithin(name, key.name))
      .sort((a, b) => b.name.length - a.name.length)[0];
  return { keyOf: closestKey, accountOf };
}

/** Tests the keys, and with them the clock: only a signed answer shows the server's time. */
export async function checkKeys(check: ZoneCheck): Promise<Keys> {
  const { findings, settings, host, ownKey, probe } = check;
  const deviceKey = host && findDeviceKey(check, host);
  if (!host && !ownKey) {
    const hint = `Test one with: dyndns check HOST${settings.keys_file ? '' : ' --secret-stdin'}`;
    findings.warn('key', 'The gateway has no key of its own, so no key was tested.', hint);
  }
  const keys: Keys = { own: undefined, device: undefined };
  let gotSignedAnswer = false;
  for (const [whose, key] of [
    ['own', ownKey],
    ['device', deviceKey],
  ] as const) {
    if (!key) continue;
    try {
      const found = await new KeyFinder(ALGORITHM_NAMES).search(
        { signers: [{ name: key.name, algorithm: undefined }], secret: key.secret },
        { primary: probe.primary, zone: probe.zone, request: operatorRequest({}) },
      );
      if (typeof found === 'string') reportRejection(check, key.name, found);
      else if (checkAlgorithm(check, key, found)) keys[whose] = found;
      gotSignedAnswer ||= typeof found !== 'string';
    } catch (error) {
      if (!hasCode(error, 'clock-skew')) throw error;
      const hint = 'Set both clocks with NTP. TSIG allows a difference of five minutes.';
      findings.fail('clock', explainFailure(error).cause, hint);
      return keys;
    }
  }
  if (gotSignedAnswer) findings.ok('clock', 'The clocks agree within five minutes.');
  return keys;
}

/** The key that the host's device would use, if that is known here. */
function findDeviceKey(check: Check, host: Name): OwnKey | undefined {
  const { findings, settings, keyOf, accountOf, account: named } = check;
  const key = keyOf(host);
  if (key ?? settings.auth_mode !== 'remote') return key;
  const account = accountOf(host);
  const elsewhere =
    'If its key has another name, add --user NAME. If it is kept elsewhere, add --secret-stdin.';
  if (account) findings.ok('key', `The account ${account} covers ${host}.`);
  else if (named)
    findings.fail(
      'key',
      `The account ${named} does not cover ${host}.`,
      'Add the host to its line in users_file.',
    );
  else if (settings.keys_file === undefined)
    findings.warn(
      'key',
      `The key of ${host} is not known here, so it was not tested.`,
      'Give its secret with --secret-stdin, and its name with --user if that is not the host.',
    );
  else
    findings.fail(
      'key',
      `${host} has no key in keys_file, and no account.`,
      `dyndns key add ${withoutWildcard(host)}\n${elsewhere}`,
    );
  return undefined;
}

/** Whether the gateway would sign with the algorithm that the server has for the key. */
function checkAlgorithm({ findings, settings, ownKey }: Check, key: OwnKey, found: TsigKey) {
  const { name, algorithm } = key;
  const known = `The server knows the key ${name} as ${found.algorithm}`;
  // A device's URL names no algorithm, whatever keys_file says.
  const isStated = algorithm !== undefined && name === ownKey?.name;
  const isOther = algorithm !== undefined && algorithm !== found.algorithm;
  const isTried = isStated || settings.tsig_algorithms.includes(found.algorithm);
  if (isOther)
    findings.fail('key', `${known}, not ${algorithm}.`, 'Use the same algorithm on both sides.');
  else if (isTried) findings.ok('key', `${known}.`);
  else
    findings.fail('key', `${known}, which the gateway does not try.`, 'Add it to tsig_algorithms.');
  return isTried && !isOther;
}

function reportRejection({ findings, settings, host }: Check, name: Name, rejection: string): void {
  const isBuiltin = settings.dns_server.every(({ server }) => server === 'builtin');
  if (rejection.includes('BADSIG')) {
    const hint = isBuiltin
      ? BUILTIN_HINT
      : 'Give both sides the same secret, and reload the server.';
    findings.fail('key', `The server has another secret for the key ${name}.`, hint);
    return;
  }
  const rename =
    name === host ? 'If the key has another name than the host, add --user NAME. Otherwise:\n' : '';
  // PowerDNS says REFUSED, whatever is wrong with a signature.
  const orElse = rejection.includes('BADKEY')
    ? ''
    : '\nThis server gives the same error for a wrong secret or a wrong clock.';
  const hint = isBuiltin
    ? BUILTIN_HINT
    : `Include the key's file in named.conf, let BIND read it, and run: rndc reconfig${orElse}`;
  findings.fail('key', `The server does not accept the key ${name}.`, rename + hint);
}
