import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { Semaphore, timeLeft, type Deadline } from '../../util/concurrency.js';
import type { Endpoint } from '../endpoint.js';
import type { Name } from '../name.js';
import { Type, type ResourceRecord } from '../record.js';
import type { TsigKey } from '../tsig-key.js';
import { isWrite, type Update } from '../update.js';
import {
  checkReplyMatches,
  decodeReply,
  type Question,
  type Rcode,
  type Reply,
} from '../wire/reply.js';
import { encodeQuery, encodeUpdate, type Query } from '../wire/request.js';
import { keyRejection, signRequest, type Clock } from '../wire/tsig.js';
import { Connection, type Effect } from './connection.js';
import { traceExchange, traceTransfer } from './spans.js';
import { TRANSFER_LIMITS, transferZone } from './transfer.js';

// Past its update-quota of 100, BIND drops updates unanswered. This leaves room for three gateways.
const MAX_UPDATES_IN_FLIGHT = 32;
const MAX_QUERIES_IN_FLIGHT = 128;
const MAX_WAITING = 8192;
// A message sent at the last moment would turn a clean failure into an unknown outcome.
const MIN_TIME_TO_SEND_MS = 250;

/** The reply to an UPDATE: signed and verified, or an unsigned rejection of the key. */
export type UpdateResult =
  | { readonly signed: true; readonly rcode: Rcode }
  | { readonly signed: false; readonly rejection: string };

/** The key for a message, and how long its reply may take. */
export interface Signing {
  readonly key: TsigKey;
  readonly deadline: Deadline;
}

export interface DnsClientOptions {
  readonly endpoint: Endpoint;
  readonly clock?: Clock;
  /** Called for each answered message with its round-trip time. */
  readonly onExchange?: ((kind: 'query' | 'update', seconds: number) => void) | undefined;
}

interface Exchange {
  readonly effect: Effect;
  readonly question: Question;
  readonly encode: (id: number) => Buffer;
  readonly key: TsigKey | undefined;
  readonly deadline: Deadline;
}

/** Talks to one DNS server over a kept connection, which it reopens when needed. */
export class DnsClient {
  private connection: Connection | undefined;
  private second: DnsClient | undefined;
  private readonly clock: Clock;
  private readonly slots = {
    query: new Semaphore({ slots: MAX_QUERIES_IN_FLIGHT, queue: MAX_WAITING, what: 'queries' }),
    update: new Semaphore({
      slots: MAX_UPDATES_IN_FLIGHT,
      queue: MAX_WAITING,
      what: 'updates',
    }),
  };

  constructor(private readonly options: DnsClientOptions) {
    this.clock = options.clock ?? Date.now;
  }

  get endpoint(): Endpoint {
    return this.options.endpoint;
  }

  /** A client with a connection of its own to the same server. It is closed with this one. */
  get secondClient(): DnsClient {
    return (this.second ??= new DnsClient(this.options));
  }

  get isConnected(): boolean {
    return this.connection?.isOpen ?? false;
  }

  /** Opens the connection ahead of the first message. */
  connect(deadline: Deadline): Promise<void> {
    return this.currentConnection().opened(deadline);
  }

  /** Asks without recursion, and without a signature. */
  async query(question: Query, { deadline }: { deadline: Deadline }): Promise<Reply> {
    return (await this.ask(question, { deadline, key: undefined })).reply;
  }

  /** Returns the verified reply, or the server's unsigned rejection of the key. */
  async signedQuery(
    question: Query,
    signing: Signing,
  ): Promise<{ reply: Reply; rejection?: never } | { reply?: never; rejection: string }> {
    const { reply, rejection } = await this.ask(question, signing);
    return rejection === undefined ? { reply } : { rejection };
  }

  /** Sends a signed UPDATE, never more than once. */
  async sendUpdate(zone: Name, update: Update, { key, deadline }: Signing): Promise<UpdateResult> {
    const question = { name: zone, type: Type.SOA };
    const encode = (id: number) => encodeUpdate(id, zone, update);
    const { reply, rejection } = await this.exchange({
      effect: isWrite(update) ? 'write' : 'test',
      question,
      encode,
      key,
      deadline,
    });
    return rejection === undefined
      ? { signed: true, rcode: reply.rcode }
      : { signed: false, rejection };
  }

  /** Streams the zone, signed if there is a key. */
  transfer(zone: Name, key: TsigKey | undefined): AsyncGenerator<ResourceRecord[], void> {
    const { endpoint, clock } = this;
    const batches = transferZone(zone, { endpoint, key, clock, limits: TRANSFER_LIMITS });
    return traceTransfer(endpoint, batches);
  }

  close(): void {
    this.connection?.close();
    this.second?.close();
  }

  private currentConnection(): Connection {
    if (this.connection?.isClosed !== false) this.connection = new Connection(this.endpoint);
    return this.connection;
  }

  /** A query changes nothing, so it is repeated once if the connection is lost. */
  private ask(question: Query, { deadline, key }: Pick<Exchange, 'deadline' | 'key'>) {
    const encode = (id: number) => encodeQuery(id, question);
    const send = () => this.exchange({ effect: 'query', question, encode, key, deadline });
    return send().catch((error: unknown) => {
      const lost = hasCode(error, 'no-reply');
      if (lost && timeLeft(deadline) > MIN_TIME_TO_SEND_MS) return send();
      throw error;
    });
  }

  private exchange(exchange: Exchange) {
    const kind = exchange.effect === 'query' ? 'query' : 'update';
    return traceExchange(kind, this.endpoint, () => this.roundTrip(kind, exchange));
  }

  private roundTrip(
    kind: 'query' | 'update',
    { effect, question, encode, key, deadline }: Exchange,
  ) {
    return this.slots[kind].run(deadline, async () => {
      if (!hasTimeToSend(deadline)) throw outOfTime();
      const connection = this.currentConnection();
      const request = encode(connection.nextId());
      const signed = key && signRequest(request, { key, clock: this.clock });
      const sentAt = performance.now();
      const reply = decodeReply(
        await connection.exchange(signed?.wire ?? request, { deadline, effect }),
      );
      this.options.onExchange?.(kind, (performance.now() - sentAt) / 1000);
      checkReplyMatches(reply, request, question);
      if (kind === 'update' && reply.rcode === 'NOTIMP')
        throw new GatewayError('no-updates', {
          logDetail: `the DNS server does not accept updates of ${question.name} (NOTIMP)`,
        });
      // A server without TSIG answers a query as if it were unsigned, or with FORMERR.
      const ignoresKey = kind === 'query' && !reply.tsig;
      const rejection = signed && (ignoresKey ? reply.rcode : keyRejection(reply));
      if (rejection === undefined) signed?.verifier.verify(reply);
      return { reply, rejection };
    });
  }
}

/** Whether a message sent now could still be answered by the deadline. */
export function hasTimeToSend(deadline: Deadline): boolean {
  return timeLeft(deadline) >= MIN_TIME_TO_SEND_MS;
}

export function outOfTime(): GatewayError {
  return new GatewayError('overloaded', {
    logDetail: 'the time ran out before the message could be sent',
  });
}
