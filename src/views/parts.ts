import type { Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { formatType, type ResourceRecord } from '../dns/record.js';
import { formatCount } from '../util/wording.js';
import { markup, type Content, type Markup } from './markup.js';

type Tone = 'fine' | 'caution' | 'fault' | 'plain';

const MAX_MESSAGES_SHOWN = 50;

export const NONE = markup`<span class="quiet">none</span>`;

/** A page's heading, with a line above it and perhaps a badge beside it. */
export function heading(above: Content, title: Content, beside?: Content): Markup {
  return markup`<div class="heading"><p>${above}</p><h1>${title}</h1>${beside}</div>`;
}

/** The line above a heading, which links back. */
export function backLink(label: Content, href: string): Markup {
  return markup`<a class="back" href="${href}">${label}</a>`;
}

export function menuLink(label: Content, href: string, isCurrent = false): Markup {
  return markup`<a href="${href}"${isCurrent && markup` aria-current="page"`}>${label}</a>`;
}

export function linkButton(label: Content, href: string, look = 'secondary'): Markup {
  return markup`<a class="button ${look}" href="${href}">${label}</a>`;
}

/** A short link in a table's row. A screen reader also says what it is about. */
export function rowLink(label: string, subject: string, href: string): Markup {
  return markup`<a class="action" href="${href}" aria-label="${label} ${subject}">${label}</a>`;
}

export function card(title: Content, content: Content): Markup {
  return markup`<section class="card">${title && markup`<h2>${title}</h2>`}${content}</section>`;
}

/** An action, with its description and button. */
export function task(title: string, text: Content, control?: Content): Markup {
  return markup`<div class="task"><div><h3>${title}</h3><p class="hint">${text}</p></div>${control}</div>`;
}

/** A screen reader announces a notice that has a `role`. */
export function notice(tone: Tone, content: Content, role?: 'status' | 'alert'): Markup {
  return markup`<p class="notice ${tone}"${role && markup` role="${role}"`}>${content}</p>`;
}

export function warningsNotice(warnings: readonly string[]): Content {
  return warnings.length > 0 && notice('caution', listOf(warnings));
}

/** Messages, one per line. A very long list is cut short. */
export function listOf(messages: readonly Content[]): Content {
  const hidden = messages.length - MAX_MESSAGES_SHOWN;
  const shown = messages.slice(0, MAX_MESSAGES_SHOWN);
  if (hidden > 0) shown.push(`And ${formatCount(hidden)} more.`);
  return shown.map((message) => markup`<span class="message">${message}</span>`);
}

export function label(tone: string, text: Content): Markup {
  return markup`<span class="badge ${tone}">${text}</span>`;
}

/** A text to be copied. The console's script adds a button to it. */
export function copyable(text: Content): Markup {
  return markup`<code class="value">${text}</code>`;
}

/** Values, one per line. */
export function codeLines(values: readonly string[]): Content {
  return values.map((value) => markup`<code class="line">${value}</code>`);
}

/** Labelled values. Rows without a value are left out. */
export function facts(rows: Readonly<Record<string, Content>>): Markup {
  const shown = Object.entries(rows).filter(([, value]) => value !== undefined && value !== false);
  return markup`<dl>${shown.map(([label, value]) => markup`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`;
}

/** A table whose rows a phone shows as blocks. `name` is the CSS class for its layout. */
export function table(name: string, columns: string[], rows: readonly Content[][]): Markup {
  const row = ([first, ...others]: Content[]) =>
    markup`<tr><th scope="row">${first}</th>${others.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`;
  return markup`<table class="${name}">
    <thead><tr>${columns.map((column) => markup`<th scope="col">${column}</th>`)}</tr></thead>
    <tbody>${rows.map(row)}</tbody>
  </table>`;
}

export function empty(text: Content): Content {
  return markup`<p class="empty">${text}</p>`;
}

/** The inside of a tile, which shows one count. */
export function tileText(title: string, count: number): Markup {
  return markup`<span>${title}</span> <strong>${formatCount(count)}</strong>`;
}

/** A title followed by the number of rows. */
export function counted(title: string, count: number): Markup {
  return markup`${title} <span class="quiet">${formatCount(count)}</span>`;
}

/** A full name, with the zone's part greyed out. */
export function nameIn(zone: Name, name: Name): Content {
  if (name === zone) return name;
  return markup`${name.slice(0, -zone.length - 1)}<span class="quiet suffix">.${zone}</span>`;
}

export const RECORD_COLUMNS = ['Name', 'Type', 'TTL', 'Value'];

export function recordCells(
  { name, type, ttl, data }: Omit<ResourceRecord, 'ttl'> & { readonly ttl: Content },
  zone?: Name,
): Content[] {
  const value = codeLines([formatRecordData(type, data)]);
  return [zone ? nameIn(zone, name) : name, formatType(type), ttl, value];
}

export function recordTable(records: readonly ResourceRecord[]): Markup {
  const rows = records.map((record) => recordCells(record));
  return table('records', RECORD_COLUMNS, rows);
}
