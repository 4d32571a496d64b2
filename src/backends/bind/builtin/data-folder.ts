import {
  closeSync,
  constants,
  openSync,
  existsSync,
  lchownSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { parseZoneName, type Name } from '../../../dns/name.js';
import { describeCause, failedError } from '../../../errors/gateway-error.js';
import { replaceFile } from '../../../util/locked-file.js';
import { contentLines, readTextFile } from '../../../util/text-file.js';
import { zoneFileName } from '../named-conf.js';
import type { Owner } from '../programs.js';

export const ZONE_LIST = 'zones.list';
const ZONE_LIST_HEADER =
  '# The zones that have a file. dyndns does not start if one of these files is missing.';
const MAX_ZONE_LIST_SIZE = 16 * 1024 * 1024;

/** The built-in BIND's folder: `zones/` holds the records, and `run/` what each start creates again. */
export class DataFolder {
  /** Set when root works in another user's folder, where every file must belong to that user. */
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
      throw failedError(`Cannot use data_dir ${path}: ${describeCause(cause)}.`, {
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
   * Returns those of the zones that are new. Throws for one that has lost its file, since BIND would
   * serve it empty. `guessOld` finds the zones of a folder that is older than `zones.list`.
   */
  async findNewZones(zones: readonly Name[], guessOld: () => Name[]): Promise<Name[]> {
    const missing = zones.filter((zone) => !existsSync(this.zoneFile(zone)));
    const list = join(this.path, ZONE_LIST);
    const known =
      readZoneList(this.path) ?? (missing.length > 0 ? (this.lastServed() ?? guessOld()) : []);
    await this.listZones([...known, ...zones.filter((zone) => !missing.includes(zone))]);
    for (const zone of missing) {
      const path = this.zoneFile(zone);
      const steps = [
        ...(existsSync(`${path}.jnl`) ? [`remove ${path}.jnl`] : []),
        ...(known.includes(zone) ? [`delete its line from ${list}`] : []),
      ];
      if (steps.length === 0) continue;
      const hint = `Restore it from a backup. To start with an empty zone instead, ${steps.join(' and ')}.`;
      throw failedError(`${path} is missing, but the zone had a file before. ${hint}`);
    }
    return missing;
  }

  /** Writes a zone's first file, unless an interrupted command has done so. */
  async addZone(zone: Name, text: string): Promise<void> {
    if (!existsSync(this.zoneFile(zone))) await this.write(this.zoneFile(zone), text);
    await this.listZones([...(readZoneList(this.path) ?? []), zone]);
  }

  /** Allows the zone's file to be missing. */
  async unlistZone(zone: Name): Promise<void> {
    const listed = readZoneList(this.path) ?? [];
    if (listed.includes(zone)) await this.writeZoneList(listed.filter((each) => each !== zone));
  }

  /** Notes for `dyndns check` that BIND could not write a zone's journal. An empty file fits on a full disk. */
  noteFailedWrite(zone: Name): void {
    const path = join(this.run, `${zone}.failed`);
    try {
      closeSync(
        openSync(
          path,
          constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | constants.O_NOFOLLOW,
          0o600,
        ),
      );
      this.handOver(path);
    } catch {
      // The log has BIND's own message.
    }
  }

  forgetFailedWrites(): void {
    for (const name of readdirSync(this.run))
      if (name.endsWith('.failed')) rmSync(join(this.run, name));
  }

  /** When BIND last failed to write the zone's journal, unless it has written it since. */
  failedWrite(zone: Name): Date | undefined {
    const timeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.mtime;
    const failed = timeOf(join(this.run, `${zone}.failed`));
    // A failing write can change the journal too, a moment before it is noted.
    const isOver = Number(timeOf(`${this.zoneFile(zone)}.jnl`)) > Number(failed) + 1000;
    return isOver ? undefined : failed;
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
