import { delegationSigners, keyTag } from '../../backends/bind/builtin/signing-key.js';
import type { NameServer } from '../../backends/bind/zone-file.js';
import { parentOf, ROOT, type Name } from '../../dns/name.js';
import { decodeSoa } from '../../dns/record-data.js';
import { Type, type Bytes } from '../../dns/record.js';
import { unlessNoZone } from '../../errors/gateway-error.js';
import { SIGNING_STATE } from '../../model/rrsets.js';
import type { PrimaryContext } from '../../primary/context.js';
import { Lookup } from '../../primary/lookup.js';
import { LongRequestContext } from '../../primary/zone-client.js';
import { ownLookup } from '../../primary/zone-reading.js';
import { readNameServers } from './name-servers.js';

/** Queries about whole zones, signed with the gateway's key. */
export class ServedZones {
  constructor(private readonly context: PrimaryContext) {}

  /** Returns undefined if the server has no such zone. */
  async serial(zone: Name): Promise<number | undefined> {
    const [soa] = (await this.values(zone, Type.SOA).catch(unlessNoZone)) ?? [];
    return soa === undefined ? undefined : decodeSoa(soa).serial;
  }

  async has(zone: Name): Promise<boolean> {
    return (await this.serial(zone)) !== undefined;
  }

  /** The zone in which a delegation of this one belongs, if one of the servers has it. */
  async parentOf(zone: Name): Promise<Name | undefined> {
    const above = parentOf(zone);
    if (above === ROOT || !this.context.primaries.find(above)) return undefined;
    return this.lookup(above).zoneOf(above).catch(unlessNoZone);
  }

  nameServers(zone: Name): Promise<NameServer[]> {
    return readNameServers(this.lookup(zone), zone);
  }

  /** The DS records that the parent should have. An unsigned zone has none. */
  async ds(zone: Name): Promise<Bytes[]> {
    return delegationSigners(zone, await this.values(zone, Type.DNSKEY));
  }

  /** The tags of the zone's DNSSEC keys. */
  async keyTags(zone: Name): Promise<number[]> {
    return (await this.values(zone, Type.DNSKEY)).map(keyTag);
  }

  /** How far BIND is with the zone's signatures, and with its chain of NSEC or NSEC3 records. */
  async signing(zone: Name): Promise<'busy' | 'nsec' | 'nsec3'> {
    const hasNsec3 = (await this.values(zone, Type.NSEC3PARAM)).length > 0;
    const hasNsec = (await this.values(zone, Type.NSEC)).length > 0;
    // A key's record has five bytes, and the last shows that it is done. A chain's record is removed when done.
    const states = await this.values(zone, SIGNING_STATE);
    const isDone = states.every((state) => state.length === 5 && state.charCodeAt(4) !== 0);
    if (!isDone || hasNsec === hasNsec3) return 'busy';
    return hasNsec3 ? 'nsec3' : 'nsec';
  }

  async values(name: Name, type: number): Promise<Bytes[]> {
    const { answers } = await this.lookup(name).read(name, [type]);
    return answers.filter((record) => record.type === type).map(({ data }) => data);
  }

  private lookup(name: Name): Lookup {
    return ownLookup(this.context, new LongRequestContext(), name);
  }
}
