import {
  formatCatalogFile,
  formatZoneFile,
  serialOfNow,
  type NameServer,
  type NameServers,
} from '../../backends/bind/zone-file.js';
import { serverOf, zonesBySetting } from '../../config/consistency.js';
import { isWithin, parseZoneName, type Name } from '../../dns/name.js';
import { decodeTarget, formatRecordData } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { assertAdmin, seesZone } from '../../model/policy.js';
import type { Principal, Rights } from '../../model/principal.js';
import { formatSome } from '../../model/problem.js';
import { formatZone } from '../../model/zone-content.js';
import type { PrimaryContext } from '../../primary/context.js';
import { withFileLock } from '../../util/locked-file.js';
import type { Records } from '../records/records.js';
import type { BuiltinControl } from './builtin-zone-server.js';
import { Catalog } from './catalog.js';
import type { Delegation } from './delegation.js';
import { checkNameServers } from './name-servers.js';
import { ServedZones } from './served-zones.js';
import { countZone, namesInUse, valuesAt, type ZoneCounts } from './zone-counts.js';
import { asZoneErrors, rollBack } from './zone-error.js';
import { ZoneList } from './zone-list.js';
import type { ZoneServer } from './zone-server.js';
import { ZoneServers } from './zone-servers.js';
import { ZoneTree } from './zone-tree.js';

// The name is part of file names, which may have 255 bytes.
const MAX_NAME_LENGTH = 200;

/** What a few queries tell of a zone. */
export interface ZoneSummary {
  readonly zone: Name;
  readonly serial: number;
  readonly signed: boolean;
  /** The DS records for the parent or the registrar, as in a zone file. */
  readonly ds: readonly string[];
}

export interface ZoneStatus extends ZoneSummary {
  readonly nameServers: readonly Name[];
  readonly counts: ZoneCounts;
}

/** A zone that was added or signed. */
export interface PublishedZone extends ZoneSummary {
  readonly nameServers: readonly Name[];
  /** The zone of ours that delegates it. Without one, the operator must tell the registrar. */
  readonly parent: Name | undefined;
}

export interface AddOptions {
  readonly principal: Principal;
  /** By default those of the parent, or else of another zone on the same server. */
  readonly nameServers?: readonly NameServer[] | undefined;
  readonly dnssec?: boolean | undefined;
  /** NS records and addresses that the parent has for the zone stay as they are. */
  readonly keepServers?: boolean;
  /** Runs once the zone is served, before others are told of it. What it throws is thrown on. */
  readonly fill?: (() => Promise<void>) | undefined;
}

