import { domainToASCII } from 'node:url';
import { badRecord, shown } from './bad-record.js';
import { splitUnescaped, unescapeText } from './escapes.js';

/**
 * A domain name in lower case without its final dot; the root is the empty string. Odd bytes in a
 * label, dots included, stand as `\DDD`, so every dot is a label boundary and `===` compares names.
 */
export type Name = string & { readonly brand: unique symbol };

export const ROOT = '' as Name;

const MAX_NAME_LENGTH = 253;
const MAX_WIRE_LENGTH = 255;
const MAX_LABEL_LENGTH = 63;
// No byte takes more than the four characters of `\DDD`.
const MAX_TEXT_LENGTH = 4 * MAX_WIRE_LENGTH;
const HOST_LABEL = '[a-z0-9_](?:[a-z0-9_-]{0,61}[a-z0-9_])?';
const HOST_NAME = new RegExp(`^(?:\\*\\.)?(?:${HOST_LABEL}\\.)*${HOST_LABEL}$`);
const NUMERIC_LAST_LABEL = /(?:^|\.)\d+$/;
const PLAIN_CHARACTERS = 'a-z0-9_*/@+=:~-';
const PLAIN_NAME = new RegExp(`^(?:[${PLAIN_CHARACTERS}]{1,63}\\.)*[${PLAIN_CHARACTERS}]{1,63}$`);
const ODD_CHARACTER = new RegExp(`[^${PLAIN_CHARACTERS}]`);
const NOT_ASCII = /[\u0080-\uffff]/;
// domainToASCII would decode `%41` and drop what follows a `/`, so such input never reaches it.
const UNICODE_NAME = /^[\w*.\u00a1-\uffff-]{1,1024}$/;

function normalise(text: string): string {
  let ascii = text.toLowerCase();
  if (NOT_ASCII.test(text)) ascii = UNICODE_NAME.test(text) ? domainToASCII(text) : '';
  return ascii.endsWith('.') ? ascii.slice(0, -1) : ascii;
}

/** Parses a host or zone name: any case, Unicode or punycode, perhaps with a leading `*.`. */
export function parseHostName(text: string): Name | undefined {
  const name = normalise(text);
  const valid =
    name.length <= MAX_NAME_LENGTH && HOST_NAME.test(name) && !NUMERIC_LAST_LABEL.test(name);
  return valid ? (name as Name) : undefined;
}

/** Whether the name has only letters, digits and hyphens (RFC 952), as BIND's `check-names` demands. */
export function isStrictHostName(name: Name): boolean {
  return /^(?:(?!-)[a-z0-9-]+(?<!-)(?:\.|$))+$/.test(withoutWildcard(name));
}

/** Parses a zone's name: a host name that is no wildcard. */
export function parseZoneName(text: string): Name | undefined {
  const name = parseHostName(text);
  return name === undefined || isWildcard(name) ? undefined : name;
}

/** Parses a TSIG key's name, which need not be a legal host name. */
export function parseKeyName(text: string): Name | undefined {
  const name = normalise(text);
  return name.length <= MAX_NAME_LENGTH && PLAIN_NAME.test(name) ? (name as Name) : undefined;
}

/** Turns a label's bytes, one per character, into its text within a `Name`. */
export function decodeLabel(bytes: string): string {
  if (!ODD_CHARACTER.test(bytes)) return bytes;
  return bytes.replace(/[^]/g, (byte) => {
    const lower = byte >= 'A' && byte <= 'Z' ? byte.toLowerCase() : byte;
    return ODD_CHARACTER.test(lower) ? escapeByte(byte) : lower;
  });
}

/** The `\DDD` form of a byte in a zone file (RFC 1035, 5.1). */
export function escapeByte(byte: string): string {
  return `\\${String(byte.charCodeAt(0)).padStart(3, '0')}`;
}

/**
 * Parses a name as a zone file spells it: `@` is the origin, a name without a final dot is relative
 * to it, and a Unicode label becomes punycode. Throws `bad-record`.
 */
export function parseName(text: string, origin: Name): Name {
  if (text === '@') return origin;
  const isAbsolute = text.endsWith('.');
  const bare = isAbsolute ? text.slice(0, -1) : text;
  if (bare.length <= MAX_NAME_LENGTH && PLAIN_NAME.test(bare)) {
    const name = isAbsolute || origin === ROOT ? bare : `${bare}.${origin}`;
    if (name.length <= MAX_NAME_LENGTH) return name as Name;
  }
  const wire = parseWireName(text, origin);
  const labels: string[] = [];
  for (let at = 0; at < wire.length - 1; at += wire.charCodeAt(at) + 1) {
    labels.push(decodeLabel(wire.slice(at + 1, at + 1 + wire.charCodeAt(at))));
  }
  return labels.join('.') as Name;
}

