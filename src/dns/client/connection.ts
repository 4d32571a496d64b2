import { randomInt } from 'node:crypto';
import { connect, type Socket } from 'node:net';
import { describeCause, GatewayError } from '../../errors/gateway-error.js';
import { timeLeft, type Deadline } from '../../util/concurrency.js';
import { formatEndpoint, type Endpoint } from '../endpoint.js';
import { encodeFrame, FrameDecoder } from '../wire/framing.js';

// PowerDNS closes an idle connection after 5 s, and an UPDATE sent just then has an unknown
// outcome.
const IDLE_MS = 3000;
const SMALL_MESSAGE_SIZE = 1024;
const READ_SIZE = 64 * 1024;
const BACKLOG_SIZE = 20;
const BACKLOG_PAUSE_MS = 8;
const NUDGE_AFTER_MS = 2;
const ID_COUNT = 0x10000;

/** `test` is an UPDATE that writes nothing. */
export type Effect = 'query' | 'test' | 'write';

interface Pending {
  readonly resolve: (reply: Buffer) => void;
  readonly reject: (error: GatewayError) => void;
  readonly timer: NodeJS.Timeout;
  readonly writes: boolean;
  /** The message, if it is a query that has not been repeated. */
  repeatable: Buffer | undefined;
}

/** One TCP connection with pipelined messages, matched by id (RFC 7766, 6.2.1). Never reopens. */
export class Connection {
  private readonly socket: Socket;
  private readonly frames = new FrameDecoder();
  private readonly pending = new Map<number, Pending>();
  private readonly idleTimer = setTimeout(() => this.closeIfIdle(), IDLE_MS).unref();
  private lastId = randomInt(ID_COUNT);
  private repliesMatched = 0;
  private pendingWrites = 0;
  private connected = false;
  private readonly opening: Promise<GatewayError | undefined>;
  private settleOpening?: (failure?: GatewayError) => void;
  private nudgeTimer: NodeJS.Timeout | undefined;

  constructor(private readonly endpoint: Endpoint) {
    const onread = {
      buffer: Buffer.allocUnsafe(READ_SIZE),
      callback: (length: number, buffer: Uint8Array) =>
        this.read(Buffer.from(buffer.subarray(0, length))),
    };
    this.opening = new Promise((resolve) => (this.settleOpening = resolve));
    this.socket = connect({ ...endpoint, noDelay: true, onread })
      .unref()
      .on('connect', () => {
        this.connected = true;
        this.idleTimer.refresh();
        this.settleOpening?.();
      })
      .on('error', (error) => this.close(describeCause(error)))
      .on('end', () => this.close('it closed the connection'));
  }

  get isClosed(): boolean {
    return this.socket.destroyed;
  }

  get isOpen(): boolean {
    return this.connected && !this.isClosed;
  }

  /** Resolves once the server has taken the connection. */
  async opened(deadline: Deadline): Promise<void> {
    const timer = setTimeout(() => this.close('it did not answer in time'), timeLeft(deadline));
    const failure = await this.opening;
    clearTimeout(timer);
    if (failure) throw failure;
  }

  /** Ids count up, so that a late or duplicate reply cannot match a later request. */
  nextId(): number {
    do this.lastId = (this.lastId + 1) % ID_COUNT;
    while (this.pending.has(this.lastId));
    return this.lastId;
  }

  /** Sends a message that carries `nextId()`, once, and resolves with the first reply to it. */
  exchange(
    message: Buffer,
    { deadline, effect }: { deadline: Deadline; effect: Effect },
  ): Promise<Buffer> {
    const id = message.readUInt16BE(0);
    const repliesBefore = this.repliesMatched;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const cause = 'it did not answer in time';
        // Servers drop single messages; only silence on all of them means that the link is dead.
        if (this.repliesMatched === repliesBefore) this.close(cause);
        else this.take(id)?.reject(this.failure(cause));
      }, timeLeft(deadline));
      const writes = effect === 'write';
      const repeatable = effect === 'query' ? message : undefined;
      this.pending.set(id, { resolve, reject, timer, writes, repeatable });
      if (writes) this.pendingWrites++;
      this.write(encodeFrame(message));
    });
  }

  close(cause = 'the gateway closed the connection'): void {
    this.socket.destroy();
    for (const id of this.pending.keys()) this.take(id)?.reject(this.failure(cause));
    this.settleOpening?.(this.failure(cause));
    clearTimeout(this.idleTimer);
  }

  // Small messages of one turn of the event loop leave in one system call. A merged update leaves
  // at once, so that the server works on it while we answer the callers of the one before.
  private write(frame: Buffer): void {
    clearTimeout(this.nudgeTimer);
    this.nudgeTimer = undefined;
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      setImmediate(() => this.socket.uncork());
    }
    this.socket.write(frame);
    if (frame.length > SMALL_MESSAGE_SIZE) this.socket.uncork();
  }

  /**
   * Returns whether to keep reading. If replies arrive one by one while many writes are pending,
   * the server is syncing its journal for each. Reading them in groups then does not slow it, and
   * leaves it the CPU time of our waking up for each.
   */
  private read(chunk: Buffer): boolean {
    const messages = this.frames.push(chunk);
    for (const message of messages) this.receive(message);
    if (this.pending.size > 0) this.nudgeTimer ??= setTimeout(() => this.nudge(), NUDGE_AFTER_MS);
    const isBacklog = messages.length === 1 && this.pendingWrites >= BACKLOG_SIZE;
    if (isBacklog) setTimeout(() => this.socket.resume(), BACKLOG_PAUSE_MS);
    return !isBacklog;
  }

  /**
   * BIND holds small replies back until the last one is acknowledged (Nagle's algorithm), and our system
   * waits 40 ms with that unless it has data to send. So a query is sent again, and its reply dropped.
   */
  private nudge(): void {
    this.nudgeTimer = undefined;
    for (const request of this.pending.values()) {
      if (!request.repeatable) continue;
      const copy = Buffer.from(request.repeatable);
      request.repeatable = undefined;
      // A TSIG keeps the id that it was made with (RFC 8945, 4.2).
      copy.writeUInt16BE(this.nextId());
      this.write(encodeFrame(copy));
      return;
    }
  }

  private receive(message: Buffer): void {
    const request = message.length >= 2 ? this.take(message.readUInt16BE(0)) : undefined;
    if (!request) return;
    this.repliesMatched++;
    request.resolve(message);
  }

  private take(id: number): Pending | undefined {
    const request = this.pending.get(id);
    this.pending.delete(id);
    clearTimeout(request?.timer);
    if (request?.writes) this.pendingWrites--;
    if (this.pending.size === 0) this.idleTimer.refresh();
    return request;
  }

  private closeIfIdle(): void {
    if (this.connected && this.pending.size === 0) this.close();
  }

  private failure(cause: string): GatewayError {
    return connectionFailure(this.endpoint, { connected: this.connected, cause });
  }
}

/** Distinguishes a server that was never reached from one that may have received the message. */
export function connectionFailure(
  endpoint: Endpoint,
  { connected, cause }: { connected: boolean; cause: string },
): GatewayError {
  const server = `the DNS server at ${formatEndpoint(endpoint)}`;
  return connected
    ? new GatewayError('no-reply', { logDetail: `no complete reply from ${server}: ${cause}` })
    : new GatewayError('unreachable', { logDetail: `cannot reach ${server}: ${cause}` });
}
