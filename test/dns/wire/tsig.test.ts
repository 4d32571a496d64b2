import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  ALGORITHM_NAMES,
  ALGORITHMS,
  parseAlgorithm,
  parseSecret,
} from '../../../src/dns/tsig-key.js';
import { decodeReply } from '../../../src/dns/wire/reply.js';
import { keyRejection, signRequest } from '../../../src/dns/wire/tsig.js';
import { failureOf, withDetail } from '../failure.js';
import { fromHex, signer, VECTORS } from './vectors.js';

/** The verifier for a vector's request. From then on its clock is `offset` seconds ahead. */
function verifierFor({ plain }, algorithm, offset = 0) {
  let { clock } = signer(algorithm);
  const { verifier } = signRequest(fromHex(plain), { ...signer(algorithm), clock: () => clock() });
  ({ clock } = signer(algorithm, offset));
  return (wire) => verifier.verify(decodeReply(wire));
}

function flip(wire, bit) {
  const copy = Buffer.from(wire);
  copy[bit >> 3] ^= 0x80 >> (bit & 7);
  return copy;
}

/** Whether no MAC covers this bit of a signed message (RFC 8945, 4.3 and 5.3.1). */
function isUnsignedBit(wire, bit) {
  const byte = bit >> 3;
  const { offset, data } = decodeReply(wire).tsig;
  const dataStart = wire.length - data.length;
  const isId = byte < 2;
  // The MAC covers the fixed values of class and TTL, and both names in lower case.
  const isClassOrTtl = byte >= dataStart - 8 && byte < dataStart - 2;
  const inNames = byte >= offset && byte < dataStart + data.indexOf('\0');
  const isLetterCase = (bit & 7) === 2 && /[a-z]/i.test(String.fromCharCode(wire[byte]));
  return isId || isClassOrTtl || (inNames && isLetterCase);
}

test('the vectors cover every algorithm', () => {
  expect(VECTORS.signed.map(({ algorithm }) => algorithm).sort()).toEqual(
    [...ALGORITHM_NAMES].sort(),
  );
});

