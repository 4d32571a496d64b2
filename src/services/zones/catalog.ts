import { randomBytes } from 'node:crypto';
import { childOf, encodeName, parentOf, parseZoneName, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Principal } from '../../model/principal.js';
import { isRecordError } from '../../model/problem.js';
import { valuesIn } from '../../model/rrsets.js';
import type { Edit } from '../records/planner/edits.js';
import type { Records } from '../records/records.js';
import type { ServedZones } from './served-zones.js';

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

  /** Enters zones under new IDs, which makes a secondary drop any copy that it has (RFC 9432, 5.4). */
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

  private edit(edits: readonly Edit[], principal: Principal): Promise<void> {
    const purpose = `update the catalog ${this.zone}`;
    return editRecords(this.records, this.zone, edits, { principal, purpose });
  }

  private async read(): Promise<Members> {
    const content = await this.records.read(this.zone);
    const list = childOf(this.zone, 'zones');
    const members = new Map<Name, Name[]>();
    for (const name of content.names()) {
      if (parentOf(name) !== list) continue;
      for (const data of valuesIn(content.get(name), Type.PTR)) {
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

/** If the edits are refused, the error says what they were for. `purpose` follows "Cannot". */
export async function editRecords(
  records: Records,
  zone: Name,
  edits: readonly Edit[],
  { principal, purpose }: { principal: Principal; purpose: string },
): Promise<void> {
  try {
    if (edits.length > 0) await records.edit(zone, edits, { principal });
  } catch (cause) {
    if (!isRecordError(cause)) throw cause;
    const code = cause.code === 'invalid' ? 'invalid' : 'failed';
    throw new GatewayError(code, `Cannot ${purpose}:\n${cause.message}`, { cause });
  }
}
