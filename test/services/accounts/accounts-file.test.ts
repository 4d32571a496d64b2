import { createHash, scryptSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GatewayError } from '../../../src/errors/gateway-error.js';
import { patternsCover } from '../../../src/model/policy.js';
import { AccountTable } from '../../../src/services/accounts/account-table.js';
import {
  hashGenerated,
  parseHash,
  verifyPassword,
} from '../../../src/services/accounts/password.js';
import { generateSecret } from '../../../src/util/secret.js';
import { decodeTextFile } from '../../../src/util/text-file.js';

const base64 = (bytes) => bytes.toString('base64').replace(/=/g, '');
const SALT = Buffer.from('sixteen letters!');
const HASH = `$scrypt$ln=4,r=8,p=2$${base64(SALT)}$${base64(scryptSync('pässword', SALT, 32, { N: 16, r: 8, p: 2 }))}`;
const CLEAN = `nas ${HASH} nas.example.test *.home.example.test\n`;
const parse = async (text) => [...(await AccountTable.parse(Buffer.from(text), 'users'))];

const FAST_HASH = `$sha256$${base64(SALT)}$${base64(createHash('sha256').update(SALT).update('pässword').digest())}`;

test('a fast hash has a salt of its own', () => {
  expect(hashGenerated('same')).not.toBe(hashGenerated('same'));
});

test.each([HASH, FAST_HASH])('%s describes its own kind and cost', async (hash) => {
  const results = ['pässword', 'pässword'.normalize('NFD'), 'password'].map((each) =>
    verifyPassword(each, parseHash(hash)),
  );
  expect(await Promise.all(results)).toEqual([true, true, false]);
});

test('a generated secret is 28 letters and digits, and whole base64', () => {
  const secret = generateSecret();
  expect(secret).toMatch(/^[A-Za-z0-9]{28}$/);
  expect(Buffer.from(secret, 'base64').toString('base64')).toBe(secret);
});

test.each([
  ['UTF-16 and CRLF', Buffer.from(`\ufeff${CLEAN.replace('\n', '\r\n')}`, 'utf16le')],
  [
    'tabs, commas and a comment',
    Buffer.from(` nas\t${HASH}\tnas.example.test, *.home.example.test # attic`),
  ],
  ['capitals and final dots', Buffer.from(`NAS ${HASH} NAS.example.test. *.Home.Example.Test.`)],
])('a file with %s reads like a clean one', async (_, bytes) => {
  expect(await parse(decodeTextFile(bytes))).toEqual(await parse(CLEAN));
});

test.each([
  ['tv hunter2 tv.example.test', 'nor an scrypt hash'],
  [`tv ${FAST_HASH.slice(0, -1)} tv.example.test`, 'neither a sha256 hash'],
  [`tv ${HASH.replace('ln=4', 'ln=20')} tv.example.test`, 'within the cost limits'],
  [`tv ${HASH.replace('ln=4,r=8,p=2', 'ln=16,r=8,p=5')} tv.example.test`, 'within the cost limits'],
  [`tv ${HASH}`, 'no host pattern'],
  [`tv ${HASH} a.test *`, 'pattern 2 is not'],
  [`tv ${HASH} tv*.example.test`, 'pattern 1 is not'],
  [`tv ${HASH} role=editor`, 'no host pattern'],
  [`tv ${HASH} role=admin a.test`, 'takes no host pattern'],
  [`tv ${HASH} role=hunter2 a.test`, 'must be device, editor or admin'],
  [`tv ${HASH} role= a.test`, 'must be device, editor or admin'],
  [`tv ${HASH} role=device a.test role=editor`, 'two roles'],
  [`tv ${HASH} a.test admin`, 'nor a role such as role=editor'],
  [`NAS ${HASH} a.test`, 'already on line 1'],
  [`t:v ${HASH} a.test`, 'with a name of'],
])('%s is refused with its line', async (line, cause) => {
  await expect(parse(CLEAN + line)).rejects.toThrow(
    new RegExp(`^users, line 2: (?!.*hunter2).*${cause}`),
  );
});

