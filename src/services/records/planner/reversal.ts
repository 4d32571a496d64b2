import type { Name } from '../../../dns/name.js';
import { Type } from '../../../dns/record.js';
import type { Problem } from '../../../errors/gateway-error.js';
import type { NameChange } from '../../../model/change.js';
import {
  ADDRESS_TYPES,
  changedTypes,
  rrsetOf,
  sameRRset,
  sameValues,
  valuesIn,
  withRRset,
  type RRsets,
} from '../../../model/rrsets.js';
import type { Stamps } from '../../../model/stamps.js';
import type { DesiredState, Findings } from './projected-zone.js';

/** A change to take back. It need hold only the RRsets that it changed. */
export interface PastChange {
  readonly change: NameChange;
  /** It may not have been made, so its old values are no conflict. */
  readonly isUncertain: boolean;
  /** A device's request does not know its TTLs for sure, and is followed by new stamps. */
  readonly isByDevice: boolean;
}

// Stamps share the TXT RRset, but belong to the device. Here they count as a type of their own.
const STAMP = -1;
const BESIDE_CNAME = 'The name has got other records since, and a CNAME must be alone.';

/**
 * The desired state that takes changes back, newest first. An RRset goes back only as far as each change
 * finds it as that change left it, so nothing that came later or in between is overwritten.
 */
export class Reversal implements DesiredState {
  /** The RRsets that could not go all the way back, by the latest plan. */
  readonly conflicts = new Map<Name, Problem[]>();
  private steps = new Map<Name, PastChange[]>();
  private isPlanned = false;

  constructor(
    private readonly stamps: Stamps,
    private readonly options: { readonly now: number; readonly skipChanged: boolean },
  ) {}

  get size(): number {
    return this.steps.size;
  }

  names(): Iterable<Name> {
    return this.steps.keys();
  }

  /** Changes must be added in the order in which they were made. */
  add(past: PastChange): void {
    const { name } = past.change;
    if (!this.steps.get(name)?.unshift(past)) this.steps.set(name, [past]);
  }

  /** For a plan that is sent in several steps: what an earlier step has put back is then no conflict. */
  narrowTo(plan: readonly NameChange[]): void {
    const steps = new Map<Name, PastChange[]>();
    for (const change of plan) {
      const isByDevice = this.steps.get(change.name)?.some((past) => past.isByDevice) ?? false;
      steps.set(change.name, [{ change: new Inverse(change), isUncertain: true, isByDevice }]);
    }
    [this.steps, this.isPlanned] = [steps, true];
  }

  assertedTypes(name: Name): number[] {
    const steps = this.isPlanned ? [] : (this.steps.get(name) ?? []);
    return [...new Set(steps.flatMap(({ change }) => changedTypes(change.before, change.after)))];
  }

  at(name: Name, existing: RRsets, findings?: Findings): RRsets {
    const steps = this.steps.get(name);
    if (!steps) return existing;

    const current = this.split(existing);
    const stuck = new Map<number, string>();
    const reverted = steps.reduce((state, past) => this.revert(state, past, stuck), current);
    if (findings) this.report(name, stuck, findings);
    return join(this.withNewStamp(reverted, current));
  }

