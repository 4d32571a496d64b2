import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Logger } from 'pino';
import { DataFolder } from '../backends/bind/builtin/data-folder.js';
import { claimFolder, FolderClaim } from '../backends/bind/builtin/folder-claim.js';
import { BuiltinServer } from '../backends/bind/builtin/server.js';
import { SigningKey } from '../backends/bind/builtin/signing-key.js';
import { readKeyFile } from '../backends/bind/key-file.js';
import type { NamedSetup } from '../backends/bind/named-conf.js';
import { findPrivatePort, reachable } from '../backends/bind/ports.js';
import {
  defaultNameServer,
  formatCatalogFile,
  formatZoneFile,
} from '../backends/bind/zone-file.js';
import { builtinCatalog, builtinZones, hasMark, zonesFolder } from '../backends/bind/zone-marks.js';
import type { Settings } from '../config/keywords.js';
import type { Endpoint } from '../dns/endpoint.js';
import { closestZone, type Name } from '../dns/name.js';
import type { TsigKey } from '../dns/tsig-key.js';
import { describeCause, failedError, usageError } from '../errors/gateway-error.js';
import { withPrimaries, ZoneProbe } from '../primary/zone-probe.js';
import { readDeviceKeys } from '../services/devices/device-keys.js';
import { adopt, readNameServers } from '../services/zones/name-servers.js';
import { readOwnKey } from './wiring.js';

/** Starts the built-in BIND on the addresses of the settings. */
export async function serveBuiltin(settings: Settings, log: Logger) {
  const claim = await claimFolder(new DataFolder(settings.data_dir), (text) => log.info(text));
  if (!(claim instanceof FolderClaim)) {
    const message = `Another dyndns serve, at ${claim.url}, is using ${settings.data_dir}.`;
    throw failedError(message);
  }
  const places = { listen: settings.builtin_listen, secondaries: settings.builtin_secondaries };
  // A restart may have mended the cause.
  claim.folder.forgetFailedWrites();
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
    /** From then on, commands use this BIND. `url` is the gateway's. */
    share: (url: string) => claim.share({ dns, url }, reloadAndLog),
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
    await createNewZones(settings, claim, ownKey);
    const readSetup = () => ({ ...places, ...readZonesAndKeys(settings, ownKey) });
    const server = await BuiltinServer.start({ claim, readSetup, log });
    return { server, stop: () => server.stop().finally(() => claim.release()) };
  } catch (error) {
    claim.release();
    throw error;
  }
}

/** Throws what would make `dyndns serve` refuse a reload. That would show only in its log. */
export function checkBuiltinSetup(settings: Settings): void {
  const folder = new DataFolder(settings.data_dir);
  const { signed } = readZonesAndKeys(settings, builtinKey(settings));
  for (const zone of signed) new SigningKey(folder, zone).require();
}

/** Writes the file of each new zone, with the name servers of the first zone that has one. */
async function createNewZones(settings: Settings, claim: FolderClaim, ownKey: TsigKey) {
  const { builtin_listen, keys_file, data_dir } = settings;
  const { folder } = claim;
  const zones = builtinZones(settings);
  const served = new Set(zones);
  // A key in the folder itself was made by `dyndns key`, which needs the zone.
  const guessOld = () =>
    keys_file !== undefined && dirname(keys_file) === data_dir
      ? readDeviceKeys(settings).flatMap(({ name }) => closestZone(name, served) ?? [])
      : [];
  const newZones = await folder.findNewZones(zones, guessOld);
  const catalog = builtinCatalog(settings);
  if (catalog && served.has(catalog)) {
    const message = `catalog_zone must be a zone of its own, but \`dyndns zone add\` has made ${catalog}.`;
    throw usageError(message);
  }
  for (const zone of catalog ? await folder.findNewZones([catalog], () => []) : [])
    await folder.addZone(zone, formatCatalogFile(zone));
  if (newZones[0] === undefined) return;
  const model = zones.find((zone) => !newZones.includes(zone));
  const fallback = defaultNameServer(newZones[0], builtin_listen);
  const servers = model
    ? await nameServersOf(model, claim, readZonesAndKeys(settings, ownKey))
    : [fallback];
  for (const zone of newZones)
    await folder.addZone(zone, formatZoneFile(zone, adopt(zone, servers, fallback)));
}

/** Runs BIND for a moment, since the newest records may be only in its journal. */
async function nameServersOf(
  zone: Name,
  claim: FolderClaim,
  all: ReturnType<typeof readZonesAndKeys>,
) {
  const endpoint = await findPrivatePort();
  const readSetup = () => ({ ...all, zones: [zone], listen: [endpoint], secondaries: [] });
  const server = await BuiltinServer.start({ claim, readSetup });
  return withPrimaries({ routes: [{ zone, endpoint, mergesIn: [] }] }, (primaries) =>
    readNameServers(new ZoneProbe(primaries.require(zone), zone).lookup([]), zone),
  ).finally(() => server.stop());
}

function readZonesAndKeys(settings: Settings, ownKey: TsigKey) {
  const { builtin_transfer_keys_file: transferFile, builtin_secondaries } = settings;
  const deviceKeys = readDeviceKeys(settings);
  const transferKeys = transferFile === undefined ? [] : readKeyFile(transferFile);
  const transferNames = new Set(transferKeys.map(({ name }) => name));
  const sameAsOwn = `holds a key named ${ownKey.name}, as the gateway's own is. Remove or rename one.`;
  if (deviceKeys.some(({ name }) => name === ownKey.name))
    throw usageError(`keys_file ${sameAsOwn}`);
  if (transferNames.has(ownKey.name)) throw usageError(`builtin_transfer_keys_file ${sameAsOwn}`);
  const twice = deviceKeys.find(({ name }) => transferNames.has(name))?.name;
  if (twice)
    throw usageError(`Both keys_file and builtin_transfer_keys_file hold a key named ${twice}.`);
  const missing = builtin_secondaries.find(({ key }) => key && !transferNames.has(key))?.key;
  if (missing)
    throw usageError(
      `builtin_secondaries names the key ${missing}, which ${String(transferFile)} lacks.`,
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
  throw usageError("dns_server = builtin needs the gateway's own key.");
}
