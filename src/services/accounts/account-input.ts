import { MAIL_RULE, parseMailAddress } from '../../config/history-values.js';
import type { Settings } from '../../config/keywords.js';
import { childOf, parseHostName, type Name } from '../../dns/name.js';
import { usageError } from '../../errors/gateway-error.js';
import type { Role, Rights } from '../../model/principal.js';
import { isPlaceholder } from '../../model/request.js';
import { parseAccountName, ACCOUNT_NAME_RULE, findRightsFault } from './accounts-file.js';

/** A host as someone typed it, with `default_zone` after a name without a dot. */
export function parseTypedHost(text: string, { default_zone }: Settings): Name | undefined {
  const name = parseHostName(text);
  return name?.includes('.') ? name : name && default_zone && childOf(default_zone, name);
}

/** Parses hosts and `*.` patterns, with `default_zone` after a name without a dot. Or returns the fault. */
export function parsePatterns(text: string, settings: Settings): Name[] | string {
  const patterns = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map((host) => parseTypedHost(host, settings));
  if (patterns.every((pattern) => pattern !== undefined)) return [...new Set(patterns)];
  return `host ${patterns.indexOf(undefined) + 1} is not like nas.example.org or '*.home.example.org'`;
}

export const MIN_PASSWORD_LENGTH = 8;
export const MAX_PASSWORD_LENGTH = 256;

/** What keeps a chosen password from being used, worded to follow "a password". */
export function findPasswordFault(password: string): string | undefined {
  if (
    password.length < MIN_PASSWORD_LENGTH ||
    password.length > MAX_PASSWORD_LENGTH ||
    /\p{Cc}/u.test(password)
  )
    return `must have ${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH} characters, none of them a control character`;
  return isPlaceholder(password) ? "must not look like a device's unfilled placeholder" : undefined;
}

/** The name as it is stored. */
export function requireAccountName(text: string): string {
  const name = parseAccountName(text);
  if (name !== undefined) return name;
  throw usageError(`An account's name is ${ACCOUNT_NAME_RULE}.`);
}

export function requireMailAddress(text: string): string {
  const address = parseMailAddress(text.trim());
  if (address !== undefined) return address;
  throw usageError(`Give ${MAIL_RULE}.`);
}

/** The warnings for an account that was just given this address. */
export function warnOfMail(mail: string | null | undefined, { smtp_url }: Settings): string[] {
  return mail && !smtp_url
    ? ['No mail is sent until the setting smtp_url names a mail server.']
    : [];
}

/** A role with the hosts that someone typed for it. Or returns the fault. */
export function parseTypedRights(role: Role, hosts: string, settings: Settings): Rights | string {
  const patterns = parsePatterns(hosts, settings);
  if (typeof patterns === 'string') return patterns;
  return findRightsFault({ role, patterns }) ?? { role, patterns };
}
