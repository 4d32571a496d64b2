import { existsSync } from 'node:fs';
import type { Logger } from 'pino';
import { DataFolder } from '../backends/bind/builtin/data-folder.js';
import { claimFolder, FolderClaim } from '../backends/bind/builtin/folder-claim.js';
import { BuiltinServer } from '../backends/bind/builtin/server.js';
import { SigningKey } from '../backends/bind/builtin/signing-key.js';
import { builtinCatalog, builtinZones, zonesFolder } from '../backends/bind/builtin/zones.js';
import { readKeyFile } from '../backends/bind/key-file.js';
import type { NamedSetup } from '../backends/bind/named-conf.js';
import { reachable } from '../backends/bind/ports.js';
import { hasMark } from '../backends/bind/zone-marks.js';
import type { Settings } from '../config/keywords.js';
import type { Endpoint } from '../dns/endpoint.js';
import type { TsigKey } from '../dns/tsig-key.js';
import { describeCause } from '../errors/causes.js';
import { GatewayError } from '../errors/gateway-error.js';
import { readDeviceKeys } from '../services/devices/device-keys.js';
import { createNewZones } from './builtin-zones.js';
import { readOwnKey } from './wiring.js';

/** The built-in BIND of `dyndns serve`. */
export interface ServingBuiltin {
  /** From now on commands use this BIND. `url` is the gateway's. */
  share(url: string): Promise<void>;
  /** Gives BIND the keys and zones as they now are. */
  reload(): Promise<void>;
  /** The same, with the outcome only in the log. */
  reloadAndLog(): void;
  stop(): Promise<void>;
}

/** Starts the built-in BIND on the addresses of the settings. */
export async function serveBuiltin(settings: Settings, log: Logger): Promise<ServingBuiltin> {
  const claim = await claimFolder(new DataFolder(settings.data_dir), (text) => log.info(text));
  if (!(claim instanceof FolderClaim)) {
    const message = `Another dyndns serve, at ${claim.url}, is using ${settings.data_dir}.`;
    throw new GatewayError('failed', message);
  }
  const places = { listen: settings.builtin_listen, secondaries: settings.builtin_secondaries };
  const { server, stop } = await startServer(settings, { claim, places, log });
  if (settings.keys_file !== undefined && !existsSync(settings.keys_file))
    log.warn(`${settings.keys_file} does not exist, so no device has a key.`);
  const reloadAndLog = () =>
    void server.reload().then(
      () => log.info('keys reloaded'),
      (error: unknown) => log.error(`${describeCause(error)} The old keys stay in use.`),
    );
  const dns = reachable(places.listen[0] as Endpoint);
  return {
    share: (url) => claim.share({ dns, url }, reloadAndLog),
    reload: () => server.reload(),
    reloadAndLog,
    stop,
  };
}

interface StartOptions {
  readonly claim: FolderClaim;
  readonly places: Pick<NamedSetup, 'listen' | 'secondaries'>;
  readonly log?: Logger;
}

export async function startServer(settings: Settings, { claim, places, log }: StartOptions) {
  try {
    const ownKey = builtinKey(settings);
    await createNewZones(settings, {
      claim,
      ownKey,
      readDeviceKeys: () => readDeviceKeys(settings),
    });
    const readSetup = () => ({ ...places, ...readZonesAndKeys(settings, ownKey) });
    const server = await BuiltinServer.start({ claim, readSetup, log });
    return { server, stop: () => server.stop().finally(() => claim.release()) };
  } catch (error) {
    claim.release();
    throw error;
  }
}

/** Throws what would make `dyndns serve` refuse a reload. It tells that only to its own log. */
export function checkBuiltinSetup(settings: Settings): void {
  const folder = new DataFolder(settings.data_dir);
  const { signed } = readZonesAndKeys(settings, builtinKey(settings));
  for (const zone of signed) new SigningKey(folder, zone).require();
}

function readZonesAndKeys(settings: Settings, ownKey: TsigKey) {
  const { builtin_transfer_keys_file: transferFile, builtin_secondaries } = settings;
  const deviceKeys = readDeviceKeys(settings);
  const transferKeys = transferFile === undefined ? [] : readKeyFile(transferFile);
  const transferNames = new Set(transferKeys.map(({ name }) => name));
  const usage = (message: string) => new GatewayError('usage', message);
  const likeOwn = `holds a key named ${ownKey.name}, as the gateway's own is. Remove or rename one.`;
  if (deviceKeys.some(({ name }) => name === ownKey.name)) throw usage(`keys_file ${likeOwn}`);
  if (transferNames.has(ownKey.name)) throw usage(`builtin_transfer_keys_file ${likeOwn}`);
  const twice = deviceKeys.find(({ name }) => transferNames.has(name))?.name;
  if (twice)
    throw usage(`Both keys_file and builtin_transfer_keys_file hold a key named ${twice}.`);
  const unknown = builtin_secondaries.find(({ key }) => key && !transferNames.has(key))?.key;
  if (unknown)
    throw usage(
      `builtin_secondaries names the key ${unknown}, which ${String(transferFile)} lacks.`,
    );

  const catalog = builtinCatalog(settings);
  const members = builtinZones(settings);
  const signed = members.filter((zone) => hasMark(zonesFolder(settings), zone, 'signed'));
  const signing = signed.filter((zone) => hasMark(zonesFolder(settings), zone, 'signing'));
  const zones = catalog ? [...members, catalog] : members;
  return { zones, signed, signing, catalog, ownKey, deviceKeys, transferKeys };
}

function builtinKey(settings: Settings): TsigKey {
  const key = readOwnKey(settings);
  const algorithm = key?.algorithm ?? settings.tsig_algorithms[0];
  if (key && algorithm) return { ...key, algorithm };
  throw new GatewayError('usage', "dns_server = builtin needs the gateway's own key.");
}
