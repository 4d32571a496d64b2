import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { formatRecord } from '../../../src/dns/record-data.js';
import { MAX_ZONE_FILE_SIZE, readZoneFile } from '../../../src/dns/zone-file/reader.js';
import { readWithOurs } from '../../support/compile-zone.js';
import { ENTRIES } from './samples.js';

const zone = 'example.test';
const SOA = 'SOA ns.invalid. root.invalid. 1 2 3 4 5';

function read(text, options = {}) {
  const { read: records, errors, warnings } = readWithOurs(text, { defaultTtl: 60, ...options });
  return {
    lines: records.map((record) => formatRecord(record).replaceAll('\t', ' ')),
    errors,
    warnings,
  };
}

const saying = (text) => [expect.stringContaining(text)];

test('a file needs no SOA and no NS, and may start with a byte-order mark', () => {
  expect(read('\ufeffbücher A 192.0.2.1')).toEqual({
    lines: ['xn--bcher-kva.example.test. 60 IN A 192.0.2.1'],
    errors: [],
    warnings: [],
  });
});

test('every error is listed with its file and line, and reading goes on', () => {
  const text = `a A 1\nb TXT ( "x"\n "y" )\nc TXT "open\nd..e A 192.0.2.1\n TXT "lost"\n$INCLUDE part\n$INCLUDE gone\nf A 192.0.2.1\n`;
  const { errors, lines } = read(text, { files: { part: '\ng MX 1\n' } });
  expect(errors).toEqual([
    ...saying('main.zone:1: the address "1" is not an IPv4 address'),
    'main.zone:4: a quote is not closed on its line',
    'main.zone:5: the name "d..e" has an empty label',
    ...saying('part:2: the mail server is missing'),
    'main.zone:8: $INCLUDE failed: there is no file gone',
  ]);
  expect(lines).toEqual(['b.example.test. 60 IN TXT "x" "y"', 'f.example.test. 60 IN A 192.0.2.1']);
});

test('a missing or bad TTL is one error, however many records lack it', () => {
  const records = 'a A 192.0.2.1\nb A 192.0.2.1\n';
  expect(readWithOurs(records).errors).toEqual(saying(':1: the record has no TTL'));
  expect(readWithOurs(`$TTL soon\n${records}`).errors).toEqual(saying('"soon" is not a TTL'));
});

test.each([
  [' A 192.0.2.1', 'no line above gives it a name'],
  ['a A 192.0.2.1\n b A 192.0.2.1', 'remove the blank before it'],
  ['a 60 IN', 'the record type is missing'],
  ['a CH TXT "x"', 'only IN is supported'],
  ['a 2147483648 A 192.0.2.1', 'over the limit'],
  ['a TXT ( "x"\nb A 192.0.2.1', 'a "(" is never closed'],
  ['a TXT "x" )', 'has no "(" before it'],
  ['a WKS 192.0.2.1 6 25', 'WKS data can be read only in the form \\#'],
  ['# my zone', 'only ";" starts a comment'],
  ['// my zone', 'only ";" starts a comment'],
  [`example.org. ${SOA}`, 'the SOA is that of example.org., but the zone is example.test.'],
  [`@ ${SOA}\nsub ${SOA}`, 'an SOA is allowed only at the zone name'],
  ['$DATE 20200101000000', 'is none of $ORIGIN'],
  ['$ORIGIN', '$ORIGIN takes one value'],
  ['$GENERATE 5-1 a$ A 192.0.2.$', 'is not a range'],
  ['$GENERATE 1-2 a$ MX 10 mail', 'must be in quotes'],
  ['$GENERATE 1-2 a${0,2,z} A 192.0.2.$', 'is not of the form ${offset,width,base}'],
  ['$GENERATE 250-300 a$ A 192.0.2.$', '"192.0.2.256" is not an IPv4 address'],
])('%j is an error', (text, cause) => {
  expect(read(text)).toMatchObject({ errors: saying(cause), warnings: [] });
});

