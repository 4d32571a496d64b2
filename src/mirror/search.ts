import { domainToASCII } from 'node:url';
import { formatName, type Name } from '../dns/name.js';
import { decodeText, Type, type Bytes } from '../dns/record.js';

type Matcher = (text: string) => boolean;

const ESCAPES = /\\|" "/;

export interface SearchOptions {
  /** Matches anywhere in a name or in data. With `*` in it, it must match the whole of one. */
  readonly search?: string | undefined;
  /** `*` and `?` are ordinary characters, and a record's type counts as part of its data. */
  readonly literal?: boolean | undefined;
}

/** Matches whole texts in any letter case. `*` stands for any characters, and `?` for one. */
export function globMatcher(pattern: string): Matcher {
  // One regular expression with several `.*` could take exponential time. The first match of each
  // part is always the best one, so the parts are looked for one after the other.
  const escaped = pattern.replace(/[\\^$.+()[\]{}|]/g, '\\$&').replaceAll('?', '.');
  const parts = `^${escaped}$`
    .split('*')
    .filter((part, _, all) => all.length === 1 || !['', '^', '$'].includes(part))
    .map((part) => new RegExp(part, 'gis'));
  return (text) => {
    let position = 0;
    for (const part of parts) {
      part.lastIndex = position;
      if (!part.test(text)) return false;
      position = part.lastIndex;
    }
    return true;
  };
}

/** The longest run of ordinary characters. Looking for it rules out most texts many times faster. */
function requiredText({ search = '', literal }: SearchOptions): string {
  const parts = literal ? [search] : search.split(/[*?]/);
  return parts.reduce((a, b) => (b.length > a.length ? b : a)).toLowerCase();
}

/** For texts in lower case. */
function textMatcher({ search = '', literal }: SearchOptions): Matcher {
  const required = requiredText({ search, literal });
  if (literal || !/[*?]/.test(search)) return (text) => text.includes(required);
  const matches = globMatcher(search.includes('*') ? search : `*${search}*`);
  return (text) => text.includes(required) && matches(text);
}

/** Finds a name with or without its final dot, and by its Unicode spelling. */
export function nameMatcher(search: string, { literal }: SearchOptions = {}): Matcher {
  const matches = textMatcher({ search: toAsciiPattern(search), literal });
  const needsPrintedName = !literal && /[.?]\**$|\\/.test(search);
  return needsPrintedName ? (name) => matches(name) || matches(formatName(name as Name)) : matches;
}

/** For data as a zone file has it, in lower case. */
export function dataMatcher(options: SearchOptions) {
  const [required, matches] = [requiredText(options), textMatcher(options)];
  const hasEscapes = (text: string) => ESCAPES.test(text);
  return {
    /** A quick test of several records' texts at once. */
    mayMatch: (texts: string) => texts.includes(required) || hasEscapes(texts),
    /** It also tries the text without a final dot, and TXT data without its quotes and escapes. */
    matches(type: number, text: string, data: () => Bytes): boolean {
      if (matches(text)) return true;
      if (options.literal) return false;
      if (type !== Type.TXT) return text.endsWith('.') && matches(text.slice(0, -1));
      return matches(hasEscapes(text) ? decodeText(data()).toLowerCase() : text.slice(1, -1));
    },
  };
}

/** A pattern for names as a zone spells them: each Unicode label in punycode. */
export function toAsciiPattern(pattern: string): string {
  return pattern.replace(
    /[^.*?]+/g,
    (label) => (/\P{ASCII}/u.test(label) && domainToASCII(label)) || label,
  );
}
