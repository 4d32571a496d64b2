import type { Name } from '../dns/name.js';
import type { ListedHost } from '../mirror/snapshot.js';
import { formatTime } from '../model/stamp-time.js';
import { kindOf, shareLeft, type HostKind, type HostState } from '../model/stamps.js';
import { exactCheckIn } from '../services/history/device-report.js';
import type { HostRow } from '../store/schema.js';
import {
  describeCheckIn,
  describeTimeLeft,
  HOST_COLUMNS,
  HOST_KINDS,
  type SeenHost,
} from './host-kind.js';
import { markup, type Content, type Markup } from './markup.js';
import { label, table } from './parts.js';

/** A page of hosts. `link` renders a host's name, and `note` may give a label in place of its kind. */
export function hostTable(
  hosts: readonly (ListedHost & SeenHost)[],
  now: number,
  link: (name: Name) => Content,
  note?: (activity: HostRow | undefined) => Content,
): Markup {
  const rows = hosts.map(({ name, kind, ipv4, ipv6, state, activity }) => [
    link(name),
    note?.(activity) || badge(kind),
    [...ipv4, ...ipv6].map(addressCode),
    checkIn({ state, activity }, now),
    lifeBar(state, now),
  ]);
  return table('hosts', HOST_COLUMNS, rows);
}

export function badge(kind: HostKind): Markup {
  return label(kind, HOST_KINDS[kind].label);
}

/** An address that can break only in its middle, between two groups, and only if it is long. */
export function addressCode(text: string): Markup {
  const [, head, tail] = /^(?=.{23})((?:[^:]*:){4}:?)(.*)$/.exec(text) ?? [];
  return markup`<code class="line ip">${head ? markup`${head}<wbr>${tail}` : text}</code>`;
}

export function checkIn(host: SeenHost, now: number): Content {
  const { state } = host;
  const text = describeCheckIn(host, now);
  const exact = state.status === 'cleared' ? undefined : exactCheckIn(host);
  const time = exact ?? (state.status === 'static' ? undefined : state.stamp.time);
  return time === undefined ? text : timeInWords(time, text);
}

export function timeInWords(time: number, text: Content): Markup {
  const iso = formatTime(time);
  return markup`<time datetime="${iso}" title="${iso}">${text}</time>`;
}

/** The time until a host expires, as a bar and in words. Empty if it never expires. */
export function lifeBar(state: HostState, now: number): Content {
  if (state.status !== 'active' || state.expiresAt === undefined) return undefined;
  // The content security policy forbids style attributes, but an SVG shape has a width attribute.
  return markup`<span class="life ${kindOf(state, now)}"><svg aria-hidden="true"><rect width="${Math.ceil(shareLeft(state, now) * 100)}%" height="100%" rx="3"/></svg>${describeTimeLeft(state, now)}</span>`;
}
