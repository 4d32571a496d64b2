import { decodeAddress, parseIPv4Bytes, parseIPv6Bytes } from '../address.js';
import { badRecord, shown } from '../bad-record.js';
import { splitUnescaped, unescapeText } from '../escapes.js';
import { encodeStrings, splitText, type Bytes } from '../record.js';
import { WireReader } from '../wire-reader.js';
import {
  encodeInteger,
  parseEncoded,
  quote,
  transcode,
  type Field,
  type FieldInput,
} from './field.js';
import { isQuoted, unquoted } from './lexer.js';

/** A key of SVCB and HTTPS (RFC 9460, 7 and 8). */
interface Parameter {
  readonly name: string;
  /** Completes "the value of NAME must be …". */
  readonly expected: string;
  /** The wire form of a value as written. Numbers, addresses and keys allow no escapes. */
  parse(value: string): Bytes | undefined;
  isValid(bytes: Bytes): boolean;
  format(bytes: Bytes): string;
}

const MANDATORY = 0;
const ALPN = 1;
const NO_DEFAULT_ALPN = 2;
// BIND 9.18 and PowerDNS 4.7 both read the later keys only in the form `keyN`.
const LAST_NAMED_KEY = 6;

function joinAll(parts: (Bytes | undefined)[]): Bytes | undefined {
  return parts.includes(undefined) ? undefined : parts.join('');
}

function chunks(bytes: Bytes, size: number): Bytes[] {
  return Array.from({ length: bytes.length / size }, (_, index) =>
    bytes.slice(index * size, (index + 1) * size),
  );
}

function decodeKeys(bytes: Bytes): number[] {
  return chunks(bytes, 2).map((key) => new WireReader(key).integer(2));
}

/** As PowerDNS prints it, with an IPv4-mapped address in dotted form (RFC 5952, 5). */
function formatHint(bytes: Bytes): string {
  const { text } = decodeAddress(bytes);
  return /^::ffff:\w+:\w+$/.test(text) ? `::ffff:${decodeAddress(bytes.slice(12)).text}` : text;
}

function addresses(name: string, size: number, parse: Parameter['parse']): Parameter {
  return {
    name,
    expected: `IPv${size === 4 ? 4 : 6} addresses with commas between them`,
    parse: (value) => joinAll(value.split(',').map(parse)),
    isValid: (bytes) => bytes !== '' && bytes.length % size === 0,
    format: (bytes) => chunks(bytes, size).map(formatHint).join(),
  };
}

function flag(name: string): Parameter {
  return {
    name,
    expected: 'empty',
    parse: (value) => value,
    isValid: (bytes) => bytes === '',
    format: quote,
  };
}

