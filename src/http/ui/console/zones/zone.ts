import { formatName, type Name } from '../../../../dns/name.js';
import { formatSome } from '../../../../model/problem.js';
import { countOf, formatCount } from '../../../../util/wording.js';
import { buttons, postForm } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import { card, copyable, facts, linkButton, task } from '../../../../views/parts.js';
import { invalid } from '../failure.js';
import { link, type Call, type Page, type Reply } from '../route.js';
import { chosenZone, zoneTab, zoneTask } from './zone-frame.js';
import { signingLabel } from './zone-list.js';

export async function zonePage(call: Call): Promise<Page> {
  const { gateway, principal } = call;
  const zone = await chosenZone(call);
  const { serial, signed, ds, nameServers } = await gateway.zones.describe(zone);
  const snapshot = await gateway.snapshots.open(zone, { rights: principal });
  const { records, devices } = await snapshot.counts();
  const summary = facts({
    Records: formatCount(records),
    Devices: formatCount(devices),
    Serial: serial,
    DNSSEC: signingLabel(signed),
  });
  const delegation = card('For the registrar', [
    markup`<p class="hint">Give these values to your registrar, or put them in the parent zone.</p>`,
    facts({ 'Name servers': markup`<div class="values">${nameServers.map(copyable)}</div>` }),
    ds.map((data) => describeDs(zone, data)),
  ]);
  const tasks = principal.role === 'admin' && card('Manage', adminTasks(call, zone, signed));
  return zoneTab(zone, 'zone', {
    body: [markup`<div class="pair">${card('Summary', summary)}${tasks}</div>`, delegation],
  });
}

/** Some registrars take the whole record, and others ask for each part. */
function describeDs(zone: Name, data: string): Content {
  const [keyTag = '', algorithm = '', digestType = '', ...digest] = data.split(' ');
  return facts({
    'DS record': copyable(`${formatName(zone)} IN DS ${data}`),
    'Key tag': copyable(keyTag),
    Algorithm: copyable(algorithm),
    'Digest type': copyable(digestType),
    Digest: copyable(digest.join('')),
  });
}

function adminTasks(call: Call, zone: Name, isSigned: boolean): Content {
  const signButton = markup`<button class="secondary">Sign zone</button>`;
  const signing = call.gateway.zones.canSign(zone)
    ? task(
        'DNSSEC',
        'Signing a large zone takes some minutes.',
        postForm(call, signButton, { action: link('sign-zone', { zone }) }),
      )
    : task('DNSSEC', 'This zone is on your own DNS server. Turn signing on there.');
  return [
    task(
      'Zone file',
      'All records, except DNSSEC keys and signatures.',
      linkButton('Export', link('export-zone', { zone })),
    ),
    !isSigned && signing,
    task(
      'Removal',
      'You see what will be removed, and then confirm.',
      linkButton('Remove zone', link('remove-zone', { zone }), 'secondary danger'),
    ),
  ];
}

export async function signZone(call: Call): Promise<Reply> {
  const zone = await chosenZone(call);
  const { parent } = await call.gateway.zones.sign(zone, { principal: call.principal });
  const next = parent
    ? `Its DS record is now in ${parent}.`
    : 'Give its DS record to your registrar.';
  const warnings = ["Back up the gateway's data folder now. It holds the zone's new signing key."];
  return { goTo: link('zone', { zone }), flash: { text: `Signed ${zone}. ${next}`, warnings } };
}

export async function exportZone(call: Call): Promise<Reply> {
  const zone = await chosenZone(call);
  return { fileName: `${zone}.zone`, lines: await call.gateway.records.export(zone) };
}

export async function removeZonePage(call: Call): Promise<Page> {
  const { gateway, form } = call;
  const zone = await chosenZone(call);
  const used = await gateway.zones.previewRemoval(zone);
  const { records, devices } = await (await gateway.snapshots.open(zone)).counts();
  const loss =
    used.length > 0
      ? markup`It has <strong>${countOf(records, 'record')}</strong> and <strong>${countOf(devices, 'device')}</strong>, at ${formatSome(used)}.`
      : 'It has no records but its SOA and name servers.';
  const fields = [
    markup`<p>The DNS server will stop answering for <strong>${zone}</strong>. ${loss}</p>`,
    markup`<p>Its records and any DNSSEC key are saved on the server first, so you can restore it. The accounts of its devices stay.</p>`,
    used.length > 0 &&
      form.input({
        name: 'confirm',
        label: 'To confirm, type the name of the zone',
        required: true,
      }),
    buttons('Remove zone', link('zone', { zone }), { removes: true }),
  ];
  return zoneTask(zone, 'Remove this zone?', card(undefined, postForm(call, fields)));
}

export async function removeZone(call: Call): Promise<Reply> {
  const { gateway, principal, form } = call;
  const zone = await chosenZone(call);
  // The page asks for the name only if there are records, so it never removes records without warning.
  const typed = form.text('confirm').toLowerCase();
  if (typed !== '' && typed !== zone) throw invalid(`That is not ${zone}.`, 'confirm');
  const { savedIn, parent } = await gateway.zones.remove(zone, {
    principal,
    force: typed === zone,
  });
  const text = `Removed the zone ${zone}. Its records are saved in ${savedIn}.`;
  const warnings = parent
    ? []
    : ['If a registrar or another server delegates it, remove that too.'];
  return { goTo: 'zones', flash: { text, warnings, undo: link('restore-zone', { zone }) } };
}
