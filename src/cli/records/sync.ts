import { openCommandRecorder } from '../../app/command-history.js';
import { withGateway } from '../../app/with-gateway.js';
import { openSqlSource, type SqlSource } from '../../backends/sql-source/source.js';
import type { Name } from '../../dns/name.js';
import { failedError, unlessNoZone } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import type { Gateway } from '../../services/gateway.js';
import type { ZonePlan } from '../../services/records/apply.js';
import { ZoneSource } from '../../services/records/zone-source.js';
import { nameServersIn } from '../../services/zones/name-servers.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings } from '../common/config-option.js';
import { describeFailure } from '../common/failure.js';
import { printResult, printWarnings } from '../common/output.js';
import {
  applyAndShow,
  checkFlags,
  desiredZoneOptions,
  EXIT_DIFFERS,
  limitGarbage,
  zonePlanData,
  type ApplyFlags,
} from './apply.js';
import { printDiff } from './diff.js';

type Result =
  { zone: Name; plan: ZonePlan; created: boolean } | { zone: Name | null; error: string };

/** `dyndns zone sync [ZONE…]`. A zone that fails does not stop the others. Returns the exit code. */
export async function syncZones(texts: readonly string[], flags: ApplyFlags): Promise<number> {
  const settings = readSettings(flags);
  const named = texts.map((text) => parseZoneArgument(text));
  checkFlags(flags);
  limitGarbage();
  const results: Result[] = [];
  let database: SqlSource | undefined;
  const fail = (zone: Name | null, error: string) => {
    results.push({ zone, error });
    console.error(zone ? `${zone} failed:\n${error.replace(/^/gm, '  ')}` : error);
  };
  try {
    const source = (database = await openSqlSource(settings));
    const { zones, errors } =
      named.length > 0 ? { zones: named, errors: [] } : await source.zones();
    for (const error of errors) fail(null, error);
    if (zones.length === 0) throw failedError('The database lists no zone.');
    await withGateway(settings, async (gateway) => {
      for (const zone of parentsFirst(zones)) {
        try {
          results.push({ zone, ...(await syncZone(gateway, { zone, database: source }, flags)) });
        } catch (error) {
          fail(zone, describeFailure(error).message);
        }
      }
    });
  } catch (error) {
    results.push({ zone: null, error: describeFailure(error).message });
    throw error;
  } finally {
    await database?.close();
    const recorder = flags.dryRun ? undefined : openCommandRecorder(settings);
    recorder?.noteSync([{ zone: null }, ...results]);
    await recorder?.close();
  }
  if (flags.json) {
    const zones = results.map((result) =>
      'plan' in result ? { ...zonePlanData(result.plan), created: result.created } : result,
    );
    printResult(flags, { dry_run: flags.dryRun ?? false, zones }, '');
  }
  if (results.some((result) => 'error' in result)) return 1;
  const hasDrift = results.some(
    (result) => 'plan' in result && (result.created || result.plan.changes.length > 0),
  );
  return flags.exitCode && hasDrift ? EXIT_DIFFERS : 0;
}

/** A new zone is delegated in its parent, which must be there by then. */
function parentsFirst(zones: readonly Name[]): Name[] {
  return [...new Set(zones)].sort((a, b) => a.split('.').length - b.split('.').length);
}

async function syncZone(
  { records, zones }: Gateway,
  { zone, database }: { zone: Name; database: SqlSource },
  flags: ApplyFlags,
): Promise<{ plan: ZonePlan; created: boolean }> {
  const rows = [...(await database.records(zone))];
  const source = await ZoneSource.read(zone, () => rows);
  if (!(await records.soa(zone).catch(unlessNoZone))) {
    const options = { ...desiredZoneOptions(zone, flags), force: flags.force };
    const plan = await records.planNewZone(zone, source, options);
    const adding = {
      principal: systemPrincipal(),
      nameServers: nameServersIn(zone, source.content),
      // The parent's delegation may come from its own rows in the database.
      keepServers: true,
      async fill() {
        await records.apply(zone, source, { ...options, force: true });
      },
    };
    await (flags.dryRun ? zones.serverToAddTo(zone, adding) : zones.add(zone, adding));
    if (!flags.json) {
      console.log(`${zone}: the zone ${flags.dryRun ? 'would be' : 'was'} created.`);
      console.log(printDiff(plan, flags));
      printWarnings(plan.warnings);
    }
    return { plan, created: true };
  }
  const plan = await applyAndShow(records, { zone, source }, flags);
  if (!flags.dryRun)
    await zones.finishAdding(zone, { principal: systemPrincipal(), keepServers: true });
  return { plan, created: false };
}
