import { randomInt } from 'node:crypto';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { describeCause, GatewayError } from '../../errors/gateway-error.js';
import { TimeSlice } from '../../util/yielding.js';
import type { Endpoint } from '../endpoint.js';
import { isWithin, type Name } from '../name.js';
import { Type, type ResourceRecord } from '../record.js';
import type { TsigKey } from '../tsig-key.js';
import { malformed } from '../wire-reader.js';
import { encodeFrame, FrameDecoder } from '../wire/framing.js';
import { checkReplyMatches, decodeReply } from '../wire/reply.js';
import { encodeQuery } from '../wire/request.js';
import { keyRejection, signRequest, type Clock } from '../wire/tsig.js';
import { connectionFailure } from './connection.js';

export interface TransferLimits {
  readonly records: number;
  readonly bytes: number;
  readonly silenceMs: number;
  readonly totalMs: number;
}

export const TRANSFER_LIMITS: TransferLimits = {
  records: 10_000_000,
  bytes: 1024 ** 3,
  silenceMs: 8000,
  totalMs: 600_000,
};

// Knot cuts off a reader that pauses for half a second, so a slow consumer must not slow the socket.
const MAX_READ_AHEAD_BYTES = 256 * 1024 * 1024;

interface Arrival {
  readonly message: Buffer;
  readonly arrivedAt: number;
}

interface TransferOptions {
  readonly endpoint: Endpoint;
  readonly key: TsigKey | undefined;
  readonly clock: Clock;
  readonly limits: TransferLimits;
}

/**
 * Streams a zone (RFC 5936) over a connection of its own. With a key, records come only once
 * verified. It ends without an error only after the closing SOA.
 */
export async function* transferZone(
  zone: Name,
  options: TransferOptions,
): AsyncGenerator<ResourceRecord[], void> {
  const { key, clock, limits } = options;
  const question = { name: zone, type: Type.AXFR };
  const request = encodeQuery(randomInt(0x10000), question);
  // A message may wait long for a slow consumer, and its signature counts as of its arrival.
  let now = clock();
  const signed = key && signRequest(request, { key, clock: () => now });
  let openingSoa: ResourceRecord | undefined;
  let unverified: ResourceRecord[] = [];
  let recordCount = 0;
  let byteCount = 0;
  const slice = new TimeSlice();

  for await (const { message, arrivedAt } of streamReplies(signed?.wire ?? request, options)) {
    now = arrivedAt;
    const reply = decodeReply(message);
    checkReplyMatches(reply, request, question);
    if (reply.rcode !== 'NOERROR') {
      // BADTIME comes as a signed NOTAUTH, and is no missing right (RFC 8945, 5.4.3).
      if (reply.rcode === 'NOTAUTH' && keyRejection(reply) === undefined) {
        signed?.verifier.verify(reply);
      }
      const refused = !openingSoa && (reply.rcode === 'REFUSED' || reply.rcode === 'NOTAUTH');
      const code = refused ? 'transfer-refused' : 'server-failure';
      throw new GatewayError(code, {
        logDetail: `the DNS server answered the transfer of ${zone} with ${reply.rcode}`,
      });
    }
    const verified = signed?.verifier.verify(reply) ?? true;
    recordCount += reply.answers.length;
    byteCount += message.length;
    if (recordCount > limits.records || byteCount > limits.bytes) {
      throw new GatewayError('too-large', {
        logDetail: `${zone} is over ${limits.records} records or ${limits.bytes} bytes`,
      });
    }

    let complete = false;
    for (const record of reply.answers) {
      const isSoa = record.type === Type.SOA && record.name === zone;
      if (complete || (!openingSoa && !isSoa))
        throw malformed('a transfer does not start and end with its SOA');
      if (isSoa && openingSoa) {
        if (record.data !== openingSoa.data) throw malformed('the zone changed within a transfer');
        complete = true;
      } else if (isWithin(record.name, zone)) {
        openingSoa ??= record;
        unverified.push(record);
      }
    }
    if (verified) {
      yield unverified;
      unverified = [];
    }
    if (complete) {
      if (!verified)
        throw new GatewayError('unverified', {
          logDetail: 'the last message of a transfer is not signed',
        });
      return;
    }
    // A fast server would otherwise keep the event loop from all other requests.
    if (slice.isOver()) await slice.next();
  }
}

/** Yields the messages that answer a request until the consumer stops. The stream's end is a fault. */
async function* streamReplies(
  request: Buffer,
  { endpoint, limits, clock }: TransferOptions,
): AsyncGenerator<Arrival, never> {
  const socket = connect(endpoint);
  const frames = new FrameDecoder();
  const arrivals = new PassThrough({ objectMode: true });
  let waitingBytes = 0;
  let connected = false;
  let cause = 'it closed the connection';
  socket
    .on('connect', () => (connected = true))
    .on('data', (chunk: Buffer) => {
      for (const message of frames.push(chunk)) {
        arrivals.write({ message, arrivedAt: clock() });
        if ((waitingBytes += message.length) > MAX_READ_AHEAD_BYTES) socket.pause();
      }
    })
    .on('error', (error) => (cause = describeCause(error)))
    .on('close', () => arrivals.end())
    .write(encodeFrame(request));

  const abortAfter = (milliseconds: number, why: string) =>
    setTimeout(() => arrivals.destroy(new Error(why)), milliseconds);
  const watchSilence = () => abortAfter(limits.silenceMs, 'it did not answer in time');
  const totalTimer = abortAfter(limits.totalMs, 'the transfer took too long');
  let silenceTimer = watchSilence();
  try {
    for await (const arrival of arrivals as AsyncIterable<Arrival>) {
      clearTimeout(silenceTimer);
      if ((waitingBytes -= arrival.message.length) <= MAX_READ_AHEAD_BYTES) socket.resume();
      yield arrival;
      silenceTimer = watchSilence();
    }
  } catch (error) {
    cause = describeCause(error);
  } finally {
    clearTimeout(silenceTimer);
    clearTimeout(totalTimer);
    socket.destroy();
  }
  throw connectionFailure(endpoint, { connected, cause });
}
