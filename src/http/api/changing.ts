import { invalidError } from '../../errors/gateway-error.js';
import { formatProblem } from '../../model/problem.js';
import { nameServersIn } from '../../services/zones/name-servers.js';
import type { Call } from './call.js';
import { readJson } from './json.js';
import { sendWholeZone } from './reading.js';
import { zoneDetails } from './replies.js';
import { NewZone, NewZoneQuery, parse, parseQuery, ZoneBody } from './requests.js';
import { readEdits } from './rrset-input.js';
import { sourceReaderOf } from './zone-input.js';

const MAX_WARNINGS = 100;

export async function patchZone(call: Call): Promise<void> {
  const { principal, gateway, http } = call;
  const zone = await call.zone({ toChange: true });
  const edits = await readEdits(await readJson(http.body));
  const { changes, warnings } = await gateway.records.edit(zone, edits, { principal });
  // A 204 has no body, so the warning goes to the log.
  if (warnings[0]) http.summary.detail = formatProblem(warnings[0]);
  call.sendDone({ changed: changes.length > 0 });
}

export async function createZone(call: Call): Promise<void> {
  const { principal, gateway, http } = call;
  const { records, zones, settings } = gateway;
  const withRRsets = parseQuery(NewZoneQuery, call.query).rrsets;
  const json = await readJson(http.body);
  const zone = parse(NewZone.pick({ name: true }), json).name;
  // As in PowerDNS, the 409 comes before any fault in the rest of the body.
  await zones.requireAddable(zone);
  const body = parse(NewZone, json);
  const reader = await sourceReaderOf(body, zone, settings);
  const options = { principal, isNew: true, devices: true, force: true };
  const { added, warnings } = await records.withSource({ zone, reader }, async (source) => ({
    warnings: (await records.planNewZone(zone, source, options)).warnings.slice(0, MAX_WARNINGS),
    added: await zones.add(zone, {
      principal,
      dnssec: body.dnssec,
      nameServers: nameServersIn(zone, source.content),
      async fill() {
        await records.apply(zone, source, options);
      },
    }),
  }));
  Object.assign(http.summary, { zone, outcome: 'good' });
  const details = {
    ...zoneDetails(added),
    ...(warnings.length > 0 && { warnings: warnings.map(formatProblem) }),
  };
  if (withRRsets) await sendWholeZone(call, { zone, details, status: 201 });
  else call.send(details, 201);
}

/** Of a zone's settings only `dnssec` is stored. Tools also send back a whole zone as they got it. */
export async function putZone(call: Call): Promise<void> {
  const { principal, gateway } = call;
  const { records, zones, settings } = gateway;
  const zone = await call.zone();
  const { signed } = await zones.summary(zone);
  const body = parse(ZoneBody, await readJson(call.http.body));
  const reader = await sourceReaderOf(body, zone, settings);
  await records.withSource({ zone, reader }, async (source) => {
    if (source.content.size === 0) return;
    const { changes } = await records.apply(zone, source, { principal, dryRun: true, force: true });
    if (changes.length > 0) throw invalidError('PUT changes no records. Use PATCH for them.');
  });
  const dnssec = body.dnssec ?? signed;
  if (signed && !dnssec)
    throw invalidError('DNSSEC cannot be turned off here. docs/zones.md has the steps.');
  if (dnssec && !signed) await zones.sign(zone, { principal });
  call.sendDone({ changed: dnssec !== signed });
}

export async function deleteZone(call: Call): Promise<void> {
  const { principal, gateway, http } = call;
  const { savedIn } = await gateway.zones.remove(await call.zone(), { principal, force: true });
  http.summary.detail = `its records are saved in ${savedIn}`;
  call.sendDone({ changed: true });
}
