import { decodeAddress, parseIPv4Bytes, parseIPv6Bytes } from '../address.js';
import { splitUnescaped, unescapeText } from '../escapes.js';
import { escapeByte, formatName, parseWireName, ROOT } from '../name.js';
import { encodeStrings, parseSeconds, splitText, type Bytes } from '../record.js';
import {
  encodeInteger,
  parseEncoded,
  quote,
  transcode,
  type Field,
  type FieldInput,
} from './field.js';
import { isQuoted, unquoted } from './lexer.js';

/** An unsigned number of `size` bytes. Mnemonics are read, but never printed. */
export function integer(size: number, mnemonics: Readonly<Record<string, number>> = {}): Field {
  const max = 256 ** size - 1;
  return {
    size,
    parse(input) {
      const text = input.word();
      const value = /^\d+$/.test(text) ? Number(text) : mnemonics[text.toUpperCase()];
      if (value === undefined || value > max) {
        throw input.refuse(text, `is not a number from 0 to ${max}`);
      }
      return encodeInteger(value, size);
    },
    format: (reader) => String(reader.integer(size)),
  };
}

export const uint8 = integer(1);
export const uint16 = integer(2);
export const uint32 = integer(4);

/** A time span that may have units, as in an SOA. */
export const seconds: Field = {
  ...uint32,
  parse(input) {
    const text = input.word();
    const value = parseSeconds(text);
    if (value === undefined || value >= 2 ** 32) {
      throw input.refuse(text, 'is not a time such as 3600 or 1h');
    }
    return encodeInteger(value, 4);
  },
};

export const ipv4: Field = {
  parse(input) {
    const text = input.word();
    const bytes = parseIPv4Bytes(text);
    if (bytes !== undefined) return bytes;
    const isPadded = /^(?:\d{1,3}\.){3}\d{1,3}$/.test(text) && /\b0\d/.test(text);
    throw input.refuse(
      text,
      isPadded ? 'has a leading zero, which may mean octal' : 'is not an IPv4 address',
    );
  },
  format: (reader) => decodeAddress(reader.bytes(4)).text,
};

export const ipv6: Field = {
  parse(input) {
    const text = input.word();
    const bytes = parseIPv6Bytes(text);
    if (bytes === undefined) throw input.refuse(text, 'is not an IPv6 address');
    return bytes;
  },
  format: (reader) => decodeAddress(reader.bytes(16)).text,
};

function parseTarget(input: FieldInput): Bytes {
  const text = input.word();
  const { origin, dottedIsAbsolute = false, strict } = input.options;
  if (strict && splitUnescaped(text, '.').at(-1) !== '')
    throw input.refuse(text, 'must end in a dot');
  if (text.includes('.') && !text.endsWith('.')) (input.dottedNames ??= []).push(text);
  const isAbsolute = dottedIsAbsolute && splitUnescaped(text, '.').length > 1;
  return parseWireName(text, isAbsolute ? ROOT : origin);
}

/** A name in one of the classic types: its case does not count (RFC 4034, 6.2). */
export const name: Field = {
  size: 'name',
  parse: parseTarget,
  format: (reader) => formatName(reader.name()),
};

/** A name in a newer type: its case counts, and it is never compressed (RFC 3597, 4 and 6). */
export const exactName: Field = {
  parse: parseTarget,
  format(reader) {
    const labels = splitText(reader.expandedName()).slice(0, -1);
    return `${labels.map((label) => label.replace(/[^\w*/-]/g, escapeByte)).join('.')}.`;
  },
};

/** One string of at most 255 bytes. */
export const string: Field = {
  size: 'string',
  parse(input) {
    const token = input.token();
    const bytes = unescapeText(unquoted(token));
    if (bytes.length > 255) throw input.refuse(token, 'is longer than 255 bytes');
    return encodeStrings(bytes);
  },
  format: (reader) => quote(reader.bytes(reader.integer(1))),
};

/** One or more strings. A long one is split. */
export const strings: Field = {
  parse(input) {
    let data = '';
    do {
      const token = input.token();
      if (input.options.strict && !isQuoted(token)) throw input.refuse(token, 'must be in quotes');
      data += encodeStrings(unescapeText(unquoted(token)));
    } while (input.peek() !== undefined);
    return data;
  },
  format: (reader) => splitText(reader.bytes(reader.remaining)).map(quote).join(' '),
};

/** A CAA property's name (RFC 8659, 4.1). */
export const tag: Field = {
  parse(input) {
    const text = input.word();
    if (!/^[a-z0-9]{1,255}$/i.test(text)) {
      throw input.refuse(text, 'must have only letters and digits');
    }
    return encodeStrings(text);
  },
  format: (reader) => reader.bytes(reader.integer(1)).replace(/\W/g, escapeByte),
};

/** One string of any length that fills the rest of the data. */
export const longString: Field = {
  parse: (input) => unescapeText(unquoted(input.token())),
  format: (reader) => quote(reader.bytes(reader.remaining)),
};

/** The target of a URI record (RFC 7553, 4.4). */
export const uri: Field = {
  ...longString,
  parse(input) {
    const token = input.token();
    if (!isQuoted(token)) throw input.refuse(token, 'must be in quotes');
    if (token === '""') throw input.refuse(token, 'must not be empty');
    return unescapeText(unquoted(token));
  },
};

function encoded(encoding: 'hex' | 'base64', fault: string): Field {
  return {
    parse(input) {
      const text = input.joinedWords();
      const bytes = parseEncoded(text, encoding);
      if (bytes === undefined) throw input.refuse(text, fault);
      return bytes;
    },
    format: (reader) => transcode(reader.bytes(reader.remaining), encoding),
  };
}

export const hex = encoded('hex', 'is not an even number of hexadecimal digits');
export const base64 = encoded('base64', 'is not valid base64');

/** The last field, where it may be left out. */
export function optional(field: Field): Field {
  return { ...field, parse: (input) => (input.peek() === undefined ? '' : field.parse(input)) };
}