  private revert(
    state: RRsets,
    { change, isUncertain, isByDevice }: PastChange,
    stuck: Map<number, string>,
  ) {
    const [before, after] = [this.split(change.before), this.split(change.after)];
    const movesStamp = !sameValues(rrsetOf(before, STAMP), rrsetOf(after, STAMP));
    const types = changedTypes(before, after).filter((type) => type !== STAMP || movesStamp);
    const isTaken = !movesStamp && !isByDevice && this.stamps.marksDevice(valuesIn(state, STAMP));

    const isAs = (side: RRsets, type: number) => {
      const [present, expected] = [rrsetOf(state, type), rrsetOf(side, type)];
      if (isTaken && ADDRESS_TYPES.includes(type)) return false;
      if (type === STAMP && isByDevice) return this.statusOf(state) === this.statusOf(side);
      // Each new stamp sets the TTL of all TXT values at its name.
      const hasOwnTtl =
        !isByDevice && type !== STAMP && !(type === Type.TXT && rrsetOf(state, STAMP));
      return hasOwnTtl ? sameRRset(present, expected) : sameValues(present, expected);
    };

    // A stamp says whose the addresses are, so they go back together or not at all.
    const together = movesStamp ? types.filter((type) => type !== Type.TXT) : [];
    const groups = [
      together,
      ...types.filter((type) => !together.includes(type)).map((type) => [type]),
    ];
    let reverted = state;
    for (const group of groups) {
      const earlier = group.map((type) => stuck.get(type)).find(Boolean);
      if (earlier === undefined && group.every((type) => isAs(after, type))) {
        for (const type of group) reverted = withRRset(reverted, type, rrsetOf(before, type));
        continue;
      }
      const isBack = group.every((type) => isAs(before, type));
      if (earlier === undefined && isBack && isUncertain) continue;
      const message = isBack
        ? 'It has its old values already.'
        : isTaken && group.some((type) => ADDRESS_TYPES.includes(type))
          ? 'The name belongs to a device now.'
          : 'It was changed afterwards.';
      for (const type of group) stuck.set(type, earlier ?? message);
    }

    if (reverted.length > 1 && rrsetOf(reverted, Type.CNAME)) {
      for (const type of changedTypes(state, reverted)) stuck.set(type, BESIDE_CNAME);
      return state;
    }

    // An edit of TXT values has given its TTL to the stamp too.
    const [stamp, ttl] = [rrsetOf(reverted, STAMP), rrsetOf(before, STAMP)?.ttl];
    const hasRevertedText = types.includes(Type.TXT) && !stuck.has(Type.TXT);
    return stamp && ttl !== undefined && hasRevertedText
      ? withRRset(reverted, STAMP, { ...stamp, ttl })
      : reverted;
  }

  /** With its old stamp, a device that comes back would expire at the next run. */
  private withNewStamp(reverted: RRsets, current: RRsets): RRsets {
    const stamp = rrsetOf(reverted, STAMP);
    if (!stamp || sameValues(stamp, rrsetOf(current, STAMP))) return reverted;
    const data =
      this.stamps.marksDevice(stamp.values) && this.stamps.create('update', this.options.now);
    return data ? withRRset(reverted, STAMP, { ...stamp, values: [data] }) : reverted;
  }

  private report(name: Name, stuck: ReadonlyMap<number, string>, findings: Findings): void {
    if (stuck.size === 0) {
      // The plan's own conflicts are no longer among the steps.
      if (!this.isPlanned) this.conflicts.delete(name);
      return;
    }
    const byType = new Map(
      [...stuck].map(([type, message]) => [type === STAMP ? Type.TXT : type, message]),
    );
    const problems = Array.from(byType, ([type, message]) => ({ name, type, message }));
    this.conflicts.set(name, problems);
    (this.options.skipChanged ? findings.skipped : findings.outdated).push(...problems);
  }

  private statusOf(rrsets: RRsets): 'device' | 'cleared' | 'static' {
    const stamps = valuesIn(rrsets, STAMP);
    return stamps.length === 0 ? 'static' : this.stamps.marksDevice(stamps) ? 'device' : 'cleared';
  }

  private split(rrsets: RRsets): RRsets {
    const text = rrsetOf(rrsets, Type.TXT);
    const values = text?.values.filter((data) => this.stamps.kindOf(data));
    if (!text || !values?.length) return rrsets;
    const others = { ...text, values: text.values.filter((data) => !values.includes(data)) };
    return withRRset(withRRset(rrsets, Type.TXT, others), STAMP, {
      type: STAMP,
      ttl: text.ttl,
      values,
    });
  }
}

function join(rrsets: RRsets): RRsets {
  const [text, stamp] = [rrsetOf(rrsets, Type.TXT), rrsetOf(rrsets, STAMP)];
  if (!stamp) return rrsets;
  const values = [...(text?.values ?? []), ...stamp.values];
  const all = { type: Type.TXT, ttl: (text ?? stamp).ttl, values };
  return withRRset(withRRset(rrsets, STAMP, undefined), Type.TXT, all);
}

/** The change that leads back. It unpacks nothing until it is asked. */
class Inverse implements NameChange {
  constructor(private readonly change: NameChange) {}

  get name(): Name {
    return this.change.name;
  }

  get before(): RRsets {
    return this.change.after;
  }

  get after(): RRsets {
    return this.change.before;
  }
}
