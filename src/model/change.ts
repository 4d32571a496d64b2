import type { Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { formatType, type Bytes } from '../dns/record.js';
import { changedTypes, rrsetOf, writtenValues, type RRset, type RRsets } from './rrsets.js';
import { packRRsets, unpackRRsets, type ZoneContent } from './zone-content.js';

/** What one name holds before and after a change. */
export interface NameChange {
  readonly name: Name;
  readonly before: RRsets;
  readonly after: RRsets;
}

export interface RRsetChange {
  readonly name: Name;
  readonly type: number;
  readonly before: RRset | undefined;
  readonly after: RRset | undefined;
}

/** A `NameChange` in little memory, since a plan may have a million. */
export class PackedChange implements NameChange {
  readonly name: Name;
  /** The longest TTL afterwards. */
  readonly maxTtl: number;
  private readonly packedBefore: Bytes;
  private readonly packedAfter: Bytes;

  constructor(
    { name, before, after }: NameChange,
    /** How many RRsets it changes. */
    readonly rrsetCount = changedTypes(before, after).length,
  ) {
    this.name = name;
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

  equals(other: PackedChange): boolean {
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

export function countRRsets(change: NameChange): number {
  if (change instanceof PackedChange) return change.rrsetCount;
  return changedTypes(change.before, change.after).length;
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

/** A change as JSON shows it. */
export function changeData({ name, type, before, after }: RRsetChange) {
  const side = (rrset: RRset | undefined) =>
    rrset
      ? { ttl: rrset.ttl, values: rrset.values.map((data) => formatRecordData(type, data)) }
      : null;
  return { name, type: formatType(type), before: side(before), after: side(after) };
}

/** The records of an RRset that go, and then those that come. A new TTL shows as both. */
export function diffLines({ before, after }: RRsetChange) {
  const side = (sign: '-' | '+', own: RRset | undefined, other: RRset | undefined) =>
    own ? writtenValues(other, own).map((data) => ({ sign, ttl: own.ttl, data })) : [];
  return [...side('-', before, after), ...side('+', after, before)];
}
