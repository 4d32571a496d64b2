import { hash as digestOf } from 'node:crypto';
import { parseHostName, type Name } from '../../dns/name.js';
import { ROLES, type Rights, type Role } from '../../model/principal.js';
import { readTextAsUtf8 } from '../../util/text-file.js';
import {
  changeFields,
  fieldKeyOf,
  formatFields,
  readField,
  type FieldChange,
  type Fields,
} from './fields.js';
import { parseHash, type PasswordHash } from './password.js';

/** Room for over two million accounts. */
export const MAX_ACCOUNTS_FILE_SIZE = 256 * 1024 * 1024;

export const ROLE_RULE = 'device, editor or admin';
// A pattern cannot contain a `=`, so a line of version 1.0.0 is never taken for one with a role.
const ROLE_FIELD = /^role=/i;

export interface Account extends Rights, Fields {
  /** In lower case. A login may use any case. */
  readonly name: string;
  readonly hash: PasswordHash;
}

export const ACCOUNT_NAME_RULE = 'up to 253 letters, digits and . _ @ + -';

export function parseAccountName(text: string): string | undefined {
  return /^[\w.@+-]{1,253}$/.test(text) ? text.toLowerCase() : undefined;
}

export function parseRole(text: string): Role | undefined {
  const word = text.toLowerCase();
  return ROLES.find((role) => role === word);
}

/** Why this role cannot have these patterns, if it cannot. */
export function findRightsFault({ role, patterns }: Rights): string | undefined {
  if (role === 'admin')
    return patterns.length > 0
      ? 'an admin covers every name, and takes no host pattern'
      : undefined;
  return patterns.length === 0
    ? 'the account has no host pattern; it needs at least one host'
    : undefined;
}

/** Changes with the password or the role, and is the same on every gateway. It does not reveal the hash. */
export function loginVersion({ role, hash }: Account): string {
  return digestOf(
    'sha256',
    Buffer.concat([hash.salt, hash.digest, Buffer.from(role)]),
    'base64url',
  );
}

/** Parses a host name, or `*.name` for every name below that one. */
function parsePattern(text: string): Name | undefined {
  const pattern = parseHostName(text);
  return pattern?.includes('.') ? pattern : undefined;
}

export function readAccountsFile(path: string): Buffer {
  return readTextAsUtf8(path, { maxBytes: MAX_ACCOUNTS_FILE_SIZE });
}

/** Parses `name hash [role=…] pattern… [field=…]…`, or returns the fault. That never quotes the line, which may hold a password. */
export function parseAccountLine(line: string): Account | string | undefined {
  const [nameText = '', hashText = '', ...rest] = splitLine(line);
  if (nameText === '') return undefined;
  const name = parseAccountName(nameText);
  if (name === undefined)
    return `expected "name hash pattern…", with a name of ${ACCOUNT_NAME_RULE}`;
  const hash = parseHash(hashText);
  if (!hash) {
    return 'the second field is neither a sha256 hash nor an scrypt hash within the cost limits; `dyndns user add` makes one';
  }
  const fields: Fields = {};
  const rights = parseRights(splitAtCommas(rest), fields);
  if (typeof rights === 'string') return rights;
  const { mail, silentAfter } = fields;
  return { name, hash, role: rights.role, patterns: rights.patterns, mail, silentAfter };
}

function splitLine(line: string): string[] {
  return line.replace(/#.*/s, '').trim().split(/\s+/);
}

function splitAtCommas(words: readonly string[]): string[] {
  return words.flatMap((word) => word.split(',')).filter(Boolean);
}

/** The words that are fields go into `fields`. */
function parseRights(words: readonly string[], fields: Fields): Rights | string {
  let role: Role | undefined;
  const patterns: Name[] = [];
  for (const word of words) {
    const key = word.includes('=') ? fieldKeyOf(word) : undefined;
    if (key) {
      const fault = readField(fields, key, word);
      if (fault) return fault;
      continue;
    }
    const pattern = parsePattern(word);
    if (pattern !== undefined) patterns.push(pattern);
    else if (!ROLE_FIELD.test(word))
      return `pattern ${patterns.length + 1} is not a host name or *.name, nor a role such as role=editor${word.includes('=') ? ', nor mail=… or silent_after=…' : ''}`;
    else if (role) return 'the account has two roles';
    else if (!(role = parseRole(word.replace(ROLE_FIELD, ''))))
      return `the role must be ${ROLE_RULE}`;
  }
  const rights = { role: role ?? 'device', patterns };
  return findRightsFault(rights) ?? rights;
}

/** A device's role is left out, so that older versions can read a file that has only devices. */
export function formatRights({ role, patterns }: Rights): string {
  return (role === 'device' ? patterns : [`role=${role}`, ...patterns]).join(' ');
}

export function formatAccount(name: string, hash: string, account: Rights & Fields): string {
  return [name, hash, formatRights(account), ...formatFields(account)].join(' ');
}

/** An account's line with these rights. Its comment stays, and so do the fields that `change` does not name. */
export function changeLine(line: string, rights: Rights, change: FieldChange): string {
  const fields = splitAtCommas(splitLine(line).slice(2)).filter(fieldKeyOf);
  const words = [formatRights(rights), ...changeFields(fields, change)].join(' ');
  return line.replace(/^(\s*\S+\s+\S+\s+)[^#]*[^#\s]/, (_, head: string) => head + words);
}
