import type { Address } from '../../../dns/address.js';
import { kindOf } from '../../../model/host-kind.js';
import type { HostState } from '../../../model/stamps.js';
import type { HostView } from '../../../services/ddns/view.js';
import type { Gateway } from '../../../services/gateway.js';
import { formatAge, formatDuration } from '../../../util/wording.js';
import { describeCoarseness, describeExpireRule, isScheduled } from '../../../views/host-kind.js';
import { markup, type Content } from '../../../views/markup.js';
import {
  addressCode,
  aliasChain,
  badge,
  codeLines,
  exactTime,
  facts,
  heading,
  hiddenFields,
  lifeBar,
  NONE,
  notice,
  textField,
} from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import type { Page } from './layout.js';
import { linkTo } from './links.js';

/** What the DNS server holds for one host. */
export function viewPage(http: HttpRequest, view: HostView): Page {
  const { host, ipv4, ipv6, ttl, state } = view;
  const now = http.gateway.clock();
  const details = facts({
    Alias: aliasChain(view),
    IPv4: ipv4.length > 0 ? ipv4.map(addressCode) : NONE,
    IPv6: ipv6.length > 0 ? ipv6.map(addressCode) : NONE,
    TTL: ttl !== undefined && formatDuration(ttl),
    ...stampFacts(state, now),
  });
  return {
    title: host,
    body: markup`${heading('Host', host, badge(kindOf(state, now)))}
      ${compareVisitor(http.client, view)}
      <div class="card">${details}</div>
      ${state.status === 'active' && markup`<p class="hint">${describeTiming(http.gateway, view)}</p>`}
      ${lookUpCard(http, { title: 'Look up another host' })}`,
  };
}

/** The form that leads to a host's page. */
export function lookUpCard(
  { target }: HttpRequest,
  { title, value }: { title: string; value?: string | undefined },
): Content {
  return markup`<section class="card">
    <h2>${title}</h2>
    <form class="fields" action="${linkTo(target)}">
      ${hiddenFields({ mode: 'view' })}
      ${textField({ label: 'Host name', name: 'host', value, placeholder: 'home.example.org', required: true })}
      <button>Look up</button>
    </form>
  </section>`;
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

function describeTiming({ settings, stamps }: Gateway, { name }: HostView): string {
  const rule = describeExpireRule(settings, {
    runs: isScheduled(settings, name, { isZone: false }),
  });
  return `${rule}. ${stamps.restampMs > 0 ? describeCoarseness(stamps.restampMs) : ''}`;
}

function stampFacts(state: HostState, now: number): Record<string, Content> {
  const when = (time: number) => markup`${formatAge(time, now)} ${exactTime(time)}`;
  if (state.status === 'static') return { Expires: 'Never: the name has no update timestamp.' };
  const { text, time } = state.stamp;
  switch (state.status) {
    case 'active':
      return {
        'Last check-in': when(state.updatedAt),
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
