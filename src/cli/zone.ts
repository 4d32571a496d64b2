import { join } from 'node:path';
import { withGateway } from '../app/with-gateway.js';
import { keyFolderName } from '../backends/bind/named-conf.js';
import type { Settings } from '../config/keywords.js';
import { formatName, type Name } from '../dns/name.js';
import { isStandardError } from '../errors/gateway-error.js';
import { systemPrincipal } from '../model/principal.js';
import { formatTime } from '../model/stamp-time.js';
import type { ZoneSummary } from '../services/zones/zone-list.js';
import type { PublishedZone } from '../services/zones/zones.js';
import { countOf } from '../util/wording.js';
import { parseNameServer, parseZoneArgument } from './common/arguments.js';
import { readSettings, type GlobalOptions } from './common/config-option.js';
import { describeFailure, explainFailure } from './common/failure.js';
import { formatTable, printResult } from './common/output.js';

/** `dyndns zone list` */
export async function listZones(options: GlobalOptions): Promise<void> {
  const entries = await withGateway(readSettings(options), async ({ zones }) => {
    const found: (ZoneSummary | { zone: Name; error: string })[] = [];
    for (const zone of await zones.list())
      found.push(
        await zones.summary(zone).catch((error: unknown) => ({ zone, error: causeOf(error) })),
      );
    return found;
  });
  const rows = entries.map((entry) =>
    'error' in entry
      ? [entry.zone, '-', '-', entry.error]
      : [entry.zone, String(entry.serial), entry.signed ? 'signed' : 'off'],
  );
  const none = 'There are no zones. Name those of your server in the setting `zones`.';
  printResult(
    options,
    entries,
    rows.length > 0 ? formatTable([['ZONE', 'SERIAL', 'DNSSEC'], ...rows]) : none,
  );
  if (entries.some((entry) => 'error' in entry)) process.exitCode = 1;
}

/** `dyndns zone status ZONE` */
export async function showZone(text: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  const zone = parseZoneArgument(text);
  const { serial, signed, ds, nameServers, counts } = await withGateway(
    settings,
    async ({ zones, snapshots }) => ({
      ...(await zones.describe(zone)),
      counts: await (await snapshots.open(zone)).counts(),
    }),
  );
  const lines = (label: string, values: readonly string[]) =>
    values.map((value, index) => [index === 0 ? label : '', value]);
  const rows = [
    ['Zone', zone],
    ['Serial', String(serial)],
    ['Records', String(counts.records)],
    ['Names', String(counts.names)],
    ['Devices', String(counts.devices)],
    ...lines('Name servers', nameServers),
    ['DNSSEC', signed ? 'signed' : 'off'],
    ...lines('DS', ds),
  ];
  const data = { zone, serial, signed, ds, counts, name_servers: nameServers };
  printResult(options, data, formatTable(rows));
}

/** `dyndns zone add ZONE` */
export async function addZone(
  text: string,
  options: GlobalOptions & { readonly nameServer?: readonly string[]; readonly dnssec?: boolean },
): Promise<void> {
  const settings = readSettings(options);
  const zone = parseZoneArgument(text);
  const nameServers = options.nameServer?.map((each) => parseNameServer(each, zone));
  const added = await withGateway(settings, ({ zones }) =>
    zones.add(zone, { principal: systemPrincipal(), nameServers, dnssec: options.dnssec }),
  );
  const lines = [
    `Added the zone ${zone}${added.signed ? ', and signed it' : ''}.`,
    ...describeDelegation(added, [...nsRecords(added), ...dsRecords(added)]),
    ...(added.signed ? ['', keyAdvice(zone, settings)] : []),
  ];
  printResult(options, toJson(added), lines.join('\n'));
}

