import fc from 'fast-check';
import { expect, test } from 'vitest';
import { markup } from '../../../src/views/markup.js';

test('any text stays text, in an element and in an attribute', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'<>&"\'#;a3 é') });
  fc.assert(
    fc.property(texts, (text) => {
      const written = String(markup`${text}`);
      expect(written).not.toMatch(/[<>"']|&(?!#\d\d;)/);
      expect(written.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))).toBe(text);
    }),
  );
});

test('markup nests without being escaped twice, and lists are escaped item by item', () => {
  const inner = markup`<i>${'&'}</i>`;
  expect(String(markup`<p>${[inner, ['<', 0]]}${false}${undefined}</p>`)).toBe(
    '<p><i>&#38;</i>&#60;0</p>',
  );
});
