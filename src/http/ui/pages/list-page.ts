import { parseHostName, type Name } from '../../../dns/name.js';
import type { GatewayError } from '../../../errors/gateway-error.js';
import type { HostKind } from '../../../model/stamps.js';
import { formatDuration } from '../../../util/wording.js';
import {
  choiceField,
  hiddenFields,
  htmlForm,
  inputField,
  pager,
  searchForm,
  textField,
  toolbar,
} from '../../../views/forms.js';
import {
  describeCheckInLag,
  describeExpireRule,
  HOST_KINDS,
  isScheduled,
} from '../../../views/host-kind.js';
import { hostTable } from '../../../views/host-parts.js';
import { markup, type Content } from '../../../views/markup.js';
import {
  card,
  counted,
  empty,
  heading,
  nameIn,
  notice,
  RECORD_COLUMNS,
  recordCells,
  table,
  tileText,
} from '../../../views/parts.js';
import { readCredentials } from '../../server/credentials.js';
import type { HttpRequest } from '../../server/http-request.js';
import { entered, linkTo, renderPage } from './layout.js';

const SORT_ORDERS = {
  name: 'Name, A to Z',
  'name-reversed': 'Name, Z to A',
  life: 'Next to expire',
  newest: 'Newest check-in',
  address: 'Address',
} as const;

/** A zone's hosts and other records, one page of each. */
export async function listPage(http: HttpRequest, zone: Name): Promise<string> {
  const { gateway, trace } = http;
  const { search, kind, sort, hostPage, recordPage } = readQuery(http);
  const snapshot = await gateway.snapshots.open(zone, { trace });
  const hosts = await snapshot.hosts({ search, literal: true, kind, sort, page: hostPage });
  const others = await snapshot.records({
    search,
    literal: true,
    page: recordPage,
    withDnssec: true,
    withoutHosts: true,
  });

  // Every control is a form, so that keys travel in a request's body and never in a URL.
  const keys = readKeys(http);
  const method = Object.values(keys).some(Boolean) ? 'post' : 'get';
  const subject = { mode: 'list', domain: zone };
  const submission = { method, action: linkTo(http, subject) } as const;
  const wholeZone = { ...subject, ...keys };
  const searched = { ...wholeZone, q: search, sort, records_page: String(recordPage) };
  const current = { ...searched, status: kind, page: String(hostPage) };

  // A browser cannot go back to a posted page without asking to send it again.
  const newTab = method === 'post' && markup` target="_blank"`;
  const hostLink = (host: Name) =>
    parseHostName(host) === host
      ? markup`<a href="${linkTo(http, { mode: 'view', host })}"${newTab}>${nameIn(zone, host)}</a>`
      : nameIn(zone, host);
  const filters = [
    hiddenFields({ ...wholeZone, status: kind }),
    choiceField({
      label: 'Sort by',
      name: 'sort',
      options: Object.entries(SORT_ORDERS),
      value: sort,
    }),
  ];
  const box = { value: search, placeholder: 'Name, address or record', button: 'Apply' };
  const { settings, stamps } = gateway;
  const shown = await gateway.history.withActivity(hosts.items);
  const lag = describeCheckInLag(shown, stamps.restampMs);
  const hostsCard = card(undefined, [
    toolbar(counted('Hosts', hosts.total), searchForm(box, filters, submission)),
    hosts.total > 0
      ? hostTable(shown, snapshot.now, hostLink)
      : empty(search || kind ? 'No host matches.' : 'This zone has no hosts yet.'),
    pager(hosts, current, 'page', submission),
    lag && markup`<p class="hint">${lag}</p>`,
  ]);
  const rows = others.items.map((record) =>
    recordCells({ ...record, ttl: formatDuration(record.ttl) }, zone),
  );
  const recordsCard = card(counted('Other records', others.total), [
    others.total > 0 ? table('records', RECORD_COLUMNS, rows) : empty('No other record matches.'),
    pager(others, current, 'records_page', { method, action: `${submission.action}#records` }),
  ]);
  const rule = describeExpireRule(settings, { runs: isScheduled(settings, zone) });
  const body = [
    heading('Zone', zone, markup`<span class="quiet aside">${rule}</span>`),
    htmlForm('tiles', submission, [hiddenFields(searched), statusTiles(hosts.counts, kind)]),
    hostsCard,
    markup`<div id="records">${recordsCard}</div>`,
  ];
  const menuButton = markup`<button aria-current="page">Zone</button>`;
  const listEntry = htmlForm('menu', submission, [hiddenFields(wholeZone), menuButton]);
  return renderPage(http, zone, body, { section: 'list', listEntry });
}