test.each([
  [
    'a TXT v=spf1 mx -all',
    'a.example.test. 60 IN TXT "v=spf1" "mx" "-all"',
    'split into 3 strings',
  ],
  ['a TXT v=DMARC1; p=none', 'a.example.test. 60 IN TXT "v=DMARC1"', 'it ends at ";"'],
  ['a TXT “x”', expect.stringContaining('\\226'), 'use plain double quotes'],
  ['a MX 1 mail.example.test', expect.stringContaining('mail.example.test.example.test.'), 'twice'],
  ['a.example.test A 192.0.2.1', expect.stringContaining('a.example.test.example.test.'), 'twice'],
  ['a CNAME example.net', expect.stringContaining('example.net.example.test.'), 'has no final dot'],
  ['#a A 192.0.2.1', '\\035a.example.test. 60 IN A 192.0.2.1', 'only ";" starts a comment'],
  ['a 5 TXT "x"\na 9 TXT "y"', 'a.example.test. 5 IN TXT "y"', 'the TTL 9 becomes 5'],
  ['example.org. A 192.0.2.1', undefined, 'example.org. is outside the zone'],
  ['$GENERATE 1-9 a$.example.org. A 192.0.2.$', undefined, 'a1.example.org. is outside the zone'],
])('%j is read as BIND reads it, with a warning', (text, last, warning) => {
  const { lines, errors, warnings } = read(text);
  expect({ last: lines.at(-1), errors, warnings }).toEqual({
    last,
    errors: [],
    warnings: saying(warning),
  });
});

test('quoted text and relative targets get no warning', () => {
  const text =
    'a TXT "x y" ; note\nb TXT word\nc CNAME d.e\n$ORIGIN .\nf.example.test CNAME example.net';
  expect(read(text)).toMatchObject({ errors: [], warnings: [] });
});

describe("providers' exports", () => {
  test.each([
    ['Cloudflare', `example.test 60 IN ${SOA}`, `example.test. 60 IN ${SOA}`],
    ['Cloudflare', `$ORIGIN .\n@ 60 IN ${SOA}`, `example.test. 60 IN ${SOA}`],
    ['Cloudflare', 'a 1 A 192.0.2.1\nb 1 A 192.0.2.1', 'a.example.test. 1 IN A 192.0.2.1'],
    ['Cloudflare', 'a A 192.0.2.1 ; cf_tags=cf-proxied:true', 'a.example.test. 60 IN A 192.0.2.1'],
    ['GoDaddy', '_sip._tls.@ SRV 1 1 443 a.', '_sip._tls.example.test. 60 IN SRV 1 1 443 a.'],
    ['Route 53', 'a A 192.0.2.1 ; AWS routing="WEIGHTED"', 'a.example.test. 60 IN A 192.0.2.1'],
  ])('%s: %j is read with a warning', (provider, text, first) => {
    const { lines, errors, warnings } = read(text);
    expect({ first: lines[0], errors, warnings }).toEqual({
      first,
      errors: [],
      warnings: saying(provider),
    });
  });

  test("Windows' timestamps are skipped", () => {
    expect(read('pc [AGE:3634093] 1200 A 192.0.2.1').lines).toEqual([
      'pc.example.test. 1200 IN A 192.0.2.1',
    ]);
  });

  test.each([
    ['Cloudflare', '@ CNAME example.net.'],
    ['Cloudflare', '@ NS REPLACE&ME$WITH^YOUR@NAMESERVER.'],
    ['GoDaddy', '@ A WebsiteBuilder Site'],
    ['Route 53', '\\052.example.test. A 192.0.2.1'],
    ['Route 53', 'a 60 AWS ALIAS A b.example.net. Z1 false'],
    ['Windows', '@ WINS L2 C900 ( 192.0.2.1 )'],
    ['some providers', '@ ALIAS example.net.'],
  ])('%s: %j is an error that says so', (provider, text) => {
    expect(read(text)).toMatchObject({ lines: [], errors: saying(provider) });
  });
});

