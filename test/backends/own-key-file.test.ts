import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatKey, parseKeyFile } from '../../src/backends/bind/key-file.js';
import { readOwnKeyFile } from '../../src/backends/bind/own-key-file.js';
import { keyStatement, makeKey } from '../support/dns-tools.js';
import { startGateway } from '../support/gateway.js';
import { folderForTest, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { staleHosts } from '../support/zones.js';

const KEY = makeKey('gw.example.test', 'hmac-sha512', 64);
const { name, algorithm, secret } = KEY;
const PRIVATE = `Private-key-format: v1.3\nAlgorithm: 165 (HMAC_SHA512)\nKey: ${secret}\nBits: AAA=\nCreated: 20130101000000\n`;

function save(file, text) {
  const path = join(folderForTest(), file);
  writeFileSync(path, text);
  return path;
}

test.each([
  [`K${name}.+165+01234.private`, PRIVATE],
  [
    'renamed.key',
    `; a key\n${name}. IN KEY 512 3 165 ${secret.slice(0, 56)} ${secret.slice(56)}\n`,
  ],
  [
    'knot',
    `# ${algorithm}:${name}:${secret}\nkey:\n  - id: ${name}\n    algorithm: ${algorithm}\n    secret: ${secret}\n`,
  ],
  [
    'nsd',
    `---\r\nkey:\r\n  name: "${name}."\r\n  algorithm: ${algorithm}\r\n  secret: "${secret}"\r\n`,
  ],
  ['knsupdate', `${algorithm}:${name}:${secret}\n`],
  ['bind', keyStatement(KEY)],
])('%s is read', (file, text) => {
  expect(readOwnKeyFile(save(file, text))).toEqual({
    ...KEY,
    secret: Buffer.from(secret, 'base64'),
  });
});

test.each([
  ['renamed.private', PRIVATE, 'Give it back its name'],
  [`K${name}.+013+01234.private`, PRIVATE.replace('165', '13'), 'needs an HMAC algorithm'],
  ['knsupdate', `${algorithm}:${name}:${secret}!`, 'needs a base64 secret'],
  ['knot', `key:\n  - id: a\n    secret: ${secret}\n  - id: b\n    secret: ${secret}`, 'holds 2'],
])('%s is refused without its secret', (file, text, cause) => {
  expect(() => readOwnKeyFile(save(file, text))).toThrow(
    new RegExp(`^(?!.*${secret.slice(0, 8).replaceAll('+', '.')}).*${cause}`),
  );
});

test('a key whose MACs may be cut updates and transfers, and is written back as it was', async () => {
  const cut = { ...makeKey('cut'), algorithm: 'hmac-sha256-128' };
  const policy = 'update-policy { grant cut zonesub ANY; };';
  const zones = { 'example.test': staleHosts(2000) };
  const dns = await forTest(startNamed({ keys: [cut], policy, zones, allowTransfer: 'key cut;' }));
  const static_key_file = save('key', keyStatement(cut));
  const gateway = await forTest(
    startGateway(dns, {
      static_signer: '',
      static_key: '',
      static_key_file,
      auth_mode: 'static',
      domain_list_key: '',
    }),
  );
  expect((await gateway.send('/update/a.example.test?ip=192.0.2.1')).line).toBe(
    '200 good 192.0.2.1',
  );
  expect((await gateway.send('/list/example.test')).text).toMatch(/4004 records\n$/);
  expect(`${formatKey(parseKeyFile(keyStatement(cut), 'key')[0].key)}\n`).toBe(keyStatement(cut));
});
