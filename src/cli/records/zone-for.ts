import { parentOf, ROOT, type Name } from '../../dns/name.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import type { Records } from '../../services/records/records.js';

/** The zone that holds the name's records. At and below a delegation, that is the parent. */
export async function zoneFor(records: Records, name: Name): Promise<Name> {
  let failure: GatewayError | undefined;
  for (let step = name; step !== ROOT; step = parentOf(step)) {
    try {
      return await records.zoneOf(step);
    } catch (error) {
      if (!hasCode(error, 'no-such-zone')) throw error;
      failure ??= error;
    }
  }
  throw failure ?? new GatewayError('no-such-zone');
}