/** `dyndns zone remove ZONE` */
export async function removeZone(
  text: string,
  options: GlobalOptions & { readonly force?: boolean },
): Promise<void> {
  const settings = readSettings(options);
  const zone = parseZoneArgument(text);
  const { savedIn, keySavedIn, parent } = await withGateway(settings, ({ zones }) =>
    zones.remove(zone, { principal: systemPrincipal(), force: options.force }),
  );
  const lines = [
    `Removed the zone ${zone}. Its records are saved in ${savedIn}.`,
    ...(keySavedIn
      ? [`Its private DNSSEC key stays in ${keySavedIn} until you delete that folder.`]
      : []),
    `To bring it back, run: dyndns zone restore ${zone}`,
    ...(parent ? [] : ['If a registrar or another server delegates it, remove that too.']),
  ];
  const data = {
    zone,
    saved_in: savedIn,
    key_saved_in: keySavedIn ?? null,
    parent: parent ?? null,
  };
  printResult(options, data, lines.join('\n'));
}

/** `dyndns zone restore ZONE` */
export async function restoreZone(
  text: string,
  options: GlobalOptions & { readonly dryRun?: boolean },
): Promise<void> {
  const zone = parseZoneArgument(text);
  const { dryRun = false } = options;
  const { saved, counts, warnings, ...result } = await withGateway(
    readSettings(options),
    async ({ zones }) => {
      const principal = systemPrincipal();
      if (dryRun)
        return { ...(await zones.previewRestore(zone, { principal })), published: undefined };
      const restored = await zones.restore(zone, { principal });
      return { ...restored, published: restored };
    },
  );
  const { signed, parent, published } = result;
  const removedAt = formatTime(saved.removedAt);
  const lines = [
    `${dryRun ? 'Would restore' : 'Restored'} the zone ${zone} as it was at its removal on ${removedAt}, from ${saved.file}.`,
    `It has ${countOf(counts.records, 'record')} and ${countOf(counts.devices, 'device')}, and is ${signed ? 'signed with the same DNSSEC key as before' : 'not signed'}.`,
    ...(published
      ? describeDelegation(published, [...nsRecords(published), ...dsRecords(published)])
      : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
  const data = {
    ...(published ? toJson(published) : { zone, signed, parent: parent ?? null }),
    saved_in: saved.file,
    removed_at: removedAt,
    counts,
    warnings,
    dry_run: dryRun,
  };
  printResult(options, data, lines.join('\n'));
}

/** `dyndns zone sign ZONE` */
export async function signZone(text: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  const zone = parseZoneArgument(text);
  const signed = await withGateway(settings, ({ zones }) => {
    if (process.stderr.isTTY) console.error(`Signing ${zone}. A large zone takes some minutes.`);
    return zones.sign(zone, { principal: systemPrincipal() });
  });
  const lines = [
    `The zone ${zone} is signed.`,
    ...describeDelegation(signed, dsRecords(signed)),
    '',
    keyAdvice(zone, settings),
  ];
  printResult(options, toJson(signed), lines.join('\n'));
}

function toJson({ zone, serial, signed, ds, nameServers, parent }: PublishedZone): object {
  return { zone, serial, signed, ds, parent: parent ?? null, name_servers: nameServers };
}

function describeDelegation({ parent }: PublishedZone, records: readonly string[]): string[] {
  const opening = parent
    ? `Its parent zone, ${parent}, now has:`
    : 'Give this to your registrar, or put it in the parent zone:';
  return [opening, ...records.map((record) => `  ${record}`)];
}

function nsRecords({ zone, nameServers }: PublishedZone): string[] {
  return nameServers.map((name) => `${formatName(zone)} IN NS ${formatName(name)}`);
}

function dsRecords({ zone, ds }: ZoneSummary): string[] {
  return ds.map((data) => `${formatName(zone)} IN DS ${data}`);
}

function keyAdvice(zone: Name, { data_dir }: Settings): string {
  return `Back up its key, ${join(data_dir, keyFolderName(zone))}. Without it, dyndns does not start.`;
}

function causeOf(error: unknown): string {
  return isStandardError(error) ? explainFailure(error).cause : describeFailure(error).message;
}
