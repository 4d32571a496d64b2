import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findInsecureSettings } from '../../src/config/consistency.js';
import { KEYWORD_NAMES, KEYWORDS } from '../../src/config/keywords.js';
import { loadSettings, parseSettings } from '../../src/config/settings.js';
import { parseDuration } from '../../src/config/values.js';
import { GatewayError } from '../../src/errors/gateway-error.js';
import { decodeTextFile } from '../../src/util/text-file.js';
import { folderForTest } from '../support/lifecycle.js';
import { PROJECT } from '../support/processes.js';

const parseText = (text, env = {}) =>
  parseSettings({ file: { path: '/etc/dyndns/dyndns.cfg', text }, env });
const parse = (text, env = {}) => parseText(`dns_server = 127.0.0.1\n${text}`, env);
const KEY = 'static_signer = gateway\nstatic_key = c2VjcmV0\n';

function faultsOf(text) {
  try {
    parse(text);
  } catch (error) {
    return error.message;
  }
  return 'no fault';
}

describe('dyndns.cfg.dist', () => {
  const dist = readFileSync(join(PROJECT, 'dyndns.cfg.dist'), 'utf8');

  test('shows each keyword once, with its default', () => {
    const shown = [...dist.matchAll(/^#?(\w+) = ?(.*)$/gm)].map(([, name, value]) => [name, value]);
    expect(shown.sort()).toEqual(
      KEYWORD_NAMES.map((name) => [name, KEYWORDS[name].default]).sort(),
    );
  });

  test('loads once dns_server is filled in', () => {
    expect(() => parseText(dist)).toThrow('dns_server is not set');
    const filled = dist.replace('dns_server =', 'dns_server = 127.0.0.1');
    expect(parseText(filled)).toEqual(parse(''));
    expect(parseText(filled.replace(/^#(?=\w+ =)/gm, ''))).toEqual(parse(''));
  });
});

test('docs/settings.md names every keyword', () => {
  const page = readFileSync(join(PROJECT, 'docs/settings.md'), 'utf8');
  expect(KEYWORD_NAMES.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test("the defaults are dyndns.pl's", () => {
  expect(parse('')).toMatchObject({
    dns_domain: [{ kind: 'domain-parameter' }, { kind: 'server-name' }, { kind: 'host-parent' }],
    expand_cnames: 1,
    auth_mode: 'remote',
    domain_list_key: 'off',
    allow_debug_key: 'off',
    require_rr: undefined,
    replace_rr: [1, 28, 16],
    record_ttl: 3600,
    update_txt: 'Last DynDNS update on',
    delete_txt: 'DynDNS cleared on',
    expire_after: 604_800,
    missing_address: 'clear',
  });
});

describe('a file as people save it', () => {
  const clean =
    'dns_server = ns.example.test\nupdate_txt = Geändert am\ndomain_list_key = off\nreplace_rr = A, AAAA\n';
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');

  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff${clean}`)],
    ['UTF-16 LE', utf16],
    ['UTF-16 BE', Buffer.from(utf16).swap16()],
    ['UTF-16 without a mark', utf16.subarray(2)],
    ['Latin-1', Buffer.from(clean, 'latin1')],
    [
      'one comment in Latin-1',
      Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(clean)]),
    ],
    ['decomposed letters', Buffer.from(clean.normalize('NFD'))],
    ['CRLF', Buffer.from(clean.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(clean.replaceAll('\n', '\r'))],
    [
      'tabs and comments',
      Buffer.from(clean.replaceAll(' = ', '\t=\t').replaceAll('\n', ' # why\n\n\t')),
    ],
    [
      'capitals',
      Buffer.from(clean.replace(/^\w+|off|ns\.example/gm, (word) => word.toUpperCase())),
    ],
    ['single quotes', Buffer.from(clean.replace(/= (.*)/g, "= '$1'"))],
    ["Perl's quotes, spaces and semicolons", Buffer.from(clean.replace(/= (.*)/g, '= "$1 ";'))],
    ['a Perl list', Buffer.from(clean.replace('A, AAAA', "('A', 'aaaa');"))],
    ['a qw list', Buffer.from(clean.replace('A, AAAA', 'qw(A AAAA)'))],
  ])('with %s reads like a clean one', (_, bytes) => {
    expect(parseText(decodeTextFile(bytes))).toEqual(parseText(clean));
  });
});

describe('faults', () => {
  test('are all listed, each with its file and line', () => {
    expect(faultsOf('expire_afer = 1w\nrecord_ttl = soon\njust words').split('\n')).toEqual([
      '/etc/dyndns/dyndns.cfg, line 2: unknown keyword "expire_afer"; did you mean expire_after?',
      expect.stringMatching(/^\/etc\/dyndns\/dyndns.cfg, line 3: record_ttl must be a number/),
      '/etc/dyndns/dyndns.cfg, line 4: expected "keyword = value"',
    ]);
  });

  test.each([
    ['dns_server = 999.1.1.1', 'dns_server must be'],
    ['dns_server = a.test, b.test', 'two servers for the same zones'],
    ['dns_server = a.test:70000', 'dns_server must be'],
    ['listen =', 'listen must not be empty'],
    ['replace_rr = A, AAA', 'replace_rr entry 2 must be a record type'],
    ['replace_rr = NS', 'make up the zone itself'],
    ['record_ttl = 3.600', 'record_ttl must be'],
    ['expire_after = -1', 'expire_after must be'],
    ['domain_list_key = "se#cret"', 'a # starts a comment anywhere'],
    ['auth_mode = static', "needs the gateway's own key"],
    [`${KEY}auth_mode = both\nusers_file = users`, 'users_file cannot go with auth_mode = both'],
    [
      `${KEY}auth_mode = static\nusers_file = users`,
      'users_file cannot go with auth_mode = static',
    ],
    [`${KEY}static_key_file = k`, 'set one or the other'],
    [`${KEY}expire_every = 1h`, 'needs expire_zones'],
    ['merge_signed_zones = yes', 'merge_signed_zones'],
    ['refused_addresses = privat', 'must be private, an address'],
    ['public_url = dyndns.example.org', 'must be a URL'],
    ['public_url = https://a.test/?x=1', 'or a query'],
    ['public_url = https://a.test/nic/update', 'without /update'],
    ['public_url = https://a.test/$(id)', 'must be a URL'],
    ['tls_cert = c.pem', 'go together'],
    ['delete_txt = Last DynDNS update on', 'must differ'],
  ])('%j is refused', (text, cause) => {
    expect(faultsOf(text)).toContain(cause);
  });

  test.each([
    'static_key = Hunter2!',
    'Hunter2Hunter2Hunter2=',
    'statik_key = Hunter2',
    'static_key: Hunter2',
  ])('%j is refused without repeating the secret', (text) => {
    expect(faultsOf(text)).toContain('line 2');
    expect(faultsOf(text).toLowerCase()).not.toContain('hunter2');
  });

  test('a file that is missing, a folder or endless gets one sentence', () => {
    const folder = folderForTest();
    expect(() => loadSettings(join(folder, 'no'), {})).toThrow(
      /^Cannot read .*no: it does not exist\.$/,
    );
    expect(() => loadSettings(folder, {})).toThrow('it is a folder');
    expect(() => loadSettings('/dev/zero', {})).toThrow('it is over 1024 KiB');
  });

  test('any bytes give settings or a plain refusal', () => {
    const line = fc
      .tuple(fc.constantFrom(...KEYWORD_NAMES), fc.string())
      .map((pair) => pair.join(' = '));
    const bytes = fc.oneof(
      fc.uint8Array(),
      fc.array(line).map((lines) => Buffer.from(lines.join('\n'))),
    );
    fc.assert(
      fc.property(bytes, (content) => {
        try {
          expect(parse(decodeTextFile(Buffer.from(content))).listen).not.toHaveLength(0);
        } catch (error) {
          expect(error).toBeInstanceOf(GatewayError);
        }
      }),
    );
  });
});

test('the environment overrides the file, unless its variable is empty', () => {
  const env = { DYNDNS_RECORD_TTL: '5m', DYNDNS_DOMAIN_LIST_KEY: '', DYNDNS_ALLOW_DEBUG_KEY: ' ' };
  expect(parse('record_ttl = 1\ndomain_list_key = k', env)).toMatchObject({
    record_ttl: 300,
    domain_list_key: { key: 'k' },
    allow_debug_key: 'off',
  });
  expect(() => parse('', { DYNDNS_RECORD_TTL: 'x' })).toThrow(
    'DYNDNS_RECORD_TTL: record_ttl must be',
  );
});

test("paths count from the file's folder, or from here if the environment gives them", () => {
  const folder = folderForTest();
  writeFileSync(join(folder, 'cfg'), 'dns_server = ::1\nkeys_file = keys/all.conf');
  expect(loadSettings(join(folder, 'cfg'), { DYNDNS_STATIC_KEY_FILE: 'k' })).toMatchObject({
    keys_file: join(folder, 'keys/all.conf'),
    data_dir: join(folder, 'data'),
    static_key_file: resolve('k'),
  });
});

test('dns_server takes ports, IPv6, names and zones', () => {
  expect(parse('dns_server = [::1]:5300, A.test@ns.test, b.test @ 2001:db8::1').dns_server).toEqual(
    [
      { zone: undefined, server: { host: '::1', port: 5300 } },
      { zone: 'a.test', server: { host: 'ns.test', port: 53 } },
      { zone: 'b.test', server: { host: '2001:db8::1', port: 53 } },
    ],
  );
});

test.each([
  ['', []],
  ['All', 'all'],
  ['a.test, B.test.', ['a.test', 'b.test']],
])('merge_signed_zones = %s', (text, value) => {
  expect(parse(`merge_signed_zones = ${text}`).merge_signed_zones).toEqual(value);
});

test('each setting that opens something to everyone has its warning', () => {
  expect(findInsecureSettings(parse(''))).toEqual([]);
  const warnings = findInsecureSettings(
    parse(`${KEY}auth_mode = both\ndomain_list_key =\nallow_debug_key = ''`),
  );
  expect(warnings.map((warning) => warning.split(' ')[0])).toEqual([
    'auth_mode',
    'domain_list_key',
    'allow_debug_key',
  ]);
});

test('a duration is its number times its unit', () => {
  const units = Object.entries({ '': 1, s: 1, m: 60, H: 3600, d: 86_400, w: 604_800 });
  fc.assert(
    fc.property(fc.nat(3000), fc.constantFrom(...units), (amount, [unit, seconds]) => {
      expect(parseDuration(`${amount}${unit}`)).toBe(amount * seconds);
    }),
  );
  expect(['1.5h', '', 'h', '1y', '1h30m', '1e3', '9999w'].map(parseDuration)).toEqual([
    5400,
    ...Array(6).fill(undefined),
  ]);
});

test('replace_rr = ANY clears a fixed list of types, whatever others have a name', () => {
  expect(parse('replace_rr = ANY').replace_rr.join(' ')).toBe(
    '1 3 4 7 8 9 12 13 14 15 16 17 18 25 28 29 33 35 37 44 49 52 64 65 99 256 257',
  );
});