describe.each(VECTORS.signed)('$algorithm against dnspython', ({ algorithm, update, transfer }) => {
  const reply = fromHex(update.reply);
  const messages = transfer.messages.map(fromHex);
  const transferFailure = (list) => failureOf(() => list.map(verifierFor(transfer, algorithm)));

  test.each([
    ['an UPDATE', update],
    ['a transfer request', transfer],
  ])('signs %s alike', (_, { plain, request }) => {
    // dnspython compresses the key's name and writes MD5's in capitals.
    const essence = (wire) => {
      const { keyName, data, offset } = decodeReply(wire).tsig;
      const lowerCased = data.replace(/^[^\0]+/, (name) => name.toLowerCase());
      return { message: wire.subarray(0, offset), keyName, lowerCased };
    };
    const { wire } = signRequest(fromHex(plain), signer(algorithm));
    expect(essence(wire)).toEqual(essence(fromHex(request)));
  });

  test('verifies a reply within the fudge, and not beyond it', () => {
    // The reply was signed one second after the request.
    const at = (offset) => failureOf(() => verifierFor(update, algorithm, offset)(reply));
    expect(verifierFor(update, algorithm)(reply)).toBe(true);
    expect([-300, -299, 301, 302].map(at)).toEqual([
      'clock-skew',
      undefined,
      undefined,
      'clock-skew',
    ]);
  });

  test("BADTIME tells how far the server's clock is off, and is no rejection of the key", () => {
    const badTime = fromHex(update.badTime);
    expect(keyRejection(decodeReply(badTime))).toBeUndefined();
    expect(() => verifierFor(update, algorithm)(badTime)).toThrow(
      withDetail('clock is 1000 s away'),
    );
    const altered = flip(badTime, badTime.length * 8 - 1);
    expect(failureOf(() => verifierFor(update, algorithm)(altered))).toBe('unverified');
  });

  test('rejects the reply to another request, its own request, and no signature', () => {
    expect(failureOf(() => verifierFor(transfer, algorithm)(reply))).toBe('unverified');
    for (const hex of [update.request, update.plain]) {
      expect(failureOf(() => verifierFor(update, algorithm)(fromHex(hex)))).toBe('unverified');
    }
  });

  test.each([0, 10])('rejects a MAC cut to %i bytes', (kept) => {
    const cut = ALGORITHMS[algorithm].size - kept;
    const macEnd = reply.length - 6;
    const wire = Buffer.concat([reply.subarray(0, macEnd - cut), reply.subarray(macEnd)]);
    const { length } = decodeReply(reply).tsig.data;
    wire.writeUInt16BE(kept, macEnd - cut - kept - 2);
    wire.writeUInt16BE(length - cut, reply.length - length - 2);
    expect(failureOf(() => verifierFor(update, algorithm)(wire))).toBe('unverified');
  });

  test('rejects a reply with any one signed bit flipped', () => {
    const bits = Array.from({ length: reply.length * 8 }, (_, bit) => bit);
    const passes = (bit) => !failureOf(() => verifierFor(update, algorithm)(flip(reply, bit)));
    expect(bits.filter((bit) => !isUnsignedBit(reply, bit) && passes(bit))).toEqual([]);
  });

  test('a signed message of a transfer vouches for the unsigned ones before it', () => {
    expect(messages.map(verifierFor(transfer, algorithm))).toEqual([
      true,
      false,
      false,
      true,
      true,
    ]);
  });

  test.each([
    ['lost', [0, 1, 3, 4]],
    ['lost with its signature', [0, 4]],
    ['doubled', [0, 1, 1, 2, 3, 4]],
    ['out of order', [0, 2, 1, 3, 4]],
    ['unsigned at the start', [1]],
  ])('rejects a transfer with a message %s', (_, order) => {
    expect(transferFailure(order.map((index) => messages[index]))).toBe('unverified');
  });

  test('takes 99 unsigned messages in a row, and not 100', () => {
    const run = (count) => transferFailure([messages[0], ...Array(count).fill(messages[1])]);
    expect([run(99), run(100)]).toEqual([undefined, 'unverified']);
  });

  test('never vouches for a transfer with a signed bit flipped in any message', () => {
    fc.assert(
      fc.property(fc.nat(messages.length - 1), fc.nat(), (index, position) => {
        const message = messages[index];
        const bit = position % (message.length * 8);
        fc.pre(!decodeReply(message).tsig || !isUnsignedBit(message, bit));
        const damaged = messages.with(index, flip(message, bit));
        // A TSIG whose type is damaged is none, which leaves its message unvouched for.
        let vouched = false;
        failureOf(() => (vouched = damaged.map(verifierFor(transfer, algorithm)).at(-1)));
        expect(vouched).toBe(false);
      }),
    );
  });
});

test.each([
  ['hmac-sha256', 'hmac-sha256'],
  ['SHA-512', 'hmac-sha512'],
  ['HMAC-MD5.SIG-ALG.REG.INT.', 'hmac-md5'],
  ['hmac-sha256-128', 'hmac-sha256'],
  ['', undefined],
])('the algorithm %j is %s', (text, algorithm) => {
  expect(parseAlgorithm(text)).toBe(algorithm);
});

test('a secret survives URL-safe base64, lost padding and + turned into a space', () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 128, size: 'max' }), (bytes) => {
      const secret = Buffer.from(bytes);
      const base64 = secret.toString('base64');
      for (const text of [base64, secret.toString('base64url'), base64.replaceAll('+', ' ')]) {
        expect(parseSecret(text)).toEqual(secret);
      }
    }),
  );
});

test.each(['', 'A', 'AAAAA', 'AA=A', 'AA!A', ' '])('%j is no secret', (text) => {
  expect(parseSecret(text)).toBeUndefined();
});
