import { isWithin, type Name } from '../../../../dns/name.js';
import type { Slice } from '../../../../mirror/paging.js';
import type { HostKind } from '../../../../model/stamps.js';
import type { Login } from '../../../../services/devices/device-logins.js';
import type { DevicePage } from '../../../../services/devices/devices.js';
import { isSilent } from '../../../../services/history/diagnosis.js';
import type { HostRow } from '../../../../store/schema.js';
import { formatCount } from '../../../../util/wording.js';
import { choiceField, hiddenFields, pager, searchForm, toolbar } from '../../../../views/forms.js';
import { describeCheckInLag, HOST_KINDS } from '../../../../views/host-kind.js';
import { hostTable } from '../../../../views/host-parts.js';
import { markup, type Content } from '../../../../views/markup.js';
import { card, counted, empty, label, linkButton, nameIn, table } from '../../../../views/parts.js';
import { wantedPage, wantedSearch } from '../form.js';
import { link, type Call, type Reply } from '../route.js';
import { chosenZone, zoneTab } from '../zones/zone-frame.js';

// A host without a timestamp is no device.
const KINDS = (Object.keys(HOST_KINDS) as HostKind[]).filter((kind) => kind !== 'static');

export const WAITING = label('caution', 'Waiting');

/** What the history knows to be wrong with a device, if anything. */
export function alertLabel(activity: HostRow | undefined): Content {
  if (activity?.failing) return label('fault', 'Failing');
  return activity && isSilent(activity) && label('fault', 'Silent');
}

export function describeLogin({ kind, name }: Pick<Login, 'kind' | 'name'>): Content {
  return markup`<span class="line">The ${kind} <code>${name}</code></span>`;
}

export async function devicesPage(call: Call): Promise<Reply> {
  const { gateway, principal, query } = call;
  const zones = await gateway.zones.visibleTo(principal);
  if (!query.has('zone')) {
    const zone = zones.find((each) => each === gateway.settings.default_zone) ?? zones[0];
    return { goTo: zone ? link('devices', { zone }) : 'zones' };
  }
  const zone = await chosenZone(call);
  const q = wantedSearch(call);
  const status = KINDS.find((kind) => kind === query.get('status'));
  const page = await gateway.devices.page(zone, {
    rights: principal,
    search: q,
    kind: status,
    page: wantedPage(call),
    unusedPage: wantedPage(call, 'waiting'),
  });
  const { now, hosts, unused } = page;
  const shown = await gateway.history.withActivity(hosts.items);
  const waiting = await gateway.history.withActivity(
    unused.items.map((login) => ({ login, name: login.hosts[0] as Name })),
  );
  return zoneTab(zone, 'devices', {
    action:
      principal.role === 'admin' &&
      linkButton('Add device', link('add-device', { zone }), 'primary'),
    body: [
      unused.total > 0 && !status && waitingCard(zone, { ...unused, items: waiting }, q),
      card(undefined, [
        deviceToolbar(page, { zone, zones, q, status }),
        hosts.total > 0
          ? hostTable(shown, now, (name) => deviceLink(zone, name), alertLabel)
          : empty(q || status ? 'No device matches.' : 'No device has checked in yet.'),
        pager(hosts, { zone, q, status }),
        hosts.total > 0 &&
          markup`<p class="hint">Silent devices come first. ${describeCheckInLag(shown, gateway.stamps.restampMs)}</p>`,
      ]),
    ],
  });
}

function deviceToolbar(
  { hosts }: DevicePage,
  shown: { zone: Name; zones: readonly Name[]; q: string; status: HostKind | undefined },
): Content {
  const { zone, zones, q, status } = shown;
  const kinds = KINDS.filter((kind) => hosts.counts[kind] > 0 || kind === status).map(
    (kind) => [kind, `${HOST_KINDS[kind].label} (${formatCount(hosts.counts[kind])})`] as const,
  );
  const options = zones.map((each) => [each, each] as const);
  // The count of a zone's devices leaves the cleared ones out, so it does here too.
  const cleared = q || status ? 0 : hosts.counts.cleared;
  const title = markup`Devices <span class="quiet">${formatCount(hosts.total - cleared)}${cleared > 0 && ` (and ${formatCount(cleared)} cleared)`}</span>`;
  const filters = [
    choiceField({
      label: 'Status',
      name: 'status',
      options: [['', 'All'], ...kinds],
      value: status,
    }),
    zones.length > 1
      ? choiceField({ label: 'Zone', name: 'zone', options, value: zone })
      : hiddenFields({ zone }),
  ];
  return toolbar(title, searchForm({ value: q, placeholder: 'Name or address' }, filters));
}

function waitingCard(
  zone: Name,
  unused: Slice<{ login: Login; activity?: HostRow | undefined }>,
  q: string,
): Content {
  const rows = unused.items.map(({ login, activity }) => [
    login.hosts
      .filter((host) => isWithin(host, zone))
      .map((host) => markup`<span class="line">${deviceLink(zone, host)}</span>`),
    alertLabel(activity) || WAITING,
    describeLogin(login),
  ]);
  return card(counted('Never checked in', unused.total), [
    table('waiting', ['Host', 'Status', 'Login'], rows),
    pager(unused, { zone, q }, 'waiting'),
  ]);
}

function deviceLink(zone: Name, host: Name): Content {
  return markup`<a href="${link('device', { zone, host })}">${nameIn(zone, host)}</a>`;
}
