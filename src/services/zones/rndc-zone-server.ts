import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { formatZoneClauses } from '../../backends/bind/named-conf.js';
import { Rndc } from '../../backends/bind/rndc.js';
import { ADDED_MARK_TEXT, hasMark, markPath } from '../../backends/bind/zone-marks.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { replaceFile } from '../../util/locked-file.js';
import type { ServedZones } from './served-zones.js';
import { pollUntil, type ZoneServer } from './zone-server.js';

const CONFIRM_MS = 5000;
const DELETE_MS = 60_000;

interface RndcOptions {
  readonly settings: Settings;
  /** `rndc_zone_dir` */
  readonly folder: string;
  readonly ownKey: Name;
  readonly served: ServedZones;
}

/** The operator's own BIND on this machine, changed through `rndc`. */
export class RndcZoneServer implements ZoneServer {
  readonly lockPath: string;
  private readonly rndc: Rndc;

  constructor(private readonly options: RndcOptions) {
    const { rndc_server, rndc_key_file } = options.settings;
    this.lockPath = join(options.folder, 'dyndns-zones');
    this.rndc = new Rndc({ server: rndc_server, keyFile: rndc_key_file });
  }

  async create(zone: Name, text: string): Promise<void> {
    const { settings, folder, ownKey, served } = this.options;
    const { rndc_transfer_acl: acl, catalog_zone } = settings;
    const file = this.fileOf(zone);
    if (existsSync(file))
      throw new GatewayError(
        'exists',
        `${file} is left over from an earlier zone. Move it away first.`,
      );
    // BIND would replay it into the new zone.
    rmSync(`${file}.jnl`, { force: true });
    const clauses = formatZoneClauses({
      file,
      ownKey,
      readers: acl === undefined ? [] : [`"${acl}"`],
      ...(zone === catalog_zone && { rules: [] }),
    });
    try {
      // BIND runs as another user. It reads this file, and later puts its own in its place.
      await replaceFile(file, text, { mode: 0o644 });
      await replaceFile(markPath(folder, zone, 'added'), ADDED_MARK_TEXT, { mode: 0o644 });
      await this.rndc.addZone(zone, clauses);
    } catch (error) {
      this.deleteFiles(zone);
      throw error;
    }
    if (await pollUntil(() => served.has(zone), CONFIRM_MS)) return;
    await this.delete(zone);
    const hint = 'Check that rndc_server and dns_server are the same BIND.';
    throw new GatewayError('failed', `rndc added ${zone}, but it was not served. ${hint}`);
  }

  async requireRemovable(zone: Name): Promise<void> {
    // BIND would also delete a zone of named.conf and its file, and miss that at its next start.
    if (hasMark(this.options.folder, zone, 'added') && (await this.rndc.wasAdded(zone))) return;
    const hint = "Remove it from BIND's configuration by hand.";
    throw new GatewayError('cannot-manage', `dyndns did not add ${zone} to BIND. ${hint}`);
  }

  async delete(zone: Name): Promise<void> {
    await this.rndc.deleteZone(zone);
    // BIND deletes the files last, and would take those of a new zone of this name too.
    const file = this.fileOf(zone);
    await pollUntil(() => !existsSync(file) && !existsSync(`${file}.jnl`), DELETE_MS);
    this.deleteFiles(zone);
  }

  async saveExport(fileName: string, text: string): Promise<string> {
    const path = join(this.options.folder, `removed.${fileName}`);
    await replaceFile(path, text);
    return path;
  }

  private fileOf(zone: Name): string {
    return join(this.options.folder, `${zone}.zone`);
  }

  private deleteFiles(zone: Name): void {
    const file = this.fileOf(zone);
    for (const path of [`${file}.jnl`, file, markPath(this.options.folder, zone, 'added')])
      rmSync(path, { force: true });
  }
}
