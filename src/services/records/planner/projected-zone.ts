import { childOf, parentOf, type Name } from '../../../dns/name.js';
import { Type } from '../../../dns/record.js';
import { rrsetOf, targetsIn, type RRsets } from '../../../model/rrsets.js';
import type { ZoneContent } from '../../../model/zone-content.js';
import type { DesiredState } from './desired-state.js';

/** A delegation or DNAME, which hides the records below it. */
export interface Cut {
  readonly name: Name;
  readonly type: typeof Type.NS | typeof Type.DNAME;
}

/** The zone as it will be once a goal is reached. It knows only the names that were read. */
export class ProjectedZone {
  private readonly cuts = new Map<Name, Cut | undefined>();
  private nameServers: Set<Name> | undefined;
  private nodes: Set<Name> | undefined;

  constructor(
    readonly zone: Name,
    readonly existing: ZoneContent,
    readonly desired: DesiredState,
    /** The names that the goal may add. */
    private readonly desiredNames: () => Iterable<Name>,
    /** The zones below this one, delegated or not. */
    readonly children: ReadonlySet<Name> = new Set(),
  ) {}

  at(name: Name): RRsets {
    return this.desired.at(name, this.existing.get(name));
  }

  /** Every name that holds records now or may then. */
  *names(): Generator<Name> {
    yield* this.existing.names();
    for (const name of this.desiredNames()) if (!this.existing.has(name)) yield name;
  }

  /** The highest cut above the name. */
  cutAbove(name: Name): Cut | undefined {
    if (name === this.zone) return undefined;
    const parent = parentOf(name);
    if (!this.cuts.has(parent))
      this.cuts.set(parent, this.cutAbove(parent) ?? cutIn(this.at(parent), parent, this.zone));
    return this.cuts.get(parent);
  }

  /** Whether an NS record points at the name, which makes its addresses glue. */
  isNameServer(name: Name): boolean {
    if (!this.nameServers) {
      this.nameServers = new Set();
      for (const owner of this.names())
        for (const target of targetsIn(this.at(owner), Type.NS)) this.nameServers.add(target);
    }
    return this.nameServers.has(name);
  }

  /** What a query for the name will find: its own records, or a wildcard's (RFC 4592, 3.3.1). */
  answerFor(name: Name): RRsets {
    const own = this.at(name);
    if (own.length > 0 || this.exists(name)) return own;
    let encloser = parentOf(name);
    while (!this.exists(encloser)) encloser = parentOf(encloser);
    const wildcard = childOf(encloser, '*');
    return wildcard === undefined ? [] : this.at(wildcard);
  }

  private exists(name: Name): boolean {
    if (!this.nodes) {
      this.nodes = new Set([this.zone]);
      for (const owner of this.names()) {
        if (this.at(owner).length === 0) continue;
        for (let step = owner; !this.nodes.has(step); step = parentOf(step)) this.nodes.add(step);
      }
    }
    return this.nodes.has(name);
  }
}

/** The cut that these records make at the name, if any. */
export function cutIn(rrsets: RRsets, name: Name, zone: Name): Cut | undefined {
  if (name !== zone && rrsetOf(rrsets, Type.NS)) return { name, type: Type.NS };
  return rrsetOf(rrsets, Type.DNAME) && { name, type: Type.DNAME };
}
