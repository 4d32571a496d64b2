import { isWithin, type Name } from '../../../../dns/name.js';
import { sliceOf, type Slice } from '../../../../mirror/paging.js';
import { nameMatcher } from '../../../../mirror/search.js';
import type { HostKind } from '../../../../model/stamps.js';
import type { Login } from '../../../../services/devices/device-logins.js';
import { isSilent } from '../../../../services/history/diagnosis.js';
import type { HostRow } from '../../../../store/schema.js';
import { countOf, formatCount } from '../../../../util/wording.js';
import { choiceField, hiddenFields, pager, searchForm, toolbar } from '../../../../views/forms.js';
import { describeCheckInLag, HOST_KINDS } from '../../../../views/host-kind.js';
import { hostTable } from '../../../../views/host-parts.js';
import { markup, type Content } from '../../../../views/markup.js';
import {
  card,
  counted,
  empty,
  label,
  linkButton,
  nameIn,
  notice,
  table,
} from '../../../../views/parts.js';
import { wantedPage, wantedSearch } from '../form.js';
import { link, type Call, type Reply } from '../route.js';
import { chosenZone, zoneTab } from '../zones/zone-frame.js';
import { attentionTable, troubledIn, TROUBLES, type Trouble } from './troubled.js';

// A host without a timestamp is no device.
const KINDS = (Object.keys(HOST_KINDS) as HostKind[]).filter((kind) => kind !== 'static');

const TROUBLE_KINDS = Object.keys(TROUBLES) as Trouble[];

type Status = HostKind | Trouble;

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
  const kind = KINDS.find((each) => each === query.get('status'));
  const trouble = TROUBLE_KINDS.find((each) => each === query.get('status'));
  const status = kind ?? trouble;
  const page = await gateway.devices.page(zone, {
    rights: principal,
    search: q,
    kind,
    page: wantedPage(call),
    unusedPage: wantedPage(call, 'waiting'),
  });
  const { now, hosts, unused } = page;
  const [shown, waiting, troubled] = await Promise.all([
    gateway.history.withActivity(hosts.items),
    gateway.history.withActivity(
      unused.items.map((login) => ({ login, name: login.hosts[0] as Name })),
    ),
    troubledIn(call, zone),
  ]);
  const matches = nameMatcher(q);
  const found = trouble && troubled[trouble].filter(({ name }) => matches(name));
  const rows = found && sliceOf(found, wantedPage(call));
  const list = rows ?? hosts;
  const counts = {
    ...hosts.counts,
    failing: troubled.failing.length,
    silent: troubled.silent.length,
  };

  return zoneTab(zone, 'devices', {
    action:
      principal.role === 'admin' &&
      linkButton('Add device', link('add-device', { zone }), 'primary'),
    body: [
      !trouble && troubleNotice(zone, counts),
      unused.total > 0 && !status && waitingCard(zone, { ...unused, items: waiting }, q),
      card(undefined, [
        deviceToolbar({ total: list.total, counts }, { zone, zones, q, status }),
        list.total === 0
          ? empty(q || status ? 'No device matches.' : 'No device has checked in yet.')
          : rows
            ? attentionTable(rows.items, zones)
            : hostTable(shown, now, (name) => deviceLink(zone, name), alertLabel),
        pager(list, { zone, q, status }),
        !rows &&
          hosts.total > 0 &&
          markup`<p class="hint">The oldest check-ins come first. ${describeCheckInLag(shown, gateway.stamps.restampMs)}</p>`,
      ]),
    ],
  });
}

/** A long list could have these devices on any of its pages. */
function troubleNotice(zone: Name, counts: Record<Trouble, number>): Content {
  const links = TROUBLE_KINDS.filter((status) => counts[status] > 0).map(
    (status, index) =>
      markup`${index > 0 && ' and '}<a href="${link('devices', { zone, status })}">${countOf(counts[status], `${status} device`)}</a>`,
  );
  return links.length > 0 && notice('fault', ['This zone has ', links, '.']);
}

function deviceToolbar(
  { total, counts }: { total: number; counts: Record<Status, number> },
  shown: { zone: Name; zones: readonly Name[]; q: string; status: Status | undefined },
): Content {
  const { zone, zones, q, status } = shown;
  const kinds = [
    ...TROUBLE_KINDS.map((kind) => [kind, TROUBLES[kind]] as const),
    ...KINDS.map((kind) => [kind, HOST_KINDS[kind].label] as const),
  ]
    .filter(([kind]) => counts[kind] > 0 || kind === status)
    .map(([kind, text]) => [kind, `${text} (${formatCount(counts[kind])})`] as const);
  const options = zones.map((each) => [each, each] as const);
  // The count of a zone's devices leaves the cleared ones out, so it does here too.
  const cleared = q || status ? 0 : counts.cleared;
  const title = markup`Devices <span class="quiet">${formatCount(total - cleared)}${cleared > 0 && ` (and ${formatCount(cleared)} cleared)`}</span>`;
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
