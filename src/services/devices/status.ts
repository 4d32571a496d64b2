import { closestZone, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { ListedHost, Snapshot } from '../../mirror/snapshot.js';
import { forEachYielding } from '../../util/yielding.js';
import type { DeviceLogins, Login } from './device-logins.js';

export interface DeviceStatus extends ListedHost {
  /** The closest key, and every account, that cover it. */
  readonly logins: readonly Login[];
}

/**
 * The logins for these zones, or for the names `inNoZone`, that cover no host with a stamp. It looks at
 * the whole of each zone, whatever its reader may see.
 */
export async function findUnused(
  logins: DeviceLogins,
  snapshots: readonly Snapshot[],
  inNoZone: readonly Name[] = [],
): Promise<Login[]> {
  const used = new Set<Login>();
  const zones: { zone: Name; cuts: Set<Name> }[] = [];
  for (const { zone, index } of snapshots) {
    const cuts = new Set([zone]);
    await forEachYielding(index.entries, ({ name, kinds, stamp }) => {
      if (kinds.some(({ type }) => type === Type.NS)) cuts.add(name);
      if (stamp) for (const login of logins.of(name)) used.add(login);
    });
    zones.push({ zone, cuts });
  }
  const strays = new Set(inNoZone);
  const isConcerned = (host: Name) =>
    strays.has(host) || zones.some(({ zone, cuts }) => closestZone(host, cuts) === zone);
  const unused: Login[] = [];
  await forEachYielding(logins.all, (login) => {
    if (!used.has(login) && login.hosts.some(isConcerned)) unused.push(login);
  });
  return unused;
}

/** Whether the host has certainly not checked in since that time. */
export function isSilentSince(
  { name, state, logins }: DeviceStatus,
  since: number,
  restampMs: number,
): boolean {
  if (state.status === 'active') return state.updatedAt + restampMs <= since;
  // A cleared host is still expected for as long as a key or an account is named for it.
  const isExpected = logins.some(({ hosts }) => hosts.includes(name));
  return state.status === 'cleared' && isExpected && (state.stamp.time ?? since) <= since;
}
