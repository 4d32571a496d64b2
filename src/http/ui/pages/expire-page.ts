import type { ExpireReport, ReportedHost } from '../../../services/ddns/expire.js';
import { countOf, formatAge, formatCount } from '../../../util/wording.js';
import { timeInWords } from '../../../views/host-parts.js';
import { markup, type Content } from '../../../views/markup.js';
import { card, codeLines, heading, notice, table, tileText } from '../../../views/parts.js';
import { expireWord } from '../../modes/presenter.js';
import type { HttpRequest } from '../../server/http-request.js';
import { linkTo, renderPage } from './layout.js';

const MAX_ROWS = 1000;
const WHY_KEPT = {
  unreadable: 'Its timestamp is unreadable',
  future: 'Its timestamp is in the future',
  changed: 'It has just changed, or lacks the record that require_rr asks for',
} as const;

/** What an expire run did, or in a dry run would do. */
export function expirePage(http: HttpRequest, report: ExpireReport): string {
  const { zone, dryRun, checked, expired, kept, refused, failed, skipped } = report;
  const now = http.gateway.clock();
  const link = ({ host }: ReportedHost) =>
    markup`<a href="${linkTo(http, { mode: 'view', host })}">${host}</a>`;
  const expiredLabel = dryRun ? 'Would be removed' : 'Removed';
  const tile = (tone: string, title: string, count: number) =>
    markup`<div class="tile ${tone}">${tileText(title, count)}</div>`;
  const tiles = [
    tile('plain', 'Hosts checked', checked),
    tile('expiring', expiredLabel, expired.length),
    tile('active', 'Not removed', kept.length),
    refused > 0 && tile('fault', 'Refused', refused),
    failed > 0 && tile('fault', 'Failed', failed),
    skipped > 0 && tile('plain', 'Skipped', skipped),
  ];
  const expiredSection = hostSection(expiredLabel, 'Last check-in', expired, (host) => [
    link(host),
    host.stamp.time !== undefined && timeInWords(host.stamp.time, formatAge(host.stamp.time, now)),
  ]);
  const keptSection = hostSection('Not removed', 'Reason', kept, (host) => [
    link(host),
    WHY_KEPT[host.reason],
  ]);
  const run = dryRun ? 'Expiry (dry run)' : 'Expiry';
  return renderPage(http, `${run}: ${zone}`, [
    heading(markup`${run}, reply <code>${expireWord(report)}</code>`, zone),
    outcome(report),
    markup`<div class="tiles">${tiles}</div>`,
    expiredSection,
    keptSection,
  ]);
}

function outcome({ failure, dryRun, expired }: ExpireReport): Content {
  if (failure) return notice('fault', [failure.message, ' ', failure.detail]);
  if (dryRun)
    return notice(
      'plain',
      'Nothing was changed. To remove the overdue hosts, send the same request without dry_run.',
    );
  const cleared = `The DNS server confirmed the removal of ${countOf(expired.length, 'host')}.`;
  return notice('fine', expired.length > 0 ? cleared : 'No host was removed.');
}

function hostSection<Host extends ReportedHost>(
  title: string,
  column: string,
  hosts: readonly Host[],
  cells: (host: Host) => Content[],
): Content {
  if (hosts.length === 0) return undefined;
  const rows = hosts
    .slice(0, MAX_ROWS)
    .map((host) => [...cells(host), codeLines([host.stamp.text])]);
  const more = hosts.length - rows.length;
  return card(title, [
    table('report', ['Host', column, 'Timestamp'], rows),
    more > 0 &&
      markup`<p class="pager">And ${formatCount(more)} more. To see them all, add format=text or format=json.</p>`,
  ]);
}
