import { parseSilenceLimit, SILENCE_RULE, type SilenceLimit } from '../../config/history-values.js';
import type { Settings } from '../../config/keywords.js';
import { invalidError, usageError } from '../../errors/gateway-error.js';
import { filterYielding } from '../../util/yielding.js';
import { parseTypedHost } from '../accounts/account-input.js';
import type { DeviceLogins, Login } from './device-logins.js';

const MAX_NAMED = 10;

/** `default` is `null`, which removes the device's own value. */
export function requireOwnLimit(text: string): SilenceLimit | null {
  const word = text.trim().toLowerCase();
  const limit = word === 'default' ? null : parseSilenceLimit(word);
  if (limit !== undefined) return limit;
  throw usageError(`The silence limit must be default, ${SILENCE_RULE}.`);
}

/** A name for the login that no other has, since a key and an account can have the same. */
export function qualifiedName({ kind, name }: Pick<Login, 'kind' | 'name'>): string {
  return `${kind}:${name}`;
}

/** The one device that has this name, or else is named for this host, or else covers it. */
export async function requireLogin(
  logins: DeviceLogins,
  text: string,
  settings: Settings,
): Promise<Login> {
  const [, kind, name = ''] = /^(?:(key|account):)?(.*)$/s.exec(text.trim().toLowerCase()) ?? [];
  const host = parseTypedHost(name, settings);
  const isOfKind = (login: Login) => kind === undefined || login.kind === kind;
  const isNamed = (login: Login) => login.name === name;
  const isForHost = (login: Login) => host !== undefined && login.hosts.includes(host);
  const close = await filterYielding(logins.all, (each) => isNamed(each) || isForHost(each));
  const found = [close.filter(isNamed), close, host ? logins.of(host) : []]
    .map((group) => group.filter(isOfKind))
    .find((group) => group.length > 0);
  if (!found)
    throw invalidError(
      'No device has this name or host; `dyndns status` shows those there are. Editors and admins are not devices.',
    );
  if (found.length === 1) return found[0] as Login;
  const names = found.slice(0, MAX_NAMED).map(qualifiedName).join(', ');
  throw invalidError(`${name} can mean ${found.length} devices. Name one, as in: ${names}.`);
}
