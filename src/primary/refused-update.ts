import { isStrictHostName, type Name } from '../dns/name.js';
import { decodeTarget } from '../dns/record-data.js';
import { Type } from '../dns/record.js';
import type { Update, UpdateRecord } from '../dns/update.js';
import { GatewayError } from '../errors/gateway-error.js';
import type { Caller } from './caller.js';
import { queriesRefused } from './lookup.js';

// Only the server's log says why it refused an update. These functions find the cause with updates
// that write nothing.

interface RefusedUpdate {
  readonly name: Name;
  readonly zone: Name;
  readonly update: Update;
}

/**
 * Throws if the caller may not update the zone or the name. Otherwise returns whether the update's
 * prerequisites hold. A server checks rights first, so an update that was planned from stale
 * records can be refused for a change that is not needed. `proof` needs the same rights as the
 * update.
 */
export async function checkAccess(
  caller: Caller,
  { name, zone, update }: RefusedUpdate,
  proof: UpdateRecord[],
): Promise<boolean> {
  const channel = caller.channel(name, zone);
  const guess = await channel.test(update.prerequisites);
  if (guess === 'conflict') return false;
  if (guess === 'applied') {
    if ((await channel.test([], { proof })) !== 'refused') return true;
    throw new GatewayError('no-right', { detail: `The update of ${name} got REFUSED.` });
  }
  const key = await channel.proveKey();
  if (await caller.lookup(name).refusesKey(zone, key)) throw queriesRefused(zone, key);
  const detail = `${zone} refuses even an empty update. It is frozen, does not accept updates from this key, or is a secondary.`;
  // Some clients stop permanently after a 403, so a zone that is only frozen must not cause one.
  throw new GatewayError(channel.wasAllowed ? 'frozen' : 'no-right', { detail });
}

/** The error for an update that passed `checkAccess`, and so was refused for its content. */
export async function explainRefusal(
  caller: Caller,
  { name, zone, update }: RefusedUpdate,
): Promise<GatewayError> {
  const detail = `The update of ${name} got REFUSED.`;
  if (mayBreakCheckNames(update.changes)) return new GatewayError('check-names', { detail });
  const addresses = update.changes.filter(isAddress);
  const onlyDeletes = addresses.length > 0 && addresses.every((change) => change.class !== 'IN');
  if (onlyDeletes && (await isNameServer(caller, name, zone)))
    return new GatewayError('name-server-address', { detail });
  return new GatewayError('no-right', { detail });
}

/** Whether the changes add an address at a name where BIND's default `check-names` allows none. */
export function mayBreakCheckNames(changes: readonly UpdateRecord[]): boolean {
  return changes.some(
    (change) => change.class === 'IN' && isAddress(change) && !isStrictHostName(change.name),
  );
}

function isAddress({ type }: UpdateRecord): boolean {
  return type === Type.A || type === Type.AAAA;
}

async function isNameServer(caller: Caller, name: Name, zone: Name): Promise<boolean> {
  const { answers } = await caller.lookup(name).read(zone, [Type.NS]);
  return answers.some(({ type, data }) => type === Type.NS && decodeTarget(data) === name);
}
