import fc from 'fast-check';
import { expect, test } from 'vitest';
import { globMatcher } from '../../src/mirror/search.js';

const stringOf = (characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 6 });

function matchesPlainly(pattern, text) {
  if (pattern === '') return text === '';
  const [first, rest] = [pattern[0], pattern.slice(1)];
  if (first === '*')
    return matchesPlainly(rest, text) || (text !== '' && matchesPlainly(pattern, text.slice(1)));
  return text !== '' && [text[0], '?'].includes(first) && matchesPlainly(rest, text.slice(1));
}

test('a pattern matches the same texts as its plain definition, in any letter case', () => {
  fc.assert(
    fc.property(stringOf('aA**?.$^\\'), stringOf('aaA.$^\\\n'), (pattern, text) => {
      expect(globMatcher(pattern)(text)).toBe(
        matchesPlainly(pattern.toLowerCase(), text.toLowerCase()),
      );
    }),
    { numRuns: 20_000 },
  );
});
