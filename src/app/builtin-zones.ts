import { dirname } from 'node:path';
import type { DataFolder } from '../backends/bind/builtin/data-folder.js';
import type { FolderClaim } from '../backends/bind/builtin/folder-claim.js';
import { BuiltinServer } from '../backends/bind/builtin/server.js';
import { builtinCatalog, builtinZones } from '../backends/bind/builtin/zones.js';
import { findPrivatePort } from '../backends/bind/ports.js';
import {
  defaultNameServer,
  formatCatalogFile,
  formatZoneFile,
  type NameServer,
} from '../backends/bind/zone-file.js';
import { hasMark } from '../backends/bind/zone-marks.js';
import type { Settings } from '../config/keywords.js';
import { closestZone, type Name } from '../dns/name.js';
import type { TsigKey } from '../dns/tsig-key.js';
import { GatewayError } from '../errors/gateway-error.js';
import { withPrimaries, ZoneProbe } from '../primary/zone-probe.js';
import { adopt, readNameServers } from '../services/zones/name-servers.js';

interface Folder {
  readonly claim: FolderClaim;
  readonly ownKey: TsigKey;
  readonly readDeviceKeys: () => readonly TsigKey[];
}

/** Gives each new zone of the built-in BIND its file, with the name servers of the first zone. */
export async function createNewZones(settings: Settings, folder: Folder): Promise<void> {
  const { builtin_listen, keys_file, data_dir } = settings;
  const zones = builtinZones(settings);
  const served = new Set(zones);
  // A key in the folder itself was made by `dyndns key`, which needs the zone.
  const guessOld = () =>
    keys_file !== undefined && dirname(keys_file) === data_dir
      ? folder.readDeviceKeys().flatMap(({ name }) => closestZone(name, served) ?? [])
      : [];
  const newZones = await folder.claim.folder.findNewZones(zones, guessOld);
  await createCatalog(settings, folder.claim.folder);
  if (newZones[0] === undefined) return;
  const model = zones.find((zone) => !newZones.includes(zone));
  const fallback = defaultNameServer(newZones[0], builtin_listen);
  const servers = model ? await readModel(model, folder) : [fallback];
  for (const zone of newZones)
    await folder.claim.folder.addZone(zone, formatZoneFile(zone, adopt(zone, servers, fallback)));
}

async function createCatalog(settings: Settings, folder: DataFolder): Promise<void> {
  const catalog = builtinCatalog(settings);
  if (catalog === undefined) return;
  if (builtinZones(settings).includes(catalog)) {
    const message = `catalog_zone must be a zone of its own, but \`dyndns zone add\` has made ${catalog}.`;
    throw new GatewayError('usage', message);
  }
  for (const zone of await folder.findNewZones([catalog], () => []))
    await folder.addZone(zone, formatCatalogFile(zone));
}

/** Runs BIND for a moment, since the newest records may be only in its journal. */
async function readModel(zone: Name, { claim, ownKey }: Folder): Promise<NameServer[]> {
  const endpoint = await findPrivatePort();
  const setup = {
    zones: [zone],
    signed: [zone].filter((each) => hasMark(claim.folder.zones, each, 'signed')),
    signing: [zone].filter((each) => hasMark(claim.folder.zones, each, 'signing')),
    catalog: undefined,
    listen: [endpoint],
    secondaries: [],
    ownKey,
    deviceKeys: [],
    transferKeys: [],
  };
  const server = await BuiltinServer.start({ claim, readSetup: () => setup });
  const routes = [{ zone, endpoint, mergesIn: [] }];
  const read = withPrimaries({ routes }, (primaries) =>
    readNameServers(new ZoneProbe(primaries.require(zone), zone).lookup([]), zone),
  );
  return read.finally(() => server.stop());
}
