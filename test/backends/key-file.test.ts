import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  formatKey,
  generateKey,
  parseKeyFile,
  readKeyFile,
  withKey,
} from '../../src/backends/bind/key-file.js';
import { ALGORITHM_NAMES } from '../../src/dns/tsig-key.js';
import { GatewayError } from '../../src/errors/gateway-error.js';
import { folderForTest } from '../support/lifecycle.js';
import { runOk } from '../support/processes.js';

const SECRET = 'c2Vj//V0+3NlY3JldA==';
const KEY = {
  name: 'nas.example.org',
  algorithm: 'hmac-sha256',
  secret: Buffer.from(SECRET, 'base64'),
};
const KEYGEN_STYLE = `key "nas.example.org" {\n\talgorithm hmac-sha256;\n\tsecret "${SECRET}";\n};\n`;
const keysIn = (text) => parseKeyFile(text, 'keys').map(({ key }) => key);

describe('reading', () => {
  test.each([
    ["tsig-keygen's layout", KEYGEN_STYLE],
    ['no spaces', `key nas.example.org{algorithm hmac-sha256;secret"${SECRET}";};`],
    [
      'capitals, a final dot',
      `KEY "NAS.Example.Org." { SECRET "${SECRET}"; Algorithm "HMAC-SHA256"; };`,
    ],
    ['a secret broken over lines', KEYGEN_STYLE.replace('V0+', 'V0\n  +')],
    ['a key in each kind of comment', `# key a {\n// key b {\n/* key c {\n}; */${KEYGEN_STYLE}#`],
    ['a comment glued to a word', KEYGEN_STYLE.replace('sha256', 'sha256/* was md5 */')],
    ['a line separator in a comment', `# one\u2028two\n${KEYGEN_STYLE}`],
  ])('%s', (_, text) => expect(keysIn(text)).toEqual([KEY]));

  const windows = `# Büro\n${KEYGEN_STYLE}`.replaceAll('\n', '\r\n');
  test.each([
    ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${windows}`)],
    ['UTF-16', Buffer.from(`\ufeff${windows}`, 'utf16le')],
    ['Latin-1', Buffer.from(windows, 'latin1')],
  ])('a file saved as %s', (_, bytes) => {
    const path = join(folderForTest(), 'keys');
    writeFileSync(path, bytes);
    expect(readKeyFile(path)).toEqual([KEY]);
  });

  test.each([
    [KEYGEN_STYLE.replace('};', '}'), 'line 5: expected ";"'],
    [KEYGEN_STYLE.replace('sha256', 'sha3'), 'line 2: expected an HMAC algorithm'],
    [KEYGEN_STYLE.replace('V0', 'V!'), 'line 3: expected a base64 secret'],
    [KEYGEN_STYLE.replace('secret ', ''), 'line 3: expected "secret"'],
    [KEYGEN_STYLE.replace(/.*algorithm.*/, ''), 'line 1: key nas.example.org needs an algorithm'],
    [
      KEYGEN_STYLE.replace('};', 'secret "AAAA"; };'),
      'line 4: key nas.example.org has a second secret',
    ],
    [
      KEYGEN_STYLE + KEYGEN_STYLE.replace('nas', 'NAS'),
      'line 5: key nas.example.org is there twice',
    ],
    [`/* never closed\n${KEYGEN_STYLE}`, 'line 1: expected "key"'],
    ['include "other.keys";', 'line 1: expected "key"'],
  ])('fault %#: names the line, and not the secret', (text, message) => {
    expect(() => keysIn(text)).toThrow(`keys, ${message}`);
    expect(() => keysIn(text)).not.toThrow(/c2Vj|NlY3/);
  });
});

describe('properties', () => {
  const key = fc.record(
    {
      name: fc.domain().filter((name) => name.length < 200 && !name.includes('xn--')),
      algorithm: fc.constantFrom(...ALGORITHM_NAMES),
      secret: fc.uint8Array({ minLength: 1, maxLength: 80 }).map((bytes) => Buffer.from(bytes)),
    },
    { noNullPrototype: true },
  );
  const filler = fc.constantFrom('', ' ', '\n', ' # "};\n', '// key x {\n', '/* ; " \n */');
  const file = fc
    .uniqueArray(fc.tuple(key, filler), {
      minLength: 1,
      maxLength: 5,
      selector: ([{ name }]) => name,
    })
    .map((entries) => ({
      keys: entries.map(([each]) => each),
      text: entries.map(([each, gap]) => formatKey(each) + gap).join(''),
    }));
  const comments = (text) => text.match(/# "|key x|\/\* ;/g);

  test('what is written reads back', () => {
    fc.assert(fc.property(file, ({ keys, text }) => void expect(keysIn(text)).toEqual(keys)));
  });

  test('an edit touches one key and no comment', () => {
    fc.assert(
      fc.property(file, fc.nat(), ({ keys, text }, pick) => {
        const index = pick % keys.length;
        const statement = parseKeyFile(text, 'keys')[index];
        const fresh = { ...KEY, name: 'under_score' };
        const edits = [
          [withKey(text, statement), keys.toSpliced(index, 1)],
          [withKey(text, statement, fresh), keys.with(index, fresh)],
          [withKey(`${text}# no line end`, undefined, fresh), [...keys, fresh]],
        ];
        for (const [edited, expected] of edits) {
          expect(keysIn(edited)).toEqual(expected);
          expect(comments(edited)).toEqual(comments(text));
        }
      }),
    );
  });

  test('a key that is cut off is an error, never a shorter key', () => {
    fc.assert(
      fc.property(key, fc.nat(), (each, pick) => {
        const text = formatKey(each);
        expect(() => keysIn(text.slice(0, 1 + (pick % (text.length - 1))))).toThrow(GatewayError);
      }),
    );
  });

  test('BIND accepts what is written', async () => {
    const path = join(folderForTest(), 'keys');
    const keys = fc
      .sample(key, 50)
      .map((each, index) => ({ ...each, name: `${index}.${each.name}` }));
    writeFileSync(
      path,
      keys.reduce((text, each) => withKey(text, undefined, each), ''),
    );
    expect((await runOk('named-checkconf', ['-px', path])).match(/^key /gm)).toHaveLength(50);
  });
});

test('a new secret is 28 letters and digits', () => {
  expect(formatKey(generateKey('a.test'))).toMatch(/hmac-sha256; secret "[A-Za-z0-9]{28}";/);
});
