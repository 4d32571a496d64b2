import { ROOT, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { Clock } from '../../dns/wire/tsig.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import type { Primaries, Primary, Route } from '../../primary/primaries.js';
import { signingKeys, withPrimaries, ZoneProbe } from '../../primary/zone-probe.js';
import { followAliases } from '../../services/ddns/alias-chain.js';
import { deadlineIn } from '../../util/concurrency.js';
import { explainFailure } from '../common/failure.js';
import { namedZones } from '../common/zones.js';
import type { Check, Step } from './findings.js';
import { checkZone } from './zone.js';

/** The steps of `dyndns check` that ask the DNS servers: for the host, or else for every known zone. */
export function checkServers(
  check: Check,
  servers: { routes: readonly Route[]; clock?: Clock },
): Promise<void> {
  const { findings, settings, host } = check;
  const attempt = async (step: Step, work: () => Promise<void>) => {
    try {
      await work();
    } catch (error) {
      const { cause, hint } = explainFailure(error);
      findings.fail(step, cause, hint);
    }
  };
  return withPrimaries(servers, async (primaries) => {
    const down = new Set<Primary | undefined>(primaries.all);
    for (const primary of primaries.all) {
      await attempt('server', async () => {
        const deadline = deadlineIn(REQUEST_TIME_MS);
        await primary.client.query({ name: ROOT, type: Type.SOA }, { deadline });
        findings.ok('server', `${primary.label} answers over TCP.`);
        down.delete(primary);
      });
    }
    const names = host === undefined ? namedZones(settings) : [host];
    if (names.length === 0) {
      const message = 'The settings name no zone, so no zone, key or permission was tested.';
      findings.fail('zone', message, 'Name a host: dyndns check nas.example.org');
    }
    for (const name of names.filter((each) => !down.has(primaries.find(each))))
      await attempt('zone', () => checkName(check, name, primaries));
  });
}

async function checkName(check: Check, name: Name, primaries: Primaries): Promise<void> {
  const { findings, settings, host, ownKey, keyOf } = check;
  const keysFor = (each: Name | undefined) => signingKeys(each && keyOf(each), ownKey);
  const target = host && (await followAliases(primaries, host, { settings, keys: keysFor(host) }));
  if (target !== host) findings.ok('zone', `${name} is an alias of ${String(target)}.`);
  const probe = await ZoneProbe.at(primaries, target ?? name, keysFor(target));
  const { builtin_zones, zones, expire_zones } = settings;
  const mustBeZone = [...builtin_zones, ...zones, ...expire_zones].includes(name);
  if (host === undefined && mustBeZone && probe.zone !== name) {
    const hint = 'Add the zone to the DNS server, or correct its name in the settings.';
    findings.fail('zone', `${name} is not a zone. It is a name in ${probe.zone}.`, hint);
    return;
  }
  findings.ok('zone', `The server has the zone ${probe.zone}.`);
  await checkZone({ ...check, host: target, probe }, name);
}
