import type { Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import { hasCode } from '../../errors/gateway-error.js';
import { namesOf, type PackedChange } from '../../model/change.js';
import {
  changedTypes,
  hasAddress,
  rrsetOf,
  targetsIn,
  withRRset,
  type RRsets,
} from '../../model/rrsets.js';
import { inParallel } from '../../util/concurrency.js';
import { forEachYielding } from '../../util/yielding.js';
import type { DesiredState } from './planner/projected-zone.js';
import type { Transaction } from './transaction.js';

// Small messages cost no more than large ones, and keep devices waiting for less time.
export const BATCH_SIZE = 24_000;
// With a second message under way, the server and the gateway work at the same time.
const BATCHES_AT_ONCE = 2;
const SINGLE_NAMES_AT_ONCE = 8;

/** A part of a large change. Within it the order of the names does not matter. */
interface Step {
  readonly desired: DesiredState;
  readonly changes: readonly PackedChange[];
}

/**
 * Orders changes so that the server accepts each message, and the zone works if they are interrupted.
 * Additions come before deletions. An address stays for as long as an MX or NS points at it, and no
 * DNAME stands above other records.
 */
export async function inSafeOrder(
  zone: Name,
  desired: DesiredState,
  changes: readonly PackedChange[],
): Promise<Step[]> {
  const isPointer = (name: Name, type: number) =>
    type === Type.MX || (name === zone && (type === Type.NS || type === Type.SOA));
  const oldTargets = new Set<Name>();
  const pointers: PackedChange[] = [];
  const newDnames: PackedChange[] = [];
  const oldDnames: PackedChange[] = [];
  const staying: PackedChange[] = [];
  const going: PackedChange[] = [];
  const losingAddress = new Set<PackedChange>();
  await forEachYielding(changes, (change) => {
    const { name, before, after } = change;
    const pointing = changedTypes(before, after).filter((type) => isPointer(name, type));
    for (const type of pointing) targetsIn(before, type).forEach((each) => oldTargets.add(each));
    if (pointing.some((type) => rrsetOf(after, type))) pointers.push(change);
    const [had, has] = [rrsetOf(before, Type.DNAME), rrsetOf(after, Type.DNAME)];
    if (has && !had) newDnames.push(change);
    if (hasAddress(before) && !hasAddress(after)) losingAddress.add(change);
    if (had && !has) oldDnames.push(change);
    (after.length === 0 ? going : staying).push(change);
  });
  const mustWait = (change: PackedChange) =>
    losingAddress.has(change) && oldTargets.has(change.name);

  const early = partOf(desired, (name, type, existing, wanted) => {
    const isLate = isPointer(name, type) || (type === Type.DNAME && !rrsetOf(existing, type));
    return !isLate || !rrsetOf(wanted, type);
  });
  return [
    { desired: partOf(desired, (_, type) => type === Type.DNAME), changes: oldDnames },
    { desired: early, changes: staying.filter((change) => !mustWait(change)) },
    { desired: early, changes: going.filter((change) => !mustWait(change)) },
    { desired: partOf(desired, isPointer), changes: pointers },
    { desired: early, changes: [...losingAddress].filter(mustWait) },
    { desired, changes: newDnames },
  ];
}

/** The desired state for some RRsets only. The others stay as they are. */
function partOf(
  desired: DesiredState,
  includes: (name: Name, type: number, existing: RRsets, wanted: RRsets) => boolean,
): DesiredState {
  return {
    assertedTypes: () => [],
    at(name, existing) {
      const wanted = desired.at(name, existing);
      return changedTypes(existing, wanted)
        .filter((type) => !includes(name, type, existing, wanted))
        .reduce((all, type) => withRRset(all, type, rrsetOf(existing, type)), wanted);
    },
  };
}

/** Applies a change that is too large for one message. */
export async function applyInSteps(
  transaction: Transaction,
  all: readonly PackedChange[],
  onProgress: (done: number, total: number) => void,
): Promise<void> {
  const steps = await inSafeOrder(transaction.client.zone, transaction.projected.desired, all);
  const singly = await transaction.delivery.signsInSlices();
  const total = steps.reduce((sum, { changes }) => sum + changes.length, 0);
  let done = 0;
  for (const { desired, changes } of steps) {
    const batches = inBatches(changes, singly ? 0 : BATCH_SIZE);
    await inParallel(batches, singly ? SINGLE_NAMES_AT_ONCE : BATCHES_AT_ONCE, async (batch) => {
      await applyBatch(transaction, batch, desired);
      onProgress((done += batch.length), total);
    });
  }
}

/** A batch's size is only an estimate, and its names may have got more records since it was planned. */
async function applyBatch(
  transaction: Transaction,
  planned: PackedChange[],
  step: DesiredState,
): Promise<void> {
  try {
    await transaction.apply(namesOf(planned), { step, planned });
  } catch (error) {
    if (!hasCode(error, 'change-too-large') || planned.length === 1) throw error;
    await applyBatch(transaction, planned.slice(0, planned.length >> 1), step);
    await applyBatch(transaction, planned.slice(planned.length >> 1), step);
  }
}

function* inBatches(changes: readonly PackedChange[], limit: number): Generator<PackedChange[]> {
  let batch: PackedChange[] = [];
  let total = 0;
  for (const change of changes) {
    if (batch.length > 0 && total + change.size > limit) {
      yield batch;
      [batch, total] = [[], 0];
    }
    batch.push(change);
    total += change.size;
  }
  if (batch.length > 0) yield batch;
}
