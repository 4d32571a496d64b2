import { readOwnKey } from '../../app/wiring.js';
import { withGateway } from '../../app/with-gateway.js';
import type { Settings } from '../../config/keywords.js';
import { parseDuration } from '../../config/values.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Snapshot } from '../../mirror/snapshot.js';
import { Stamps } from '../../model/stamps.js';
import { DeviceLogins } from '../../services/devices/device-logins.js';
import { findUnused, isSilentSince, type DeviceStatus } from '../../services/devices/status.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { locateNames } from '../common/zones.js';
import { findExpireJob } from './expire-jobs.js';
import { formatStatus, statusData } from './status-report.js';

/** `dyndns status [ZONE]`. Returns the exit code. */
export async function status(
  zoneText: string | undefined,
  options: GlobalOptions & { readonly silentFor?: string },
): Promise<number> {
  const settings = readSettings(options);
  const silentFor = parseSilentFor(options.silentFor, settings);
  const logins = await DeviceLogins.read(settings, readOwnKey(settings)?.name);
  const { zones: names, inNoZone } =
    zoneText === undefined
      ? await locateNames(
          settings,
          logins.all.flatMap(({ hosts }) => hosts),
        )
      : { zones: new Set([parseZone(zoneText)]), inNoZone: [] };
  if (names.size === 0)
    throw new GatewayError(
      'usage',
      'The settings name no zone. Name one: dyndns status dyn.example.org',
    );

  const snapshots = new Map<Name, Snapshot>();
  await withGateway(settings, async (gateway) => {
    for (const name of names) {
      const zone = await gateway.records.zoneOf(name);
      if (zoneText !== undefined && zone !== name)
        throw new GatewayError('failed', `${name} is not a zone. It is a name in ${zone}.`);
      if (!snapshots.has(zone)) snapshots.set(zone, await gateway.snapshots.open(zone));
    }
  });
  const unused = await findUnused(logins, [...snapshots.values()], inNoZone);
  const now = Date.now();
  const { restampMs } = new Stamps(settings);
  const isShown = (host: DeviceStatus) =>
    silentFor === undefined || isSilentSince(host, now - silentFor * 1000, restampMs);
  const zones = Array.from(snapshots, ([zone, snapshot]) => ({
    zone,
    hosts: Array.from(snapshot.allHosts(), (host) => ({
      ...host,
      logins: logins.of(host.name),
    })).filter(isShown),
    job: findExpireJob(zone),
  }));
  const report = { settings, zones, unused, now, restampMs, silentFor };
  printResult(
    options,
    options.json ? statusData(report) : undefined,
    options.json ? '' : formatStatus(report),
  );
  const hasAny = unused.length > 0 || zones.some(({ hosts }) => hosts.length > 0);
  return silentFor !== undefined && hasAny ? 1 : 0;
}

function parseSilentFor(text: string | undefined, { update_txt }: Settings): number | undefined {
  if (text === undefined) return undefined;
  const seconds = parseDuration(text);
  // A bare 2 is far more likely days than seconds.
  if (seconds === undefined || /\d$/.test(text))
    throw new GatewayError(
      'usage',
      '--silent-for must be a number with s, m, h, d or w, such as 2d.',
    );
  if (update_txt === '')
    throw new GatewayError('usage', '--silent-for needs timestamps, and update_txt is empty.');
  return seconds;
}

function parseZone(text: string): Name {
  const zone = parseZoneName(text);
  if (zone) return zone;
  throw new GatewayError('usage', 'The zone must be a name such as dyn.example.org.');
}
