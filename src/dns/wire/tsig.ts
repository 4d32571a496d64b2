import { createHmac, timingSafeEqual } from 'node:crypto';
import { GatewayError } from '../../errors/gateway-error.js';
import { Type, type Bytes } from '../record.js';
import { ALGORITHMS, type TsigKey } from '../tsig-key.js';
import { malformed, WireReader } from '../wire-reader.js';
import type { Reply } from './reply.js';

/** Milliseconds since the epoch. */
export type Clock = () => number;

const FUDGE_SECONDS = 300;
const CLASS_ANY = 255;
const ADDITIONAL_COUNT_OFFSET = 10;
const BADTIME = 18;
const TSIG_ERRORS: Record<number, string> = { 16: 'BADSIG', 17: 'BADKEY', 22: 'BADTRUNC' };
// RFC 8945, 5.3.1
const MAX_UNSIGNED_MESSAGES = 99;

interface Tsig {
  readonly algorithm: string;
  readonly time: number;
  readonly fudge: number;
  readonly mac: Bytes;
  readonly originalId: number;
  readonly error: number;
  readonly other: Bytes;
}

/** Appends a TSIG to a request (RFC 8945, 5.1), and returns the verifier for its replies. */
export function signRequest(
  request: Buffer,
  { key, clock }: { key: TsigKey; clock: Clock },
): { wire: Buffer; verifier: ReplyVerifier } {
  const { digest, wireName } = ALGORITHMS[key.algorithm];
  const fields = { time: Math.floor(clock() / 1000), fudge: FUDGE_SECONDS, error: 0, other: '' };
  const mac = createHmac(digest, key.secret)
    .update(request)
    .update(variables(key, fields), 'latin1')
    .digest('binary');
  const originalId = integer(request.readUInt16BE(0), 2);
  const data = name(wireName) + timers(fields) + sized(mac) + originalId + trailer(fields);
  const record = name(key.name) + integer(Type.TSIG, 2) + CLASS_AND_TTL + sized(data);
  const wire = Buffer.concat([request, Buffer.from(record, 'latin1')]);
  wire.writeUInt16BE(wire.readUInt16BE(ADDITIONAL_COUNT_OFFSET) + 1, ADDITIONAL_COUNT_OFFSET);
  return { wire, verifier: new ReplyVerifier({ key, clock }, mac) };
}

/**
 * If this is how servers turn down a key (RFC 8945, 5.3.2), its name: `BADKEY`, `BADSIG`, or the
 * bare rcode that PowerDNS and Knot send. Such a reply has no MAC, so it proves nothing.
 */
export function keyRejection(reply: Reply): string | undefined {
  if (reply.rcode !== 'NOTAUTH' && reply.rcode !== 'REFUSED') return undefined;
  if (!reply.tsig) return reply.rcode;
  const { mac, error } = decodeTsig(reply.tsig.data);
  return mac === '' ? (TSIG_ERRORS[error] ?? reply.rcode) : undefined;
}

/** Verifies the reply to a signed request, or in turn each message of a transfer. */
export class ReplyVerifier {
  private isFirst = true;
  private unsigned: Buffer[] = [];

  constructor(
    private readonly signer: { key: TsigKey; clock: Clock },
    private priorMac: Bytes,
  ) {}

  /**
   * True if this message and all before it are now verified; false for an unsigned message within a
   * transfer, which only the next signed one can vouch for. Throws on anything else.
   */
  verify(reply: Reply): boolean {
    if (!reply.tsig) {
      if (this.isFirst || this.unsigned.length >= MAX_UNSIGNED_MESSAGES) {
        throw unverified('is not signed');
      }
      this.unsigned.push(reply.wire);
      return false;
    }
    const { key, clock } = this.signer;
    const tsig = decodeTsig(reply.tsig.data);
    if (reply.tsig.keyName !== key.name || tsig.algorithm !== ALGORITHMS[key.algorithm].wireName) {
      throw unverified('is signed with another key');
    }
    const expected = this.computeMac(reply.wire.subarray(0, reply.tsig.offset), tsig);
    const received = Buffer.from(tsig.mac, 'latin1');
    if (received.length !== expected.length || !timingSafeEqual(received, expected)) {
      throw unverified('has a wrong signature');
    }
    // The time is trusted only after the MAC has been verified (RFC 8945, 5.2).
    const serverTime = tsig.other.length === 6 ? new WireReader(tsig.other).integer(6) : tsig.time;
    const skew = Math.round(Math.abs(clock() / 1000 - serverTime));
    if (tsig.error === BADTIME || skew > tsig.fudge) {
      throw new GatewayError('clock-skew', {
        logDetail: `the DNS server's clock is ${skew} s away from ours`,
      });
    }
    if (tsig.error !== 0) throw unverified(`carries TSIG error ${tsig.error}`);
    this.priorMac = tsig.mac;
    this.isFirst = false;
    this.unsigned = [];
    return true;
  }

  // RFC 8945, 4.3 and 5.3.1
  private computeMac(message: Buffer, tsig: Tsig): Buffer {
    const { key } = this.signer;
    const hmac = createHmac(ALGORITHMS[key.algorithm].digest, key.secret);
    hmac.update(sized(this.priorMac), 'latin1');
    for (const earlier of this.unsigned) hmac.update(earlier);
    const unsignedMessage = Buffer.from(message);
    unsignedMessage.writeUInt16BE(tsig.originalId, 0);
    const additionalCount = message.readUInt16BE(ADDITIONAL_COUNT_OFFSET) - 1;
    unsignedMessage.writeUInt16BE(additionalCount, ADDITIONAL_COUNT_OFFSET);
    hmac.update(unsignedMessage);
    return hmac.update(this.isFirst ? variables(key, tsig) : timers(tsig), 'latin1').digest();
  }
}

function unverified(cause: string): GatewayError {
  return new GatewayError('unverified', { logDetail: `the DNS server's reply ${cause}` });
}

function decodeTsig(data: Bytes): Tsig {
  const reader = new WireReader(data);
  const tsig = {
    algorithm: reader.name(),
    time: reader.integer(6),
    fudge: reader.integer(2),
    mac: reader.bytes(reader.integer(2)),
    originalId: reader.integer(2),
    error: reader.integer(2),
    other: reader.bytes(reader.integer(2)),
  };
  if (reader.remaining > 0) throw malformed('its TSIG does not match its length');
  return tsig;
}

type SignedFields = Pick<Tsig, 'time' | 'fudge' | 'error' | 'other'>;

const CLASS_AND_TTL = integer(CLASS_ANY, 2) + integer(0, 4);

// RFC 8945, 4.3.3
function variables(key: TsigKey, fields: SignedFields): Bytes {
  const algorithm = name(ALGORITHMS[key.algorithm].wireName);
  return name(key.name) + CLASS_AND_TTL + algorithm + timers(fields) + trailer(fields);
}

function timers({ time, fudge }: SignedFields): Bytes {
  return integer(time, 6) + integer(fudge, 2);
}

function trailer({ error, other }: SignedFields): Bytes {
  return integer(error, 2) + sized(other);
}

function name(text: string): Bytes {
  return text
    .split('.')
    .reduceRight((rest, label) => integer(label.length, 1) + label + rest, '\0');
}

function sized(bytes: Bytes): Bytes {
  return integer(bytes.length, 2) + bytes;
}

function integer(value: number, size: number): Bytes {
  let bytes = '';
  for (let rest = value; bytes.length < size; rest = Math.floor(rest / 256)) {
    bytes = String.fromCharCode(rest % 256) + bytes;
  }
  return bytes;
}
