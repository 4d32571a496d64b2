import { closestZone, isWildcard, parentOf, withoutWildcard, type Name } from '../../dns/name.js';
import { decodeTarget, formatRecordData } from '../../dns/record-data.js';
import { formatType, Type } from '../../dns/record.js';
import { GatewayError, invalidError, unlessNoZone } from '../../errors/gateway-error.js';
import { isChallengeName } from '../../model/challenge-name.js';
import { isDevice, withoutDevicePart } from '../../model/device-records.js';
import { patternsCover } from '../../model/policy.js';
import type { Rights } from '../../model/principal.js';
import { ADDRESS_TYPES, hasAddress, valuesIn, type RRsets } from '../../model/rrsets.js';
import { ZoneContent } from '../../model/zone-content.js';
import type { PrimaryContext } from '../../primary/context.js';
import { ZoneClient } from '../../primary/zone-client.js';
import { deadlineIn } from '../../util/concurrency.js';
import { countOf } from '../../util/wording.js';
import { forEachYielding } from '../../util/yielding.js';
import type { Records } from '../records/records.js';
import type { Zones } from '../zones/zones.js';

// What a new login would find at its names. The console refuses a device that would replace a
// static record. The commands, and the console for an editor, warn of it.

export const NOT_CHECKED = 'Could not check which static records the login can replace.';

// For more patterns, one transfer is quicker than the queries.
const MAX_QUERIED = 20;
const MAX_NAMED = 10;
const MAX_TEXT_LENGTH = 200;
const REACH_MS = 2000;

interface Parts {
  readonly records: Records;
  readonly zones: Zones;
}

export interface NewPatterns {
  readonly patterns: readonly Name[];
  /** Zones that are known to exist, beside the gateway's own. */
  readonly zones?: Iterable<Name>;
  /** The account's earlier rights. What they covered is not named again. */
  readonly before?: Rights | undefined;
}

/** Throws unless a new device can have a name that has these records. */
export function assertUnused(context: PrimaryContext, host: Name, existing: RRsets): void {
  const invalid = (problem: string, hint: string) =>
    invalidError(`${host} ${problem}. Choose another name, or ${hint}.`);
  const [target] = valuesIn(existing, Type.CNAME).map(decodeTarget);
  if (target !== undefined)
    throw invalid(`is an alias (CNAME) of ${target}`, 'delete the alias first');
  if (isDevice(existing, context.stamps)) {
    const message = `${host} is taken: a device updates it already. Choose another name, or remove that device first.`;
    throw new GatewayError('taken', message);
  }
  const replaced = replaceable(context, existing);
  if (hasAddress(replaced)) {
    const problem = `has static addresses, which a device would overwrite: ${describe(replaced)}`;
    throw invalid(problem, 'delete its A and AAAA records first');
  }
  if (replaced.length > 0) {
    const types = replaced.map(({ type }) => formatType(type)).join(' and ');
    const problem = `has ${types} records, which a device would remove`;
    throw invalid(problem, 'take that type out of the setting replace_rr');
  }
}

/** Warnings that name the static records under the patterns. A DNS failure is one more warning. */
export async function warnOfStaticRecords(
  context: PrimaryContext,
  parts: Parts,
  options: NewPatterns,
): Promise<string[]> {
  if (options.patterns.length === 0) return [];
  const found = new Map<Name, string>();
  const visit = (name: Name, rrsets: RRsets) => {
    if (isChallengeName(name) || (options.before && patternsCover(options.before, name))) return;
    const text = describe(replaceable(context, rrsets));
    if (text !== '') found.set(name, text);
  };
  const failure = await visitCovered(context, parts, options, visit).then(
    () => [],
    (error: unknown) => {
      if (error instanceof GatewayError) return [NOT_CHECKED];
      throw error;
    },
  );
  const warnings = [...found]
    .slice(0, MAX_NAMED)
    .map(([name, text]) => `The login can replace static records at ${name}: ${text}`);
  if (found.size > MAX_NAMED)
    warnings.push(`It can also replace some at ${countOf(found.size - MAX_NAMED, 'other name')}.`);
  return [...warnings, ...failure];
}

/** Calls `visit` with what each name under the patterns has. */
async function visitCovered(
  context: PrimaryContext,
  { records, zones: ownZones }: Parts,
  { patterns, zones: otherZones = [] }: NewPatterns,
  visit: (name: Name, rrsets: RRsets) => void,
): Promise<void> {
  // A server that is down should not cost the full time limit of a request.
  for (const primary of context.primaries.all) {
    const name = patterns.find((pattern) => context.primaries.find(pattern) === primary);
    if (name)
      await primary.client.query({ name, type: Type.SOA }, { deadline: deadlineIn(REACH_MS) });
  }
  const zones = new Set([...(await ownZones.list()), ...otherZones]);
  const parents = new Set(patterns.filter(isWildcard).map(parentOf));
  const transfers = new Set([...zones].filter((zone) => closestZone(zone, parents) !== undefined));
  for (const pattern of patterns) {
    const name = withoutWildcard(pattern);
    if (patterns.length > MAX_QUERIED) {
      const zone = closestZone(name, zones);
      if (zone) transfers.add(zone);
      continue;
    }
    const zone = await records.zoneOf(name).catch(unlessNoZone);
    if (!zone) continue;
    // Nothing is below a name that does not exist (RFC 8020).
    if (!(await new ZoneClient(context, zone).lookup.read(name, [Type.CNAME])).exists) continue;
    if (isWildcard(pattern)) transfers.add(zone);
    else visit(name, await records.readName(zone, name));
  }

  const exact = new Set(patterns);
  for (const zone of transfers) {
    const covered = new ZoneContent();
    await records.stream(zone, async (batches) => {
      for await (const batch of batches)
        for (const record of batch)
          if (exact.has(record.name) || closestZone(parentOf(record.name), parents))
            covered.add(record);
    });
    await forEachYielding(covered.names(), (name) => visit(name, covered.get(name)));
  }
}

/** The records that no device has written, and that a device's update would replace or remove. */
function replaceable({ settings, stamps }: PrimaryContext, rrsets: RRsets): RRsets {
  return withoutDevicePart(rrsets, stamps).filter(
    ({ type }) => ADDRESS_TYPES.includes(type) || settings.replace_rr.includes(type),
  );
}

function describe(rrsets: RRsets): string {
  const text = rrsets
    .flatMap(({ type, values }) =>
      values.map((data) => `${formatType(type)} ${formatRecordData(type, data)}`),
    )
    .join(', ');
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
}
