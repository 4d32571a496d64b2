import { childOf, closestZone, parentOf, type Name } from '../../../dns/name.js';
import { Type } from '../../../dns/record.js';
import type { Problem } from '../../../errors/gateway-error.js';
import { formatSome } from '../../../model/problem.js';
import { rrsetOf, targetsIn, type RRsets } from '../../../model/rrsets.js';
import type { ZoneContent } from '../../../model/zone-content.js';
import { ascending, forEachYielding, sortYielding } from '../../../util/yielding.js';

/** A delegation or DNAME, which hides the records below it. */
export interface Cut {
  readonly name: Name;
  readonly type: typeof Type.NS | typeof Type.DNAME;
}

/** The zone as it will be in the desired state. It knows only the names that were read. */
export class ProjectedZone {
  private readonly cuts = new Map<Name, Cut | undefined>();
  private nameServers: Promise<Set<Name>> | undefined;
  private nodes: Promise<Set<Name>> | undefined;

  constructor(
    readonly zone: Name,
    readonly existing: ZoneContent,
    readonly desired: DesiredState,
    /** The names that `desired` may add. */
    private readonly desiredNames: () => Iterable<Name>,
    /** The zones below this one, delegated or not. */
    readonly children: ReadonlySet<Name> = new Set(),
  ) {}

  at(name: Name): RRsets {
    return this.desired.at(name, this.existing.get(name));
  }

  /** Every name that holds records now, or may afterwards. */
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
  async isNameServer(name: Name): Promise<boolean> {
    this.nameServers ??= this.collect((owner, servers) => {
      for (const target of targetsIn(this.at(owner), Type.NS)) servers.add(target);
    });
    return (await this.nameServers).has(name);
  }

  /** What a query for the name will find: its own records, or a wildcard's (RFC 4592, 3.3.1). */
  async answerFor(name: Name): Promise<RRsets> {
    const own = this.at(name);
    if (own.length > 0) return own;
    const nodes = await (this.nodes ??= this.collect((owner, found) => {
      if (this.at(owner).length === 0) return;
      for (let step = owner; step !== this.zone && !found.has(step); step = parentOf(step))
        found.add(step);
    }));
    const encloser = closestZone(name, nodes) ?? this.zone;
    const wildcard = encloser === name ? undefined : childOf(encloser, '*');
    return wildcard === undefined ? [] : this.at(wildcard);
  }

  private async collect(visit: (owner: Name, found: Set<Name>) => void): Promise<Set<Name>> {
    const found = new Set<Name>();
    await forEachYielding(this.names(), (owner) => visit(owner, found));
    return found;
  }
}

/** The cut that these records make at the name, if any. */
export function cutIn(rrsets: RRsets, name: Name, zone: Name): Cut | undefined {
  if (name !== zone && rrsetOf(rrsets, Type.NS)) return { name, type: Type.NS };
  return rrsetOf(rrsets, Type.DNAME) && { name, type: Type.DNAME };
}

/** The problems and warnings that come up while a plan is made. */
export class Findings {
  readonly problems: Problem[] = [];
  /** RRsets that are not what the caller expected. */
  readonly outdated: Problem[] = [];
  /** Such RRsets, where the caller wants them left as they are. */
  readonly skipped: Problem[] = [];
  readonly warnings: Problem[] = [];
  private readonly common = new Map<string, Name[]>();

  /** For a warning that may hold for thousands of names. `summarize` adds it once. */
  warnOfMany(message: string, name: Name): void {
    const names = this.common.get(message);
    if (names) names.push(name);
    else this.common.set(message, [name]);
  }

  async summarize(): Promise<void> {
    for (const [message, names] of this.common)
      this.warnings.push({
        message: `${formatSome(await sortYielding(names, ascending))}: ${message}`,
      });
  }
}

/**
 * What a change is to achieve. It is a function of what each name holds, so that it can be
 * planned again when a device or another writer has come between reading and writing.
 */
export interface DesiredState {
  /** The records that the name should have, given those that it has. */
  at(name: Name, existing: RRsets, findings?: Findings): RRsets;
  /** The types that get a prerequisite even if they need no change. ANY is the whole name. */
  assertedTypes(name: Name): readonly number[];
}
