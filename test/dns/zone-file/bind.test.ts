import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatRecord } from '../../../src/dns/record-data.js';
import { readWithBind, readWithOurs } from '../../support/compile-zone.js';
import { ENTRIES, HEAD, LAYOUT } from './samples.js';

const ALL_TYPES = `${HEAD}${ENTRIES.join('\n')}\n`;
const SOA = 'SOA ns.invalid. root.invalid. 1 2 3 4 55\n@ NS ns.invalid.\n';

function expectSameAsBind(text, options = {}) {
  const bind = readWithBind(text, options);
  expect(bind.records, bind.log).toBeDefined();
  expect(readWithOurs(text, options)).toMatchObject({ errors: [], records: bind.records });
}

test.each([
  ['every type', ALL_TYPES],
  ['directives, parentheses and blank owners', LAYOUT],
  ['Windows line ends', LAYOUT.replaceAll('\n', '\r\n')],
  ['no line end after the last record', `${HEAD}a A 192.0.2.1`],
  ['the SOA twice, as dig prints it', `@ 60 ${SOA}a 60 A 192.0.2.1\n@ 60 ${SOA}`],
  ['no TTL at the SOA', `@ ${SOA}a 10 A 192.0.2.1\nb A 192.0.2.1\n`],
  ['no $TTL', `@ 7 ${SOA}a 10 A 192.0.2.1\na 20 A 192.0.2.2\nb A 192.0.2.1\n`],
  ['a TTL from $GENERATE', `@ 7 ${SOA}$GENERATE 1-2 g$ 33 A 192.0.2.$\nb A 192.0.2.1\n`],
  ['a plain $ after an offset', `${HEAD}$GENERATE 1-2 a\${10,3}-$-\${0} A 192.0.2.$\n`],
  ['an RRset in two spellings', `${HEAD}a 10 A 192.0.2.1\nA 20 A 192.0.2.2\n`],
  ['an RRset around $GENERATE', `${HEAD}g1 10 A 192.0.2.9\n$GENERATE 1-2 g$ A 192.0.2.$\n`],
  ['UTF-8 and a line end in a string', `${HEAD}a TXT "grüße \\\n€"\n`],
  ['the longest name', `${HEAD}${`${'\\000'.repeat(59)}.`.repeat(3)}${'a'.repeat(60)} TXT x\n`],
])('a file with %s has the same records as in BIND', (_, text) => {
  expectSameAsBind(text);
});

test('an included file has its own origin, and shares the owner and $TTL', () => {
  const files = {
    'first part': ' TXT inherited\n$TTL 77\nq A 192.0.2.2\n$ORIGIN z\n$INCLUDE second\n',
    second: '@ A 192.0.2.3\n',
  };
  const text = `${HEAD}a 10 A 192.0.2.1\n$INCLUDE "first part" sub\n A 192.0.2.4\nk A 192.0.2.5\n`;
  expectSameAsBind(text, { files });
});

test('BIND reads what we print as the same records', () => {
  const { read, records } = readWithOurs(ALL_TYPES);
  expect(readWithBind(`${read.map(formatRecord).join('\n')}\n`).records).toEqual(records);
});

test('any order of names, TTLs and directives results in the same TTLs as in BIND', () => {
  const record = fc
    .tuple(
      fc.constantFrom('a', 'A', 'a.example.test.', 'b', 'ns', ' '),
      fc.constantFrom('', '10', '20', 'IN 30'),
      fc.constantFrom('A 192.0.2.1', 'A 192.0.2.2', 'TXT "x"', 'NS ns', 'NS ns.invalid.'),
    )
    .map((parts) => parts.join(' '));
  const directive = fc.constantFrom('$TTL 40', '$GENERATE 1-2 a 50 A 192.0.2.$', '$INCLUDE part');
  const line = fc.oneof({ arbitrary: record, weight: 6 }, directive);
  fc.assert(
    fc.property(
      fc.constantFrom('', '7'),
      fc.array(line, { size: 'medium', maxLength: 25 }),
      (ttl, lines) => {
        const files = { part: 'a 60 A 192.0.2.3\n' };
        expectSameAsBind(`@ ${ttl} ${SOA}b TXT "x"\n${lines.join('\n')}\n`, { files });
      },
    ),
    { numRuns: 60 },
  );
});

// Checks of the zone as a whole, which are not the reader's.
const ZONE_FAULTS =
  /has no NS records|has 0 SOA|CNAME and other data|multiple RRs of singleton|no address records|DS record at top|invalid NS owner|bad owner name/;

const mutation = fc.record({
  place: fc.nat(9999),
  removed: fc.nat(2),
  inserted: fc.constantFrom('', ...' \t\n"();\\.,=$@*-+{}0129aAmN', '00', '256', '\\0', '""'),
});

function mutate(text, { place, removed, inserted }) {
  const at = place % text.length;
  return text.slice(0, at) + inserted + text.slice(at + removed);
}

test('a mutated file has the same records as in BIND, or an error with its line', () => {
  const mutatedEntry = fc
    .tuple(fc.constantFrom(...ENTRIES), fc.array(mutation, { minLength: 1, maxLength: 2 }))
    .map(([entry, mutations]) => `${HEAD}${mutations.reduce(mutate, entry)}\n`);
  const mutatedLayout = mutation.map((one) => mutate(LAYOUT, one));
  let compared = 0;
  fc.assert(
    fc.property(fc.oneof({ arbitrary: mutatedEntry, weight: 4 }, mutatedLayout), (text) => {
      const { errors, records } = readWithOurs(text);
      for (const error of errors) expect(error).toMatch(/^main\.zone:\d+: [^\n]+$/);
      if (errors.length > 0) return;
      const bind = readWithBind(text);
      if (bind.records) {
        expect(records).toEqual(bind.records);
        compared++;
      } else expect(bind.log).toMatch(ZONE_FAULTS);
    }),
    { numRuns: 400 },
  );
  expect(compared).toBeGreaterThan(100);
});
