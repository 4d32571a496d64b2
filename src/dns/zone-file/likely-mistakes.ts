import { shown } from '../bad-record.js';
import { formatName, isWithin, type Name } from '../name.js';
import { isQuoted } from '../record-text/lexer.js';

// Text that BIND loads, but probably not as it was meant. Each function returns a warning or undefined.

const ENDS_LIKE_A_DOMAIN = /\.(?:com|net|org)$/i;

/** `values` are the tokens of TXT or SPF data, and `comment` is what follows them. */
export function warningForText(values: readonly string[], comment: string): string | undefined {
  if (values[0] === '\\#' || values.every(isQuoted)) return undefined;
  if (/^[“”„‘']/.test(values[0] ?? '')) {
    return 'the quotation marks become part of the text: use plain double quotes (")';
  }
  if (comment !== '' && !isQuoted(values.at(-1) ?? '')) {
    return `the text has no quotes, so it ends at ";" and ${shown(comment)} is a comment: put it in quotes`;
  }
  if (values.length === 1) return undefined;
  return `the text has no quotes, so it is split into ${values.length} strings and loses its spaces: put it in quotes`;
}

/** `written` is the name as the file spells it. */
export function warningForName(name: Name, written: string, zone: Name): string | undefined {
  if (name.length <= 2 * zone.length || written.endsWith('.')) return undefined;
  if (!isWithin(name, `${zone}.${zone}` as Name)) return undefined;
  return `${formatName(name)} ends in the zone's name twice: a final dot is probably missing`;
}

/** The same for the name that a record points at, which may also be meant to lie elsewhere. */
export function warningForTarget(target: Name, written: string, zone: Name): string | undefined {
  const twice = warningForName(target, written, zone);
  if (twice !== undefined) return twice;
  if (!ENDS_LIKE_A_DOMAIN.test(written) || target === written.toLowerCase()) return undefined;
  return `the target ${shown(written)} has no final dot, so it means ${formatName(target)}`;
}

/** A line that starts like a comment of another file format. */
export function warningForComment(firstToken: string): string | undefined {
  if (!firstToken.startsWith('#') && !firstToken.startsWith('//')) return undefined;
  return `${shown(firstToken)} is read as a name: only ";" starts a comment in a zone file`;
}
