import { isStrictHostName, ROOT } from '../../dns/name.js';
import { targetOf } from '../../dns/record-data.js';
import { addValue, deleteType, type UpdateRecord } from '../../dns/update.js';
import { fitsOneMessage } from '../../dns/wire/request.js';
import type { Problem } from '../../errors/gateway-error.js';
import { rrsetChanges, type PackedChange } from '../../model/change.js';
import { recordError } from '../../model/problem.js';
import { writtenValues } from '../../model/rrsets.js';
import type { ZoneClient } from '../../primary/zone-client.js';
import { forEachYielding } from '../../util/yielding.js';

// The max-zone-ttl of BIND's default dnssec-policy, to which it cuts a longer TTL.
const MAX_SIGNED_TTL = 86_400;
const SAMPLED_RRSETS = 20;

/** Throws if the zone is signed and the changes have a TTL that it would cut. */
export async function checkSignedTtls(
  client: ZoneClient,
  changes: readonly PackedChange[],
): Promise<void> {
  const message = `In a signed zone the TTL can be at most ${MAX_SIGNED_TTL}, which is one day.`;
  const problems: Problem[] = [];
  const long = changes.filter(({ maxTtl }) => maxTtl > MAX_SIGNED_TTL);
  await forEachYielding(rrsetChanges(long), ({ name, type, after }) => {
    if (after && after.ttl > MAX_SIGNED_TTL) problems.push({ name, type, field: 'ttl', message });
  });
  if (problems.length > 0 && (await client.isSigned())) throw recordError('invalid', problems);
}

/**
 * Throws if the server's update policy would refuse some of the changes. It changes nothing. After the
 * first few it tests one of each kind: a policy depends on the type, and on whether names are host names.
 */
export async function checkPolicy(
  client: ZoneClient,
  changes: readonly PackedChange[],
): Promise<void> {
  const samples = await sampleChanges(changes);
  const { channel, zone } = client;
  const fits = fitsOneMessage(zone, { prerequisites: [], changes: [...samples, ...samples] });
  if (samples.length === 0 || (fits && !(await channel.refuses(samples)))) return;
  if (await channel.refuses([])) throw client.closed();

  const key = (await channel.proveKey()).name;
  const lacksRight: Problem[] = [];
  const badNames: Problem[] = [];
  for (const sample of samples) {
    const { name, type } = sample;
    if (await channel.refuses([deleteType(name, type)])) {
      const message = `The DNS server does not let the key ${key} change it. In BIND, add to the update-policy of ${zone}: grant "${key}" zonesub ANY;`;
      lacksRight.push({ name, type, field: 'name', message });
    } else if (await channel.refuses([sample])) {
      const message =
        'The DNS server refuses it. With this type, BIND accepts only names of letters, digits and hyphens, unless the zone has: check-names ignore;';
      badNames.push({ name, type, message });
    }
  }
  if (lacksRight.length > 0) throw recordError('refused', [...lacksRight, ...badNames]);
  if (badNames.length > 0) throw recordError('invalid', badNames);
}

async function sampleChanges(changes: readonly PackedChange[]): Promise<UpdateRecord[]> {
  const samples: UpdateRecord[] = [];
  const kinds = new Set<number>();
  await forEachYielding(rrsetChanges(changes), ({ name, type, before, after }) => {
    const values = after ? writtenValues(before, after) : [];
    const odd = values.find((data) => {
      const target = targetOf(type, data) ?? ROOT;
      return target !== ROOT && !isStrictHostName(target);
    });
    const data = odd ?? values[0];
    const isOddName = data !== undefined && !isStrictHostName(name);
    const kind = type * 4 + Number(isOddName) * 2 + Number(odd !== undefined);
    if (kinds.has(kind) && samples.length >= SAMPLED_RRSETS) return;
    kinds.add(kind);
    samples.push(
      after && data !== undefined
        ? addValue({ name, type, ttl: after.ttl, data })
        : deleteType(name, type),
    );
  });
  return samples;
}
