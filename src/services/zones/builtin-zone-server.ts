import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DataFolder, readZoneList } from '../../backends/bind/builtin/data-folder.js';
import { SigningKey } from '../../backends/bind/builtin/signing-key.js';
import {
  ADDED_MARK_TEXT,
  hasMark,
  markPath,
  SIGNING_MARK_TEXT,
} from '../../backends/bind/zone-marks.js';
import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { ServedZones } from './served-zones.js';
import { pollUntil, type ZoneServer } from './zone-server.js';

// BIND drops a SIGHUP that comes while it is reloading, so it is asked again after each of these.
const RELOAD_WAITS_MS = [1000, 2000, 4000, 8000, 16_000, 32_000];
const SIGNING_MS = 30 * 60_000;
const SEE_LOG = 'The log of dyndns serve may say why.';

/** The way to the running built-in BIND, in this process or another. */
export interface BuiltinControl {
  /** Gives BIND the zones of the data folder. It may return before BIND has them. */
  reload(): Promise<void> | void;
}

/** The built-in BIND, whose configuration is made from the files and marks in the data folder. */
export class BuiltinZoneServer implements ZoneServer {
  readonly lockPath: string;
  private readonly folder: DataFolder;

  constructor(
    dataDir: string,
    private readonly control: BuiltinControl,
    private readonly served: ServedZones,
  ) {
    this.folder = new DataFolder(dataDir);
    this.lockPath = join(this.folder.run, 'zones');
  }

  async create(zone: Name, text: string, { signed }: { signed: boolean }): Promise<void> {
    const { folder } = this;
    const file = folder.zoneFile(zone);
    // A journal by itself is worth keeping only if the zone has lost its file.
    const traces = readZoneList(folder.path)?.includes(zone) ? [file, `${file}.jnl`] : [file];
    const old = traces.find((path) => existsSync(path));
    if (old !== undefined) {
      const hint = `To serve it again, add ${zone} to builtin_zones. To start empty, move it away.`;
      throw new GatewayError('exists', `${old} is left over from an earlier zone. ${hint}`);
    }
    await folder.removeZone(zone);
    const key = new SigningKey(folder, zone);
    key.stopUsing();
    try {
      await folder.addZone(zone, text);
      if (signed) await key.use();
      await this.mark(zone);
      await this.reloadUntil(`load ${zone}`, () => this.served.has(zone));
      if (!signed) return;
      await this.reloadUntil(`start to sign ${zone}`, () => this.publishes(zone, key));
      await this.awaitSignatures(zone);
    } catch (error) {
      this.unmark(zone);
      // If the first reload failed, this one may too; the first failure is the one to tell.
      await Promise.allSettled([this.unload(zone)]);
      await this.deleteFiles(zone);
      throw error;
    }
  }

  requireRemovable(zone: Name): Promise<void> {
    if (hasMark(this.folder.zones, zone, 'added')) return Promise.resolve();
    const message = `${zone} is in the builtin_zones of the running dyndns serve.`;
    return Promise.reject(new GatewayError('named-in-settings', message));
  }

  async delete(zone: Name): Promise<void> {
    this.unmark(zone);
    try {
      await this.unload(zone);
    } catch (error) {
      await this.mark(zone);
      throw error;
    }
    await this.deleteFiles(zone);
  }

  async saveExport(fileName: string, text: string): Promise<string> {
    const place = join(this.folder.path, 'removed');
    this.folder.makeFolder(place);
    await this.folder.write(join(place, fileName), text);
    return join(place, fileName);
  }

  /** Resolves once every name is signed. Gives whether the zone had no key in use before. */
  async sign(zone: Name): Promise<boolean> {
    const key = new SigningKey(this.folder, zone);
    const isNew = !key.isInUse;
    const firstPass = markPath(this.folder.zones, zone, 'signing');
    if (isNew && key.find() === undefined && (await this.served.keyTags(zone)).length > 0) {
      const hint = 'Turn DNSSEC off first: docs/zones.md has the steps.';
      throw new GatewayError(
        'invalid',
        `${zone} has DNSKEY records whose key is not here. ${hint}`,
      );
    }
    if (isNew) await this.folder.write(firstPass, SIGNING_MARK_TEXT);
    await key.use();
    try {
      await this.reloadUntil(`start to sign ${zone}`, () => this.publishes(zone, key));
    } catch (error) {
      if (isNew) key.stopUsing();
      throw error;
    }
    await this.awaitSignatures(zone);
    rmSync(firstPass, { force: true });
    const hasLeftNsec = async () => (await this.served.signing(zone)) !== 'nsec';
    await this.reloadUntil(`start the NSEC3 chain of ${zone}`, hasLeftNsec);
    await this.awaitSignatures(zone);
    return isNew;
  }

  /** If BIND cannot read our key, it makes one of its own, which no mark would protect. */
  private async publishes(zone: Name, key: SigningKey): Promise<boolean> {
    return (await this.served.keyTags(zone)).includes(key.tag);
  }

  private async awaitSignatures(zone: Name): Promise<void> {
    const isDone = async () => (await this.served.signing(zone)) !== 'busy';
    if (await pollUntil(isDone, SIGNING_MS)) return;
    throw new GatewayError('failed', `BIND has not finished signing ${zone}. ${SEE_LOG}`);
  }

  private mark(zone: Name): Promise<void> {
    return this.folder.write(markPath(this.folder.zones, zone, 'added'), ADDED_MARK_TEXT);
  }

  private unmark(zone: Name): void {
    rmSync(markPath(this.folder.zones, zone, 'added'), { force: true });
  }

  private unload(zone: Name): Promise<void> {
    return this.reloadUntil(`drop ${zone}`, async () => !(await this.served.has(zone)));
  }

  private async deleteFiles(zone: Name): Promise<void> {
    await this.folder.removeZone(zone);
    new SigningKey(this.folder, zone).remove();
  }

  private async reloadUntil(what: string, isDone: () => Promise<boolean>): Promise<void> {
    for (const wait of RELOAD_WAITS_MS) {
      await this.control.reload();
      if (await pollUntil(isDone, wait)) return;
    }
    throw new GatewayError('failed', `The built-in BIND did not ${what}. ${SEE_LOG}`);
  }
}
