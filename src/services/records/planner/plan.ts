import type { Name } from '../../../dns/name.js';
import type { Bytes } from '../../../dns/record.js';
import type { Problem } from '../../../errors/gateway-error.js';
import type { RRset, RRsetChange } from '../../../model/event.js';
import { changedTypes, rrsetOf, writtenValues, type RRsets } from '../../../model/rrsets.js';
import { packRRsets, unpackRRsets, type ZoneContent } from '../../../model/zone-content.js';
import type { PrimaryContext } from '../../../primary/context.js';
import { Checks } from './checks.js';
import { Findings } from './desired-state.js';
import type { ProjectedZone } from './projected-zone.js';

/** What one name holds before and after a change. It is packed, since a plan may have a million. */
export class NameChange {
  /** The longest TTL afterwards. */
  readonly maxTtl: number;
  private readonly packedBefore: Bytes;
  private readonly packedAfter: Bytes;

  constructor(
    readonly name: Name,
    { before, after }: { before: RRsets; after: RRsets },
  ) {
    this.maxTtl = after.reduce((longest, { ttl }) => Math.max(longest, ttl), 0);
    this.packedBefore = packRRsets(before);
    this.packedAfter = packRRsets(after);
  }

  /** Roughly the bytes that it takes up in an UPDATE. */
  get size(): number {
    return this.packedBefore.length + this.packedAfter.length + 3 * this.name.length;
  }

  get before(): RRsets {
    return unpackRRsets(this.packedBefore);
  }

  get after(): RRsets {
    return unpackRRsets(this.packedAfter);
  }

  equals(other: NameChange): boolean {
    return (
      this.name === other.name &&
      this.packedBefore === other.packedBefore &&
      this.packedAfter === other.packedAfter
    );
  }

  makeIn(content: ZoneContent): void {
    content.setPacked(this.name, this.packedAfter);
  }
}

/** The difference between a zone and a goal. */
export interface Plan {
  readonly zone: Name;
  readonly changes: readonly NameChange[];
  readonly warnings: readonly Problem[];
}

/** Works out and checks the changes at these names. It asks no server. */
export function planChanges(
  context: Pick<PrimaryContext, 'settings' | 'stamps'>,
  projected: ProjectedZone,
  names: Iterable<Name>,
): { changes: NameChange[]; findings: Findings } {
  const findings = new Findings();
  const checks = new Checks(context, projected, findings);
  const changes: NameChange[] = [];
  for (const name of names) {
    const before = projected.existing.get(name);
    const after = projected.desired.at(name, before, findings);
    if (changedTypes(before, after).length === 0) continue;
    checks.name({ name, before, after });
    changes.push(new NameChange(name, { before, after }));
  }
  checks.finish();
  findings.sumUp();
  return { changes, findings };
}

export function namesOf(changes: readonly NameChange[]): Name[] {
  return changes.map(({ name }) => name);
}

/** The changes RRset by RRset. */
export function* rrsetChanges(changes: Iterable<NameChange>): Generator<RRsetChange> {
  for (const { name, before, after } of changes) {
    for (const type of changedTypes(before, after))
      yield { name, type, before: rrsetOf(before, type), after: rrsetOf(after, type) };
  }
}

/** The records of an RRset that go, and then those that come. A new TTL shows as both. */
export function diffLines({ before, after }: RRsetChange) {
  const side = (sign: '-' | '+', own: RRset | undefined, other: RRset | undefined) =>
    own ? writtenValues(other, own).map((data) => ({ sign, ttl: own.ttl, data })) : [];
  return [...side('-', before, after), ...side('+', after, before)];
}
