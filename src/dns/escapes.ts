import { badRecord, shown } from './bad-record.js';

const NEEDS_DECODING = /[\\\u0080-\uffff]/;

/** The bytes, one per character, that text stands for: UTF-8, with `\X` and `\DDD` resolved. */
export function unescapeText(text: string): string {
  if (!NEEDS_DECODING.test(text)) return text;
  const bytes = Buffer.from(text).toString('latin1');
  return bytes.replace(/\\(\d{1,3}|[^]?)/g, (_, escaped: string) => {
    if (escaped === '') throw badRecord(`${shown(text)} ends in a backslash`);
    if (!/^\d/.test(escaped)) return escaped;
    if (escaped.length < 3 || Number(escaped) > 255) {
      throw badRecord(`the escape \\${escaped} must have three digits, from \\000 to \\255`);
    }
    return String.fromCharCode(Number(escaped));
  });
}

/** Splits at each separator that no backslash precedes. The parts keep their escapes. */
export function splitUnescaped(text: string, separator: string): string[] {
  if (!text.includes('\\')) return text.split(separator);
  const parts: string[] = [];
  let start = 0;
  for (let index = 0; index < text.length; index++) {
    if (text[index] === '\\') index++;
    else if (text[index] === separator) {
      parts.push(text.slice(start, index));
      start = index + 1;
    }
  }
  return [...parts, text.slice(start)];
}