/** Values that the page's own forms never send are ignored. */
function readQuery(http: HttpRequest) {
  const text = (name: string) => entered(http, name);
  const page = (name: string) => (/^[1-9]\d{0,8}$/.test(text(name)) ? Number(text(name)) : 1);
  const keyOf = <Key extends string>(table: Record<Key, unknown>, name: string) =>
    (Object.keys(table) as Key[]).find((key) => key === text(name));
  return {
    search: text('q'),
    kind: keyOf(HOST_KINDS, 'status'),
    sort: keyOf(SORT_ORDERS, 'sort') ?? 'name',
    hostPage: page('page'),
    recordPage: page('records_page'),
  };
}

/** The list key and the debug key, which the page's forms must send again. */
function readKeys({ parameters, gateway, trace }: HttpRequest) {
  const isOpen = gateway.settings.domain_list_key === 'open';
  return {
    secret: isOpen ? undefined : readCredentials(parameters, undefined).secret,
    debug: trace && (parameters.all(['debug']).find(Boolean) ?? '1'),
  };
}

/** The counts of hosts, each a button that shows only those hosts. */
function statusTiles(counts: Readonly<Record<HostKind, number>>, chosen?: HostKind): Content {
  const tile = (kind: HostKind | undefined, count: number) => {
    const { label, meaning } = kind
      ? HOST_KINDS[kind]
      : { label: 'All hosts', meaning: 'The whole zone' };
    return markup`<button class="tile ${kind ?? 'all'}" name="status" value="${kind}" aria-pressed="${String(kind === chosen)}">${tileText(label, count)} <small>${meaning}</small></button>`;
  };
  const entries = Object.entries(counts) as [HostKind, number][];
  const total = entries.reduce((sum, [, count]) => sum + count, 0);
  const shown = entries.filter(
    ([kind, count]) => count > 0 || (kind !== 'odd' && kind !== 'overdue'),
  );
  return [tile(undefined, total), shown.map(([kind, count]) => tile(kind, count))];
}

/** Asks for the zone and, if the list has one, for its key. It never sends a key back. */
export function listEntryPage(http: HttpRequest, failure: GatewayError): string {
  const { parameters, gateway } = http;
  const { domain_list_key, default_zone, builtin_zones } = gateway.settings;
  const needsKey = domain_list_key !== 'open';
  const zone = parameters.all(['domain']).find(Boolean);
  // Someone who has not yet entered a key or a zone has done nothing wrong.
  const problem =
    failure.code === 'login-failed'
      ? parameters.all(['secret', 'key']).some(Boolean) && 'The list key is wrong.'
      : zone && [failure.message, ' ', failure.detail];
  const value = zone ?? default_zone ?? builtin_zones[0];
  const keyField = { label: 'List key', name: 'secret', autocomplete: 'current-password' };
  const action = linkTo(http, { mode: 'list' });
  const form = htmlForm('fields', { method: needsKey ? 'post' : 'get', action }, [
    hiddenFields({ mode: 'list' }),
    textField({
      label: 'Zone',
      name: 'domain',
      value,
      placeholder: 'dyn.example.org',
      required: true,
    }),
    needsKey && inputField('password', { ...keyField, required: true }),
    markup`<button>Show hosts</button>`,
  ]);
  const hint = markup`<p class="hint">The key is the gateway's <code>domain_list_key</code>. These pages never put it in a URL.</p>`;
  const body = [
    heading('Zone', 'Open a zone'),
    problem && notice('fault', problem),
    card(undefined, [form, needsKey && hint]),
  ];
  return renderPage(http, 'Open a zone', body, { section: 'list' });
}
