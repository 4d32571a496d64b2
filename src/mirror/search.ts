import { domainToASCII } from 'node:url';
import { formatName, type Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { decodeText, Type, type Bytes } from '../dns/record.js';

/** Matches whole texts in any letter case. `*` stands for any characters, and `?` for one. */
export function globMatcher(pattern: string): (text: string) => boolean {
  const glob = pattern.toLowerCase();
  // A regular expression could take exponential time over a user's pattern.
  return (original) => {
    const text = original.toLowerCase();
    let [at, globAt, star, resume] = [0, 0, -1, 0];
    while (at < text.length) {
      if (glob[globAt] === '*') {
        star = globAt++;
        resume = at;
      } else if (glob[globAt] === '?' || glob[globAt] === text[at]) {
        globAt++;
        at++;
      } else if (star === -1) {
        return false;
      } else {
        globAt = star + 1;
        at = ++resume;
      }
    }
    while (glob[globAt] === '*') globAt++;
    return globAt === glob.length;
  };
}

/** Looks at a record's name and data. A search without `*` matches anywhere in them. */
export function recordMatcher(
  search: string,
): (record: { name: Name; type: number; data: Bytes }) => boolean {
  const toMatcher = (text: string) => globMatcher(text.includes('*') ? text : `*${text}*`);
  const matches = toMatcher(search);
  const matchesName = toMatcher(toAsciiPattern(search));
  return ({ name, type, data }) => {
    if (matchesName(name) || matchesName(formatName(name))) return true;
    const text = formatRecordData(type, data);
    if (matches(text)) return true;
    return type === Type.TXT
      ? matches(decodeText(data))
      : text.endsWith('.') && matches(text.slice(0, -1));
  };
}

/** A pattern for names as a zone spells them: each Unicode label in punycode. */
export function toAsciiPattern(pattern: string): string {
  return pattern.replace(
    /[^.*?]+/g,
    (label) => (/\P{ASCII}/u.test(label) && domainToASCII(label)) || label,
  );
}