/** Indexed by key. */
const PARAMETERS: readonly Parameter[] = [
  {
    name: 'mandatory',
    expected: 'other keys, each once, with commas between them',
    parse(value) {
      const keys = value.split(',').map((name) => encodeInteger(parseKey(name), 2));
      return keys.sort().join('');
    },
    isValid: (bytes) =>
      bytes !== '' &&
      bytes.length % 2 === 0 &&
      decodeKeys(bytes).every((key, index, keys) => key > (keys[index - 1] ?? MANDATORY)),
    format: (bytes) => decodeKeys(bytes).map(formatKey).join(),
  },
  {
    name: 'alpn',
    expected: 'protocol names with commas between them',
    // A list has escapes of its own, inside those of the string (RFC 9460, A.1).
    parse(value) {
      const items = splitUnescaped(unescapeText(value), ',');
      if (items.some((item) => item.replace(/\\[^]/g, '').includes('\\'))) return undefined;
      const names = items.map((item) => item.replace(/\\([^])/g, '$1'));
      return joinAll(names.map((name) => (name.length > 255 ? undefined : encodeStrings(name))));
    },
    isValid(bytes) {
      const names = splitText(bytes);
      return bytes !== '' && !names.includes('') && names.map(encodeStrings).join('') === bytes;
    },
    format(bytes) {
      const list = splitText(bytes)
        .map((name) => name.replace(/[\\,]/g, '\\$&'))
        .join();
      return /[ ;()"]/.test(list) ? quote(list) : unquoted(quote(list));
    },
  },
  flag('no-default-alpn'),
  {
    name: 'port',
    expected: 'a number from 0 to 65535',
    parse: (value) =>
      /^\d+$/.test(value) && Number(value) <= 0xffff ? encodeInteger(Number(value), 2) : undefined,
    isValid: (bytes) => bytes.length === 2,
    format: (bytes) => String(new WireReader(bytes).integer(2)),
  },
  addresses('ipv4hint', 4, parseIPv4Bytes),
  {
    name: 'ech',
    expected: 'base64',
    parse: (value) => parseEncoded(value, 'base64'),
    isValid: () => true,
    format: (bytes) => `"${transcode(bytes, 'base64')}"`,
  },
  addresses('ipv6hint', 16, parseIPv6Bytes),
  {
    name: 'dohpath',
    expected: 'a path with the variable dns, such as /dns-query{?dns}',
    parse: unescapeText,
    // RFC 9461, 5.
    isValid: (bytes) => bytes.startsWith('/') && /\{[+#./;?&]?(?:[\w*:%]+,)*dns[,:*}]/.test(bytes),
    format: quote,
  },
  flag('ohttp'),
];

function parseKey(text: string): number {
  const named = PARAMETERS.findIndex(({ name }) => name === text);
  const key = named === -1 ? Number(/^key(0|[1-9]\d*)$/.exec(text)?.[1]) : named;
  if (key <= 0xffff) return key;
  const names = PARAMETERS.map(({ name }) => name).join(', ');
  throw badRecord(`the parameter ${shown(text)} is none of ${names} and keyN`);
}

function formatKey(key: number): string {
  return (key <= LAST_NAMED_KEY ? PARAMETERS[key]?.name : undefined) ?? `key${key}`;
}

function checkValue(key: number, bytes: Bytes | undefined): Bytes {
  const parameter = PARAMETERS[key];
  if (bytes !== undefined && (parameter?.isValid(bytes) ?? true)) return bytes;
  throw badRecord(`the value of ${parameter?.name ?? ''} must be ${parameter?.expected ?? ''}`);
}

function parseParameter(input: FieldInput): [key: number, value: Bytes] {
  const word = input.word();
  const [name = ''] = word.split('=', 1);
  const key = parseKey(name);
  const isValueQuoted = word === `${name}=` && isQuoted(input.peek() ?? '');
  const text = isValueQuoted ? unquoted(input.token()) : word.slice(name.length + 1);
  // After `keyN` stands the wire form, even if the key has a name (RFC 9460, 2.1).
  const parameter = PARAMETERS[key];
  return [
    key,
    checkValue(key, parameter?.name === name ? parameter.parse(text) : unescapeText(text)),
  ];
}

function checkConsistency(values: ReadonlyMap<number, Bytes>): void {
  const absent = decodeKeys(values.get(MANDATORY) ?? '').find((key) => !values.has(key));
  if (absent !== undefined) {
    throw badRecord(`mandatory lists ${formatKey(absent)}, which the record lacks`);
  }
  if (values.has(NO_DEFAULT_ALPN) && !values.has(ALPN)) {
    throw badRecord('no-default-alpn needs alpn too');
  }
}

/** The `key=value` pairs that end an SVCB or HTTPS record. */
export const serviceParameters: Field = {
  parse(input) {
    const values = new Map<number, Bytes>();
    while (input.peek() !== undefined) {
      const [key, value] = parseParameter(input);
      if (values.has(key)) throw badRecord(`the parameter ${formatKey(key)} is given twice`);
      values.set(key, value);
    }
    checkConsistency(values);
    return [...values]
      .sort(([one], [other]) => one - other)
      .map(([key, value]) => encodeInteger(key, 2) + encodeInteger(value.length, 2) + value)
      .join('');
  },
  format(reader) {
    const pairs: string[] = [];
    while (reader.remaining > 0) {
      const key = reader.integer(2);
      const value = checkValue(key, reader.bytes(reader.integer(2)));
      const text = PARAMETERS[key]?.format(value) ?? quote(value);
      pairs.push(key === NO_DEFAULT_ALPN ? formatKey(key) : `${formatKey(key)}=${text}`);
    }
    return pairs.join(' ');
  },
};
