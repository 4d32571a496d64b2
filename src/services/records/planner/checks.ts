import { closestZone, isWildcard, isWithin, type Name } from '../../../dns/name.js';
import { targetOf } from '../../../dns/record-data.js';
import { formatType, MAX_TTL, Type } from '../../../dns/record.js';
import type { NameChange } from '../../../model/change.js';
import { deviceInTheWay, isDevice, withoutDevicePart } from '../../../model/device-records.js';
import {
  ADDRESS_TYPES,
  hasAddress,
  rrsetOf,
  sameRRset,
  targetsIn,
  valuesIn,
  writtenValues,
  type RRset,
  type RRsets,
} from '../../../model/rrsets.js';
import type { PrimaryContext } from '../../../primary/context.js';
import { TimeSlice } from '../../../util/yielding.js';
import { cutIn, type Cut, type Findings, type ProjectedZone } from './projected-zone.js';

// BIND's defaults for max-records-per-type and max-types-per-name.
const MAX_VALUES = 100;
const MAX_TYPES = 100;
const SINGLE_TYPES: readonly number[] = [Type.CNAME, Type.DNAME, Type.SOA];
const ADDRESS_OR_URL = /^\d+\.\d+\.\d+\.\d+$|:/;

/**
 * Finds what a server would drop or alter with NOERROR, or refuse without saying why. Only what
 * changes is checked, so that a fault which the zone already has blocks nothing.
 */
export class Checks {
  readonly slice = new TimeSlice();
  private readonly newCuts = new Set<Name>();

  constructor(
    private readonly context: Pick<PrimaryContext, 'settings' | 'stamps'>,
    private readonly projected: ProjectedZone,
    private readonly findings: Findings,
  ) {}

  async checkName(change: NameChange): Promise<void> {
    const { name, before, after } = change;
    const { zone } = this.projected;
    for (const rrset of after) {
      if (sameRRset(rrsetOf(before, rrset.type), rrset)) continue;
      const { type } = rrset;
      const message = this.problemOf(change, rrset);
      if (message !== undefined) this.findings.problems.push({ name, type, message });
      else await this.checkVisible(change, rrset);
      if (type === Type.MX || (type === Type.NS && name === zone))
        for (const data of writtenValues(rrsetOf(before, type), rrset))
          await this.checkTarget(name, type, targetOf(type, data));
      this.warnOfTargets(name, rrset);
      this.warnOfDevices(change, rrset);
    }
    if (before.length > 0) await this.checkDeletions(change);
    if (cutIn(after, name, zone)?.type !== cutIn(before, name, zone)?.type) this.newCuts.add(name);
  }

  /** Checks that new delegations and DNAMEs hide no records. It runs after all names are checked. */
  async checkNewCuts(): Promise<void> {
    const { projected, newCuts, slice } = this;
    const { stamps } = this.context;
    for (const name of newCuts.size > 0 ? projected.names() : []) {
      if (slice.isOver()) await slice.next();
      if (closestZone(name, newCuts) === undefined) continue;
      const [before, after] = [projected.existing.get(name), projected.at(name)];
      const cut = this.cutOver(name, after);
      if (!cut || !newCuts.has(cut.name)) continue;
      for (const rrset of isDevice(after, stamps) ? after : withoutDevicePart(after, stamps)) {
        const isUnchanged = sameRRset(rrsetOf(before, rrset.type), rrset);
        if (!isUnchanged || !(await this.isHidden(name, rrset.type, cut))) continue;
        const message = `It would hide the ${formatType(rrset.type)} record of ${name}. Delete that first.`;
        this.findings.problems.push({ ...cut, about: name, message });
        break;
      }
    }
  }

  private problemOf({ name, after }: NameChange, { type, ttl, values }: RRset): string | undefined {
    const isApex = name === this.projected.zone;
    if (ttl > MAX_TTL) return `The TTL is over ${MAX_TTL}.`;
    if (values.length > MAX_VALUES) return `An RRset can hold at most ${MAX_VALUES} records.`;
    if (after.length > MAX_TYPES) return `A name can hold at most ${MAX_TYPES} types.`;
    if (values.length > 1 && SINGLE_TYPES.includes(type))
      return 'A name can have only one record of this type.';
    if (after.length > 1 && rrsetOf(after, Type.CNAME)) {
      if (isDevice(after, this.context.stamps)) return deviceInTheWay(name);
      const others = after.flatMap((other) => (other.type === type ? [] : formatType(other.type)));
      const existing = type === Type.CNAME ? others.join(', ') : 'a CNAME';
      return `Conflicts with pre-existing RRset: a CNAME must be alone, and this name has ${existing}.`;
    }
    if (type === Type.SOA && !isApex) return 'Only the name of the zone itself can have an SOA.';
    if (type === Type.DS && isApex) return "A zone's DS record belongs in its parent zone.";
    if (type === Type.DS && !rrsetOf(after, Type.NS))
      return 'A DS record needs NS records at the same name.';
    if ((type === Type.NS || type === Type.DNAME) && isWildcard(name))
      return 'A wildcard cannot have records of this type.';
    return undefined;
  }

