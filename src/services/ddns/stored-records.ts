import type { Name } from '../../dns/name.js';
import { formatType, Type, type Bytes } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { rrsetOf, valuesIn, withRRset, type RRsets } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import type { SignedChannel } from '../../primary/signed-channel.js';
import { sameData, UNSEEN } from './planner/host-records.js';
import type { HostPlan } from './planner/plan.js';
import { requireAsRead } from './planner/to-update.js';

// Prerequisites cannot list what a zone stores, but they answer "is it exactly this?".

interface Deduction {
  readonly types: readonly number[];
  /** What the name may hold. The first also supplies the types that are not tested. */
  readonly candidates: readonly [RRsets, ...RRsets[]];
  readonly stamps: Stamps;
}

/** Finds a name's records without a query. A type that matches no candidate gets `UNSEEN`. */
export async function deduceRecords(
  channel: SignedChannel,
  name: Name,
  { types, candidates, stamps }: Deduction,
): Promise<RRsets> {
  const deduce = async (type: number): Promise<readonly Bytes[]> => {
    const options = [[], ...candidates.map((records) => valuesIn(records, type))];
    for (const [index, values] of options.entries()) {
      const isRepeat = options.findIndex((other) => sameData(other, values)) < index;
      if (isRepeat || values.includes(UNSEEN)) continue;
      if ((await channel.test(requireAsRead(name, type, values))) === 'applied') return values;
    }
    // Deleting a stamp that is not there does no harm, so every possible one is included.
    const possibleStamps =
      type === Type.TXT ? options.flat().filter((data) => stamps.kindOf(data)) : [];
    return [...new Set(possibleStamps), UNSEEN];
  };
  const deduced = await Promise.all(types.map(async (type) => [type, await deduce(type)] as const));
  return deduced.reduce((records, [type, values]) => {
    const ttl = candidates.map((each) => rrsetOf(each, type)).find(Boolean)?.ttl ?? 0;
    return withRRset(records, type, { type, ttl, values });
  }, candidates[0]);
}

/**
 * Checks that all written values were stored. Past a limit such as `TXT(1)` in its update policy,
 * BIND drops the further ones and answers NOERROR; then this throws. Returns false if someone else
 * has changed the name since.
 */
export async function confirmValues(
  channel: SignedChannel,
  name: Name,
  { types, before, after }: HostPlan,
): Promise<boolean> {
  for (const type of types) {
    const values = valuesIn(after, type);
    if (values.length < 2 || values.includes(UNSEEN)) continue;
    const isWrittenAnew = (data: Bytes) =>
      type !== Type.TXT || !valuesIn(before, type).includes(data);
    const added = values.filter(isWrittenAnew);
    if (added.length === 0) continue;
    const all = requireAsRead(name, type, values);
    if ((await channel.test(all, { likely: true })) === 'applied') continue;

    const kept = values.filter((data) => !added.includes(data));
    for (let count = 0; count < added.length; count++) {
      const stored = [...kept, ...added.slice(0, count)];
      if (stored.length === 0) continue;
      if ((await channel.test(requireAsRead(name, type, stored))) !== 'applied') continue;
      const detail = `${name} got ${stored.length} of its ${values.length} ${formatType(type)} records.`;
      throw new GatewayError('value-dropped', { detail });
    }
    return false;
  }
  return true;
}
