import { Worker } from 'node:worker_threads';
import type { StoreLocation } from '../config/history-values.js';
import { describeCause, GatewayError } from '../errors/gateway-error.js';
import { describeStore } from './location.js';
import type { Operations } from './operations.js';

export interface WorkerData {
  readonly location: StoreLocation;
  /** For a command that only looks: it commits nothing, and makes or moves no SQLite file. */
  readonly readOnly: boolean;
}

export interface WorkerRequest {
  readonly id: number;
  readonly name: keyof Operations | 'close';
  readonly input: unknown;
  /** When the caller stops waiting, by `process.hrtime`, which all threads share. */
  readonly expires: bigint;
}

export type WorkerMessage =
  | { readonly id: number; readonly result: unknown }
  | { readonly id: number; readonly cause: string; readonly isBadInput?: boolean }
  | { readonly setAside: string };

// A thread runs only compiled code. This path leads to it from the sources too.
const WORKER = new URL('../../dist/store/worker.js', import.meta.url);
// With V8's default, the thread's garbage would take 30 MB more.
const LIMITS = { maxYoungGenerationSizeMb: 3 };
const CLOSE_MS = 1000;

/** The store works, but will never take this input. */
export class RefusedInput extends GatewayError {}

/** The history store. Its thread starts with the first call, and again if it has died. */
export class Store {
  /** Gets the new path of a damaged file. */
  onSetAside: (path: string) => void = () => undefined;
  private worker: Worker | undefined;
  private lastId = 0;
  private isClosed = false;
  private readonly waiting = new Map<number, (message: WorkerMessage) => void>();

  constructor(readonly data: WorkerData) {}

  /** Throws `history-failed`. An operation that runs out of time may still be carried out, if it has begun. */
  call<Name extends keyof Operations>(
    name: Name,
    input: Parameters<Operations[Name]>[1],
    { timeoutMs = 20_000 } = {},
  ): Promise<Awaited<ReturnType<Operations[Name]>>> {
    return this.send(name, input, timeoutMs) as Promise<Awaited<ReturnType<Operations[Name]>>>;
  }

  async close(): Promise<void> {
    const { worker } = this;
    const closing = worker && this.send('close', undefined, CLOSE_MS);
    this.isClosed = true;
    await Promise.allSettled([closing]);
    await worker?.terminate();
  }

  private send(name: WorkerRequest['name'], input: unknown, timeoutMs: number): Promise<unknown> {
    if (this.isClosed) return Promise.reject(this.failure('it is closed'));
    const id = ++this.lastId;
    return new Promise((resolve, reject) => {
      const settle = (message: WorkerMessage) => {
        clearTimeout(timer);
        this.waiting.delete(id);
        if ('result' in message) resolve(message.result);
        else if ('cause' in message) reject(this.failure(message.cause, message.isBadInput));
      };
      const timer = setTimeout(
        () => settle({ id, cause: 'it does not answer in time' }),
        timeoutMs,
      );
      this.waiting.set(id, settle);
      const expires = process.hrtime.bigint() + BigInt(Math.ceil(timeoutMs * 1e6));
      (this.worker ??= this.start()).postMessage({
        id,
        name,
        input,
        expires,
      } satisfies WorkerRequest);
    });
  }

  private start(): Worker {
    const worker = new Worker(WORKER, {
      workerData: this.data,
      resourceLimits: LIMITS,
      execArgv: [],
    });
    let cause = 'its thread has ended';
    worker.on('message', (message: WorkerMessage) => {
      if ('setAside' in message) this.onSetAside(message.setAside);
      else this.waiting.get(message.id)?.(message);
    });
    worker.on('error', (error) => (cause = describeCause(error)));
    worker.on('exit', () => {
      this.worker = undefined;
      for (const [id, settle] of this.waiting) settle({ id, cause });
    });
    // The timer of each call keeps the process alive for as long as it needs the thread.
    worker.unref();
    return worker;
  }

  private failure(cause: string, isBadInput = false): GatewayError {
    const message = `Cannot use the history in ${describeStore(this.data.location)}: ${cause}.`;
    return new (isBadInput ? RefusedInput : GatewayError)('history-failed', message);
  }
}