test.each([
  ['a.test', 'device'],
  ['role=device a.test', 'device'],
  ['role=editor a.test', 'editor'],
  ['a.test,Role=EDITOR', 'editor'],
  ['role=admin # a.test', 'admin'],
  // Version 1.0.0 took these lines too.
  ['a.test # role=admin', 'device'],
  ['a.test#role=admin', 'device'],
  ['a.test # x\u2028role=admin', 'device'],
  ['role.admin admin.test', 'device'],
])('a line that ends in %j has the role %s', async (rest, role) => {
  expect(await parse(`admin ${HASH} ${rest}`)).toMatchObject([{ role }]);
});

test('the accounts that version 1.0.0 stored are devices', async () => {
  const stored = readFileSync(new URL('../../releases/1.0.0/stored/data/users', import.meta.url));
  expect((await parse(stored)).map(({ role }) => role)).toEqual(['device', 'device']);
});

test('any text yields accounts or a clear error', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.oneof(fc.string(), fc.constantFrom(HASH, 'a.test', '\n'))),
      async (words) => {
        try {
          for (const { patterns } of await parse(words.join(' ')))
            expect(patterns).not.toHaveLength(0);
        } catch (error) {
          expect(error).toBeInstanceOf(GatewayError);
        }
      },
    ),
  );
});

test.each([
  ['nas.example.test', true],
  ['_acme-challenge.nas.example.test', false],
  ['x.nas.example.test', false],
  ['*.nas.example.test', false],
  ['mynas.example.test', false],
  ['tv.home.example.test', true],
  ['a.b.home.example.test', true],
  ['*.home.example.test', true],
  ['home.example.test', false],
  ['_acme-challenge.home.example.test', false],
  ['tv.myhome.example.test', false],
  ['tv\\046home.example.test', false],
])('the patterns cover %s: %s', async (name, covered) => {
  expect(patternsCover((await parse(CLEAN))[0], name)).toBe(covered);
});

test('after any edit, parsing only the changed part has the same result as parsing all', async () => {
  const lines = Array.from(
    { length: 600 },
    (_, index) => `user${index} ${FAST_HASH} h${index}.example.test\n`,
  );
  const text = lines.join('');
  const previous = await AccountTable.parse(Buffer.from(text), 'users');
  const describe = (table) =>
    [...table, ...previous].map(({ name }) => `${name} ${table.find(name)?.patterns}`).join();
  const afresh = (edited) =>
    AccountTable.parse(Buffer.from(edited), 'users').then(describe, (error) => error.message);
  const asUpdate = async (edited) => {
    const table = await AccountTable.parse(Buffer.from(text), 'users');
    const fault = await table.update(Buffer.from(edited), 'users').catch((error) => error.message);
    if (fault) expect(describe(table)).toBe(describe(previous));
    return fault ?? describe(table);
  };
  const nearBoundary = fc
    .tuple(fc.constantFrom(16_384, 32_768, text.length - 16_384), fc.integer({ min: -3, max: 3 }))
    .map(([a, b]) => a + b);
  const insertion = fc.constantFrom(
    '',
    '!',
    '\n',
    '# ',
    lines[7],
    lines[7].replace('user7', 'new'),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(fc.nat(text.length), nearBoundary),
      fc.constantFrom(0, 1, 99, 20_000),
      insertion,
      async (at, cut, added) => {
        const edited = text.slice(0, at) + added + text.slice(at + cut);
        expect(await asUpdate(edited)).toBe(await afresh(edited));
      },
    ),
  );
});

test('a name is found whole and in any case, however its line is indented', async () => {
  const text = `# tv\n\u00a0 Nas ${HASH} a.test\n\n\tnas2 ${HASH} b.test # tv`;
  const table = await AccountTable.parse(Buffer.from(text), 'users');
  const found = ['NAS', 'nas2', 'na', 'nas ', 'nas:', 'tv', ''].map(
    (name) => table.find(name)?.patterns[0],
  );
  expect(found).toEqual(['a.test', 'b.test', ...Array(5).fill(undefined)]);
});
