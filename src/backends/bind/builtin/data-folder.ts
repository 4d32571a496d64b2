import { existsSync, lchownSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseZoneName, type Name } from '../../../dns/name.js';
import { describeCause } from '../../../errors/causes.js';
import { GatewayError } from '../../../errors/gateway-error.js';
import { replaceFile } from '../../../util/locked-file.js';
import { contentLines, readTextFile } from '../../../util/text-file.js';
import { zoneFileName } from '../named-conf.js';
import type { Owner } from '../programs.js';

export const ZONE_LIST = 'zones.list';
const ZONE_LIST_HEADER =
  '# The zones that have a file. dyndns does not start if one of these files is missing.';
const MAX_ZONE_LIST_SIZE = 16 * 1024 * 1024;

/** The built-in BIND's folder: `zones/` holds the records, and `run/` what any start makes anew. */
export class DataFolder {
  /** Set when root works in another user's folder, where all must stay that user's. */
  readonly owner: Owner | undefined;
  readonly run: string;
  readonly zones: string;

  constructor(readonly path: string) {
    this.run = join(path, 'run');
    this.zones = join(path, 'zones');
    try {
      mkdirSync(path, { recursive: true, mode: 0o700 });
      const { uid, gid } = statSync(path);
      this.owner = process.getuid?.() === 0 && uid !== 0 ? { uid, gid } : undefined;
      for (const folder of [this.run, this.zones]) this.makeFolder(folder);
    } catch (cause) {
      throw new GatewayError('failed', `Cannot use data_dir ${path}: ${describeCause(cause)}.`, {
        cause,
      });
    }
  }

  /** Gives a new file to the folder's owner. */
  handOver(path: string): void {
    if (this.owner) lchownSync(path, this.owner.uid, this.owner.gid);
  }

  /** Makes a folder within this one, and those between, unless they exist. */
  makeFolder(path: string): void {
    if (dirname(path) !== this.path) this.makeFolder(dirname(path));
    if (mkdirSync(path, { recursive: true, mode: 0o700 })) this.handOver(path);
  }

  /** Writes a file that only the folder's owner may read. */
  async write(path: string, text: string): Promise<void> {
    await replaceFile(path, text, { mode: 0o600 });
    this.handOver(path);
  }

  zoneFile(zone: Name): string {
    return join(this.path, zoneFileName(zone));
  }

  /**
   * Gives those of the zones that are new. Throws for one that has lost its file, since BIND would
   * serve it empty. `guessOld` tells the zones of a folder from before it had a list.
   */
  async findNewZones(zones: readonly Name[], guessOld: () => Name[]): Promise<Name[]> {
    const missing = zones.filter((zone) => !existsSync(this.zoneFile(zone)));
    const list = join(this.path, ZONE_LIST);
    const known =
      readZoneList(this.path) ?? (missing.length > 0 ? (this.lastServed() ?? guessOld()) : []);
    await this.listZones([...known, ...zones.filter((zone) => !missing.includes(zone))]);
    for (const zone of missing) {
      const path = this.zoneFile(zone);
      const traces = [
        ...(existsSync(`${path}.jnl`) ? [`remove ${path}.jnl`] : []),
        ...(known.includes(zone) ? [`delete its line from ${list}`] : []),
      ];
      if (traces.length === 0) continue;
      const hint = `Restore it from a backup. To start with an empty zone instead, ${traces.join(' and ')}.`;
      throw new GatewayError(
        'failed',
        `${path} is missing, but the zone had a file before. ${hint}`,
      );
    }
    return missing;
  }

  /** Writes a zone's first file. */
  async addZone(zone: Name, text: string): Promise<void> {
    await this.write(this.zoneFile(zone), text);
    await this.listZones([...(readZoneList(this.path) ?? []), zone]);
  }

  /** Deletes a zone that BIND no longer serves. */
  async removeZone(zone: Name): Promise<void> {
    const listed = readZoneList(this.path) ?? [];
    if (listed.includes(zone)) await this.writeZoneList(listed.filter((each) => each !== zone));
    for (const path of [`${this.zoneFile(zone)}.jnl`, this.zoneFile(zone)])
      rmSync(path, { force: true });
  }

  private async listZones(zones: readonly Name[]): Promise<void> {
    const listed = readZoneList(this.path);
    if (listed && zones.every((zone) => listed.includes(zone))) return;
    await this.writeZoneList(zones);
  }

  private writeZoneList(zones: readonly Name[]): Promise<void> {
    const lines = [ZONE_LIST_HEADER, ...new Set(zones)];
    return this.write(join(this.path, ZONE_LIST), `${lines.join('\n')}\n`);
  }

  private lastServed(): Name[] | undefined {
    const config = join(this.run, 'named.conf');
    if (!existsSync(config)) return undefined;
    return (readFileSync(config, 'utf8').match(/(?<=^zone ")[^"]+/gm) ?? []) as Name[];
  }
}

/** The zones that have had a file in a data folder, if it has the list. */
export function readZoneList(folder: string): Name[] | undefined {
  const path = join(folder, ZONE_LIST);
  if (!existsSync(path)) return undefined;
  const lines = contentLines(readTextFile(path, { maxBytes: MAX_ZONE_LIST_SIZE }));
  return lines.flatMap(({ content }) => parseZoneName(content) ?? []);
}
