import { AsyncLocalStorage } from 'node:async_hooks';
import { GatewayError } from '../errors/gateway-error.js';

/** Only fixed words and checked values: never a caller's text or an error's message. */
export type Attributes = Record<string, string | number | boolean | undefined>;

/** A timed step of a request. */
export interface Span {
  /** A `client` span is an exchange with another server. */
  child(name: string, kind: 'client' | 'internal'): Span;
  /** With `error.type` among the attributes, the step counts as failed. Only the first call counts. */
  end(attributes: Attributes, finalName?: string): void;
}

export interface Tracer {
  /** Returns undefined for a request that is not sampled. */
  startRequest(name: string, traceparent: string | undefined): Span | undefined;
}

// Until the first `run` this costs nothing, and only a gateway with a tracer makes that call.
const requestSpan = new AsyncLocalStorage<Span | undefined>();

/** Makes the spans that `work` starts children of this one. */
export function withRequestSpan<T>(span: Span | undefined, work: () => T): T {
  return requestSpan.run(span, work);
}

/** Starts a step of the current request, if that is traced. */
export function startSpan(name: string, kind: 'client' | 'internal'): Span | undefined {
  return requestSpan.getStore()?.child(name, kind);
}

/** Runs work that other requests may share. Nothing in it, or started by it, counts toward this one. */
export function outsideRequest<T>(work: () => T): T {
  return requestSpan.run(undefined, work);
}

/** The attributes for an error. Its message is left out, since it could quote a secret. */
export function errorAttributes(error: unknown): Attributes {
  return { 'error.type': error instanceof GatewayError ? error.code : 'internal' };
}