/** Like `parseName`, but returns the bytes on the wire, in the case that was written. */
export function parseWireName(text: string, origin: Name): string {
  if (text === '@') return encodeName(origin);
  if (text === '.') return '\0';
  if (text === '') throw badRecord('the name is empty');
  const refuse = (cause: string) => badRecord(`the name ${shown(text)} ${cause}`);
  const tooLong = `is longer than ${MAX_WIRE_LENGTH} bytes`;
  if (text.length > MAX_TEXT_LENGTH) throw refuse(tooLong);
  const isPlain = !/[^\w*.-]/.test(text);
  const stray = !isPlain && /[^!#-'*-:<-~\u00a1-\uffff]/.exec(text.replace(/\\[^]/g, ''));
  if (stray) throw refuse(`has the character ${shown(stray[0])}`);

  const labels = splitUnescaped(text, '.');
  const isAbsolute = labels.at(-1) === '';
  if (isAbsolute) labels.pop();
  let wire = '';
  for (const label of labels) {
    const bytes = isPlain ? label : parseLabel(label);
    if (bytes === undefined) throw refuse('is not a valid international name');
    if (bytes === '') throw refuse('has an empty label');
    if (bytes.length > MAX_LABEL_LENGTH) throw refuse(`has a label over ${MAX_LABEL_LENGTH} bytes`);
    wire += String.fromCharCode(bytes.length) + bytes;
  }
  wire += isAbsolute ? '\0' : encodeName(origin);
  if (wire.length > MAX_WIRE_LENGTH) throw refuse(tooLong);
  return wire;
}

function parseLabel(text: string): string | undefined {
  if (!NOT_ASCII.test(text)) return unescapeText(text);
  // The second label keeps full-width digits from being read as an IPv4 address.
  const ascii = UNICODE_NAME.test(text) ? domainToASCII(`${text}.x`) : '';
  return /^([\w*-]+)\.x$/.exec(ascii)?.[1];
}

/** The name's bytes on the wire, one per character and without compression. */
export function encodeName(name: Name): string {
  const hasEscapes = name.includes('\\');
  let wire = '';
  for (let start = 0; start < name.length;) {
    const dot = name.indexOf('.', start);
    const end = dot === -1 ? name.length : dot;
    const label = hasEscapes ? unescapeText(name.slice(start, end)) : name.slice(start, end);
    wire += String.fromCharCode(label.length) + label;
    start = end + 1;
  }
  return `${wire}\0`;
}

/** Whether the name can go back on the wire: dns-packet knows no escapes. */
export function isEncodable(name: Name): boolean {
  return name.length <= MAX_NAME_LENGTH && !name.includes('\\');
}

/** The name as a zone file spells it, with its final dot. */
export function formatName(name: Name): string {
  return `${name.includes('\\') ? name.replaceAll('\\046', '\\.') : name}.`;
}

/** Whether `name` is `ancestor` or lies below it. */
export function isWithin(name: Name, ancestor: Name): boolean {
  if (name === ancestor || ancestor === ROOT) return true;
  return name.endsWith(ancestor) && name[name.length - ancestor.length - 1] === '.';
}

export function parentOf(name: Name): Name {
  const dot = name.indexOf('.');
  return dot === -1 ? ROOT : (name.slice(dot + 1) as Name);
}

/** The name with one more label in front, unless that makes it too long. */
export function childOf(parent: Name, label: string): Name | undefined {
  const name = parent === ROOT ? label : `${label}.${parent}`;
  return name.length <= MAX_NAME_LENGTH ? (name as Name) : undefined;
}

/** The last `count` labels, if the name has that many. */
export function lastLabels(name: Name, count: number): Name | undefined {
  const labels = name.split('.');
  return count <= labels.length ? (labels.slice(-count).join('.') as Name) : undefined;
}

export function isWildcard(name: Name): boolean {
  return name.startsWith('*.');
}

export function withoutWildcard(name: Name): Name {
  return isWildcard(name) ? parentOf(name) : name;
}

/** The longest of the zones that holds the name. */
export function closestZone(name: Name, zones: ReadonlySet<Name>): Name | undefined {
  for (let step = name; step !== ROOT; step = parentOf(step)) if (zones.has(step)) return step;
  return undefined;
}
