import { GatewayError } from '../../errors/gateway-error.js';
import { whyNotReplaceable } from '../../util/locked-file.js';

/** `command` does the same from a shell. */
export async function requireWritable(path: string, command: string): Promise<void> {
  const cause = await whyNotReplaceable(path);
  if (cause === undefined) return;
  const fix = `Run this on the server, as a user who may write that file:\n  ${command}`;
  throw new GatewayError(
    'read-only',
    `Cannot write ${path}: ${cause}. Nothing was changed.\n${fix}`,
  );
}