/** Lists, adds, removes and signs whole zones. */
export class Zones {
  private readonly served: ServedZones;
  private readonly servers: ZoneServers;
  private readonly catalog: Catalog | undefined;
  private readonly listed: ZoneList;
  private readonly tree: ZoneTree;
  private mutex: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: PrimaryContext,
    private readonly records: Records,
    builtin: BuiltinControl | undefined,
  ) {
    const { catalog_zone } = context.settings;
    this.served = new ServedZones(context);
    this.servers = new ZoneServers(context, this.served, builtin);
    this.catalog = catalog_zone && new Catalog(catalog_zone, records, this.served);
    this.listed = new ZoneList(context.settings, this.catalog);
    this.tree = new ZoneTree(context, records, this.served, this.listed);
  }

  /** Sorted. It reads a folder, and for a catalog of your own server's zones sends one query. */
  list(): Promise<Name[]> {
    return asZoneErrors(() => this.listed.all());
  }

  /** Those of `list` that an account may know of. */
  async visibleTo(rights: Rights): Promise<Name[]> {
    const all = await this.list();
    return all.filter((zone) => seesZone(rights, zone, all));
  }

  async isVisibleTo(rights: Rights, zone: Name): Promise<boolean> {
    if (rights.role === 'admin') return this.has(zone);
    return (await this.visibleTo(rights)).includes(zone);
  }

  /** Whether `list` has the zone. */
  has(zone: Name): Promise<boolean> {
    return this.listed.has(zone);
  }

  async summary(zone: Name): Promise<ZoneSummary> {
    const serial = await this.served.serial(zone);
    if (serial === undefined)
      throw new GatewayError('no-such-zone', `The DNS server has no zone ${zone}.`);
    const ds = (await this.served.ds(zone)).map((data) => formatRecordData(Type.DS, data));
    return { zone, serial, signed: ds.length > 0, ds };
  }

  /** The counts take a transfer. */
  async status(zone: Name): Promise<ZoneStatus> {
    const summary = await this.summary(zone);
    const content = await this.records.read(zone);
    const nameServers = valuesAt(content, zone, Type.NS).map(decodeTarget).sort();
    return { ...summary, nameServers, counts: countZone(content, this.context.stamps) };
  }

  /** Throws unless a new zone may have this name. */
  async requireAddable(zone: Name): Promise<void> {
    if (parseZoneName(zone) !== zone || zone.length > MAX_NAME_LENGTH)
      throw new GatewayError(
        'invalid',
        `A zone needs a host name of at most ${MAX_NAME_LENGTH} characters.`,
      );
    if (this.catalog && isWithin(zone, this.catalog.zone))
      throw new GatewayError(
        'invalid',
        `${this.catalog.zone} is the catalog, and cannot hold a zone.`,
      );
    await this.requireAbsent(zone).catch((error: unknown) => {
      // BIND fails queries while it loads a zone that another process adds. `add` asks again in its turn.
      if (!hasCode(error, 'server-failure')) throw error;
    });
  }

  /** The server that `add` would use. Throws what `add` would before it looks at the parent. */
  async serverToAddTo(zone: Name, options: AddOptions): Promise<ZoneServer> {
    const { principal, nameServers = [], dnssec } = options;
    assertAdmin(principal, 'add a zone');
    await this.requireAddable(zone);
    checkNameServers(zone, nameServers);
    return asZoneErrors(() => (dnssec ? this.servers.toSign(zone) : this.servers.toAdd(zone)));
  }

  /** Creates a zone, delegates it and enters it in the catalog: all of that, or nothing. */
  async add(zone: Name, options: AddOptions): Promise<PublishedZone> {
    const { principal, nameServers = [], dnssec = false, keepServers, fill } = options;
    const server = await this.serverToAddTo(zone, options);

    return this.withMutex(server, async () => {
      await this.requireAbsent(zone);
      const delegation = await this.tree.delegationOf(zone);
      const [first, ...others] = nameServers;
      const servers: NameServers = first
        ? [first, ...others]
        : await this.tree.defaultServers(zone, delegation?.parent);
      delegation?.requireRoom(
        servers.map(({ name }) => name),
        this.context.stamps,
      );
      await this.ensureCatalog();

      const text = formatZoneFile(zone, servers, { serial: serialOfNow() });
      await server.create(zone, text, { signed: dnssec });
      const undo = [() => server.delete(zone)];
      try {
        await fill?.();
        await this.tree.delegateChildren(zone, principal);
        const published = await this.describe(zone, delegation);
        if (delegation) undo.unshift(() => delegation.restore(principal));
        await delegation?.write(principal, { keepServers });
        undo.unshift(async () => this.catalog?.leave(zone, principal));
        await this.catalog?.enter([zone], principal);
        this.context.emit({ kind: 'zone', action: 'added', principal, zone });
        return published;
      } catch (error) {
        return rollBack(zone, undo, error);
      }
    });
  }

  /** Throws what `remove` would throw even with `force`. It changes nothing. */
  async requireRemovable(zone: Name): Promise<void> {
    const server = await this.serverToRemoveFrom(zone);
    await asZoneErrors(() => server.requireRemovable(zone));
  }

  /** Saves the zone's records in a file, and removes it. If that breaks off, a second call finishes it. */
  async remove(
    zone: Name,
    { principal, force = false }: { principal: Principal; force?: boolean | undefined },
  ): Promise<{ zone: Name; savedIn: string; parent: Name | undefined }> {
    assertAdmin(principal, 'remove a zone');
    const { stamps, clock } = this.context;
    const server = await this.serverToRemoveFrom(zone);

    return this.withMutex(server, async () => {
      await this.summary(zone);
      await server.requireRemovable(zone);
      const delegation = await this.tree.delegationOf(zone);
      const content = await this.records.read(zone);
      const used = force ? [] : namesInUse(content, zone, stamps);
      if (used.length > 0)
        throw new GatewayError('not-empty', `${zone} has records at ${formatSome(used)}.`);
      const time = new Date(clock()).toISOString().replace(/[-:.]/g, '');
      const text = `${(await formatZone(zone, content)).join('\n')}\n`;
      const savedIn = await server.saveExport(`${zone}.${time}.zone`, text);

      await this.catalog?.leave(zone, principal);
      await delegation?.remove(principal);
      await server.delete(zone);
      this.context.emit({ kind: 'zone', action: 'removed', principal, zone });
      if (delegation)
        await this.tree.delegateChildren(delegation.parent, principal, { below: zone });
      return { zone, savedIn, parent: delegation?.parent };
    });
  }

  /** Resolves once every name is signed. For a zone that is signed, it only renews the parent's DS. */
  async sign(zone: Name, { principal }: { principal: Principal }): Promise<PublishedZone> {
    assertAdmin(principal, 'sign a zone');
    await this.summary(zone);
    const server = await asZoneErrors(() => this.servers.toSign(zone));
    return this.withMutex(server, async () => {
      if (!(await this.has(zone)))
        throw new GatewayError(
          'invalid',
          `${zone} is not in the list of zones, so it cannot be signed.`,
        );
      // A signed zone proves that the names below it do not exist, unless it delegates them.
      await this.tree.delegateChildren(zone, principal);
      if (await server.sign(zone))
        this.context.emit({ kind: 'zone', action: 'signed', principal, zone });
      const delegation = await this.tree.delegationOf(zone);
      await delegation?.write(principal, { keepServers: true });
      return this.describe(zone, delegation);
    });
  }

  /** Enters the built-in BIND's zones that the catalog lacks, such as those of the settings. */
  async completeCatalog(principal: Principal): Promise<void> {
    const { catalog } = this;
    const isBuiltin = (zone: Name) => serverOf(this.context.settings, zone) === 'builtin';
    if (!catalog || !isBuiltin(catalog.zone)) return;
    const members = await catalog.members();
    await catalog.enter(
      (await this.list()).filter((zone) => isBuiltin(zone) && !members.has(zone)),
      principal,
    );
  }

  private async serverToRemoveFrom(zone: Name): Promise<ZoneServer> {
    const { settings } = this.context;
    await this.summary(zone);
    const naming = Object.entries({
      ...zonesBySetting(settings),
      catalog_zone: [settings.catalog_zone],
    }).flatMap(([keyword, zones]) => (zones.includes(zone) ? keyword : []));
    if (naming.length > 0) {
      const message = `The settings name ${zone} in ${naming.join(', ')}, so it cannot be removed.`;
      throw new GatewayError('named-in-settings', message);
    }
    return asZoneErrors(() => this.servers.toRemove(zone));
  }

  private async requireAbsent(zone: Name): Promise<void> {
    if (await this.served.has(zone))
      throw new GatewayError('exists', `The zone ${zone} exists already.`);
  }

  private async describe(zone: Name, delegation: Delegation | undefined): Promise<PublishedZone> {
    const nameServers = (await this.served.nameServers(zone)).map(({ name }) => name).sort();
    return { ...(await this.summary(zone)), nameServers, parent: delegation?.parent };
  }

  /** The built-in BIND has its catalog from the start. Your own gets it with the first zone. */
  private async ensureCatalog(): Promise<void> {
    const zone = this.catalog?.zone;
    if (zone === undefined || (await this.served.has(zone))) return;
    if (serverOf(this.context.settings, zone) === 'builtin')
      throw new GatewayError(
        'failed',
        `The catalog ${zone} is not served yet. Restart dyndns serve.`,
      );
    await this.servers.toAdd(zone).create(zone, formatCatalogFile(zone), { signed: false });
  }

  /** One change at a time, in this process and among all that use the server. */
  private withMutex<T>(server: ZoneServer, work: () => Promise<T>): Promise<T> {
    const done = this.mutex.then(() => asZoneErrors(() => withFileLock(server.lockPath, work)));
    this.mutex = done.catch(() => undefined);
    return done;
  }
}
