/** The base of every error that this program raises on purpose. Each layer closes `Code`. */
export abstract class CodedError<Code extends string> extends Error {
  constructor(
    readonly code: Code,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = new.target.name;
  }
}

/**
 * A fault that the operator must mend, told in plain sentences. `usage` is a wrong command line,
 * setting or file content; `failed` is a correct request that could not be carried out.
 */
export class OperatorError extends CodedError<'usage' | 'failed'> {}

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
  const code = systemCode(error) ?? '';
  return SYSTEM_CAUSES[code] ?? (error instanceof Error ? error.message || code : String(error));
}
