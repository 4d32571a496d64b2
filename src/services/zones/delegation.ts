import type { NameServer } from '../../backends/bind/zone-file.js';
import { encodeName, isWithin, type Name } from '../../dns/name.js';
import { Type, type Bytes } from '../../dns/record.js';
import { WireReader } from '../../dns/wire-reader.js';
import { invalidError } from '../../errors/gateway-error.js';
import type { Principal } from '../../model/principal.js';
import { formatSome } from '../../model/problem.js';
import { rrsetOf, targetsIn, valuesIn } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import type { ZoneContent } from '../../model/zone-content.js';
import { filterYielding } from '../../util/yielding.js';
import type { Edit } from '../records/planner/edits.js';
import type { Records } from '../records/records.js';
import { editRecords } from './catalog.js';
import type { ServedZones } from './served-zones.js';
import type { ZoneList } from './zone-list.js';

const DELEGATION_TTL = 3600;

/** A zone that is about to be added. */
export interface Newcomer {
  readonly servers: readonly NameServer[];
  /** That of its DNSSEC key, if it comes with one. */
  readonly keyTag?: number | undefined;
}

/** The delegations between our own zones. */
export class Delegations {
  constructor(
    readonly records: Records,
    readonly served: ServedZones,
    private readonly listed: ZoneList,
  ) {}

  /**
   * Returns undefined unless the zone's parent is one of our zones. When a zone is removed, its parent
   * takes over the delegations of our zones below it. With `takesBack`, `write` removes those again.
   */
  async read(zone: Name, { takesBack = false } = {}): Promise<Delegation | undefined> {
    const parent = await this.served.parentOf(zone);
    if (parent === undefined || !(await this.listed.has(parent))) return undefined;
    const inner = takesBack ? await this.below(zone) : [];
    return new Delegation(this, zone, parent, await this.records.read(parent), inner);
  }

  /**
   * Delegates those of our zones that lie directly in this one, and that it does not delegate yet.
   * With `renewsDs`, it also corrects a DS that matches no key of its zone.
   */
  async addMissing(
    parent: Name,
    principal: Principal,
    { below = parent, renewsDs = false } = {},
  ): Promise<void> {
    for (const zone of await this.below(below)) {
      if ((await this.served.parentOf(zone)) !== parent || !(await this.served.has(zone))) continue;
      const delegation = await this.read(zone);
      if (delegation?.servers.length === 0) await delegation.write(principal);
      else if (renewsDs && (await delegation?.hasStaleDs()))
        await delegation?.write(principal, { keepServers: true });
    }
  }

  private async below(zone: Name): Promise<Name[]> {
    return (await this.listed.list()).filter((each) => each !== zone && isWithin(each, zone));
  }
}

/** What a parent zone has about a zone below it: NS, DS and the name servers' addresses. */
export class Delegation {
  /** The name servers that the parent had for the zone when it was read. */
  readonly servers: Name[];

  constructor(
    private readonly zones: Delegations,
    private readonly zone: Name,
    readonly parent: Name,
    /** The parent as it was transferred. A query would get the child's answer, from the same server. */
    private readonly found: ZoneContent,
    /** Zones below this one, whose delegations move from the parent into it. */
    private readonly inner: readonly Name[],
  ) {
    this.servers = targetsIn(found.get(zone), Type.NS);
  }

  /** Throws if a new zone would hide records, or take a zone from others. */
  async requireRoom({ servers, keyTag }: Newcomer, stamps: Stamps): Promise<void> {
    const { zone, parent } = this;
    const invalid = (fault: string, hint: string) => invalidError(`${parent} ${fault}. ${hint}`);
    const moving = this.rrsetsOf(this.found, this.inner);
    const hidden = (await namesInUse(this.found, zone, stamps)).filter((name) =>
      this.found.get(name).some(({ type }) => !holds(moving, { name, type })),
    );
    if (hidden.length > 0)
      throw invalid(
        `has records that the new zone would hide, at ${formatSome(hidden)}`,
        'Delete them first.',
      );
    const tags = valuesIn(this.found.get(zone), Type.DS).map((ds) => new WireReader(ds).integer(2));
    if (tags.some((tag) => tag !== keyTag))
      throw invalid(
        `has a DS record for ${zone}, so resolvers would reject the new zone`,
        'Delete it first.',
      );
    if (this.servers.every((name) => servers.some((server) => server.name === name))) return;
    const hint = 'Give those as its name servers, or delete these NS records first.';
    throw invalid(`delegates ${zone} to ${this.servers.join(', ')}`, hint);
  }

