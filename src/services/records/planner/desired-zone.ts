import { isWithin, type Name } from '../../../dns/name.js';
import { Type } from '../../../dns/record.js';
import { isChallengeName } from '../../../model/challenge-name.js';
import { isDevice, withDevicePart, withoutDevicePart } from '../../../model/device-records.js';
import { editorCovers } from '../../../model/policy.js';
import type { Rights } from '../../../model/principal.js';
import {
  ADDRESS_TYPES,
  except,
  hasAddress,
  rrsetOf,
  sameRRset,
  sameValues,
  targetsIn,
  valuesIn,
  withRRset,
  type RRsets,
} from '../../../model/rrsets.js';
import type { Stamps } from '../../../model/stamps.js';
import type { ZoneContent } from '../../../model/zone-content.js';
import type { DesiredState, Findings } from './projected-zone.js';

const CHALLENGE_SKIPPED =
  'The TXT records of certificate challenges are skipped. To add one, use dyndns record add.';
const ADDRESS_KEPT =
  "The source has another address for this device, and the zone's address is kept.";
const DEVICE_SKIPPED =
  'This device is skipped. Restore devices with --devices, or make the address static by deleting the timestamp from the source.';

export interface DesiredZoneOptions {
  readonly principal: Rights;
  /** Also restores the source's devices that the zone lacks. */
  readonly devices?: boolean | undefined;
  /** The zone was just created: it keeps what it started with, and takes challenges too. */
  readonly isNew?: boolean | undefined;
  /** Keeps the RRsets that the source lacks, instead of deleting them. */
  readonly keep?: boolean | undefined;
  /** RRsets to leave alone, in the zone and in the source. */
  readonly ignores?: ((name: Name, type: number) => boolean) | undefined;
}

interface ZoneAndSource {
  readonly zone: Name;
  readonly content: ZoneContent;
  /** Our other zones below this one. */
  readonly children: readonly Name[];
  readonly existingApex: () => RRsets;
}

type Sides = Record<'inSource' | 'existing', RRsets>;

/** The desired state in which a zone matches a source, apart from devices and ignored RRsets. */
export class DesiredZone implements DesiredState {
  constructor(
    private readonly stamps: Stamps,
    private readonly options: DesiredZoneOptions & ZoneAndSource,
  ) {}

  assertedTypes(): number[] {
    return [];
  }

  at(name: Name, existing: RRsets, findings?: Findings): RRsets {
    const { stamps } = this;
    const { zone, content, principal } = this.options;
    const source = content.get(name);
    if (source.length === 0 && !editorCovers(principal, name)) return existing;
    const [inSource, present] = [
      withoutDevicePart(source, stamps),
      withoutDevicePart(existing, stamps),
    ];
    let wanted = inSource;
    for (const { type } of [...present, ...inSource]) {
      if (this.isUnmanaged(name, type, source))
        wanted = withRRset(wanted, type, rrsetOf(present, type));
    }
    if (findings && name === zone) this.warnOfApex({ inSource, existing }, findings);
    if (findings && isChallengeName(name) && this.isSkipped(name, Type.TXT, source, wanted))
      findings.warnOfMany(CHALLENGE_SKIPPED, name);

    let devicePart = existing;
    if (isDevice(existing, stamps)) {
      this.warnOfAddresses(name, { inSource, existing }, findings);
    } else if (isDevice(source, stamps)) {
      if (this.restores(name, source) && !hasAddress(existing)) devicePart = source;
      else
        for (const type of ADDRESS_TYPES) wanted = withRRset(wanted, type, rrsetOf(existing, type));
    }
    wanted = withDevicePart(wanted, devicePart, stamps);
    if (findings && isDevice(source, stamps)) {
      if (ADDRESS_TYPES.some((type) => this.isSkipped(name, type, source, wanted)))
        findings.warnOfMany(hasAddress(existing) ? ADDRESS_KEPT : DEVICE_SKIPPED, name);
    }

    // A stamp's TTL is that of all TXT values at its name, and each update sets it anew.
    const [text, existingText] = [rrsetOf(wanted, Type.TXT), rrsetOf(existing, Type.TXT)];
    return text && existingText && isDevice(wanted, stamps)
      ? withRRset(wanted, Type.TXT, { ...text, ttl: existingText.ttl })
      : wanted;
  }

