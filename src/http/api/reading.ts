import { isWithin, parseName, ROOT, type Name } from '../../dns/name.js';
import { formatRecord } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { hasCode } from '../../errors/gateway-error.js';
import { withoutDevicePart } from '../../model/device-records.js';
import { mayRead, readable } from '../../model/policy.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import type { RRsets } from '../../model/rrsets.js';
import { recordsOf, type ZoneContent } from '../../model/zone-content.js';
import type { Gateway } from '../../services/gateway.js';
import type { ZoneSummary } from '../../services/zones/zone-list.js';
import { deadlineIn } from '../../util/deadline.js';
import { inParallel } from '../../util/in-parallel.js';
import { Semaphore } from '../../util/semaphore.js';
import { asksForJson, type Call } from './call.js';
import { jsonArray, rrsetEntry, zoneDetails, zoneEntry } from './replies.js';
import { parseQuery, parseTypeName, ZoneListQuery, ZoneQuery } from './requests.js';

const SUMMARIES_AT_ONCE = 16;
const WHOLE_ZONES = { slots: 4, queue: 256, what: 'requests for whole zones' };
const wholeZones = new WeakMap<Gateway, Semaphore>();

/** A zone in memory, and the part of each name that the caller is shown. */
interface ShownZone {
  readonly content: ZoneContent;
  readonly at: (name: Name) => RRsets;
}

/**
 * Only the whole transfer shows which addresses are a device's, so the zone is in memory until `use`
 * is done. Few are at a time, and a slow reader holds none of the DNS server's transfer slots.
 */
export function withWholeZone<T>(
  call: Call,
  zone: Name,
  use: (shown: ShownZone) => Promise<T>,
): Promise<T> {
  const { gateway } = call;
  const slots = wholeZones.get(gateway) ?? new Semaphore(WHOLE_ZONES);
  wholeZones.set(gateway, slots);
  return slots.run(deadlineIn(REQUEST_TIME_MS), async () => {
    const content = await gateway.records.read(zone);
    return use({ content, at: (name) => shownPart(call, zone, name, content.get(name)) });
  });
}

function shownPart({ principal, gateway }: Call, zone: Name, name: Name, existing: RRsets): RRsets {
  return withoutDevicePart(readable(principal, zone, name, existing), gateway.stamps);
}

export async function listZones(call: Call): Promise<void> {
  const { zones } = call.gateway;
  const { zone: only, dnssec: withDnssec } = parseQuery(ZoneListQuery, call.query);
  const names = (await zones.visibleTo(call.principal)).filter((zone) => zone === (only ?? zone));
  const summaries = new Map<Name, ZoneSummary>();
  await inParallel(names, SUMMARIES_AT_ONCE, async (zone) => {
    const summary = await zones.summary(zone).catch(unlessAbsent);
    if (summary) summaries.set(zone, summary);
  });
  const served = names.flatMap((zone) => summaries.get(zone) ?? []);
  call.send(served.map((summary) => zoneEntry(summary, { withDnssec })));
}

/** The settings may name a zone that the DNS server lacks. Any other failure must not hide a zone. */
export function unlessAbsent(error: unknown): undefined {
  if (hasCode(error, 'no-such-zone')) return undefined;
  throw error;
}

export async function getZone(call: Call): Promise<void> {
  const zone = await call.zone();
  const details = zoneDetails(await call.gateway.zones.summary(zone));
  const { rrsets, rrset_name: name, rrset_type: type } = parseQuery(ZoneQuery, call.query);
  if (!rrsets) call.send(details);
  else if (name === undefined) await sendWholeZone(call, { zone, details });
  else call.send({ ...details, rrsets: await rrsetsAt(call, zone, parseName(name, ROOT), type) });
}

async function rrsetsAt(call: Call, zone: Name, name: Name, typeName = 'ANY') {
  const type = parseTypeName(typeName);
  if (!isWithin(name, zone) || !mayRead(call.principal, zone, name, Type.SOA)) return [];
  const existing = await call.gateway.records.readName(zone, name, type);
  return shownPart(call, zone, name, existing)
    .filter((rrset) => type === Type.ANY || rrset.type === type)
    .map((rrset) => rrsetEntry(name, rrset));
}

/** The zone's details, with all the RRsets that the caller is shown. */
export function sendWholeZone(
  call: Call,
  { zone, details, status }: { zone: Name; details: object; status?: number },
): Promise<void> {
  function* entries({ content, at }: ShownZone) {
    for (const name of content.names()) for (const rrset of at(name)) yield rrsetEntry(name, rrset);
  }
  function* pieces(shown: ShownZone) {
    yield `${JSON.stringify(details).slice(0, -1)},"rrsets":`;
    yield* jsonArray(entries(shown));
    yield '}';
  }
  return withWholeZone(call, zone, (shown) => call.stream('json', pieces(shown), status));
}

export async function exportZone(call: Call): Promise<void> {
  const zone = await call.zone();
  await withWholeZone(call, zone, async (shown) => {
    const lines = zoneLines(await shown.content.namesInTreeOrder(), shown);
    await (asksForJson(call.http)
      ? call.stream('json', asZoneField(lines))
      : call.stream('text', lines));
  });
}

function* zoneLines(names: readonly Name[], { at }: ShownZone): Generator<string> {
  for (const name of names)
    for (const record of recordsOf(name, at(name))) yield `${formatRecord(record)}\n`;
}

function* asZoneField(lines: Iterable<string>): Generator<string> {
  yield '{"zone":"';
  for (const line of lines) yield JSON.stringify(line).slice(1, -1);
  yield '"}';
}
