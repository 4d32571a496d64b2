import { domainToASCII } from 'node:url';
import { formatName, type Name } from '../dns/name.js';
import { decodeText, Type, type Bytes } from '../dns/record.js';

type Matcher = (text: string) => boolean;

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

function textMatcher({ search = '', literal }: SearchOptions): Matcher {
  const lowerCase = search.toLowerCase();
  if (literal) return (text) => text.toLowerCase().includes(lowerCase);
  return globMatcher(search.includes('*') ? search : `*${search}*`);
}

/** Finds a name with or without its final dot, and by its Unicode spelling. */
export function nameMatcher(search: string, { literal }: SearchOptions = {}): Matcher {
  const matches = textMatcher({ search: toAsciiPattern(search), literal });
  return literal ? matches : (name) => matches(name) || matches(formatName(name as Name));
}

/** Finds data by its `text` in a zone file, also without a final dot or the quotes and escapes of TXT. */
export function dataMatcher(options: SearchOptions) {
  const matches = textMatcher(options);
  return (type: number, text: string, data: () => Bytes): boolean => {
    if (matches(text)) return true;
    if (options.literal) return false;
    if (type !== Type.TXT) return text.endsWith('.') && matches(text.slice(0, -1));
    const isPlain = !text.includes('\\') && text.indexOf('"', 1) === text.length - 1;
    return matches(isPlain ? text.slice(1, -1) : decodeText(data()));
  };
}

/** A pattern for names as a zone spells them: each Unicode label in punycode. */
export function toAsciiPattern(pattern: string): string {
  return pattern.replace(
    /[^.*?]+/g,
    (label) => (/\P{ASCII}/u.test(label) && domainToASCII(label)) || label,
  );
}
