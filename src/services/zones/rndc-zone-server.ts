import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { formatZoneClauses, formatZoneStatement } from '../../backends/bind/named-conf.js';
import { isLocalAddress } from '../../backends/bind/ports.js';
import { rndc } from '../../backends/bind/rndc.js';
import { serverOf } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { parseAddress } from '../../dns/address.js';
import { formatEndpoint } from '../../dns/endpoint.js';
import type { Name } from '../../dns/name.js';
import { failedError, GatewayError } from '../../errors/gateway-error.js';
import type { PrimaryContext } from '../../primary/context.js';
import { poll } from '../../util/concurrency.js';
import { replaceFile } from '../../util/locked-file.js';
import { SavedZones } from './saved-zones.js';
import type { ServedZones } from './served-zones.js';
import { pollServer, ZoneServer } from './zone-server.js';

const CONFIRM_MS = 5000;
const DELETE_MS = 60_000;

/** The operator's own BIND on this machine, changed through `rndc`. */
export class RndcZoneServer extends ZoneServer {
  readonly folder: string;
  readonly lockPath: string;
  readonly saved: SavedZones;
  private readonly settings: Settings;
  private readonly ownKey: Name;

  /** If rndc cannot reach the zone's server, it throws with the steps to take by hand. */
  constructor(
    { settings, ownKey }: PrimaryContext,
    private readonly served: ServedZones,
    { zone, action }: { zone: Name; action: 'add' | 'remove' },
  ) {
    super();
    this.settings = settings;
    this.ownKey = ownKey?.name ?? ('gateway' as Name);
    const byHand =
      action === 'add'
        ? `Create the zone on that server, and add it to the setting \`zones\`. For BIND, write a zone file
with SOA and NS records, and put this in named.conf:
${formatZoneStatement(zone, { file: `${zone}.zone`, ownKey: this.ownKey })}`
        : `Save the zone with \`dyndns zone export ${zone}\`. Then remove it on that server, and delete its
NS and DS records in the parent zone and its entry in the catalog, if it has those.`;
    const cannot = (...lines: string[]) => new GatewayError('cannot-manage', lines.join('\n'));
    const server = serverOf(settings, zone);
    if (typeof server !== 'object') throw cannot(`No entry of dns_server covers ${zone}.`);
    const opening = `dyndns cannot add or remove zones on ${formatEndpoint(server)}`;
    if (parseAddress(server.host) && !isLocalAddress(server.host))
      throw cannot(`${opening}, which is another machine.`, byHand);
    const hint =
      'If it is a BIND on this machine, set rndc_zone_dir: see docs/zones.md. Or do it by hand.';
    if (settings.rndc_zone_dir === undefined) throw cannot(`${opening}.`, hint, byHand);
    if (!ownKey) throw cannot(`${opening} without a key of its own. Set static_key_file.`);
    this.folder = settings.rndc_zone_dir;
    this.lockPath = join(this.folder, 'dyndns-zones');
    this.saved = SavedZones.besideZoneFiles(this.folder);
  }

  async requireRemovable(zone: Name): Promise<void> {
    const isOurs = (['added', 'adding', 'removing'] as const).some((mark) =>
      this.hasMark(zone, mark),
    );
    // BIND would also delete a zone of named.conf and its file, and miss that at its next start.
    const status = isOurs ? await rndc(this.settings, 'zonestatus', zone) : '';
    if (/^type: (primary|master)$/m.test(status) && /via modzone: yes$/m.test(status)) return;
    const hint = "Remove it from BIND's configuration by hand.";
    throw new GatewayError('cannot-manage', `dyndns did not add ${zone} to BIND. ${hint}`);
  }

  requireNoFile(zone: Name): void {
    const file = this.fileOf(zone);
    const message = `${file} is left over from an earlier zone. Move it away first.`;
    if (existsSync(file)) throw new GatewayError('exists', message);
  }

  protected async load(zone: Name, text: string): Promise<void> {
    const { settings, ownKey, served } = this;
    const { rndc_transfer_acl: acl, catalog_zone } = settings;
    const file = this.fileOf(zone);
    const clauses = formatZoneClauses({
      file,
      ownKey,
      readers: acl === undefined ? [] : [`"${acl}"`],
      ...(zone === catalog_zone && { rules: [] }),
    });
    // BIND runs as another user. It reads this file, and later puts its own in its place.
    if (!existsSync(file)) await replaceFile(file, text, { mode: 0o644 });
    await this.setMark(zone, 'added');
    if (await served.has(zone)) return;
    await rndc(settings, 'addzone', zone, clauses);
    if (await pollServer(() => served.has(zone), CONFIRM_MS)) return;
    await this.deleteFromBind(zone);
    const hint = 'Check that rndc_server and dns_server are the same BIND.';
    throw failedError(`rndc added ${zone}, but it was not served. ${hint}`);
  }

  protected async unload(zone: Name): Promise<void> {
    if (!(await this.served.has(zone))) return;
    await this.requireRemovable(zone);
    await this.deleteFromBind(zone);
  }

  private async deleteFromBind(zone: Name): Promise<void> {
    await rndc(this.settings, 'delzone', '-clean', zone);
    // BIND deletes the files a moment later, and would take those of a new zone of this name too.
    const file = this.fileOf(zone);
    await poll(() => !existsSync(file) && !existsSync(`${file}.jnl`), DELETE_MS);
  }
}
