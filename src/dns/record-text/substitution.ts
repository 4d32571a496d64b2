import { badRecord } from '../bad-record.js';
import { splitUnescaped } from '../escapes.js';
import type { Bytes } from '../record.js';

// An escaped character or a bracket expression, each of which matches one character.
const SINGLE = /\\[^]|\[(?:\^|(?!\^))(?:\]|(?!\]))(?:\[:\w+:\]|\[(?!:)|[^[\]])*\]/g;
const BOUND = /\{\d+(?:,\d*)?\}/g;
// What POSIX leaves undefined and BIND refuses: an open bracket or bound, nothing to repeat, and an
// empty alternative.
const MALFORMED = /\[|\{\d|(?:^|[(|^$*+?])[*+?]|(?:^|[(|])\||\|(?:$|\))/;

/** The number of groups of an extended regular expression, if it is well formed. */
function countGroups(pattern: Bytes): number | undefined {
  const skeleton = pattern.replace(SINGLE, 'x').replace(BOUND, '*');
  let [groups, depth] = [0, 0];
  for (const character of skeleton) {
    if (character === '(') [groups, depth] = [groups + 1, depth + 1];
    else if (character === ')' && depth > 0) depth--;
  }
  return depth > 0 || MALFORMED.test(skeleton) ? undefined : groups;
}

/** Checks a NAPTR's regexp (RFC 3402, 3.2), over which BIND would refuse a whole message. */
export function checkSubstitution(expression: Bytes): void {
  if (expression === '') return;
  const delimiter = expression.charAt(0);
  const [, pattern, replacement = '', flags = '-', ...rest] = splitUnescaped(expression, delimiter);
  const hasForm = pattern && /^i*$/.test(flags) && rest.length === 0;
  if (!hasForm || /[\d\\i]/.test(delimiter) || expression.includes('\0')) {
    throw badRecord('the regexp must be empty or have the form !pattern!replacement!');
  }
  const groups = countGroups(pattern);
  if (groups === undefined)
    throw badRecord("the regexp's pattern is not a valid regular expression");
  for (const [, escaped = ''] of replacement.matchAll(/\\([^])/g)) {
    if (escaped === '0' || Number(escaped) > groups) {
      throw badRecord(`the regexp refers to group ${escaped}, which it does not have`);
    }
  }
}
