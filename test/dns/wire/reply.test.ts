import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatName, isEncodable } from '../../../src/dns/name.js';
import { formatRecordData } from '../../../src/dns/record-data.js';
import { formatType, Type } from '../../../src/dns/record.js';
import { checkReplyMatches, decodeReply } from '../../../src/dns/wire/reply.js';
import { keyRejection } from '../../../src/dns/wire/tsig.js';
import { failureOf, withDetail } from '../failure.js';
import { fromHex, VECTORS } from './vectors.js';

const [{ update, transfer }] = VECTORS.signed;
const RECORDS = [
  ['AAAA', '2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['CNAME', 'Target.Test', 'target.test.'],
  ['MX', { preference: 10, exchange: 'mail.test' }, '10 mail.test.'],
  ['SRV', { priority: 1, weight: 2, port: 3, target: 'sip.test' }, '1 2 3 sip.test.'],
  ['TXT', ['say "\\"', Buffer.of(0, 255)], '"say \\"\\\\\\"" "\\000\\255"'],
  ['CAA', { flags: 0, tag: 'issue', value: 'ca.test' }, '0 issue "ca.test"'],
  ['UNKNOWN_65280', Buffer.of(1, 2), '\\# 2 0102'],
];
const MIXED = dnsPacket.encode({
  type: 'response',
  answers: RECORDS.map(([type, data]) => ({ name: 'host.test', type, data })),
});
const SAMPLES = [MIXED, ...[update.reply, update.badTime, ...transfer.messages].map(fromHex)];

const dataOf = ({ type, data }) => formatRecordData(type, data);

/** A reply to a question about `test` with one record, whose owner and data are in hexadecimal. */
function replyWith({ owner = 'c00c', type = Type.A, data = 'c0000201' }) {
  const hex = (value) => value.toString(16).padStart(4, '0');
  const head = '000180000001000100000000' + '04746573740000010001';
  return fromHex(`${head}${owner}${hex(type)}00010000003c${hex(data.length / 2)}${data}`);
}

describe('decoding', () => {
  test("reads dns-packet's records, and spells them as a zone file does", () => {
    expect(decodeReply(MIXED).answers.map(dataOf)).toEqual(RECORDS.map(([, , text]) => text));
  });

  test("reads dnspython's compressed names, and finds where the TSIG starts", () => {
    const { answers } = decodeReply(fromHex(transfer.messages[0]));
    expect(answers.map((record) => `${record.name} ${record.ttl} ${dataOf(record)}`)).toEqual([
      'example.test 60 ns.example.test. root.example.test. 1 3600 600 86400 60',
      'h1.example.test 60 192.0.2.1',
    ]);
    expect(decodeReply(fromHex(update.request)).tsig.offset).toBe(update.plain.length / 2);
  });

  // RFC 3597, 4
  test.each([
    [7, 'c00c', 'MB test.'],
    [8, 'c00c', 'MG test.'],
    [9, 'c00c', 'MR test.'],
    [14, 'c00c0161c00c', 'MINFO test. a.test.'],
  ])('writes out the names in type %i, which servers compress', (type, data, text) => {
    const [record] = decodeReply(replyWith({ type, data })).answers;
    expect(`${formatType(type)} ${dataOf(record)}`).toBe(text);
  });

  test('a dot inside a label is no label boundary', () => {
    const [{ name }] = decodeReply(replyWith({ owner: '03412e62c00c' })).answers;
    expect([formatName(name), isEncodable(name)]).toEqual(['a\\.b.test.', false]);
  });

  test.each([
    ['a name that points at itself', { owner: 'c016' }],
    ['a name that points back into itself', { owner: '0161c016' }],
    ['a label of 64 bytes', { owner: `40${'61'.repeat(64)}00` }],
    ['a name of 257 bytes', { owner: `${`3f${'61'.repeat(63)}`.repeat(4)}00` }],
    ['data longer than its name', { type: Type.CNAME, data: 'c00c00' }],
  ])('refuses %s', (_, record) => {
    expect(failureOf(() => decodeReply(replyWith(record)))).toBe('malformed');
  });

  test('refuses a record after the TSIG', () => {
    const wire = fromHex(`${update.reply}00ff000001000000000000`);
    wire.writeUInt16BE(2, 10);
    expect(() => decodeReply(wire)).toThrow(withDetail('TSIG is not the last record'));
  });

  test('refuses every truncation, and a byte too many', () => {
    for (const wire of SAMPLES) {
      const damaged = Array.from(wire, (_, length) => wire.subarray(0, length));
      damaged.push(Buffer.concat([wire, Buffer.of(0)]));
      const failures = damaged.map((each) => failureOf(() => decodeReply(each)));
      expect(new Set(failures)).toEqual(new Set(['malformed']));
    }
  });

  test('a mutated message is malformed, or decodes to printable records', () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(fc.constantFrom(...SAMPLES), edits, (sample, changes) => {
        const wire = Buffer.from(sample);
        for (const [position, value] of changes) wire[position % wire.length] = value;
        const failure = failureOf(() => {
          const reply = decodeReply(wire);
          keyRejection(reply);
          for (const record of reply.answers) {
            expect(formatName(record.name) + dataOf(record)).toMatch(/^[ -~]+$/);
          }
        });
        expect([undefined, 'malformed']).toContain(failure);
      }),
      { numRuns: 3000 },
    );
  });
});

describe('matching', () => {
  const question = { name: 'example.test', type: Type.SOA };
  const reply = decodeReply(fromHex(update.reply));
  const failureWith = (change) =>
    failureOf(() => checkReplyMatches({ ...reply, ...change }, fromHex(update.plain), question));

  test('a reply may repeat the question or leave it out', () => {
    expect([failureWith({}), failureWith({ questions: [] })]).toEqual([undefined, undefined]);
  });

  test.each([
    { id: 1 },
    { opcode: 0 },
    { isResponse: false },
    { truncated: true },
    { questions: [{ ...question, name: 'other.test' }] },
    { questions: [{ ...question, type: Type.A }] },
  ])('a reply with %j answers something else', (change) => {
    expect(failureWith(change)).toBe('malformed');
  });
});
