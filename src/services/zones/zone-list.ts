import { builtinZones, zonesFolder } from '../../backends/bind/builtin/zones.js';
import { hasMark, markedZones } from '../../backends/bind/zone-marks.js';
import { serverOf } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import type { Catalog } from './catalog.js';

/**
 * The zones that the gateway looks after, without the catalog itself. Nothing is remembered that
 * another process could change unnoticed.
 */
export class ZoneList {
  private readonly named: readonly Name[];
  private readonly catalog: Catalog | undefined;

  constructor(
    private readonly settings: Settings,
    catalog: Catalog | undefined,
  ) {
    const { zones, default_zone, dns_server } = settings;
    this.named = default_zone === undefined ? zones : [...zones, default_zone];
    // The data folder tells the built-in BIND's zones.
    this.catalog = dns_server.some(({ server }) => server !== 'builtin') ? catalog : undefined;
  }

  async all(): Promise<Name[]> {
    const { settings } = this;
    const { rndc_zone_dir: folder, catalog_zone } = settings;
    const others = [
      ...this.named,
      ...(folder === undefined ? [] : markedZones(folder, 'added')),
      ...((await this.catalog?.members())?.keys() ?? []),
    ];
    const zones = new Set([
      ...builtinZones(settings).filter((zone) => serverOf(settings, zone) === 'builtin'),
      ...others.filter((zone) => typeof serverOf(settings, zone) === 'object'),
    ]);
    return [...zones].filter((zone) => zone !== catalog_zone).sort();
  }

  async has(zone: Name): Promise<boolean> {
    const { settings } = this;
    const { rndc_zone_dir: folder, builtin_zones, catalog_zone } = settings;
    const server = serverOf(settings, zone);
    if (server === undefined || zone === catalog_zone) return false;
    if (server === 'builtin')
      return builtin_zones.includes(zone) || hasMark(zonesFolder(settings), zone, 'added');
    if (this.named.includes(zone)) return true;
    if (folder !== undefined && hasMark(folder, zone, 'added')) return true;
    return (await this.catalog?.members())?.has(zone) ?? false;
  }
}
