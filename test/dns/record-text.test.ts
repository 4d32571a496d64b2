import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encodeName, formatName, parseName, ROOT } from '../../src/dns/name.js';
import {
  canonicalData,
  formatRecord,
  formatRecordData,
  parseRecordData,
  targetOf,
} from '../../src/dns/record-data.js';
import { describeType, EDITABLE_TYPES } from '../../src/dns/record-text/definitions.js';
import { formatType, parseTtl, parseType, splitText, Type } from '../../src/dns/record.js';
import { WireReader } from '../../src/dns/wire-reader.js';
import { GatewayError } from '../../src/errors/gateway-error.js';
import { readWithOurs } from '../support/compile-zone.js';
import { ENTRIES, HEAD } from './zone-file/samples.js';

const origin = 'example.test';
const TYPES_WITH_TEXT = Object.values(Type).filter(describeType);

function parse(typeAndData, options = {}) {
  const [, type, text] = /^(\S+) ?(.*)$/s.exec(typeAndData);
  return parseRecordData(parseType(type), text, { origin, ...options });
}

function reprint(typeAndData, options = {}) {
  return formatRecordData(parseType(typeAndData.split(' ')[0]), parse(typeAndData, options));
}

function orRefused(attempt) {
  try {
    return attempt();
  } catch (error) {
    expect(error).toBeInstanceOf(GatewayError);
    return undefined;
  }
}

describe('names', () => {
  test.each([
    ['@', 'example.test'],
    ['.', ''],
    ['WWW', 'www.example.test'],
    ['a.example.org.', 'a.example.org'],
    ['a\\.b\\032c\\065\\.', 'a\\046b\\032ca\\046.example.test'],
    ['*.Bücher', '*.xn--bcher-kva.example.test'],
    ['１２.', '12'],
  ])('%s is %j', (text, name) => {
    expect(parseName(text, origin)).toBe(name);
  });

  test.each([
    ['', 'is empty'],
    ['a..b', 'has an empty label'],
    ['.a', 'has an empty label'],
    ['a b', 'has the character " "'],
    ['a\u00a0b', 'has the character "<U+00A0>"'],
    ['a\\', 'ends in a backslash'],
    ['a\\25b', 'must have three digits'],
    ['a\\256', 'must have three digits'],
    ['ü/x', 'is not a valid international name'],
    ['a'.repeat(64), 'has a label over 63 bytes'],
    [`${'a.'.repeat(120)}b`, 'is longer than 255 bytes'],
  ])('%j is refused', (text, cause) => {
    expect(() => parseName(text, origin)).toThrow(cause);
  });

  test('any labels survive the wire and text', () => {
    const label = fc.uint8Array({ minLength: 1, maxLength: 62, size: 'max' });
    fc.assert(
      fc.property(fc.array(label, { maxLength: 4 }), (labels) => {
        const wire = `${labels.map((bytes) => String.fromCharCode(bytes.length, ...bytes)).join('')}\0`;
        const name = new WireReader(wire).name();
        expect(encodeName(name)).toBe(canonicalData(Type.NS, wire));
        expect(parseName(formatName(name), origin)).toBe(name);
      }),
    );
  });
});

describe('TTLs', () => {
  test.each([
    ['0', 0],
    ['1h30m', 5400],
    ['1W2D3s', 777_603],
    ['2147483647', 2 ** 31 - 1],
  ])('%s is %d seconds', (text, seconds) => {
    expect(parseTtl(text)).toBe(seconds);
  });

  test.each(['', '-1', '1.5h', '1h30', 'h', '1y', '1e3', '2147483648', '3551w'])(
    '%j is refused',
    (text) => {
      expect(() => parseTtl(text)).toThrow(GatewayError);
    },
  );
});

