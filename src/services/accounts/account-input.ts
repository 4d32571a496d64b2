import type { Settings } from '../../config/keywords.js';
import { childOf, parseHostName, type Name } from '../../dns/name.js';
import { isPlaceholder } from '../../model/request.js';

/** A host as someone typed it, with `default_zone` after a name without a dot. */
export function parseTypedHost(text: string, { default_zone }: Settings): Name | undefined {
  const name = parseHostName(text);
  return name?.includes('.') ? name : name && default_zone && childOf(default_zone, name);
}

/** Parses hosts and `*.` patterns, with `default_zone` after a name without a dot. Or gives the fault. */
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
