import { hasCode } from '../errors/gateway-error.js';
import { badRecord, shown } from './bad-record.js';
import { formatName, ROOT, type Name } from './name.js';
import { hex, optional, uint16 } from './record-text/common-fields.js';
import { DEFINITIONS, type Definition } from './record-text/definitions.js';
import { FieldInput, transcode, type NameOptions } from './record-text/field.js';
import { isQuoted, Lexer } from './record-text/lexer.js';
import {
  encodeText,
  formatType,
  isMetaType,
  Type,
  type Bytes,
  type ResourceRecord,
} from './record.js';
import { malformed, WireReader } from './wire-reader.js';

/** How `parseRecordData` reads a value. */
export interface DataOptions extends NameOptions {
  /** A TXT or SPF value that does not start with a quote is literal, with its spaces and `;`. */
  readonly bareText?: boolean;
}

const MAX_DATA_LENGTH = 0xffff;
const GENERIC_MARK = '\\#';

/** The extents of the fields of each classic type that has a name in it. */
const LAYOUTS_WITH_NAMES = new Map(
  [...DEFINITIONS]
    .map(([type, { fields }]) => [type, fields.map(({ field }) => field.size)] as const)
    .filter(([, sizes]) => sizes.includes('name')),
);

const TARGET_OFFSETS = new Map<number, number>([
  [Type.CNAME, 0],
  [Type.DNAME, 0],
  [Type.NS, 0],
  [Type.PTR, 0],
  [Type.MX, 2],
  [Type.SVCB, 2],
  [Type.HTTPS, 2],
  [Type.SRV, 6],
]);

/** Reads a record's data out of a message, with any compressed names in it written out. */
export function readRecordData(reader: WireReader, type: number, length: number): Bytes {
  const layout = length > 0 ? LAYOUTS_WITH_NAMES.get(type) : undefined;
  if (!layout) return reader.bytes(length);
  const end = reader.offset + length;
  let data = '';
  for (const size of layout) {
    if (size === 'name') data += reader.expandedName();
    else if (typeof size === 'number') data += reader.bytes(size);
    else {
      const count = reader.integer(1);
      data += String.fromCharCode(count) + reader.bytes(count);
    }
  }
  if (reader.offset !== end) throw malformed('a record does not match its length');
  return data;
}

/** The data as servers compare it: the names of the classic types are in lower case. */
export function canonicalData(type: number, data: Bytes): Bytes {
  const layout = LAYOUTS_WITH_NAMES.get(type);
  if (!layout || !/[A-Z]/.test(data)) return data;
  let canonical = '';
  for (const size of layout) {
    const start = canonical.length;
    let end = start;
    if (size === 'name') {
      while (data.charCodeAt(end) > 0) end += data.charCodeAt(end) + 1;
      // A label's length is at most 63, so it is never taken for a letter.
      canonical += data.slice(start, end + 1).replace(/[A-Z]+/g, (upper) => upper.toLowerCase());
    } else {
      end += typeof size === 'number' ? size : data.charCodeAt(start) + 1;
      canonical += data.slice(start, end);
    }
  }
  return canonical + data.slice(canonical.length);
}

/** The name that a CNAME, DNAME, NS, PTR, MX, SRV, SVCB or HTTPS record points at. */
export function targetOf(type: number, data: Bytes): Name | undefined {
  const offset = TARGET_OFFSETS.get(type);
  return offset === undefined ? undefined : decodeTarget(data.slice(offset));
}

/** The name that a CNAME or NS record points at. */
export function decodeTarget(data: Bytes): Name {
  return new WireReader(data).name();
}

/** The fields of an SOA that tell copies of a zone apart. */
export function decodeSoa(data: Bytes): { primary: Name; serial: number; expire: number } {
  const reader = new WireReader(data);
  const [primary] = [reader.name(), reader.name()];
  const [serial, , , expire] = [
    reader.integer(4),
    reader.integer(4),
    reader.integer(4),
    reader.integer(4),
  ];
  return { primary, serial, expire };
}

/** One line of a zone file, without its line end. */
export function formatRecord({ name, ttl, type, data }: ResourceRecord): string {
  return `${formatName(name)}\t${ttl}\tIN\t${formatType(type)}\t${formatRecordData(type, data)}`;
}

/** A record for JSON and tables. */
export function describeRecord({ name, ttl, type, data }: ResourceRecord) {
  return { name, ttl, type: formatType(type), data: formatRecordData(type, data) };
}

