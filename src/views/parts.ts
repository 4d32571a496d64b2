import type { Name } from '../dns/name.js';
import { PAGE_SIZE, pageCount, type Slice } from '../mirror/paging.js';
import { kindOf, shareLeft, type HostKind } from '../model/host-kind.js';
import { formatTime } from '../model/stamp-time.js';
import type { HostState } from '../model/stamps.js';
import { formatCount } from '../util/wording.js';
import { describeCheckIn, describeTimeLeft, HOST_KINDS } from './host-kind.js';
import { markup, type Content, type Markup } from './markup.js';

export type Tone = 'fine' | 'caution' | 'fault' | 'plain';

export const NONE = markup`<span class="quiet">none</span>`;

/** A page's heading, with a line above it and perhaps a badge beside it. */
export function heading(above: Content, title: Content, beside?: Content): Markup {
  return markup`<div class="heading"><p>${above}</p><h1>${title}</h1>${beside}</div>`;
}

export function notice(tone: Tone, content: Content): Markup {
  return markup`<p class="notice ${tone}">${content}</p>`;
}

export function badge(kind: HostKind): Markup {
  return markup`<span class="badge ${kind}">${HOST_KINDS[kind].label}</span>`;
}

/** Labelled values. A row without a value is left out. */
export function facts(rows: Readonly<Record<string, Content>>): Markup {
  const shown = Object.entries(rows).filter(([, value]) => value !== undefined && value !== false);
  return markup`<dl>${shown.map(([label, value]) => markup`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`;
}

/** A table whose rows a phone shows as blocks. `name` picks their layout. */
export function table(name: string, columns: string[], rows: readonly Content[][]): Markup {
  const row = ([first, ...others]: Content[]) =>
    markup`<tr><th scope="row">${first}</th>${others.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`;
  return markup`<table class="${name}">
    <thead><tr>${columns.map((column) => markup`<th scope="col">${column}</th>`)}</tr></thead>
    <tbody>${rows.map(row)}</tbody>
  </table>`;
}

/** An address that can break only in its middle, between two groups, and only if it is long. */
export function addressCode(text: string): Markup {
  const [, head, tail] = /^(?=.{23})((?:[^:]*:){4}:?)(.*)$/.exec(text) ?? [];
  return markup`<code class="line ip">${head ? markup`${head}<wbr>${tail}` : text}</code>`;
}

/** Values, one to a line. */
export function codeLines(values: readonly string[]): Content {
  return values.map((value) => markup`<code class="line">${value}</code>`);
}

/** The way from the name that was asked for to the one that holds the records, if they differ. */
export function aliasChain({ aliases, name }: { aliases: readonly Name[]; name: Name }): Content {
  const links = aliases.map((alias) => markup`<code>${alias}</code> → `);
  return links.length > 0 && [links, markup`<code>${name}</code>`];
}

export function exactTime(time: number): Markup {
  const iso = formatTime(time);
  return markup`<time class="quiet" datetime="${iso}">${iso.replace('T', ' ').replace('Z', ' UTC')}</time>`;
}

export function checkIn(state: HostState, now: number): Content {
  const text = describeCheckIn(state, now);
  const time = state.status === 'static' ? undefined : state.stamp.time;
  return time === undefined ? text : timeInWords(time, text);
}

export function timeInWords(time: number, text: Content): Markup {
  const iso = formatTime(time);
  return markup`<time datetime="${iso}" title="${iso}">${text}</time>`;
}

/** A bar of a host's remaining life and the same in words. Nothing if it never expires. */
export function lifeBar(state: HostState, now: number): Content {
  if (state.status !== 'active' || state.expiresAt === undefined) return undefined;
  // The policy allows no style attribute, but an SVG shape takes its width as a plain one.
  return markup`<span class="life ${kindOf(state, now)}"><svg aria-hidden="true"><rect width="${Math.ceil(shareLeft(state, now) * 100)}%" height="100%" rx="3"/></svg>${describeTimeLeft(state, now)}</span>`;
}

/** Hidden fields for the values that are set. */
export function hiddenFields(values: Readonly<Record<string, string | undefined>>): Content {
  return Object.entries(values).map(
    ([name, value]) => value && markup`<input type="hidden" name="${name}" value="${value}">`,
  );
}

interface TextField {
  readonly label: Content;
  readonly name: string;
  readonly value?: string | undefined;
  readonly placeholder?: string;
  readonly required?: boolean;
}

/** A field for a name, which a phone's keyboard must not capitalise or correct. */
export function textField({ label, name, value, placeholder, required }: TextField): Markup {
  return markup`<label><span>${label}</span><input name="${name}" value="${value}" placeholder="${placeholder}" autocapitalize="none" autocorrect="off" spellcheck="false"${required && markup` required`}></label>`;
}

interface Choice {
  readonly label: string;
  readonly name: string;
  readonly options: readonly (readonly [value: string, label: string])[];
  readonly chosen: string | undefined;
}

export function choiceField({ label, name, options, chosen }: Choice): Markup {
  const items = options.map(
    ([value, text]) =>
      markup`<option value="${value}"${value === chosen && markup` selected`}>${text}</option>`,
  );
  return markup`<label><span>${label}</span><select name="${name}">${items}</select></label>`;
}

/** A full name, with the part that every row shares set back. */
export function nameIn(zone: Name, name: Name): Content {
  if (name === zone) return name;
  return markup`${name.slice(0, -zone.length - 1)}<span class="quiet suffix">.${zone}</span>`;
}

export function empty(text: Content): Content {
  return markup`<p class="empty">${text}</p>`;
}

/** Says which rows are shown, with a form's buttons for the other pages. Nothing if there are none. */
export function pageButtons(name: string, { items, page, total }: Slice<unknown>): Content {
  const last = pageCount(total);
  if (last === 1) return undefined;
  const button = (label: string, to: number) =>
    markup`<button name="${name}" value="${to}"${to === page && markup` disabled`}>${label}</button>`;
  const before = (page - 1) * PAGE_SIZE;
  return [
    markup`<span>${formatCount(before + 1)} to ${formatCount(before + items.length)} of ${formatCount(total)}</span>`,
    button('First', 1),
    button('Previous', Math.max(1, page - 1)),
    button('Next', Math.min(last, page + 1)),
    button('Last', last),
  ];
}
