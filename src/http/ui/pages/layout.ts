import { renderDocument } from '../../../views/document.js';
import { markup, type Content } from '../../../views/markup.js';
import { card, menuLink } from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';

interface PageOptions {
  /** The menu's entry for this page. Pages without one are short, and narrower. */
  readonly section?: 'home' | 'list';
  /** Replaces the menu's link to the list. */
  readonly listEntry?: Content;
}

/** A whole document: the menu, the page, and the debug trace if the visitor may see one. */
export function renderPage(
  http: HttpRequest,
  title: string,
  body: Content,
  { section, listEntry }: PageOptions = {},
): string {
  const { domain_list_key, users_file } = http.gateway.settings;
  const listLink = menuLink('Zone', linkTo(http, { mode: 'list' }), section === 'list');
  const entries = [
    menuLink('Home', linkTo(http), section === 'home'),
    listEntry ?? (domain_list_key !== 'off' && listLink),
    users_file !== undefined && menuLink('Console', linkToConsole(http)),
  ];
  return renderDocument(title, {
    menu: markup`<nav aria-label="Site">${entries}</nav>`,
    isWide: section !== undefined,
    body: [body, http.trace && card('Debug trace', traceList(http.trace))],
  });
}

function traceList(trace: readonly string[]): Content {
  if (trace.length === 0) return markup`<p>Nothing was sent to the DNS server.</p>`;
  return markup`<ol class="trace">${trace.map((step) => markup`<li>${step}</li>`)}</ol>`;
}

/** A parameter that was typed into one of the pages' forms. */
export function entered({ parameters }: HttpRequest, name: string): string {
  return parameters.all([name])[0]?.trim() ?? '';
}

/**
 * A link to the gateway's root with these parameters. It is relative, and from the root itself it
 * is a query alone, so it works under any mount and behind a proxy that does not send its prefix.
 */
export function linkTo(
  { target: { path } }: HttpRequest,
  parameters: Record<string, string> = {},
): string {
  const depth = path.split('/').length - 2;
  const root = path.length <= 1 ? '' : '../'.repeat(Math.max(0, depth)) || './';
  const query = new URLSearchParams(parameters).toString();
  // An empty link would mean this very URL, with any secret in its query.
  return query === '' && root !== '' ? root : `${root}?${query}`;
}

/** A known prefix is written out, because a relative link would lose one that has no final slash. */
function linkToConsole(http: HttpRequest): string {
  const { path, mount } = http.target;
  const prefix = http.forwarding.strippedPrefix();
  if (prefix !== '') return `${prefix}${mount}/admin/`;
  if (path === '' && mount !== '') return `${mount.slice(mount.lastIndexOf('/') + 1)}/admin/`;
  return `${path.length <= 1 ? '' : linkTo(http)}admin/`;
}