/** A record's data as a zone file spells it; in the generic form of RFC 3597 where unknown. */
export function formatRecordData(type: number, data: Bytes): string {
  const definition = DEFINITIONS.get(type);
  const text = definition && formatFields(definition, data);
  return text ?? `${GENERIC_MARK} ${data.length} ${transcode(data, 'hex')}`.trimEnd();
}

function formatFields({ fields }: Definition, data: Bytes): string | undefined {
  const reader = new WireReader(data);
  let text = '';
  try {
    for (const { field } of fields) {
      const part = field.format(reader);
      text += text === '' || part === '' ? part : ` ${part}`;
    }
  } catch (error) {
    if (hasCode(error, 'malformed', 'bad-record')) return undefined;
    throw error;
  }
  return reader.remaining === 0 && text !== '' ? text : undefined;
}

/** Parses one value of a type, as a zone file spells it. Throws `bad-record`. */
export function parseRecordData(type: number, text: string, options: DataOptions): Bytes {
  const isText = type === Type.TXT || type === Type.SPF;
  if (isText && options.bareText && !/^(?:"|\\# \d)/.test(text)) {
    return checkLength(encodeText(text));
  }
  return parseDataTokens(type, new FieldInput(tokenise(text, options), 0, options));
}

function tokenise(text: string, { strict = false } = {}): string[] {
  const lexer = new Lexer(text);
  if (!lexer.next()) return [];
  const { tokens, problem, comment } = lexer;
  if (problem !== undefined) throw badRecord(problem);
  if (comment !== '' && (strict || !isQuoted(tokens.at(-1) ?? ''))) {
    throw badRecord(`${shown(comment)} would be lost as a comment: put the value in quotes`);
  }
  if (lexer.next()) throw badRecord('the value has more than one line');
  return tokens;
}

/** Parses a value from all the tokens that are left. Throws `bad-record`. */
export function parseDataTokens(type: number, input: FieldInput): Bytes {
  if (isMetaType(type)) throw badRecord(`a zone cannot hold the type ${formatType(type)}`);
  const definition = DEFINITIONS.get(type);
  if (input.peek() === GENERIC_MARK) return parseGeneric(type, input);
  if (!definition) {
    throw badRecord(
      `${formatType(type)} data can be read only in the form \\# LENGTH HEX, such as \\# 2 00ff`,
    );
  }
  try {
    return checkLength(parseFields(definition, input));
  } catch (error) {
    if (!hasCode(error, 'bad-record')) throw error;
    throw badRecord(`${error.message} (example: ${formatType(type)} ${definition.example})`);
  }
}

function parseFields({ fields, check }: Definition, input: FieldInput): Bytes {
  let data = '';
  for (const { label, field } of fields) {
    input.label = label;
    data += field.parse(input);
  }
  const extra = input.peek();
  if (extra !== undefined) throw badRecord(`${shown(extra)} follows the end of the data`);
  check?.(data);
  return data;
}

/** `\# length hex` (RFC 3597, 5). */
function parseGeneric(type: number, input: FieldInput): Bytes {
  input.word();
  input.label = 'length';
  const length = new WireReader(uint16.parse(input)).integer(2);
  input.label = 'data';
  const data = optional(hex).parse(input);
  if (data.length !== length) {
    throw badRecord(`the length is given as ${length}, but ${data.length} bytes follow`);
  }
  const definition = DEFINITIONS.get(type);
  if (definition && !isWellFormed(type, definition, data)) {
    throw badRecord(`the bytes are not valid ${formatType(type)} data`);
  }
  return data;
}

// Only valid data comes back unchanged from its text; a compressed name, for one, does not.
function isWellFormed(type: number, definition: Definition, data: Bytes): boolean {
  const text = formatFields(definition, data);
  if (text === undefined) return false;
  try {
    const again = parseFields(definition, new FieldInput(tokenise(text), 0, { origin: ROOT }));
    return canonicalData(type, again) === canonicalData(type, data);
  } catch (error) {
    if (hasCode(error, 'bad-record')) return false;
    throw error;
  }
}

function checkLength(data: Bytes): Bytes {
  if (data.length <= MAX_DATA_LENGTH) return data;
  throw badRecord(`the data has ${data.length} bytes, over the limit of ${MAX_DATA_LENGTH}`);
}
