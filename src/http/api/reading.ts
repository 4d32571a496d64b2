import { isWithin, parseName, ROOT, type Name } from '../../dns/name.js';
import { formatRecord } from '../../dns/record-data.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { unlessNoZone } from '../../errors/gateway-error.js';
import { withoutDevicePart } from '../../model/device-records.js';
import { mayRead, readable } from '../../model/policy.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import type { RRsets } from '../../model/rrsets.js';
import type { ZoneContent } from '../../model/zone-content.js';
import type { Gateway } from '../../services/gateway.js';
import type { ZoneSummary } from '../../services/zones/zone-list.js';
import { deadlineIn, inParallel, Semaphore } from '../../util/concurrency.js';
import { forEachYielding } from '../../util/yielding.js';
import { asksForJson, type Call } from './call.js';
import { jsonArray, rrsetEntry, zoneDetails, zoneEntry } from './replies.js';
import { parseQuery, parseTypeName, ZoneListQuery, ZoneQuery } from './requests.js';

const SUMMARIES_AT_ONCE = 16;
const WHOLE_ZONES = { slots: 4, queue: 256, what: 'requests for whole zones' };
const wholeZones = new WeakMap<Gateway, Semaphore>();

/** Few replies hold a whole zone at a time. A slow reader holds none of the DNS server's transfer slots. */
export function withZoneSlot<T>({ gateway }: Call, work: () => Promise<T>): Promise<T> {
  const slots = wholeZones.get(gateway) ?? new Semaphore(WHOLE_ZONES);
  wholeZones.set(gateway, slots);
  return slots.run(deadlineIn(REQUEST_TIME_MS), work);
}

/** The part of the zone that the caller is shown. Only the whole transfer shows which names are devices. */
export async function readShownZone(call: Call, zone: Name): Promise<ZoneContent> {
  const content = await call.gateway.records.read(zone);
  await forEachYielding(content.names(), (name) => {
    const existing = content.get(name);
    const shown = shownPart(call, zone, name, existing);
    if (shown !== existing) content.set(name, shown);
  });
  return content;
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
    // The settings may name a zone that the DNS server lacks.
    const summary = await zones.summary(zone).catch(unlessNoZone);
    if (summary) summaries.set(zone, summary);
  });
  const served = names.flatMap((zone) => summaries.get(zone) ?? []);
  call.send(served.map((summary) => zoneEntry(summary, { withDnssec })));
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
  function* entries(content: ZoneContent) {
    for (const name of content.names())
      for (const rrset of content.get(name)) yield rrsetEntry(name, rrset);
  }
  function* pieces(content: ZoneContent) {
    yield `${JSON.stringify(details).slice(0, -1)},"rrsets":`;
    yield* jsonArray(entries(content));
    yield '}';
  }
  return withZoneSlot(call, async () =>
    call.stream('json', pieces(await readShownZone(call, zone)), status),
  );
}

export async function exportZone(call: Call): Promise<void> {
  const zone = await call.zone();
  await withZoneSlot(call, async () => {
    const content = await readShownZone(call, zone);
    const lines = zoneLines(content.records(await content.namesInTreeOrder()));
    await (asksForJson(call.http)
      ? call.stream('json', asZoneField(lines))
      : call.stream('text', lines));
  });
}

function* zoneLines(records: Iterable<ResourceRecord>): Generator<string> {
  for (const record of records) yield `${formatRecord(record)}\n`;
}

function* asZoneField(lines: Iterable<string>): Generator<string> {
  yield '{"zone":"';
  for (const line of lines) yield JSON.stringify(line).slice(1, -1);
  yield '"}';
}
