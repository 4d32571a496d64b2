import { isWithin, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import { requireValue, type UpdateRecord } from '../../dns/update.js';
import type { Caller } from '../../primary/caller.js';
import type { Link } from './alias-chain.js';
import { requireVisible } from './planner/to-update.js';

/** Prerequisites which say that the link is stored in the zone, and served from it. */
export function requireLink({ record }: Link, zone: Name): UpdateRecord[] {
  const { name, type, data } = record;
  const visible = requireVisible(name, zone);
  // No NS can stand beside a CNAME.
  return [requireValue(name, type, data), ...(type === Type.CNAME ? visible.slice(1) : visible)];
}

/** Whether the link may lie in the zone, so that an update of that zone can require it. */
export function mayLieIn(link: Link, zone: Name): boolean {
  return link.zone === undefined ? isWithin(link.record.name, zone) : link.zone === zone;
}

/**
 * Whether the link is real, and how that is known. A prerequisite matches no wildcard and sees what
 * is stored. Where the zone takes none from this caller, a new signed query has to do.
 */
export async function proveLink(
  caller: Caller,
  link: Link,
): Promise<{ holds: boolean; proof: Link['proof']; zone: Name }> {
  const { name, target, record } = link;
  const lookup = caller.lookup(name);
  const zone = await lookup.zoneOf(record.name);
  const holds = await caller.confirm(name, zone, requireLink(link, zone));
  if (holds !== undefined) return { holds, proof: 'prerequisite', zone };
  const { alias } = await lookup.read(name, [Type.CNAME]);
  const proof = (await lookup.mayBeSynthesised(record)) ? 'wildcard' : 'query';
  return { holds: alias?.target === target, proof, zone };
}
