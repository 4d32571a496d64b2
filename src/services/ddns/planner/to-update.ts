import { parentOf, type Name } from '../../../dns/name.js';
import { Type, type Bytes } from '../../../dns/record.js';
import {
  addValue,
  deleteType,
  deleteValue,
  proveRight,
  requireNoType,
  requireType,
  requireValue,
  type ProvableType,
  type Update,
  type UpdateRecord,
} from '../../../dns/update.js';
import { rrsetOf, valuesIn } from '../../../model/rrsets.js';
import { UNSEEN } from './host-records.js';
import type { HostPlan } from './plan.js';

const PROVABLE_TYPES: readonly ProvableType[] = [Type.A, Type.AAAA, Type.TXT];

/**
 * The UPDATE for a plan. It succeeds only if the name still has the records that the plan was made
 * from. If there is nothing to write, it still makes the server check the caller's rights.
 */
export function toUpdate(name: Name, plan: HostPlan): Update {
  const { types, before, after } = plan;
  const prerequisites: UpdateRecord[] = [];
  for (const type of types)
    prerequisites.push(...requireAsRead(name, type, valuesIn(before, type)));
  if (after === before) return { prerequisites, changes: proveRights(name, plan) };

  const changes: UpdateRecord[] = [];
  for (const type of types) {
    const [present, wanted] = [valuesIn(before, type), valuesIn(after, type)];
    let added = wanted;
    if (type === Type.TXT && present.includes(UNSEEN) === wanted.includes(UNSEEN)) {
      // Value by value, since other people's TXT values may stand beside ours.
      const removed = present.filter((data) => !wanted.includes(data));
      changes.push(...removed.map((data) => deleteValue(name, type, data)));
      added = wanted.filter((data) => !present.includes(data));
    } else if (present.length > 0) {
      // Only if present: a key without the right to a type is refused even when there is none.
      // An address that stays is written again too, which brings its TTL up to date.
      changes.push(deleteType(name, type));
    }
    changes.push(...added.map((data) => addValue({ name, type, ttl: plan.ttl, data })));
  }
  return { prerequisites, changes };
}

/** Prerequisites which say that these are the type's values at the name. */
export function requireAsRead(name: Name, type: number, values: readonly Bytes[]): UpdateRecord[] {
  if (values.length === 0) return [requireNoType(name, type)];
  // Other types are only ever cleared whole, so their values do not matter.
  const onlyExistence = !(PROVABLE_TYPES as readonly number[]).includes(type);
  if (onlyExistence || values.includes(UNSEEN)) return [requireType(name, type)];
  return values.map((data) => requireValue(name, type, data));
}

/** Changes that need the same rights as the plan, and write nothing. */
export function proveRights(name: Name, { types, before, after }: HostPlan): UpdateRecord[] {
  const concerned = PROVABLE_TYPES.filter((type) => types.includes(type));
  const inUse = concerned.filter((type) => rrsetOf(before, type) ?? rrsetOf(after, type));
  return (inUse.length > 0 ? inUse : concerned.slice(0, 1)).map((type) => proveRight(name, type));
}

/**
 * Prerequisites against the cases in which a server says NOERROR and the change is never served:
 * the name is an alias, or lies at or below a delegation, or below a DNAME.
 */
export function requireServed(name: Name, zone: Name): UpdateRecord[] {
  return [requireNoType(name, Type.CNAME), ...requireVisible(name, zone)];
}

/** Prerequisites which say that no delegation or DNAME hides the name. */
export function requireVisible(name: Name, zone: Name): UpdateRecord[] {
  const prerequisites: UpdateRecord[] = [];
  for (let step = name; step.length > zone.length; step = parentOf(step)) {
    prerequisites.push(requireNoType(step, Type.NS), requireNoType(parentOf(step), Type.DNAME));
  }
  return prerequisites;
}
