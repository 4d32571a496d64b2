import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { requireType } from '../../dns/update.js';
import type { ZoneProbe } from '../../primary/zone-probe.js';
import type { Findings } from './findings.js';

/** The step of `dyndns check` that tells whether changes to a signed zone are merged. */
export async function checkSigning(
  findings: Findings,
  probe: ZoneProbe,
  key: TsigKey,
): Promise<void> {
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
