import { setTimeout as sleep } from 'node:timers/promises';
import { DataFolder } from '../../backends/bind/builtin/data-folder.js';
import { isLoopback } from '../../backends/bind/ports.js';
import { builtinZones } from '../../backends/bind/zone-marks.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import { decodeAddress } from '../../dns/address.js';
import { childOf, isWithin, type Name } from '../../dns/name.js';
import { decodeSoa, decodeTarget } from '../../dns/record-data.js';
import { formatType, Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { requireType } from '../../dns/update.js';
import { droppedValues } from '../../model/device-records.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { collectRRsets } from '../../model/rrsets.js';
import { Stamps } from '../../model/stamps.js';
import { rulesFind } from '../../model/zone-rules.js';
import type { Lookup } from '../../primary/lookup.js';
import type { ZoneProbe } from '../../primary/zone-probe.js';
import { deadlineIn } from '../../util/concurrency.js';
import type { Check, ZoneCheck } from './findings.js';
import { checkKeys } from './keys.js';
import { checkRights } from './rights.js';
import { checkServed } from './served.js';
import { checkViews } from './views.js';

/** Stands for any host when none is named. */
const SAMPLE_LABEL = 'dyndns-check';
// A secondary that has just refreshed its copy looks like a primary for one second.
const TICK_MS = 1100;

/** Runs the steps for one zone. `given` is the host as typed, or else a zone of the settings. */
export async function checkZone(base: Check & { probe: ZoneProbe }, given: Name): Promise<void> {
  const { host, settings, probe } = base;
  const name = host ?? childOf(given, SAMPLE_LABEL) ?? given;
  const check = { ...base, name, subject: host ?? `hosts in ${given}` };
  const isBuiltin = usesBuiltinServer(settings) && builtinZones(settings).includes(probe.zone);
  checkRules(check);
  const keys = await checkKeys(check);
  const known = [keys.device, keys.own].filter((key) => key !== undefined);
  await checkNameServers(check, probe.lookup(known));
  if (host) await checkRecords(check, probe.lookup(known));
  const { refusedKeys, transfer } = await checkRights(check, keys);

  // With a key whose queries are refused, the other steps could only repeat that failure.
  const [key, otherKey] = known.filter((each) => !refusedKeys.includes(each));
  if (isBuiltin) checkJournal(check);
  else await checkIsPrimary(check, key);
  if (!key) return;
  await checkServed({ ...check, key }, host ? [given, host] : [], transfer);
  if (!isBuiltin) await checkViews(check, key, otherKey);
  await checkSigning(check, key);
}

function checkRules({ findings, settings, name, subject, probe }: ZoneCheck): void {
  const { zone } = probe;
  if (rulesFind(zone, name, settings.dns_domain)) {
    findings.ok('rules', `dns_domain finds that zone for ${subject}.`);
    return;
  }
  const kinds = settings.dns_domain.map(({ kind }) => kind);
  const message = `The rules in dns_domain alone do not find the zone ${zone} for ${subject}.`;
  const orElse = kinds.includes('domain-parameter') ? `, or add domain=${zone} to the URL` : '';
  // These rules take the zone from the name in the device's URL, which is not known here.
  const mayWork = kinds.includes('server-name') || kinds.includes('server-labels');
  findings[mayWork ? 'warn' : 'fail']('rules', message, `Set dns_domain = soa${orElse}.`);
}

/** `init` gives the name server a loopback address when it knows no other. */
async function checkNameServers({ findings, settings, probe }: ZoneCheck, lookup: Lookup) {
  const { zone } = probe;
  const addresses = [...settings.builtin_listen, ...settings.builtin_secondaries];
  const isPublic = addresses.some(({ host }) => !isLoopback(host));
  if (!isPublic || !builtinZones(settings).includes(zone)) return;
  for (const record of (await lookup.read(zone, [Type.NS])).answers) {
    const server = decodeTarget(record.data);
    if (!isWithin(server, zone)) continue;
    const { answers } = await lookup.read(server, [Type.A]);
    if (!answers.some(({ data }) => isLoopback(decodeAddress(data).text))) continue;
    const hint = `Set its public address: dyndns record set ${server} A ADDRESS`;
    findings.warn('zone', `The zone's name server ${server} has a loopback address.`, hint);
  }
}

/** Compares a host's records with `require_rr` and `replace_rr`. */
async function checkRecords({ findings, settings, name: host }: ZoneCheck, lookup: Lookup) {
  const { require_rr: required, replace_rr: replaced } = settings;
  if (required !== undefined && (await lookup.read(host, [required])).answers.length === 0) {
    const message = `${host} has no ${formatType(required)} record, which require_rr asks for.`;
    findings.fail('rules', message, 'Create that record, or leave require_rr empty.');
  }
  if (replaced.length === 0) return;

  const own = [];
  for (const record of (await lookup.read(host, replaced)).answers)
    if (!(await lookup.mayBeSynthesised(record))) own.push(record);
  const before = collectRRsets(own, host, replaced);
  const dropped = droppedValues({ before, after: [] }, new Stamps(settings));
  if (dropped.length === 0) return;
  const message = [`The next update of ${host} will remove:`, ...dropped].join('\n  ');
  findings.warn('rules', message, 'To keep such records, set replace_rr = A, AAAA.');
}

/** The updates of this command write nothing, so they succeed even on a full disk. */
function checkJournal({ findings, settings, isServeStopped, probe: { zone } }: ZoneCheck): void {
  const folder = new DataFolder(settings.data_dir);
  const time = folder.failedWrite(zone)?.toISOString();
  if (time === undefined) return;
  // With serve stopped, the cause may have been fixed since, and no update can show that.
  findings[isServeStopped ? 'warn' : 'fail'](
    'update',
    `Updates of ${zone} fail, last at ${time}: BIND cannot write its journal, ${folder.zoneFile(zone)}.jnl.`,
    "Check the free space, the file's owner and the limit on file size (ulimit -f).\n" +
      'This check passes again after an update succeeds, or after a restart of dyndns serve.',
  );
}

/** Warns if `dns_server` is a secondary of the zone. */
async function checkIsPrimary({ findings, probe }: ZoneCheck, key: TsigKey | undefined) {
  let result = await askExpiry(probe, key);
  if (result?.expires === false) {
    await sleep(TICK_MS);
    result = await askExpiry(probe, key);
  }
  if (!result?.expires) return;
  findings.warn(
    'server',
    `${probe.primary.label} is a secondary of ${probe.zone}. At best it forwards updates, and serves them later.`,
    `Set dns_server to the primary. The zone's SOA names ${result.primary}.`,
  );
}

/** A primary reports the SOA's whole expiry time, and a secondary only the time left (RFC 7314, 3). */
async function askExpiry({ primary: { client }, zone }: ZoneProbe, key: TsigKey | undefined) {
  const query = { name: zone, type: Type.SOA, asksExpire: true };
  const deadline = deadlineIn(REQUEST_TIME_MS);
  const signed = key && (await client.signedQuery(query, { key, deadline }));
  const { answers, expire } = signed?.reply ?? (await client.query(query, { deadline }));
  const record = answers.find(({ type }) => type === Type.SOA);
  if (!record || expire === undefined) return undefined;
  const soa = decodeSoa(record.data);
  return { primary: soa.primary, expires: expire !== soa.expire };
}

/** Reports whether changes to a signed zone are merged. */
async function checkSigning({ findings, probe }: ZoneCheck, key: TsigKey): Promise<void> {
  const { zone, primary } = probe;
  const { answers } = await probe.lookup([key]).read(zone, [Type.DNSKEY]);
  if (answers.length === 0) return;
  // With inline signing, prerequisites see the zone as it is before signing.
  const isInline = (await probe.holds(key, [requireType(zone, Type.DNSKEY)])) === false;
  const how = `${zone} is signed${isInline ? ' inline' : ''}`;
  const raise = 'sig-signing-signatures 100000;';
  if (primary.mergesSigned(zone)) {
    const message = `${how}, and its changes are merged.`;
    if (!isInline) findings.ok('signing', message);
    else
      findings.warn(
        'signing',
        `${message} BIND can then lose changes, unless sig-signing-signatures is raised. This check cannot see that setting.`,
        `Make sure that the zone has: ${raise}\nOr remove the zone from merge_signed_zones.`,
      );
    return;
  }
  const condition = isInline
    ? `On BIND, first give the zone: ${raise} Then`
    : 'If it is signed in place,';
  findings.warn(
    'signing',
    `${how}, so its changes are not merged. That is safe, but several times slower.`,
    `${condition} add to the settings: merge_signed_zones = ${zone}`,
  );
}
