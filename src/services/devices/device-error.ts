import { CodedError, OperatorError } from '../../errors/errors.js';
import type { Rights } from '../../model/principal.js';
import { whyNotReplaceable } from '../../util/locked-file.js';

export type DeviceErrorCode =
  /** Only an admin may do this. */
  | 'forbidden'
  /** The host cannot be a device: it is in no zone of ours, an alias, or has static addresses. */
  | 'invalid'
  /** The host is a device already. */
  | 'taken'
  | 'no-such-device'
  /** The settings let no account in. */
  | 'no-accounts'
  /** This process may not write a file. The message gives the command to run instead. */
  | 'read-only'
  /** A file or the DNS server failed. The message may name paths. */
  | 'failed'
  /** A part of a removal may have been done. Its `cause` is the error that stopped it. */
  | 'unfinished';

/** Why a device was not added, changed or removed. Unless it is `unfinished`, nothing was changed. */
export class DeviceError extends CodedError<DeviceErrorCode> {}

export function requireAdmin({ role }: Rights): void {
  if (role !== 'admin')
    throw new DeviceError('forbidden', 'Only an admin may add, change or remove devices.');
}

/** `command` does the same from a shell. */
export async function requireWritable(path: string, command: string): Promise<void> {
  const cause = await whyNotReplaceable(path);
  if (cause === undefined) return;
  const fix = `Run this on the server, as a user who may write that file:\n  ${command}`;
  throw new DeviceError(
    'read-only',
    `Cannot write ${path}: ${cause}. Nothing was changed.\n${fix}`,
  );
}

/** Gives the faults of the accounts file the code `failed`. */
export function asDeviceErrors<T>(work: Promise<T>): Promise<T> {
  return work.catch((cause: unknown) => {
    throw cause instanceof OperatorError
      ? new DeviceError('failed', cause.message, { cause })
      : cause;
  });
}
