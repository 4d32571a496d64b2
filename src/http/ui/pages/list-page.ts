import { parseHostName, type Name } from '../../../dns/name.js';
import { formatRecordData } from '../../../dns/record-data.js';
import { formatType } from '../../../dns/record.js';
import type { ListedHost } from '../../../mirror/snapshot.js';
import { formatCount, formatDuration } from '../../../util/wording.js';
import {
  describeCoarseness,
  describeExpireRule,
  HOST_COLUMNS,
  isScheduled,
} from '../../../views/host-kind.js';
import { markup, type Content } from '../../../views/markup.js';
import {
  addressCode,
  badge,
  checkIn,
  codeLines,
  empty,
  heading,
  lifeBar,
  nameIn,
  table,
} from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import type { Page } from './layout.js';
import { linkTo } from './links.js';
import { ListForms } from './list-forms.js';
import { readListQuery } from './list-query.js';

const RECORD_COLUMNS = ['Name', 'Type', 'TTL', 'Data'];

/** A zone's hosts and other records, a page of each. It comes only once the transfer is whole. */
export async function listPage(http: HttpRequest, zone: Name): Promise<Page> {
  const { gateway, parameters, target, trace } = http;
  const query = readListQuery(parameters);
  const snapshot = await gateway.snapshots.open(zone, { trace });
  const { now } = snapshot;
  const search = { search: query.search, literal: true };
  const hosts = await snapshot.hosts({ ...query, ...search, page: query.hostPage });
  const others = await snapshot.records({
    ...search,
    page: query.recordPage,
    withDnssec: true,
    withoutHosts: true,
  });
  const forms = new ListForms(http, zone, query);

  // A browser cannot go back to a posted page without asking to send it again.
  const newTab = forms.arePosted && markup` target="_blank"`;
  const hostRow = ({ name, ipv4, ipv6, state, kind }: ListedHost): Content[] => [
    parseHostName(name) === name
      ? markup`<a href="${linkTo(target, { mode: 'view', host: name })}"${newTab}>${nameIn(zone, name)}</a>`
      : nameIn(zone, name),
    badge(kind),
    [...ipv4, ...ipv6].map(addressCode),
    checkIn(state, now),
    lifeBar(state, now),
  ];
  const recordRows = others.items.map(({ name, type, ttl, data }) => [
    nameIn(zone, name),
    formatType(type),
    formatDuration(ttl),
    codeLines([formatRecordData(type, data)]),
  ]);
  const noHosts = query.search || query.kind ? 'No host matches.' : 'This zone has no hosts yet.';
  const { settings, stamps } = gateway;
  const rule = describeExpireRule(settings, { runs: isScheduled(settings, zone) });
  return {
    title: zone,
    section: 'list',
    listEntry: forms.menuEntry(),
    body: markup`${heading('Zone', zone, markup`<span class="quiet aside">${rule}</span>`)}
      ${forms.filter(hosts.counts)}
      <section class="card">
        <div class="toolbar">
          <h2>Hosts <span class="quiet">${formatCount(hosts.total)}</span></h2>
          ${forms.search()}
        </div>
        ${hosts.total > 0 ? table('hosts', HOST_COLUMNS, hosts.items.map(hostRow)) : empty(noHosts)}
        ${forms.pager('page', hosts)}
        ${hosts.total > 0 && stamps.restampMs > 0 && markup`<p class="hint">${describeCoarseness(stamps.restampMs)}</p>`}
      </section>
      <section class="card" id="records">
        <h2>Other records <span class="quiet">${formatCount(others.total)}</span></h2>
        ${others.total > 0 ? table('records', RECORD_COLUMNS, recordRows) : empty('No other record matches.')}
        ${forms.pager('records_page', others)}
      </section>`,
  };
}
