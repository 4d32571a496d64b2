import { formatRecordData } from '../../../dns/record-data.js';
import { formatType, type ResourceRecord } from '../../../dns/record.js';
import type { Slice } from '../../../mirror/paging.js';
import { markup, type Content, type Markup } from '../../../views/markup.js';
import { codeLines, hiddenFields, pageButtons, table } from '../../../views/parts.js';
import { listOf } from './form.js';
import type { Call } from './route.js';

const MAX_SEARCH_LENGTH = 255;

export function card(title: Content, content: Content): Markup {
  return markup`<section class="card">${title && markup`<h2>${title}</h2>`}${content}</section>`;
}

/** One thing that can be done, with its button. */
export function task(title: string, text: Content, control?: Content): Markup {
  return markup`<div class="task"><div><h3>${title}</h3><p class="hint">${text}</p></div>${control}</div>`;
}

/** A form that changes something. By default it goes to the page that it stands on. */
export function postForm(
  { here, formToken }: Pick<Call, 'here' | 'formToken'>,
  content: Content,
  { action = here, uploads = false } = {},
): Markup {
  const encoding = uploads && markup` enctype="multipart/form-data"`;
  return markup`<form class="stack" method="post" action="${action}"${encoding}>${hiddenFields({ token: formToken })}${content}</form>`;
}

/** The end of a form: its button, and the way back. */
export function buttons(label: string, cancel?: string, { removes = false } = {}): Markup {
  return markup`<div class="buttons"><button${removes && markup` class="danger"`}>${label}</button>${cancel && linkButton('Cancel', cancel)}</div>`;
}

export function linkButton(label: Content, href: string, look = 'secondary'): Markup {
  return markup`<a class="button ${look}" href="${href}">${label}</a>`;
}

/** A short link in a table's row. A screen reader also says what it is about. */
export function rowLink(label: string, subject: string, href: string): Markup {
  return markup`<a class="action" href="${href}" aria-label="${label} ${subject}">${label}</a>`;
}

/** The line above a heading, which leads back. */
export function backLink(label: Content, href: string): Markup {
  return markup`<a class="back" href="${href}">${label}</a>`;
}

export function label(tone: string, text: Content): Markup {
  return markup`<span class="badge ${tone}">${text}</span>`;
}

/** A text that is meant to be copied. */
export function copyable(text: string): Markup {
  return markup`<code class="value">${text}</code>`;
}

export function warningsNotice(warnings: readonly string[]): Content {
  return warnings.length > 0 && markup`<p class="notice caution">${listOf(warnings)}</p>`;
}

/** Records to look at, not to change. */
export function recordTable(records: readonly ResourceRecord[]): Markup {
  const rows = records.map(({ name, type, ttl, data }) => [
    name,
    formatType(type),
    ttl,
    codeLines([formatRecordData(type, data)]),
  ]);
  return table('records', ['Name', 'Type', 'TTL', 'Value'], rows);
}

export function wantedPage({ query }: Call, name = 'page'): number {
  return Math.max(1, Math.floor(Number(query.get(name))) || 1);
}

export function wantedSearch({ query }: Call): string {
  return query.get('q')?.trim().slice(0, MAX_SEARCH_LENGTH) ?? '';
}

/** The buttons for a list's other pages. `kept` is the rest of the query. */
export function pager(
  slice: Slice<unknown>,
  kept: Record<string, string | undefined>,
  name = 'page',
): Content {
  const content = pageButtons(name, slice);
  return content && markup`<form class="pager">${hiddenFields(kept)}${content}</form>`;
}
