import { badRecord, shown } from '../bad-record.js';
import { isQuoted, unquoted } from '../record-text/lexer.js';
import { parseHeader, type Header } from './header.js';

const MAX_NUMBER = 2 ** 31 - 1;
const MAX_WIDTH = 127;
// Each costs time for every record, and the work on one record cannot pause.
const MAX_COUNTERS = 1000;
const RADIXES: Record<string, number> = { d: 10, o: 8, x: 16, n: 16 };

/** Returns the text for one value of the counter. */
type Template = (counter: number) => string;

/** BIND's `$GENERATE start-stop[/step] name [TTL] [class] type data`. */
export interface Generation {
  readonly start: number;
  readonly step: number;
  readonly count: number;
  readonly header: Header;
  readonly owner: Template;
  readonly data: Template;
}

/** Parses the directive's tokens, the first of which is `$GENERATE`. Throws `bad-record`. */
export function parseGeneration(tokens: readonly string[]): Generation {
  const [, range = '', owner] = tokens;
  const [, first, last, every = 1] = /^(\d+)-(\d+)(?:\/(\d+))?$/.exec(range) ?? [];
  const [start, stop, step] = [Number(first), Number(last), Number(every)];
  if (!(start <= stop && stop <= MAX_NUMBER && step >= 1 && step <= MAX_NUMBER)) {
    throw badRecord(`${shown(range)} is not a range such as 1-100 or 0-254/2`);
  }
  const header = parseHeader(tokens, 3);
  const data = tokens[header.dataStart];
  if (owner === undefined || data === undefined) throw badRecord('the data is missing');
  if (tokens.length > header.dataStart + 1) {
    throw badRecord('in $GENERATE, data with blanks must be in quotes, as in "10 mail$"');
  }
  // The outer quotes only hold the data together. Quotes that belong to it are escaped.
  const text = isQuoted(data)
    ? unquoted(data).replace(/\\[^]/g, (escape) => (escape === '\\"' ? '"' : escape))
    : data;
  const count = Math.floor((stop - start) / step) + 1;
  return { start, step, count, header, owner: parseTemplate(owner), data: parseTemplate(text) };
}

function parseTemplate(text: string): Template {
  if (text.split('$', MAX_COUNTERS + 2).length > MAX_COUNTERS + 1)
    throw badRecord(`a $GENERATE template can have at most ${MAX_COUNTERS} "$"`);
  // In BIND a plain `$` has the offset of the last `${…}` before it.
  let offset = 0;
  const parts = text
    .split(/(\\[^]|\$\$|\$\{[^}]*\}?|\$)/)
    .filter(Boolean)
    .map((part) => {
      if (part === '$$') return '$';
      if (part === '$') return offset === 0 ? String : parseCounter(`\${${offset}}`);
      if (!part.startsWith('$')) return part;
      offset = parseInt(part.slice(2), 10);
      return parseCounter(part);
    });
  return (counter) => {
    let result = '';
    for (const part of parts) result += typeof part === 'string' ? part : part(counter);
    return result;
  };
}

/** `${offset[,width[,base]]}`. */
function parseCounter(text: string): Template {
  const match = /^\$\{([-+]?\d{1,10})(?:,(\d+)(?:,([doxXnN]))?)?\}$/.exec(text);
  const [, offset, widthText = 0, base = 'd'] = match ?? [];
  const width = Number(widthText);
  if (!match || width > MAX_WIDTH) {
    throw badRecord(`${shown(text)} is not of the form \${offset,width,base}, as in \${0,3,d}`);
  }
  const kind = base.toLowerCase();
  return (counter) => {
    const value = counter + Number(offset);
    if (Math.abs(value) > MAX_NUMBER || (value < 0 && kind !== 'd')) {
      throw badRecord(`${shown(text)} gives ${value}, which is out of range`);
    }
    const sign = value < 0 ? '-' : '';
    const digits = Math.abs(value).toString(RADIXES[kind]);
    const number =
      kind === 'n'
        ? formatNibbles(digits, width)
        : sign + digits.padStart(width - sign.length, '0');
    return base === kind ? number : number.toUpperCase();
  };
}

/** The digits in reverse, a label each, as under ip6.arpa. The width counts the dots too. */
function formatNibbles(digits: string, width: number): string {
  return Array.from(digits).reverse().join('.').padEnd(width, '.0');
}