describe('limits', () => {
  test('$INCLUDE is refused where files may not be read', () => {
    expect(read('$INCLUDE part', { include: undefined }).errors).toEqual(saying('is not allowed'));
  });

  test('a file cannot include itself', () => {
    const files = { a: '$INCLUDE b', b: '$INCLUDE a' };
    expect(read('$INCLUDE a', { files }).errors).toEqual(['b:1: "a" includes itself']);
  });

  test.each([
    ['ever deeper', (path) => `$INCLUDE ${path}x`, 'more than 10 levels deep'],
    [
      'ever wider',
      (path) => (path.length < 9 ? `$INCLUDE ${path}x\n`.repeat(9) : ''),
      'more than 10000 times',
    ],
    ['too large together', () => `;${'x'.repeat(MAX_ZONE_FILE_SIZE / 2)}`, 'is over 128 MiB'],
  ])('included files that are %s end the reading', (_, textOf, cause) => {
    const include = (path) => ({ path, text: textOf(path) });
    const text = '$INCLUDE a\n$INCLUDE b\nc A 192.0.2.1';
    expect(read(text, { include })).toMatchObject({ lines: [], errors: saying(cause) });
  });

  test.each([
    ['records', '$GENERATE 0-2147483647 a$ A 192.0.2.1', 'over the limit of 1000000'],
    ['text', `$GENERATE 1-100000 a$ TXT ${'${0,100}'.repeat(20)}`, 'is over 128 MiB'],
  ])('a $GENERATE of too much (%s) makes no record', (_, text, cause) => {
    expect(read(text)).toMatchObject({ lines: [], errors: saying(cause) });
  });

  test('$GENERATE lines count together', () => {
    const { errors } = read('$GENERATE 1-1000000 a$ A bad$\n'.repeat(4));
    expect(errors.slice(2)).toEqual(saying(':3: all $GENERATE lines together'));
  });

  test('a file that is too large is refused unread', () => {
    const text = `a A 192.0.2.1\n${' '.repeat(MAX_ZONE_FILE_SIZE)}`;
    expect(read(text)).toMatchObject({ lines: [], errors: saying('is over 128 MiB') });
  });

  test('endless errors and endless records are cut short', () => {
    expect(read('x\n'.repeat(20_000)).errors.slice(10_000)).toEqual(saying('reading stops'));
    expect(read(`a TXT ${'"" '.repeat(600_000)}`).errors).toEqual(saying('the record is too long'));
    expect(read(`a A${' '.repeat(3e6)}192.0.2.1`).errors).toEqual(saying('the record is too long'));
  });

  test('a line end that straddles two slices of a long file counts once', () => {
    const text = `;${'x'.repeat(65_534)}\r\nbad\r\n`;
    expect(read(text).errors).toEqual([expect.stringMatching(/^main.zone:2: /)]);
  });

  test('records come one at a time, before the rest is read', () => {
    const include = vi.fn();
    const source = { path: 'main.zone', text: 'a 60 A 192.0.2.1\n$INCLUDE later' };
    const [first] = readZoneFile(source, { zone, include });
    expect(first).toMatchObject({ kind: 'record', path: 'main.zone', line: 1 });
    expect(include).not.toHaveBeenCalled();
  });
});

test('any jumble of words produces records, or messages of one short line', () => {
  const word = fc.oneof(
    {
      arbitrary: fc.constantFrom(...ENTRIES.join(' ').split(' '), '\n', '\n', '$TTL', '$ORIGIN'),
      weight: 9,
    },
    fc.string({ unit: 'binary' }),
  );
  fc.assert(
    fc.property(fc.constantFrom(...ENTRIES), fc.nat(6), fc.array(word), (entry, kept, words) => {
      const { errors, warnings } = read([...entry.split(' ').slice(0, kept), ...words].join(' '));
      for (const message of [...errors, ...warnings]) expect(message).toMatch(/^\P{Cc}{20,600}$/u);
    }),
    { numRuns: 2000 },
  );
});
