import type { IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { Context, Middleware } from 'koa';
import { GatewayError } from '../../errors/gateway-error.js';
import { TimeSlice } from '../../util/yielding.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;
/** No form of ours has nearly as many. */
export const MAX_FIELDS = 1000;

// Node keeps several objects for each piece that arrives, and a piece may be a single byte.
const COST_PER_PIECE = 256;
const LARGE_BODY = 128 * KIB;
const MULTIPART_SLICE = 8 * KIB;

export interface BodyLimit {
  readonly bytes: number;
  /** The error message for a larger body. */
  readonly message: string;
}

/** The bytes that the bodies of all unfinished requests take up. */
export interface BodyBudget {
  used: number;
}

/**
 * How much of the budget may be in use while a body of this size grows. Large bodies leave room for
 * those of devices. The smallest are never refused, since the limit on connections bounds them.
 */
function ceilingFor(cost: number): number {
  if (cost <= 8 * KIB) return Infinity;
  return cost <= LARGE_BODY ? 64 * MIB : 48 * MIB;
}

let parser: Promise<Middleware> | undefined;

/** It is loaded with the first body: it takes 8 MB, and most devices only ever send a GET. */
async function loadParser(): Promise<Middleware> {
  const { default: bodyParser } = await import('koa-bodyparser');
  // Without an encoding it returns the bytes. Each request's limit is checked as they arrive.
  return bodyParser({ enableTypes: ['text'], encoding: '', textLimit: '1gb' });
}

export function unreadableBody(message: string): GatewayError {
  return new GatewayError('body-invalid', message);
}

/** A request's body. Nothing of it is read until a front end asks for it. */
export class RequestBody {
  private cost = 0;

  constructor(
    private readonly ctx: Context,
    private readonly budget: BodyBudget,
  ) {}

  get isEmpty(): boolean {
    const { headers } = this.ctx.req;
    return headers['transfer-encoding'] === undefined && !Number(headers['content-length']);
  }

  /** The bytes, whatever the Content-Type, which devices and tools often get wrong. */
  async read(limit: BodyLimit): Promise<Buffer> {
    const { ctx } = this;
    const { req, headers } = ctx;
    const { 'content-type': type, 'content-encoding': encoding = 'identity' } = headers;
    const tooLarge = () => new GatewayError('body-too-large', limit.message);
    const overloaded = () => new GatewayError('overloaded', { logDetail: 'too many large bodies' });
    if (this.isEmpty) return Buffer.alloc(0);
    const declared = Number(headers['content-length']);
    if (declared > limit.bytes) throw tooLarge();
    // Its size would say nothing about its cost.
    if (encoding !== 'identity') throw unreadableBody('The body must not be compressed.');

    const parse = await (parser ??= loadParser());
    // A large body needs a login, and reserves its size, so that many do not each read a part in vain.
    const isReserved = declared > LARGE_BODY;
    if (isReserved && !this.charge(declared)) {
      this.release();
      throw overloaded();
    }
    let size = 0;
    const count = ({ length }: Buffer) => {
      // The parser stops at an error of the stream, and drops what it has read.
      if ((size += length) > limit.bytes) req.emit('error', tooLarge());
      else if (!this.charge((isReserved ? 0 : length) + COST_PER_PIECE))
        req.emit('error', overloaded());
    };
    req.on('data', count).once('error', () => req.off('data', count));
    headers['content-type'] = 'text/plain';
    try {
      await parse(ctx, () => Promise.resolve());
      return ctx.request.body as Buffer;
    } catch (error) {
      this.release();
      throw error instanceof GatewayError
        ? error
        : unreadableBody('The body did not arrive in full.');
    } finally {
      headers['content-type'] = type;
      // An idle connection keeps its last request.
      Object.assign(ctx.request, { body: undefined, rawBody: undefined });
    }
  }

  /** Called when the request is answered, since what was parsed from the body lives until then. */
  finish(): void {
    this.release();
    if (!this.isEmpty && !this.ctx.req.readableEnded) discard(this.ctx.req).catch(() => undefined);
  }

  private release(): void {
    this.budget.used -= this.cost;
    this.cost = 0;
  }

  private charge(cost: number): boolean {
    this.cost += cost;
    this.budget.used += cost;
    return this.budget.used <= ceilingFor(this.cost);
  }
}

/**
 * Drops the rest of a body, because a sender whose connection is closed may not see the reply. Node
 * would drop it without a pause, and many such bodies, or millions of tiny chunks, would delay devices.
 */
async function discard(request: IncomingMessage): Promise<void> {
  const slice = new TimeSlice();
  const pieces = request[Symbol.asyncIterator]();
  while (!(await pieces.next()).done) await slice.next();
}

export function isMultipart(contentType: string): boolean {
  return /^multipart\/form-data/i.test(contentType);
}

/** The names and contents of a multipart form's fields and files. */
export async function parseMultipart(body: Buffer, contentType: string) {
  const { Busboy } = await import('@fastify/busboy');
  const parts: { name: string; chunks: Buffer[] }[] = [];
  async function* slices() {
    const slice = new TimeSlice();
    for (let start = 0; start < body.length; start += MULTIPART_SLICE) {
      yield body.subarray(start, start + MULTIPART_SLICE);
      if (slice.isOver()) await slice.next();
    }
  }
  try {
    const busboy = new Busboy({
      headers: { 'content-type': contentType },
      limits: { parts: MAX_FIELDS },
      // It would cut a field off at 1 MiB, and a shorter zone file deletes records.
      isPartAFile: () => true,
    });
    const fail = () => busboy.destroy(new Error('damaged'));
    busboy.on('partsLimit', fail).on('file', (name: string | undefined, content) => {
      const chunks: Buffer[] = [];
      parts.push({ name: name ?? '', chunks });
      content.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', fail);
    });
    await pipeline(slices, busboy);
  } catch {
    throw unreadableBody(`The form is damaged, or has over ${MAX_FIELDS} fields.`);
  }
  return parts.map(({ name, chunks }) => ({ name, content: Buffer.concat(chunks) }));
}
