import { randomBytes } from 'node:crypto';
import { childOf, encodeName, parentOf, parseZoneName, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import type { Principal } from '../../model/principal.js';
import type { Edit } from '../records/planner/edits.js';
import type { Records } from '../records/records.js';
import type { ServedZones } from './served-zones.js';
import { inOrderTo } from './zone-error.js';

const ID_BYTES = 12;

/** Each member zone, and the names whose PTR makes it one. */
type Members = ReadonlyMap<Name, readonly Name[]>;

/** A catalog zone (RFC 9432), from which secondaries learn which zones to serve. */
export class Catalog {
  private known: { serial: number; members: Promise<Members> } | undefined;

  constructor(
    readonly zone: Name,
    private readonly records: Records,
    private readonly served: ServedZones,
  ) {}

  /** It takes one query, and a transfer only if the catalog has changed. */
  async members(): Promise<Members> {
    const serial = await this.served.serial(this.zone);
    if (serial === undefined) return new Map();
    if (this.known?.serial !== serial) this.known = { serial, members: this.read() };
    try {
      return await this.known.members;
    } catch (error) {
      this.known = undefined;
      throw error;
    }
  }

  /** Enters zones under new IDs, which makes a secondary drop any copy that it has (5.4). */
  async enter(zones: readonly Name[], principal: Principal): Promise<void> {
    const members = await this.members();
    const edits = zones.flatMap((zone) => {
      const name = `${randomBytes(ID_BYTES).toString('hex')}.zones.${this.zone}` as Name;
      const entry = { name, action: 'set', type: Type.PTR, values: [encodeName(zone)] } as const;
      return [...deletionsOf(members.get(zone)), entry];
    });
    await this.edit(edits, principal);
  }

  async leave(zone: Name, principal: Principal): Promise<void> {
    await this.edit(deletionsOf((await this.members()).get(zone)), principal);
  }

  private async edit(edits: readonly Edit[], principal: Principal): Promise<void> {
    if (edits.length === 0) return;
    const change = this.records.edit(this.zone, edits, { principal });
    await inOrderTo(`update the catalog ${this.zone}`, change);
  }

  private async read(): Promise<Members> {
    const content = await this.records.read(this.zone);
    const list = childOf(this.zone, 'zones');
    const members = new Map<Name, Name[]>();
    for (const name of content.names()) {
      if (parentOf(name) !== list) continue;
      for (const data of content.get(name).find(({ type }) => type === Type.PTR)?.values ?? []) {
        const zone = parseZoneName(decodeTarget(data));
        if (zone !== undefined) members.set(zone, [...(members.get(zone) ?? []), name]);
      }
    }
    return members;
  }
}

function deletionsOf(names: readonly Name[] = []): Edit[] {
  return names.map((name) => ({ name, action: 'delete' }));
}
