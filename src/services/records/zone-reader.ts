import { isEncodable, isWithin, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { requireNoType, type UpdateRecord } from '../../dns/update.js';
import { hasCode } from '../../errors/gateway-error.js';
import { changedTypes, isDnssecType, type RRsets } from '../../model/rrsets.js';
import { ZoneContent } from '../../model/zone-content.js';
import type { Primary } from '../../primary/primaries.js';
import type { ZoneClient } from '../../primary/zone-client.js';
import { inParallel } from '../../util/concurrency.js';
import { requireRRset } from './planner/to-update.js';

// A quarter of what the client keeps in flight, so that devices' queries get through.
const QUERIES_AT_ONCE = 32;

/** The types that must be known at a name. With ANY among them, all must. */
export type NeededTypes = (name: Name) => readonly number[];

/** Whether each server answers a query for ANY with all that a name holds (RFC 8482). */
const answersInFull = new WeakMap<Primary, boolean>();

/** The records that were last read from a zone: some names by queries, or all of them by a transfer. */
export class ZoneReader {
  existing = new ZoneContent();
  isWhole = false;
  /** Zones below this one. They answer for their names even if nothing delegates them. */
  readonly children = new Set<Name>();

  constructor(
    private readonly client: ZoneClient,
    private readonly listChildren: () => Promise<readonly Name[]> = () => Promise.resolve([]),
  ) {}

  /** A query shows the zone of a name. This is for names that are read without one. */
  async learnChildren(): Promise<void> {
    for (const child of await this.listChildren()) this.children.add(child);
  }

  async transfer(onProgress?: (records: number) => void): Promise<void> {
    this.existing = await this.client.transfer(onProgress);
    this.isWhole = true;
  }

  /**
   * Reads the names by queries, and returns how that compares with the last reading. Without `verify`,
   * an unused name may show the records of a wildcard.
   */
  async query(
    names: readonly Name[],
    neededTypes: NeededTypes,
    { verify = false } = {},
  ): Promise<'changed' | 'same' | 'needs-transfer'> {
    const found = new Map<Name, RRsets | undefined>();
    // An import brings only new names, and one message shows that for them all.
    const allUnused = names.length > QUERIES_AT_ONCE && (await this.areUnused(names));
    if (allUnused) await this.learnChildren();
    await inParallel(names, QUERIES_AT_ONCE, async (name) => {
      const isUnused = allUnused || (verify && (await this.areUnused([name])));
      found.set(name, isUnused ? [] : await this.queryName(name, neededTypes(name)));
    });
    let hasChanged = false;
    for (const [name, rrsets] of found) {
      if (!rrsets) return 'needs-transfer';
      hasChanged ||= changedTypes(this.existing.get(name), rrsets).length > 0;
      this.existing.set(name, rrsets);
    }
    return hasChanged ? 'changed' : 'same';
  }

  /** Checks the last reading of these names with signed prerequisites. */
  async isCurrent(names: readonly Name[], neededTypes: NeededTypes): Promise<boolean> {
    const groups = names.flatMap((name): UpdateRecord[][] => {
      const rrsets = this.existing.get(name);
      if (rrsets.length === 0) return [[requireNoType(name, Type.ANY)]];
      const absent = neededTypes(name).filter(
        (type) => type !== Type.ANY && rrsets.every((rrset) => rrset.type !== type),
      );
      return [
        ...rrsets.map((rrset) => requireRRset(name, rrset.type, rrset)),
        absent.flatMap((type) => requireRRset(name, type, undefined)),
      ];
    });
    return this.client.holdsAll(groups.flat());
  }

  private areUnused(names: readonly Name[]): Promise<boolean> {
    return this.client.holdsAll(names.map((name) => requireNoType(name, Type.ANY)));
  }

  private async queryName(name: Name, types: readonly number[]): Promise<RRsets | undefined> {
    if (!isEncodable(name)) return undefined;
    const answers = await this.queryTypes(name, [Type.ANY]);
    if (!answers) return undefined;
    const shown = new Set(answers.map(({ type }) => type).filter((type) => !isDnssecType(type)));
    const isComplete = answers.length === 0 || shown.size > 1 || shown.has(Type.CNAME);
    if (!isComplete && !(await this.serverAnswersInFull())) {
      const more = types.includes(Type.ANY) ? undefined : await this.queryTypes(name, types);
      if (!more) return undefined;
      answers.push(...more);
    }
    const content = new ZoneContent();
    for (const record of answers) content.add(record);
    return content.get(name);
  }

  /** Returns undefined if the answer is not about this zone's own records at the name. */
  private async queryTypes(
    name: Name,
    types: readonly number[],
  ): Promise<ResourceRecord[] | undefined> {
    const { lookup, zone } = this.client;
    try {
      const result = await lookup.read(name, types);
      const answering = result.zone ?? zone;
      if (answering !== zone && isWithin(answering, zone)) this.children.add(answering);
      const isOwn = answering === zone && result.alias?.record.type !== Type.DNAME;
      return isOwn ? [...result.answers] : undefined;
    } catch (error) {
      // At or below a delegation the answer is a referral. Some servers fail a query for ANY.
      if (hasCode(error, 'no-such-zone', 'server-failure'))
        return this.client.soa().then(() => undefined);
      throw error;
    }
  }

  private async serverAnswersInFull(): Promise<boolean> {
    const { primary, zone } = this.client;
    if (!answersInFull.has(primary)) {
      const types = (await this.queryTypes(zone, [Type.ANY]))?.map(({ type }) => type) ?? [];
      answersInFull.set(primary, types.includes(Type.SOA) && types.includes(Type.NS));
    }
    return answersInFull.get(primary) === true;
  }
}