  private async checkDeletions({ name, before, after }: NameChange): Promise<void> {
    const { zone } = this.projected;
    const refuse = (type: number, message: string) =>
      this.findings.problems.push({ name, type, message });
    const loses = (type: number) => rrsetOf(before, type) && !rrsetOf(after, type);
    if (name === zone) {
      if (loses(Type.SOA)) refuse(Type.SOA, 'A zone cannot be without its SOA.');
      if (loses(Type.NS)) refuse(Type.NS, 'A zone cannot be without NS records.');
    } else if (loses(Type.NS) && rrsetOf(after, Type.DS)) {
      refuse(Type.NS, 'The name has a DS record, which needs them. Delete that too.');
    }
    const hadAddress = before.find(({ type }) => ADDRESS_TYPES.includes(type));
    if (!hadAddress || hasAddress(after)) return;
    if (
      targetsIn(this.projected.at(zone), Type.NS).includes(name) &&
      (await this.lacksAddress(name))
    )
      refuse(hadAddress.type, `It is a name server of ${zone}, and so needs an address.`);
  }

  private async checkTarget(name: Name, type: number, target: Name | undefined): Promise<void> {
    if (this.slice.isOver()) await this.slice.next();
    if (target === undefined || !(await this.lacksAddress(target))) return;
    const isAlias =
      this.projected.cutAbove(target) ??
      rrsetOf(await this.projected.answerFor(target), Type.CNAME);
    const message = isAlias
      ? `The target ${target} is an alias. Point at a name that has an address of its own.`
      : `The target ${target} has no address. Add its A or AAAA record first.`;
    this.findings.problems.push({ name, type, about: target, message });
  }

  /** Whether this zone answers for the name, and with no address. */
  private async lacksAddress(name: Name): Promise<boolean> {
    const { projected } = this;
    if (!isWithin(name, projected.zone)) return false;
    const own = projected.at(name);
    const cut = this.cutOver(name, own);
    if (cut?.type === Type.NS) return false;
    return projected.cutAbove(name) !== undefined || !hasAddress(await projected.answerFor(name));
  }

  private async checkVisible({ name, after }: NameChange, { type }: RRset): Promise<void> {
    const { children } = this.projected;
    const child = children.size > 0 ? closestZone(name, children) : undefined;
    const cut = this.cutOver(name, after) ?? (child && { name: child, type: Type.NS });
    if (!cut || !(await this.isHidden(name, type, cut))) return;
    const cause = cut.type === Type.NS ? 'is delegated to other name servers' : 'has a DNAME';
    const message = child
      ? `It would never be served, because ${child} is a zone of its own. Make the change there.`
      : `It would never be served, because ${cut.name} ${cause}.`;
    this.findings.problems.push({ name, type, field: 'name', about: child ?? cut.name, message });
  }

  /** The cut above the name, or else the one at it. */
  private cutOver(name: Name, rrsets: RRsets): Cut | undefined {
    return this.projected.cutAbove(name) ?? cutIn(rrsets, name, this.projected.zone);
  }

  private async isHidden(name: Name, type: number, cut: Cut): Promise<boolean> {
    if (cut.type === Type.DNAME) return name !== cut.name;
    if (name === cut.name && (type === Type.NS || type === Type.DS)) return false;
    return !(ADDRESS_TYPES.includes(type) && (await this.projected.isNameServer(name)));
  }

  private warnOfTargets(name: Name, { type, values }: RRset): void {
    for (const data of values) {
      const target = targetOf(type, data);
      if (target === undefined || !ADDRESS_OR_URL.test(target)) continue;
      const message = `The target ${target} looks like an address or a URL. It must be a host name.`;
      this.findings.warnings.push({ name, type, message });
    }
  }

  private warnOfDevices({ name, before, after }: NameChange, { type }: RRset): void {
    const { settings, stamps } = this.context;
    const warn = (message: string) => this.findings.warnings.push({ name, type, message });
    if (ADDRESS_TYPES.includes(type)) {
      if (settings.update_txt === '' && valuesIn(before, type).length > 0)
        warn(
          'This may be the address of a device: update_txt is empty, so devices have no timestamp to identify them.',
        );
    } else if (isDevice(before, stamps) && settings.replace_rr.includes(type)) {
      if (rrsetOf(withoutDevicePart(after, stamps), type))
        warn("The device's next update will remove it, because replace_rr lists its type.");
    }
  }
}