  async hasStaleDs(): Promise<boolean> {
    const published = valuesIn(this.found.get(this.zone), Type.DS);
    if (published.length === 0) return false;
    return !(await this.zones.served.ds(this.zone)).some((data) => published.includes(data));
  }

  /** Makes the parent agree with the zone as it is served. NS records that it has stay with `keepServers`. */
  async write(principal: Principal, { keepServers = false } = {}): Promise<void> {
    const { zone } = this;
    const { served } = this.zones;
    const servers = keepServers && this.servers.length > 0 ? [] : await served.nameServers(zone);
    const glue = servers
      .filter(({ name }) => isWithin(name, zone))
      .flatMap(({ name, addresses }) => {
        const bytesOf = (wanted: 4 | 6) =>
          addresses.flatMap(({ family, bytes }) => (family === wanted ? bytes : []));
        return [setOrDelete(name, Type.A, bytesOf(4)), setOrDelete(name, Type.AAAA, bytesOf(6))];
      });
    const names = servers.map(({ name }) => encodeName(name));
    const edits = [
      ...(names.length > 0 ? [setOrDelete(zone, Type.NS, names)] : []),
      ...glue,
      setOrDelete(zone, Type.DS, await served.ds(zone)),
    ];
    const keepingTtl = (edit: Edit) => {
      const old = edit.action === 'set' && rrsetOf(this.found.get(edit.name), edit.type);
      return old ? { ...edit, ttl: old.ttl } : edit;
    };
    const moved = this.rrsetsOf(this.found, this.inner)
      .filter((rrset) => !holds(edits, rrset))
      .map(({ name, type }) => setOrDelete(name, type, []));
    await this.edit([...moved, ...edits.map(keepingTtl)], principal);
  }

  /** Takes the delegation out of the parent. */
  async remove(principal: Principal): Promise<void> {
    const edits = this.rrsetsOf(this.found).map(({ name, type }) => setOrDelete(name, type, []));
    await this.edit(edits, principal);
  }

  /** Puts back what the parent had when it was read. */
  async restore(principal: Principal): Promise<void> {
    const now = this.rrsetsOf(await this.zones.records.read(this.parent));
    const before = this.rrsetsOf(this.found);
    const edits = [
      ...now
        .filter((rrset) => !holds(before, rrset))
        .map(({ name, type }) => setOrDelete(name, type, [])),
      ...before.map((rrset) => ({ ...rrset, action: 'set' }) as const),
    ];
    await this.edit(edits, principal);
  }

  private edit(edits: readonly Edit[], principal: Principal): Promise<void> {
    const purpose = `change the delegation of ${this.zone} in ${this.parent}`;
    return editRecords(this.zones.records, this.parent, edits, { principal, purpose });
  }

  private rrsetsOf(content: ZoneContent, zones: readonly Name[] = [this.zone, ...this.inner]) {
    const at = (name: Name, types: number[]) =>
      content.get(name).flatMap((rrset) => (types.includes(rrset.type) ? { name, ...rrset } : []));
    const glued = zones.flatMap((zone) =>
      targetsIn(content.get(zone), Type.NS).filter((name) => isWithin(name, zone)),
    );
    return [
      ...zones.flatMap((zone) => at(zone, [Type.NS, Type.DS])),
      ...[...new Set(glued)].flatMap((name) => at(name, [Type.A, Type.AAAA])),
    ];
  }
}

function holds(
  list: readonly Pick<Edit, 'name' | 'type'>[],
  { name, type }: Pick<Edit, 'name' | 'type'>,
): boolean {
  return list.some((each) => each.name === name && each.type === type);
}

function setOrDelete(name: Name, type: number, values: readonly Bytes[]): Edit {
  return values.length > 0
    ? { name, action: 'set', type, ttl: DELEGATION_TTL, values }
    : { name, action: 'delete', type };
}

/**
 * The names at and below a zone's apex that hold more than any zone or delegation does: SOA, NS, DS
 * and the name servers' addresses. The stamp of a deleted host does not count.
 */
export function namesInUse(content: ZoneContent, apex: Name, stamps: Stamps): Promise<Name[]> {
  const servers = targetsIn(content.get(apex), Type.NS);
  const isBasic = (name: Name, type: number, data: Bytes) => {
    if (type === Type.A || type === Type.AAAA) return servers.includes(name);
    if (type === Type.TXT) return stamps.kindOf(data) === 'delete';
    return name === apex && (type === Type.SOA || type === Type.NS || type === Type.DS);
  };
  return filterYielding(
    content.names(),
    (name) =>
      isWithin(name, apex) &&
      content
        .get(name)
        .some(({ type, values }) => !values.every((data) => isBasic(name, type, data))),
  );
}
