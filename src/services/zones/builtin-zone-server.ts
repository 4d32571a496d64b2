import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DataFolder, readZoneList } from '../../backends/bind/builtin/data-folder.js';
import { SigningKey, tagInName } from '../../backends/bind/builtin/signing-key.js';
import type { Name } from '../../dns/name.js';
import { failedError, GatewayError, invalidError } from '../../errors/gateway-error.js';
import { SavedZones, type SavedZone } from './saved-zones.js';
import type { ServedZones } from './served-zones.js';
import { pollServer, ZoneServer } from './zone-server.js';

// BIND ignores a SIGHUP that comes while it is reloading, so it gets another after each of these.
const RELOAD_WAITS_MS = [1000, 2000, 4000, 8000, 16_000, 32_000];
const SIGNING_MS = 30 * 60_000;
const SEE_LOG = 'The log of dyndns serve may say why.';

/** Controls the running built-in BIND, in this process or another. */
export interface BuiltinControl {
  /** Makes BIND load the zones of the data folder. It may return before BIND has them. */
  reload(): Promise<void> | void;
}

/** The built-in BIND, whose configuration is made from the files and marks in the data folder. */
export class BuiltinZoneServer extends ZoneServer {
  readonly folder: string;
  readonly lockPath: string;
  readonly saved: SavedZones;

  constructor(
    private readonly data: DataFolder,
    private readonly control: BuiltinControl,
    private readonly served: ServedZones,
  ) {
    super();
    this.folder = data.zones;
    this.lockPath = join(data.run, 'zones');
    this.saved = SavedZones.inDataFolder(data.path);
  }

  requireRemovable(zone: Name): void {
    if (this.hasMark(zone, 'added')) return;
    const message = `${zone} is in the builtin_zones of the running dyndns serve.`;
    throw new GatewayError('named-in-settings', message);
  }

  /** The key comes first, so that no saved file lacks the key that its zone had. */
  override async save(copy: SavedZone, text: string): Promise<void> {
    this.data.makeFolder(this.saved.folder);
    const key = new SigningKey(this.data, copy.zone);
    // An interrupted restore may not have got as far as the key.
    const earlier = this.restoringFrom(copy.zone);
    if (key.isInUse) await key.copyTo(this.keyOf(copy));
    else if (earlier && existsSync(earlier.keyFolder))
      await this.keyOf(earlier).copyTo(this.keyOf(copy));
    await super.save(copy, text);
  }

  /** Throws unless the zone can be signed with its saved key, and with no other. Returns its tag. */
  requireSavedKey(copy: SavedZone): number {
    const name = this.keyOf(copy).find();
    const hint = 'Replace that folder from a backup. To restore the zone unsigned, move it away.';
    if (name === undefined)
      throw invalidError(`The DNSSEC key in ${copy.keyFolder} is damaged or unreadable. ${hint}`);
    const key = new SigningKey(this.data, copy.zone);
    const message = `${key.path} holds the key of an earlier zone. Move it away first.`;
    if ((key.find() ?? name) !== name) throw new GatewayError('exists', message);
    return tagInName(name);
  }

  async signWithSavedKey(copy: SavedZone): Promise<void> {
    const key = new SigningKey(this.data, copy.zone);
    if (!key.isInUse) await this.keyOf(copy).copyTo(key);
    await this.sign(copy.zone);
  }

  /**
   * Resolves once every name is signed. A zone that may be in use gets NSEC first (named-conf.ts says
   * why), and `onSigned` is called when that pass is done.
   */
  async sign(zone: Name, { isEmpty = false, onSigned = () => {} } = {}): Promise<void> {
    const { served } = this;
    const key = new SigningKey(this.data, zone);
    const isNew = !key.isInUse;
    if (isNew && key.find() === undefined && (await served.keyTags(zone)).length > 0) {
      const message = `${zone} has DNSKEY records whose key is not here.`;
      throw invalidError(`${message} Turn DNSSEC off first: docs/zones.md has the steps.`);
    }
    if (isNew && !isEmpty) await this.setMark(zone, 'signing');
    await key.use();
    try {
      // If BIND cannot read our key, it makes one of its own, which no mark would protect.
      const hasOurKey = async () => (await served.keyTags(zone)).includes(key.tag);
      await this.reloadUntil(`start to sign ${zone}`, hasOurKey);
    } catch (error) {
      if (isNew) key.stopUsing();
      throw error;
    }
    await this.awaitSignatures(zone);
    if (this.hasMark(zone, 'signing')) onSigned();
    this.clearMark(zone, 'signing');
    const hasLeftNsec = async () => (await served.signing(zone)) !== 'nsec';
    await this.reloadUntil(`start the NSEC3 chain of ${zone}`, hasLeftNsec);
    await this.awaitSignatures(zone);
  }

  requireNoFile(zone: Name): void {
    const file = this.fileOf(zone);
    // A journal by itself is worth keeping only if the zone has lost its file.
    const paths = readZoneList(this.data.path)?.includes(zone) ? [file, `${file}.jnl`] : [file];
    const old = paths.find((path) => existsSync(path));
    if (old === undefined) return;
    const hint = `To serve it again, add ${zone} to builtin_zones. To start empty, move it away.`;
    throw new GatewayError('exists', `${old} is left over from an earlier zone. ${hint}`);
  }

  protected async load(zone: Name, text: string): Promise<void> {
    // A zone that was taken out of builtin_zones may have left its mark `signed`.
    if (!this.hasMark(zone, 'added')) new SigningKey(this.data, zone).stopUsing();
    await this.data.addZone(zone, text);
    await this.setMark(zone, 'added');
    await this.reloadUntil(`load ${zone}`, () => this.served.has(zone));
  }

  protected unload(zone: Name): Promise<void> {
    return this.reloadUntil(`drop ${zone}`, async () => !(await this.served.has(zone)));
  }

  protected override async discard(zone: Name): Promise<void> {
    await this.data.unlistZone(zone);
    new SigningKey(this.data, zone).remove();
    await super.discard(zone);
  }

  private keyOf({ zone, keyFolder }: SavedZone): SigningKey {
    return new SigningKey(this.data, zone, keyFolder);
  }

  private async awaitSignatures(zone: Name): Promise<void> {
    const isDone = async () => (await this.served.signing(zone)) !== 'busy';
    if (await pollServer(isDone, SIGNING_MS)) return;
    throw failedError(`BIND has not finished signing ${zone}. ${SEE_LOG}`);
  }

  private async reloadUntil(what: string, isDone: () => Promise<boolean>): Promise<void> {
    for (const wait of RELOAD_WAITS_MS) {
      await this.control.reload();
      if (await pollServer(isDone, wait)) return;
    }
    throw failedError(`The built-in BIND did not ${what}. ${SEE_LOG}`);
  }
}
