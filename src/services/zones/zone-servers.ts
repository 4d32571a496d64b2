import { formatZoneStatement } from '../../backends/bind/named-conf.js';
import { isLocalAddress } from '../../backends/bind/ports.js';
import { serverOf } from '../../config/consistency.js';
import { parseAddress } from '../../dns/address.js';
import { formatEndpoint } from '../../dns/endpoint.js';
import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { PrimaryContext } from '../../primary/context.js';
import { BuiltinZoneServer, type BuiltinControl } from './builtin-zone-server.js';
import { RndcZoneServer } from './rndc-zone-server.js';
import type { ServedZones } from './served-zones.js';
import type { ZoneServer } from './zone-server.js';

/** Finds the way to add, remove or sign a zone on its server, or says what to do by hand. */
export class ZoneServers {
  constructor(
    private readonly context: PrimaryContext,
    private readonly served: ServedZones,
    private readonly builtin: BuiltinControl | undefined,
  ) {}

  toAdd(zone: Name): ZoneServer {
    const ownKey = this.context.ownKey?.name ?? ('gateway' as Name);
    const statement = formatZoneStatement(zone, { file: `${zone}.zone`, ownKey });
    return this.find(zone, [
      'Create the zone on that server, and add it to the setting `zones`. For BIND, write a zone file',
      'with SOA and NS records, and put this in named.conf:',
      statement,
    ]);
  }

  toRemove(zone: Name): ZoneServer {
    return this.find(zone, [
      `Save the zone with \`dyndns zone export ${zone}\`. Then remove it on that server, and delete its`,
      'NS and DS records in the parent zone and its entry in the catalog, if it has those.',
    ]);
  }

  toSign(zone: Name): BuiltinZoneServer {
    const server = this.findBuiltin(zone);
    if (server) return server;
    const hint = 'Turn DNSSEC on in your own server: docs/own-bind.md shows how for BIND.';
    throw new GatewayError(
      'cannot-manage',
      `dyndns signs only zones of the built-in BIND. ${hint}`,
    );
  }

  private find(zone: Name, byHand: readonly string[]): ZoneServer {
    const { settings, ownKey } = this.context;
    const { rndc_zone_dir: folder } = settings;
    const builtin = this.findBuiltin(zone);
    if (builtin) return builtin;
    const server = serverOf(settings, zone);
    const cannot = (...lines: string[]) => new GatewayError('cannot-manage', lines.join('\n'));
    if (typeof server !== 'object') throw cannot(`No entry of dns_server covers ${zone}.`);
    const opening = `dyndns cannot add or remove zones on ${formatEndpoint(server)}`;
    if (parseAddress(server.host) && !isLocalAddress(server.host))
      throw cannot(`${opening}, which is another machine.`, ...byHand);
    if (folder === undefined) {
      const hint =
        'If it is a BIND on this machine, set rndc_zone_dir: see docs/zones.md. Or do it by hand.';
      throw cannot(`${opening}.`, hint, ...byHand);
    }
    if (!ownKey) throw cannot(`${opening} without a key of its own. Set static_key_file.`);
    return new RndcZoneServer({ settings, folder, ownKey: ownKey.name, served: this.served });
  }

  private findBuiltin(zone: Name): BuiltinZoneServer | undefined {
    const { settings } = this.context;
    if (!this.builtin || serverOf(settings, zone) !== 'builtin') return undefined;
    return new BuiltinZoneServer(settings.data_dir, this.builtin, this.served);
  }
}
