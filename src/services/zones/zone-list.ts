import { defaultNameServer, type NameServers } from '../../backends/bind/zone-file.js';
import {
  builtinZones,
  hasMark,
  markedZones,
  zonesFolder,
  type Mark,
} from '../../backends/bind/zone-marks.js';
import { serverOf } from '../../config/consistency.js';
import type { Name } from '../../dns/name.js';
import { decodeTarget, formatRecordData } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { seesZone } from '../../model/policy.js';
import type { Rights } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { Records } from '../records/records.js';
import { Catalog } from './catalog.js';
import { adopt } from './name-servers.js';
import { ServedZones } from './served-zones.js';

/** What a few queries show of a zone. */
export interface ZoneSummary {
  readonly zone: Name;
  readonly serial: number;
  readonly signed: boolean;
  /** The DS records for the parent or the registrar, as in a zone file. */
  readonly ds: readonly string[];
}

/**
 * The zones that the gateway manages, without the catalog itself. Nothing is cached that another
 * process could change unnoticed.
 */
export class ZoneList {
  protected readonly served: ServedZones;
  protected readonly catalog: Catalog | undefined;

  constructor(
    protected readonly context: PrimaryContext,
    protected readonly records: Records,
  ) {
    const { catalog_zone } = context.settings;
    this.served = new ServedZones(context);
    this.catalog = catalog_zone && new Catalog(catalog_zone, records, this.served);
  }

  /** Sorted. It reads a folder, and for a catalog of your own server's zones sends one query. */
  async list(): Promise<Name[]> {
    const { settings } = this.context;
    const { zones, default_zone, rndc_zone_dir, catalog_zone, dns_server } = settings;
    const hasOwnServer = dns_server.some(({ server }) => server !== 'builtin');
    const others = [
      ...zones,
      ...(default_zone === undefined ? [] : [default_zone]),
      ...(rndc_zone_dir === undefined ? [] : markedZones(rndc_zone_dir, 'added')),
      ...(hasOwnServer && this.catalog ? (await this.catalog.members()).keys() : []),
    ];
    const all = new Set([
      ...builtinZones(settings).filter((zone) => this.isBuiltin(zone)),
      ...others.filter((zone) => typeof serverOf(settings, zone) === 'object'),
    ]);
    return [...all].filter((zone) => zone !== catalog_zone).sort();
  }

  /** Whether `list` has the zone. It does not read the whole folder. */
  async has(zone: Name): Promise<boolean> {
    const { settings } = this.context;
    if (serverOf(settings, zone) === undefined || zone === settings.catalog_zone) return false;
    if (this.hasMark(zone, 'added')) return true;
    if (this.isBuiltin(zone)) return settings.builtin_zones.includes(zone);
    if (zone === settings.default_zone || settings.zones.includes(zone)) return true;
    return (await this.catalog?.members())?.has(zone) ?? false;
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

  async summary(zone: Name): Promise<ZoneSummary> {
    const serial = await this.served.serial(zone);
    if (serial === undefined)
      throw new GatewayError('no-such-zone', `The DNS server has no zone ${zone}.`);
    const ds = (await this.served.ds(zone)).map((data) => formatRecordData(Type.DS, data));
    return { zone, serial, signed: ds.length > 0, ds };
  }

  /** The summary with the names of the zone's name servers. */
  async describe(zone: Name): Promise<ZoneSummary & { nameServers: readonly Name[] }> {
    const summary = await this.summary(zone);
    const nameServers = (await this.served.values(zone, Type.NS)).map(decodeTarget).sort();
    return { ...summary, nameServers };
  }

  /** The name servers of the parent, or else of another zone on the same server. */
  protected async defaultServers(zone: Name, parent: Name | undefined): Promise<NameServers> {
    const { settings, primaries } = this.context;
    const server = serverOf(settings, zone);
    const places = typeof server === 'object' ? [server] : settings.builtin_listen;
    const fallback = defaultNameServer(zone, places);
    for (const model of [parent, settings.default_zone, ...(await this.list())]) {
      if (model === undefined || primaries.find(model) !== primaries.find(zone)) continue;
      if (await this.served.has(model))
        return adopt(zone, await this.served.nameServers(model), fallback);
    }
    return [fallback];
  }

  protected isBuiltin(zone: Name): boolean {
    return serverOf(this.context.settings, zone) === 'builtin';
  }

  protected hasMark(zone: Name, mark: Mark): boolean {
    const { settings } = this.context;
    const folder = this.isBuiltin(zone) ? zonesFolder(settings) : settings.rndc_zone_dir;
    return folder !== undefined && hasMark(folder, zone, mark);
  }
}
