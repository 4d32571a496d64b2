import { GatewayError } from './gateway-error.js';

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