  /** How many of the RRsets at a name the source manages. */
  countManaged(name: Name, existing: RRsets): number {
    if (!editorCovers(this.options.principal, name)) return 0;
    const source = this.options.content.get(name);
    return withoutDevicePart(existing, this.stamps).filter(
      ({ type }) => !this.isUnmanaged(name, type, source),
    ).length;
  }

  private isUnmanaged(name: Name, type: number, source: RRsets): boolean {
    const { zone, ignores, principal, isNew, keep } = this.options;
    if (ignores?.(name, type) || (keep && !rrsetOf(source, type))) return true;
    if (isNew) return !rrsetOf(source, type);
    if (type === Type.TXT && isChallengeName(name)) return true;
    if (ADDRESS_TYPES.includes(type) && !hasAddress(source) && this.staysNameServer(name))
      return true;
    if (name !== zone) return !rrsetOf(source, type) && this.delegatesChild(name, type);
    if (type === Type.SOA || type === Type.NS)
      return principal.role !== 'admin' || !rrsetOf(source, type);
    // An editor's export has the SOA and NS of a zone whose other records there are not the editor's.
    return !rrsetOf(source, type) && !editorCovers(principal, name);
  }

  /** Whether the source has values that the name will not get, though nobody asked to ignore them. */
  private isSkipped(name: Name, type: number, source: RRsets, wanted: RRsets): boolean {
    const skipped = except(type, valuesIn(source, type), valuesIn(wanted, type));
    return skipped.length > 0 && !this.options.ignores?.(name, type);
  }

  private restores(name: Name, device: RRsets): boolean {
    const { devices = false, ignores } = this.options;
    const isPart = (type: number) => type === Type.TXT || ADDRESS_TYPES.includes(type);
    return devices && !device.some(({ type }) => isPart(type) && ignores?.(name, type));
  }

  /** NS records that the source does not manage still need their addresses. */
  private staysNameServer(name: Name): boolean {
    const { zone, content, existingApex } = this.options;
    return (
      targetsIn(existingApex(), Type.NS).includes(name) &&
      this.isUnmanaged(zone, Type.NS, content.get(zone))
    );
  }

  /** Without its delegation, a zone of ours would vanish from a signed parent and its secondaries. */
  private delegatesChild(name: Name, type: number): boolean {
    const { children, content } = this.options;
    if (type === Type.NS || type === Type.DS) return children.includes(name);
    return (
      ADDRESS_TYPES.includes(type) &&
      children.some((child) => isWithin(name, child) && !rrsetOf(content.get(child), Type.NS))
    );
  }

  private warnOfApex({ inSource, existing }: Sides, findings: Findings): void {
    const { zone, principal } = this.options;
    if (principal.role === 'admin') return;
    for (const type of [Type.SOA, Type.NS]) {
      const rrset = rrsetOf(inSource, type);
      if (!rrset || sameRRset(rrset, rrsetOf(existing, type))) continue;
      const message = 'It is left as it is, because only an admin may change it.';
      findings.warnings.push({ name: zone, type, message });
    }
  }

  private warnOfAddresses(
    name: Name,
    { inSource, existing }: Sides,
    findings: Findings | undefined,
  ): void {
    for (const rrset of inSource) {
      const { type } = rrset;
      if (!ADDRESS_TYPES.includes(type) || sameValues(rrset, rrsetOf(existing, type))) continue;
      if (this.options.ignores?.(name, type)) continue;
      const message = `It is left as it is, because the name belongs to a device. To take it over, run: dyndns host remove ${name}`;
      findings?.warnings.push({ name, type, message });
    }
  }
}
