import { shown } from '../../../../dns/bad-record.js';
import { parseZoneName, type Name } from '../../../../dns/name.js';
import { sliceOf } from '../../../../mirror/paging.js';
import { checkNameServers, parseTypedNameServer } from '../../../../services/zones/name-servers.js';
import type { SavedZone } from '../../../../services/zones/saved-zones.js';
import { inParallel } from '../../../../util/concurrency.js';
import { countOf, formatAge, formatCount } from '../../../../util/wording.js';
import { buttons, pager, postForm, searchForm } from '../../../../views/forms.js';
import { timeInWords } from '../../../../views/host-parts.js';
import { markup, type Content } from '../../../../views/markup.js';
import {
  backLink,
  card,
  empty,
  heading,
  label,
  linkButton,
  table,
  task,
} from '../../../../views/parts.js';
import { aboutField, invalid, toFormError } from '../failure.js';
import { linesOf, wantedPage, wantedSearch } from '../form.js';
import { link, type Call, type Page, type Reply } from '../route.js';

// Each count may take a transfer, and a server allows few of those at once.
const ZONES_AT_ONCE = 2;
const MIN_ZONES_FOR_SEARCH = 10;
const MAX_REMOVED_SHOWN = 10;

export async function zonesPage(call: Call): Promise<Page> {
  const { gateway, principal } = call;
  const isAdmin = principal.role === 'admin';
  const q = wantedSearch(call);
  const all = await gateway.zones.visibleTo(principal);
  const matching = all.filter((zone) => zone.includes(q.toLowerCase()));
  const slice = sliceOf(matching, wantedPage(call));
  const removed = isAdmin ? await gateway.zones.listRemoved(principal) : [];
  const rows: Content[][] = [];
  await inParallel(slice.items.entries(), ZONES_AT_ONCE, async ([index, zone]) => {
    const name = markup`<a href="${link('records', { zone })}">${zone}</a>`;
    rows[index] = [name, ...(await describeZone(call, zone))];
  });
  const none = isAdmin
    ? markup`There are no zones yet. Add one, or name those of your DNS server in the setting <code>zones</code>.`
    : 'No zone holds the names of your account. Ask an admin.';
  return {
    title: 'Zones',
    section: 'zones',
    isWide: true,
    heading: heading(
      isAdmin ? 'Console' : `Your names: ${principal.patterns.join(', ')}`,
      'Zones',
      isAdmin && linkButton('Add zone', 'add-zone', 'primary'),
    ),
    body: [
      card(undefined, [
        all.length + removed.length >= MIN_ZONES_FOR_SEARCH && searchForm({ value: q }),
        rows.length > 0
          ? table('zones', ['Zone', 'Records', 'Devices', 'DNSSEC'], rows)
          : empty(all.length > 0 ? 'No zone matches.' : none),
        pager(slice, { q }),
      ]),
      removedZones(
        removed.filter(({ zone }) => zone.includes(q.toLowerCase())),
        gateway.clock(),
      ),
    ],
  };
}

function removedZones(copies: readonly SavedZone[], now: number): Content {
  if (copies.length === 0) return undefined;
  const more = copies.length - MAX_REMOVED_SHOWN;
  return card('Removed zones', [
    copies
      .slice(0, MAX_REMOVED_SHOWN)
      .map(({ zone, removedAt }) =>
        task(
          zone,
          markup`Removed ${timeInWords(removedAt, formatAge(removedAt, now))}`,
          markup`<a class="button secondary" href="${link('restore-zone', { zone })}" aria-label="Restore ${zone}">Restore</a>`,
        ),
      ),
    more > 0 && markup`<p class="hint">Search to find ${countOf(more, 'older zone')}.</p>`,
  ]);
}

/** One zone that cannot be read does not hide the others. */
async function describeZone({ gateway, principal }: Call, zone: Name): Promise<Content[]> {
  const count = (amount: number, noun: string) =>
    markup`${formatCount(amount)}<span class="unit"> ${noun}${amount !== 1 && 's'}</span>`;
  try {
    const snapshot = await gateway.snapshots.open(zone, { rights: principal });
    const { records, devices } = await snapshot.counts();
    const signing = signingLabel(await gateway.records.isSigned(zone));
    const toDevices = markup`<a href="${link('devices', { zone })}" aria-label="${countOf(devices, 'device')} in ${zone}">${count(devices, 'device')}</a>`;
    return [count(records, 'record'), toDevices, signing];
  } catch (error) {
    if (toFormError(error).reason === 'internal') throw error;
    return [undefined, undefined, label('fault', 'Cannot be read')];
  }
}

export function signingLabel(isSigned: boolean): Content {
  return isSigned ? label('fine', 'Signed') : label('plain', 'Not signed');
}

export function addZonePage(call: Call): Page {
  const { form } = call;
  const fields = [
    form.input({ name: 'zone', label: 'Zone', placeholder: 'example.org', required: true }),
    form.textarea({
      name: 'servers',
      label: 'Name servers (optional)',
      rows: 3,
      hint: markup`One on each line. A server inside the new zone needs its address, as in <code>ns1.example.org=192.0.2.1</code>. If you give none, the zone gets those of your other zones.`,
    }),
    form.checkbox({ name: 'dnssec', label: 'Sign the zone with DNSSEC' }),
    buttons('Add zone', 'zones'),
  ];
  return {
    title: 'Add a zone',
    section: 'zones',
    heading: heading(backLink('Zones', 'zones'), 'Add a zone'),
    body: card(undefined, postForm(call, fields)),
  };
}

export async function addZone({ gateway, principal, form }: Call): Promise<Reply> {
  const { zone } = form.parse({ zone: parseZone });
  const { servers } = form.parse({ servers: (text) => parseServers(zone, text) });
  const options = { principal, nameServers: servers, dnssec: form.isChecked('dnssec') };
  const { parent } = await aboutField('zone', gateway.zones.add(zone, options));
  const delegation = parent ? `, and delegated it in ${parent}` : '';
  return { goTo: link('zone', { zone }), flash: { text: `Added the zone ${zone}${delegation}.` } };
}

export function parseZone(text: string): Name {
  const zone = parseZoneName(text);
  if (zone) return zone;
  throw invalid('The zone must be a name such as example.org.');
}

function parseServers(zone: Name, text: string) {
  const servers = linesOf(text).map((line) => {
    const server = parseTypedNameServer(line);
    if (server) return server;
    throw invalid(`${shown(line)} is not NAME, or NAME=ADDRESS with commas between addresses.`);
  });
  checkNameServers(zone, servers);
  return servers;
}
