import { defaultNameServer, type NameServers } from '../../backends/bind/zone-file.js';
import { serverOf } from '../../config/consistency.js';
import { isWithin, type Name } from '../../dns/name.js';
import type { Principal } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { Records } from '../records/records.js';
import { Delegation } from './delegation.js';
import { adopt } from './name-servers.js';
import type { ServedZones } from './served-zones.js';
import type { ZoneList } from './zone-list.js';

/** How a zone stands to our other zones: above it, below it and beside it. */
export class ZoneTree {
  constructor(
    private readonly context: PrimaryContext,
    private readonly records: Records,
    private readonly served: ServedZones,
    private readonly listed: ZoneList,
  ) {}

  /** Gives nothing unless the parent is one of our zones. */
  async delegationOf(zone: Name): Promise<Delegation | undefined> {
    const { records, served } = this;
    const parent = await served.parentOf(zone);
    if (parent === undefined || !(await this.listed.has(parent))) return undefined;
    return Delegation.read({ zone, parent, records, served });
  }

  /** Delegates those of our zones that lie directly in this one, and that it does not delegate yet. */
  async delegateChildren(
    parent: Name,
    principal: Principal,
    { below = parent } = {},
  ): Promise<void> {
    const { records, served } = this;
    for (const zone of await this.listed.all()) {
      if (zone === below || !isWithin(zone, below)) continue;
      if ((await served.parentOf(zone)) !== parent || !(await served.has(zone))) continue;
      const delegation = await Delegation.read({ zone, parent, records, served });
      if (delegation.servers.length === 0) await delegation.write(principal);
    }
  }

  /** The name servers of the parent, or else of another zone on the same server. */
  async defaultServers(zone: Name, parent: Name | undefined): Promise<NameServers> {
    const { settings, primaries } = this.context;
    const server = serverOf(settings, zone);
    const fallback = defaultNameServer(
      zone,
      typeof server === 'object' ? [server] : settings.builtin_listen,
    );
    for (const model of [parent, settings.default_zone, ...(await this.listed.all())]) {
      if (model === undefined || primaries.find(model) !== primaries.find(zone)) continue;
      if (await this.served.has(model))
        return adopt(zone, await this.served.nameServers(model), fallback);
    }
    return [fallback];
  }
}