describe('record data', () => {
  test.each(TYPES_WITH_TEXT.map(formatType))(
    'the example of %s is printed as it is written',
    (name) => {
      const { example } = describeType(parseType(name));
      expect(reprint(`${name} ${example}`)).toBe(example);
    },
  );

  test('each type that a form offers has a hint', () => {
    expect(EDITABLE_TYPES.filter((type) => !describeType(type)?.hint)).toEqual([]);
    expect(describeType(Type.SRV).hint).toBe('priority weight port target');
  });

  test.each([
    ['AAAA 2001:DB8:0:0::1', '2001:db8::1'],
    ['LOC 52 N 4 53 E 2', '52 0 0.000 N 4 53 0.000 E 2.00m 1.00m 10000.00m 10.00m'],
    ['HTTPS 1 Svc port="443" alpn="h2,h3"', '1 Svc.example.test. alpn=h2,h3 port=443'],
    ['SVCB 1 . ohttp ipv6hint=::ffff:102:304', '1 . ipv6hint=::ffff:1.2.3.4 key8=""'],
    ['TXT ( "a"\n "b" ) ; a key', '"a" "b"'],
    ['TXT grüße', '"gr\\195\\188\\195\\159e"'],
    ['TYPE1 \\# 4 C0000201', '192.0.2.1'],
    ['TYPE65280 \\# 2 00 FF', '\\# 2 00ff'],
  ])('%j is printed as %s', (text, printed) => {
    expect(reprint(text)).toBe(printed);
  });

  test('the options say which targets are absolute', () => {
    expect(reprint('MX 1 a.b')).toBe('1 a.b.example.test.');
    expect(reprint('MX 1 a.b', { dottedIsAbsolute: true })).toBe('1 a.b.');
    expect(reprint('MX 1 a\\.b', { dottedIsAbsolute: true })).toBe('1 a\\.b.example.test.');
    expect(reprint('MX 1 a', { origin: ROOT })).toBe('1 a.');
  });

  test('bare text is one literal value, unless it starts with a quote', () => {
    const bare = { bareText: true };
    expect(splitText(parse('TXT v=DMARC1; p="none" \\1', bare))).toEqual([
      'v=DMARC1; p="none" \\1',
    ]);
    expect(splitText(parse('TXT ', bare))).toEqual(['']);
    expect(splitText(parse('SPF "a" "b"', bare))).toEqual(['a', 'b']);
  });

  test.each([`TXT ${'x'.repeat(300)}`, `TXT "${'\\120'.repeat(300)}"`])(
    'a string over 255 bytes is split',
    (text) => {
      expect(splitText(parse(text, { bareText: true }))).toEqual(['x'.repeat(255), 'x'.repeat(45)]);
    },
  );

  test.each(
    [
      [
        'MX mail',
        'the priority "mail" is not a number from 0 to 65535 (example: MX 10 mail.example.com.)',
      ],
      ['MX 10', 'the mail server is missing'],
      ['MX constructor a', 'is not a number'],
      ['A 192.0.2.1 192.0.2.2', '"192.0.2.2" follows the end of the data'],
      ['A 192.0.2.010', 'has a leading zero'],
      ['A 192.0.2.1\n192.0.2.2', 'more than one line'],
      ['AAAA 192.0.2.1', 'is not an IPv6 address'],
      ['CNAME "a"', 'must not be in quotes'],
      ['TXT "a', 'a quote is not closed'],
      ['TXT v=DMARC1; p=none', '"; p=none" would be lost as a comment'],
      [`TXT ${'x'.repeat(65_300)}`, 'over the limit of 65535'],
      [`HINFO ${'x'.repeat(256)} y`, 'is longer than 255 bytes'],
      ['DS 1 13 2 abcd', 'has 64 hexadecimal digits, but this has 4'],
      ['TLSA 3 1 1 abc', 'is not an even number of hexadecimal digits'],
      ['OPENPGPKEY AB=', 'is not valid base64'],
      ['CAA 0 is-sue "a"', 'must have only letters and digits'],
      ['URI 1 1 https://example.test/', 'must be in quotes'],
      ['NAPTR 1 1 "" "" "!a!b" .', 'the form !pattern!replacement!'],
      ['NAPTR 1 1 "" "" "!^+49(.*)$!b!" .', 'is not a valid regular expression'],
      ['NAPTR 1 1 "" "" "!(a)[(]!\\\\2!" .', 'refers to group 2'],
      ['LOC 90 1 N 0 E 0', 'the latitude "90 1 N" is not up to 90 degrees'],
      ['HTTPS 1 . colour=red', 'the parameter "colour" is none of'],
      ['HTTPS 1 . port=1 port=2', 'port is given twice'],
      ['HTTPS 1 . key3=x', 'the value of port must be'],
      ['HTTPS 1 . mandatory=port', 'mandatory lists port, which the record lacks'],
      ['HTTPS 1 . no-default-alpn', 'needs alpn'],
      ['APL 1:192.0.2.0/24', 'only in the form \\# LENGTH HEX'],
      ['ANY \\# 0', 'a zone cannot hold the type ANY'],
      ['TYPE65280 \\# 2 00', 'the length is given as 2, but 1 bytes follow'],
      ['A \\# 3 010203', 'not valid A data'],
      ['TXT \\# 0', 'not valid TXT data'],
      ['TXT \\# 2 0561', 'not valid TXT data'],
      ['RP \\# 5 016100c000', 'not valid RP data'],
      ['SVCB \\# 15 000100 000300020001 000100020161', 'not valid SVCB data'],
    ].map(([text, cause]) => [text.slice(0, 40), text, cause]),
  )('%j is refused with its cause', (_, text, cause) => {
    expect(() => parse(text)).toThrow(cause);
  });

  test('printing and then parsing gives the same data, for all data that is valid', () => {
    const samples = readWithOurs(`${HEAD}${ENTRIES.join('\n')}`).read;
    const change = fc.tuple(fc.nat(999), fc.nat(255), fc.constantFrom(1, 1, 1, 0, 2));
    let valid = 0;
    fc.assert(
      fc.property(
        fc.constantFrom(...samples),
        fc.array(change, { maxLength: 3 }),
        (sample, changes) => {
          const { type } = sample;
          const bytes = [...Buffer.from(sample.data, 'latin1')];
          for (const [place, byte, removed] of changes)
            bytes.splice(place % bytes.length, removed, byte);
          const generic = `\\# ${bytes.length} ${Buffer.from(bytes).toString('hex')}`;
          const data = orRefused(() => parseRecordData(type, generic, { origin }));
          if (changes.length === 0) expect(data).toBe(sample.data);
          if (data === undefined) return;
          valid++;
          const again = parseRecordData(type, formatRecordData(type, data), { origin });
          expect(canonicalData(type, again)).toBe(canonicalData(type, data));
        },
      ),
      { numRuns: 3000 },
    );
    expect(valid).toBeGreaterThan(1000);
  });

  test('any strings and any address survive printing and parsing', () => {
    const strings = fc.array(fc.uint8Array({ maxLength: 255 }), { minLength: 1 });
    const address = fc.array(fc.constantFrom(0, 0, 0, 1, 255), { minLength: 16, maxLength: 16 });
    fc.assert(
      fc.property(strings, address, (parts, bytes) => {
        const text = parts.map((part) => String.fromCharCode(part.length, ...part)).join('');
        expect(parse(`TXT ${formatRecordData(Type.TXT, text)}`)).toBe(text);
        const ipv6 = String.fromCharCode(...bytes);
        expect(parse(`AAAA ${formatRecordData(Type.AAAA, ipv6)}`)).toBe(ipv6);
      }),
    );
  });

  test('only the names of classic types lose their case', () => {
    const canonical = (text) => canonicalData(parseType(text.split(' ')[0]), parse(text));
    expect(canonical('MX 65 MAIL')).toBe(parse('MX 65 mail'));
    expect(canonical('NAPTR 65 66 U SIP "" Host')).toBe(parse('NAPTR 65 66 U SIP "" host'));
    expect(canonical('SOA A B 65 66 67 68 69')).toBe(parse('SOA a b 65 66 67 68 69'));
    expect(canonical('HTTPS 1 Host')).not.toBe(parse('HTTPS 1 host'));
    expect(canonical('TXT Text')).toBe('\x04Text');
  });

  test.each([
    'CNAME To',
    'DNAME to',
    'NS to',
    'PTR to',
    'MX 1 to',
    'SRV 1 2 3 to',
    'HTTPS 1 To port=1',
  ])('%s has a target', (text) => {
    expect(targetOf(parseType(text.split(' ')[0]), parse(text))).toBe('to.example.test');
  });

  test('a record is one line with tabs', () => {
    const record = { name: origin, ttl: 60, type: Type.TXT, data: parse('TXT to') };
    expect(formatRecord(record)).toBe('example.test.\t60\tIN\tTXT\t"to"');
    expect(targetOf(record.type, record.data)).toBeUndefined();
  });
});

test("the manual's examples are valid, and it names each type that has a text form", () => {
  const manual = readFileSync(new URL('../../docs/zone-files.md', import.meta.url), 'utf8');
  const rows = [...manual.matchAll(/^\| ([A-Z, ]+?) +\|[^|]+\| `(.+)` +\|$/gm)];
  const shown = rows.flatMap(([, types, example]) =>
    types.split(', ').filter((type) => parse(`${type} ${example}`) !== ''),
  );
  expect(shown.sort()).toEqual(EDITABLE_TYPES.map(formatType).sort());
  expect(manual.split(/\W+/)).toEqual(expect.arrayContaining(TYPES_WITH_TEXT.map(formatType)));
});
