import type { Address } from '../../../dns/address.js';
import { closestZone, type Name } from '../../../dns/name.js';
import { formatTime } from '../../../model/stamp-time.js';
import { kindOf } from '../../../model/stamps.js';
import type { HostChange } from '../../../services/ddns/change.js';
import type { HostView } from '../../../services/ddns/view.js';
import type { Gateway } from '../../../services/gateway.js';
import { exactCheckIn } from '../../../services/history/device-report.js';
import { formatAge, formatDuration } from '../../../util/wording.js';
import { hiddenFields, htmlForm, textField } from '../../../views/forms.js';
import {
  describeCheckInLag,
  describeExpireRule,
  isScheduled,
  type SeenHost,
} from '../../../views/host-kind.js';
import { addressCode, badge, lifeBar } from '../../../views/host-parts.js';
import { markup, type Content, type Markup } from '../../../views/markup.js';
import { card, codeLines, facts, heading, NONE, notice } from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import { changeWord } from '../../server/status.js';
import { linkTo, renderPage } from './layout.js';

/** One host's records and timestamps. */
export async function viewPage(http: HttpRequest, found: HostView): Promise<string> {
  const [view = found] = await http.gateway.history.withActivity([found]);
  const { host, ipv4, ipv6, ttl, state } = view;
  const now = http.gateway.clock();
  const details = facts({
    Alias: aliasChain(view),
    IPv4: ipv4.length > 0 ? ipv4.map(addressCode) : NONE,
    IPv6: ipv6.length > 0 ? ipv6.map(addressCode) : NONE,
    TTL: ttl !== undefined && formatDuration(ttl),
    ...stampFacts(view, now),
  });
  return renderPage(http, host, [
    heading('Host', host, badge(kindOf(state, now))),
    compareVisitor(http.client, view),
    card(undefined, details),
    state.status === 'active' && markup`<p class="hint">${describeTiming(http.gateway, view)}</p>`,
    lookUpCard(http, 'Look up another host'),
  ]);
}

/** The result of an update or a delete. */
export function changePage(
  http: HttpRequest,
  change: HostChange,
  mode: 'update' | 'delete',
): string {
  const { host, zone, changed, addresses } = change;
  const done = mode === 'delete' ? 'Host cleared' : 'Host updated';
  const title = changed ? done : 'Nothing to change';
  const ttl = formatDuration(http.gateway.settings.record_ttl);
  const outcome = changed
    ? `The DNS server confirmed the change. Resolvers may cache the old answer for up to ${ttl}.`
    : 'The DNS server confirmed that the records were already up to date.';
  const details = facts({
    Host: codeLines([host]),
    Alias: aliasChain(change),
    'Addresses set':
      mode === 'update' && (addresses.length > 0 ? addresses.map(addressCode) : 'none'),
    Zone: codeLines([zone]),
  });
  return renderPage(http, title, [
    heading(markup`Reply <code>${changeWord(change)}</code>`, title),
    notice('fine', outcome),
    card(undefined, details),
    markup`<p><a href="${linkTo(http, { mode: 'view', host })}">View this host</a></p>`,
  ]);
}

/** The form that leads to a host's page. */
export function lookUpCard(http: HttpRequest, title: string, value?: string): Content {
  const placeholder = 'home.example.org';
  const fields = [
    hiddenFields({ mode: 'view' }),
    textField({ label: 'Host name', name: 'host', value, placeholder, required: true }),
    markup`<button>Look up</button>`,
  ];
  return card(title, htmlForm('fields', { action: linkTo(http) }, fields));
}

/** The chain from the requested name to the one that has the records, if they differ. */
function aliasChain({ aliases, name }: { aliases: readonly Name[]; name: Name }): Content {
  const links = aliases.map((alias) => markup`<code>${alias}</code> → `);
  return links.length > 0 && [links, markup`<code>${name}</code>`];
}

function exactTime(time: number): Markup {
  const iso = formatTime(time);
  return markup`<time class="quiet" datetime="${iso}">${iso.replace('T', ' ').replace('Z', ' UTC')}</time>`;
}

function compareVisitor({ text, family }: Address, { ipv4, ipv6 }: HostView): Content {
  const addresses = family === 4 ? ipv4 : ipv6;
  const yours = markup`<code>${text}</code>`;
  if (addresses.includes(text))
    return notice('fine', markup`This name points at your address, ${yours}.`);
  return notice(
    'plain',
    addresses.length > 0
      ? markup`This name does not point at your address, ${yours}.`
      : markup`This name has no IPv${family} address to compare with yours, ${yours}.`,
  );
}

function describeTiming({ settings, stamps }: Gateway, view: HostView & SeenHost): string {
  const zone = closestZone(view.name, new Set(settings.expire_zones));
  const rule = describeExpireRule(settings, { runs: !!zone && isScheduled(settings, zone) });
  return `${rule}. ${describeCheckInLag([view], stamps.restampMs) ?? ''}`;
}

function stampFacts(host: SeenHost, now: number): Record<string, Content> {
  const { state } = host;
  const when = (time: number) => markup`${formatAge(time, now)} ${exactTime(time)}`;
  if (state.status === 'static') return { Expires: 'Never: the name has no update timestamp.' };
  const { text, time } = state.stamp;
  switch (state.status) {
    case 'active':
      return {
        'Last check-in': when(exactCheckIn(host) ?? state.updatedAt),
        Expires:
          state.expiresAt === undefined
            ? 'Never: expiry is turned off.'
            : markup`${lifeBar(state, now)} ${exactTime(state.expiresAt)}`,
      };
    case 'cleared':
      return { Cleared: time === undefined ? codeLines([text]) : when(time) };
    case 'unreadable':
      return { Timestamp: codeLines([text]), Expires: 'Never, while its timestamp is unreadable.' };
    case 'future':
      return { Timestamp: codeLines([text]), Expires: 'Not while its timestamp is in the future.' };
  }
}
