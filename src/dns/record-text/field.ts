import type { GatewayError } from '../../errors/gateway-error.js';
import { badRecord, shown } from '../bad-record.js';
import { escapeByte, type Name } from '../name.js';
import type { Bytes } from '../record.js';
import type { WireReader } from '../wire-reader.js';
import { isQuoted } from './lexer.js';

/** How the names in record data are completed. */
export interface NameOptions {
  /** Follows a name that has no final dot. With the root, every name is absolute. */
  readonly origin: Name;
  /** A name with a dot anywhere in it is absolute. */
  readonly dottedIsAbsolute?: boolean;
  /** For programs, whose mistakes nobody sees: a name needs its final dot, and TXT its quotes. */
  readonly strict?: boolean;
}

/** One part of a record's data, in text and on the wire. */
export interface Field {
  /** Reads the field's tokens and returns its bytes. Throws `bad-record`. */
  parse(input: FieldInput): Bytes;
  /** Reads the field's bytes and returns its text. Throws `malformed` or `bad-record`. */
  format(reader: WireReader): string;
  /** Its extent on the wire, where a message may compress a name in or after it. */
  readonly size?: number | 'name' | 'string';
}

/** A cursor over the tokens of one record's data. */
export class FieldInput {
  /** What messages call the field that is being read. */
  label = 'data';
  /** The names read so far that have a dot in them, but none at the end. */
  dottedNames: string[] | undefined;

  constructor(
    private readonly tokens: readonly string[],
    private index: number,
    readonly options: NameOptions,
  ) {}

  peek(): string | undefined {
    return this.tokens[this.index];
  }

  /** The next token, quoted or not. */
  token(): string {
    const token = this.tokens[this.index++];
    if (token === undefined) throw badRecord(`the ${this.label} is missing`);
    return token;
  }

  /** The next token, which must have no quotes. */
  word(): string {
    const token = this.token();
    if (isQuoted(token)) throw this.refuse(token, 'must not be in quotes');
    return token;
  }

  /** All the words that are left, at least one, without the blanks between them. */
  joinedWords(): string {
    let text = this.word();
    while (this.peek() !== undefined) text += this.word();
    return text;
  }

  refuse(text: string, cause: string): GatewayError {
    return badRecord(`the ${this.label} ${shown(text)} ${cause}`);
  }
}

/** A big-endian unsigned integer of `size` bytes. */
export function encodeInteger(value: number, size: number): Bytes {
  let bytes = '';
  for (let shift = 8 * (size - 1); shift >= 0; shift -= 8) {
    bytes += String.fromCharCode((value >>> shift) & 255);
  }
  return bytes;
}

/** Bytes as a quoted string in printable ASCII. */
export function quote(bytes: string): string {
  const escape = (byte: string) => (byte === '"' || byte === '\\' ? `\\${byte}` : escapeByte(byte));
  return `"${bytes.replace(/[^ !#-[\]-~]/g, escape)}"`;
}

/** Bytes as hexadecimal or base64 text. */
export function transcode(bytes: Bytes, encoding: 'hex' | 'base64'): string {
  return Buffer.from(bytes, 'latin1').toString(encoding);
}

/** The reverse of `transcode`. Node skips what it cannot read, so the result is checked. */
export function parseEncoded(text: string, encoding: 'hex' | 'base64'): Bytes | undefined {
  const bytes = Buffer.from(text, encoding);
  const isExact = bytes.toString(encoding) === (encoding === 'hex' ? text.toLowerCase() : text);
  return isExact ? bytes.toString('latin1') : undefined;
}
