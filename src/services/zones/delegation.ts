import { encodeName, isWithin, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { Type, type Bytes } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Principal } from '../../model/principal.js';
import { formatSome } from '../../model/problem.js';
import { rrsetOf } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import type { ZoneContent } from '../../model/zone-content.js';
import type { Edit } from '../records/planner/edits.js';
import type { Records } from '../records/records.js';
import type { ServedZones } from './served-zones.js';
import { namesInUse, valuesAt } from './zone-counts.js';
import { inOrderTo } from './zone-error.js';

const DELEGATION_TTL = 3600;

interface Place {
  readonly zone: Name;
  readonly parent: Name;
  readonly records: Records;
  readonly served: ServedZones;
}

/** What a parent zone holds about a zone below it: NS, DS and the name servers' addresses. */
export class Delegation {
  private constructor(
    private readonly place: Place,
    /** The parent as it was found. A query would get the child's answer, from the same server. */
    private readonly found: ZoneContent,
  ) {}

  static async read(place: Place): Promise<Delegation> {
    return new Delegation(place, await place.records.read(place.parent));
  }

  get parent(): Name {
    return this.place.parent;
  }

  /** The name servers that the parent had for the zone when it was read. */
  get servers(): Name[] {
    return valuesAt(this.found, this.place.zone, Type.NS).map(decodeTarget);
  }

  /** Throws if a new zone with these name servers would hide records, or take a zone from others. */
  requireRoom(servers: readonly Name[], stamps: Stamps): void {
    const { zone, parent } = this.place;
    const hidden = namesInUse(this.found, zone, stamps);
    if (hidden.length > 0) {
      const message = `${parent} has records that the new zone would hide, at ${formatSome(hidden)}.`;
      throw new GatewayError('invalid', `${message} Delete them first.`);
    }
    if (valuesAt(this.found, zone, Type.DS).length > 0) {
      const message = `${parent} has a DS record for ${zone}, so resolvers would reject the new zone.`;
      throw new GatewayError('invalid', `${message} Delete it first.`);
    }
    if (this.servers.every((name) => servers.includes(name))) return;
    const message = `${parent} delegates ${zone} to ${this.servers.join(', ')}.`;
    const hint = 'Give those as its name servers, or delete these NS records first.';
    throw new GatewayError('invalid', `${message} ${hint}`);
  }

  /** Makes the parent agree with the zone as it is served. NS records that it has stay with `keepServers`. */
  async write(principal: Principal, { keepServers = false } = {}): Promise<void> {
    const { zone, served } = this.place;
    const servers = keepServers && this.servers.length > 0 ? [] : await served.nameServers(zone);
    const glue = servers
      .filter(({ name }) => isWithin(name, zone))
      .flatMap(({ name, addresses }) => {
        const bytesOf = (wanted: 4 | 6) =>
          addresses.flatMap(({ family, bytes }) => (family === wanted ? bytes : []));
        return [setting(name, Type.A, bytesOf(4)), setting(name, Type.AAAA, bytesOf(6))];
      });
    const names = servers.map(({ name }) => encodeName(name));
    const edits = [
      ...(names.length > 0 ? [setting(zone, Type.NS, names)] : []),
      ...glue,
      setting(zone, Type.DS, await served.ds(zone)),
    ];
    const keepingTtl = (edit: Edit) => {
      const old = edit.action === 'set' && rrsetOf(this.found.get(edit.name), edit.type);
      return old ? { ...edit, ttl: old.ttl } : edit;
    };
    await this.edit(edits.map(keepingTtl), principal);
  }

  /** Takes the delegation out of the parent. */
  async remove(principal: Principal): Promise<void> {
    const edits = this.rrsetsOf(this.found).map(({ name, type }) => setting(name, type, []));
    await this.edit(edits, principal);
  }

  /** Puts back what the parent had when it was read. */
  async restore(principal: Principal): Promise<void> {
    const { parent, records } = this.place;
    const now = this.rrsetsOf(await records.read(parent));
    const before = this.rrsetsOf(this.found);
    const edits = [
      ...now
        .filter(({ name, type }) => !before.some((old) => old.name === name && old.type === type))
        .map(({ name, type }) => setting(name, type, [])),
      ...before.map((rrset) => ({ ...rrset, action: 'set' }) as const),
    ];
    await this.edit(edits, principal);
  }

  private async edit(edits: readonly Edit[], principal: Principal): Promise<void> {
    const { zone, parent, records } = this.place;
    if (edits.length === 0) return;
    const change = records.edit(parent, edits, { principal });
    await inOrderTo(`change the delegation of ${zone} in ${parent}`, change);
  }

  private rrsetsOf(content: ZoneContent) {
    const { zone } = this.place;
    const at = (name: Name, types: number[]) =>
      content.get(name).flatMap((rrset) => (types.includes(rrset.type) ? { name, ...rrset } : []));
    const servers = valuesAt(content, zone, Type.NS).map(decodeTarget);
    const glued = servers.filter((name) => isWithin(name, zone));
    return [
      ...at(zone, [Type.NS, Type.DS]),
      ...glued.flatMap((name) => at(name, [Type.A, Type.AAAA])),
    ];
  }
}

function setting(name: Name, type: number, values: readonly Bytes[]): Edit {
  return values.length > 0
    ? { name, action: 'set', type, ttl: DELEGATION_TTL, values }
    : { name, action: 'delete', type };
}
