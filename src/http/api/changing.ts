import { assertAdmin } from '../../model/policy.js';
import { formatProblem } from '../../model/problem.js';
import { nameServersIn } from '../../services/zones/name-servers.js';
import type { Call } from './call.js';
import { sendWholeZone } from './reading.js';
import { parseFullName, readEdits } from './rrset-input.js';
import { zoneDetails } from './shapes.js';
import { checkZoneSettings, readZoneSource } from './zone-input.js';

const MAX_WARNINGS = 100;

export async function patchZone(call: Call): Promise<void> {
  const { principal, gateway, http } = call;
  const zone = await call.zone({ toChange: true });
  const edits = readEdits(await call.body());
  const { changes, warnings } = await gateway.records.edit(zone, edits, { principal });
  // A 204 has no room for it.
  if (warnings[0]) http.summary.detail = formatProblem(warnings[0]);
  call.sendDone({ changed: changes.length > 0 });
}

export async function createZone(call: Call): Promise<void> {
  const { principal, gateway, http } = call;
  const { records, zones, settings } = gateway;
  assertAdmin(principal, 'add a zone');
  const withRRsets = call.wants('rrsets');
  const body = await call.body();
  const zone = parseFullName(body.string('name') ?? body.missing('name'));
  // As in PowerDNS, the 409 comes before any fault in the rest of the body.
  await zones.requireAddable(zone);
  if (body.string('kind') === undefined) body.missing('kind');
  checkZoneSettings(body, settings);
  const source = readZoneSource(body, zone, settings);
  const options = { principal, isNew: true, devices: true, force: true };
  const { warnings } = records.planNewZone(zone, source, options);
  const added = await zones.add(zone, {
    principal,
    dnssec: body.flag('dnssec'),
    nameServers: nameServersIn(zone, source.content),
    async fill() {
      await records.apply(zone, source, options);
    },
  });
  Object.assign(http.summary, { zone, outcome: 'good' });
  const details = {
    ...zoneDetails(added),
    ...(warnings.length > 0 && { warnings: warnings.slice(0, MAX_WARNINGS).map(formatProblem) }),
  };
  if (withRRsets) await sendWholeZone(call, { zone, details, status: 201 });
  else call.send(details, 201);
}

/** Of a zone's settings only `dnssec` is held. Tools also send back a whole zone as they got it. */
export async function putZone(call: Call): Promise<void> {
  const { principal, gateway } = call;
  const { records, zones, settings } = gateway;
  assertAdmin(principal, "change a zone's settings");
  const zone = await call.zone();
  const { signed } = await zones.summary(zone);
  const body = await call.body();
  checkZoneSettings(body, settings);
  const source = readZoneSource(body, zone, settings);
  if (source.content.size > 0) {
    const { changes } = await records.apply(zone, source, { principal, dryRun: true, force: true });
    if (changes.length > 0) throw body.refuse('PUT changes no records. Use PATCH for them.');
  }
  const dnssec = body.flag('dnssec') ?? signed;
  if (signed && !dnssec)
    throw body.refuse('DNSSEC cannot be turned off here. docs/zones.md has the steps.');
  if (dnssec && !signed) await zones.sign(zone, { principal });
  call.sendDone({ changed: dnssec !== signed });
}

export async function deleteZone(call: Call): Promise<void> {
  const { principal, gateway, http } = call;
  assertAdmin(principal, 'remove a zone');
  const { savedIn } = await gateway.zones.remove(await call.zone(), { principal, force: true });
  http.summary.detail = `its records are saved in ${savedIn}`;
  call.sendDone({ changed: true });
}
