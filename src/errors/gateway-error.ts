import {
  PUBLIC_REASONS,
  STANDARD_ERRORS,
  type ErrorCode,
  type ErrorKind,
  type StandardCode,
} from './codes.js';

/** Why one record or RRset, or one field of a form, cannot be as it was asked for. */
export interface Problem {
  readonly name?: string;
  readonly type?: number | undefined;
  /** Whole sentences. */
  readonly message: string;
  /** Where a form shows it, if the fault is not in the values. */
  readonly field?: string | undefined;
  /** Another name whose records the message mentions. */
  readonly about?: string;
  /** Backticks in the message enclose commands and settings. */
  readonly marksCode?: boolean;
  /** The record's position in a file or database. */
  readonly place?: string;
}

interface GatewayErrorOptions extends ErrorOptions {
  /** Specifics for JSON, pages and the log: the host, the rcode. Never a secret. */
  readonly detail?: string;
  /** Specifics that only the operator may learn. */
  readonly logDetail?: string | undefined;
  readonly retryAfterSeconds?: number | undefined;
  /** The name of ours that the caller seems to have meant. It ends the standard message. */
  readonly nearest?: string;
  readonly problems?: readonly Problem[];
}

/** Every error that this program raises on purpose. Each front end has one table for its codes. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  /** Only an error with its code's standard message has a kind, and may be shown to a device. */
  readonly kind: ErrorKind | undefined;
  readonly detail: string | undefined;
  readonly logDetail: string | undefined;
  readonly retryAfterSeconds: number | undefined;
  readonly problems: readonly Problem[] | undefined;

  constructor(code: StandardCode, options?: GatewayErrorOptions);
  constructor(code: ErrorCode, message: string, options?: GatewayErrorOptions);
  constructor(
    readonly code: ErrorCode,
    second: string | GatewayErrorOptions = {},
    third: GatewayErrorOptions = {},
  ) {
    const [message, options] = typeof second === 'string' ? [second, third] : [undefined, second];
    const standard = message === undefined ? STANDARD_ERRORS.get(code) : undefined;
    const question = options.nearest ? ` Did you mean ${options.nearest}?` : '';
    super(`${message ?? standard?.message ?? ''}${question}`, options);
    this.kind = standard?.kind;
    this.detail = options.detail;
    this.logDetail = options.logDetail ?? options.detail;
    this.retryAfterSeconds = options.retryAfterSeconds;
    this.problems = options.problems;
  }

  /** What logs and replies call it. */
  get reason(): string {
    return PUBLIC_REASONS[this.code] ?? this.code;
  }
}

export type StandardError = GatewayError & {
  readonly code: StandardCode;
  readonly kind: ErrorKind;
};

export const usageError = (message: string, options?: ErrorOptions) =>
  new GatewayError('usage', message, options);
export const invalidError = (message: string) => new GatewayError('invalid', message);
export const failedError = (message: string, options?: ErrorOptions) =>
  new GatewayError('failed', message, options);

/** For `catch`, where a zone that the server lacks is no failure. */
export function unlessNoZone(error: unknown): undefined {
  if (!hasCode(error, 'no-such-zone')) throw error;
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is GatewayError {
  return error instanceof GatewayError && codes.includes(error.code);
}

export function isStandardError(error: unknown): error is StandardError {
  return error instanceof GatewayError && error.kind !== undefined;
}

/** The error if anyone may be shown it, and else `internal`. */
export function toStandardError(error: unknown): StandardError {
  if (isStandardError(error)) return error;
  return new GatewayError('internal', { logDetail: describeBug(error) }) as StandardError;
}

/** Whether the request itself is at fault. Such an error promises that nothing was changed. */
export function isClientError(error: unknown): boolean {
  return isStandardError(error) && error.kind !== 'server-error' && error.kind !== 'unavailable';
}

/** Whether an UPDATE that ended so may have been applied, or may still be. */
export function leavesOutcomeUnknown(error: unknown): boolean {
  return hasCode(error, 'no-reply', 'malformed', 'unverified', 'no-updates');
}

// A foreign error's message may quote input, and so a secret; its kind and place cannot.
function describeBug(error: unknown): string {
  if (!(error instanceof Error)) return typeof error;
  const frames = error.stack?.slice(error.stack.indexOf(error.message) + error.message.length);
  return [error.name, ...(frames?.match(/^ +at .*/gm) ?? [])].join('');
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string'
    ? error.code
    : undefined;
}

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  ECONNREFUSED: 'nothing listens there',
  ECONNRESET: 'the connection was reset',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file would be larger than allowed',
  EISDIR: 'it is a folder',
  ENOENT: 'it does not exist',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'part of its path is not a folder',
  ENOTFOUND: 'the host name does not resolve',
  EPERM: 'the operation is not permitted',
  EROFS: 'the file system is read-only',
};

/** The cause of an error, worded to follow a colon. */
export function describeCause(error: unknown): string {
  if (error instanceof GatewayError) return error.logDetail ?? error.message;
  const code = systemCode(error) ?? '';
  return SYSTEM_CAUSES[code] ?? (error instanceof Error ? error.message || code : String(error));
}
