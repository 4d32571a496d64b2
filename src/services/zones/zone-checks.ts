import { DataFolder } from '../../backends/bind/builtin/data-folder.js';
import { type NameServer } from '../../backends/bind/zone-file.js';
import { zonesBySetting } from '../../config/consistency.js';
import { isWithin, parseZoneName, type Name } from '../../dns/name.js';
import { GatewayError, hasCode, invalidError } from '../../errors/gateway-error.js';
import { assertAdmin } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { Records } from '../records/records.js';
import { BuiltinZoneServer, type BuiltinControl } from './builtin-zone-server.js';
import { namesInUse } from './delegation.js';
import { checkNameServers } from './name-servers.js';
import { RndcZoneServer } from './rndc-zone-server.js';
import { allSavedZones, type SavedZone } from './saved-zones.js';
import { ZoneList } from './zone-list.js';
import type { ZoneServer } from './zone-server.js';

// The name is part of file names, which may have 255 bytes.
const MAX_NAME_LENGTH = 200;

export interface AddOptions {
  readonly principal: Principal;
  /** By default those of the parent, or else of another zone on the same server. */
  readonly nameServers?: readonly NameServer[] | undefined;
  readonly dnssec?: boolean | undefined;
  /** NS records and addresses that the parent has for the zone stay as they are. */
  readonly keepServers?: boolean | undefined;
  /** Runs once the zone is served, before it is delegated or in the catalog. */
  readonly fill?: (() => Promise<void>) | undefined;
}

export interface ZonesOptions {
  /** Without it, the built-in BIND's zones cannot be added, removed or signed. */
  readonly builtin?: BuiltinControl | undefined;
  /** Gets a sentence for the user when a change of zones has to wait for another. */
  readonly onWait?: (message: string) => void;
}

/** Finds the server on which a zone can be changed, and what stands in the way. It changes nothing. */
export class ZoneChecks extends ZoneList {
  constructor(
    context: PrimaryContext,
    records: Records,
    protected readonly options: ZonesOptions,
  ) {
    super(context, records);
  }

  /** Throws unless a new zone may have this name. */
  async requireAddable(zone: Name): Promise<void> {
    if (parseZoneName(zone) !== zone || zone.length > MAX_NAME_LENGTH)
      throw invalidError(`A zone needs a host name of at most ${MAX_NAME_LENGTH} characters.`);
    if (this.catalog && isWithin(zone, this.catalog.zone))
      throw invalidError(`${this.catalog.zone} is the catalog, and cannot hold a zone.`);
    await this.requireAbsent(zone).catch((error: unknown) => {
      // BIND fails queries while it loads a zone that another process adds. `add` asks again under the lock.
      if (!hasCode(error, 'server-failure')) throw error;
    });
  }

  /** The server that `add` would use. Throws what `add` would before it looks at the parent. */
  async serverToAddTo(zone: Name, options: AddOptions): Promise<ZoneServer> {
    assertAdmin(options.principal, 'add a zone');
    await this.requireAddable(zone);
    checkNameServers(zone, options.nameServers ?? []);
    return options.dnssec ? this.builtinServer(zone) : this.serverTo('add', zone);
  }

  /** Returns the names for which `remove` needs `force`, or throws what it would throw even then. */
  async previewRemoval(zone: Name): Promise<Name[]> {
    await (await this.serverToRemoveFrom(zone)).requireRemovable(zone);
    return namesInUse(await this.records.read(zone), zone, this.context.stamps);
  }

  canSign(zone: Name): boolean {
    return this.options.builtin !== undefined && this.isBuiltin(zone);
  }

  /** The removed zones that can be restored, with the latest removal first. It opens no saved file. */
  async listRemoved(principal: Principal): Promise<SavedZone[]> {
    assertAdmin(principal, 'see the removed zones');
    const present = new Set(await this.list());
    return allSavedZones(this.context.settings).filter(({ zone }) => {
      if (this.hasMark(zone, 'adding')) return this.serverTo('add', zone).restoringFrom(zone);
      return !present.has(zone) && !this.hasMark(zone, 'removing');
    });
  }

  /** The copy that a restore would use. */
  protected async copyToRestore(zone: Name, server: ZoneServer): Promise<SavedZone> {
    await this.requireAbsent(zone);
    const unfinished = server.restoringFrom(zone);
    if (unfinished) return unfinished;
    const hint = `To finish adding it, run: dyndns zone add ${zone}`;
    if (server.hasMark(zone, 'adding'))
      throw new GatewayError('exists', `The zone ${zone} is partly added. ${hint}`);
    const copy = server.saved.newest().get(zone);
    if (!copy)
      throw new GatewayError('not-found', `${server.saved.folder} has no saved copy of ${zone}.`);
    server.requireNoFile(zone);
    return copy;
  }

  protected requireNotRestoring(zone: Name, server: ZoneServer): void {
    const hint = `To finish that, run: dyndns zone restore ${zone}`;
    if (server.restoringFrom(zone))
      throw new GatewayError('exists', `The zone ${zone} is partly restored. ${hint}`);
  }

  protected async requireAbsent(zone: Name): Promise<void> {
    const hint = `To finish its removal, run: dyndns zone remove ${zone}`;
    if (this.hasMark(zone, 'removing'))
      throw new GatewayError('exists', `The zone ${zone} is partly removed. ${hint}`);
    // In this order, because another process sets the mark before the zone is served.
    if ((await this.served.has(zone)) && !this.hasMark(zone, 'adding'))
      throw new GatewayError('exists', `The zone ${zone} exists already.`);
  }

  /** The zone of an interrupted `add` keeps its name servers, and any records that it has got. */
  protected async requireResumable(
    zone: Name,
    { nameServers = [], fill }: AddOptions,
  ): Promise<void> {
    const wanted = [...new Set(nameServers.map(({ name }) => name))].sort().join();
    const differs = wanted !== '' && wanted !== (await this.describe(zone)).nameServers.join();
    const used = fill
      ? await namesInUse(await this.records.read(zone), zone, this.context.stamps)
      : [];
    const hint = `To finish adding it as it is, run: dyndns zone add ${zone}`;
    if (differs || used.length > 0)
      throw new GatewayError('exists', `The zone ${zone} exists already. ${hint}`);
  }

  protected serverTo(action: 'add' | 'remove', zone: Name): ZoneServer {
    if (this.options.builtin && this.isBuiltin(zone)) return this.builtinServer(zone);
    return new RndcZoneServer(this.context, this.served, { zone, action });
  }

  protected builtinServer(zone: Name): BuiltinZoneServer {
    const { builtin } = this.options;
    if (builtin && this.isBuiltin(zone))
      return new BuiltinZoneServer(
        new DataFolder(this.context.settings.data_dir),
        builtin,
        this.served,
      );
    const hint = 'Turn DNSSEC on in your own server: docs/own-bind.md shows how for BIND.';
    throw new GatewayError(
      'cannot-manage',
      `dyndns signs only zones of the built-in BIND. ${hint}`,
    );
  }

  protected async serverToRemoveFrom(zone: Name): Promise<ZoneServer> {
    const { settings } = this.context;
    if (!this.hasMark(zone, 'removing')) await this.summary(zone);
    const keywords = Object.entries({
      ...zonesBySetting(settings),
      catalog_zone: [settings.catalog_zone],
    }).flatMap(([keyword, zones]) => (zones.includes(zone) ? keyword : []));
    if (keywords.length === 0) return this.serverTo('remove', zone);
    const message = `The settings name ${zone} in ${keywords.join(', ')}, so it cannot be removed.`;
    throw new GatewayError('named-in-settings', message);
  }
}
