import { markup, type Content } from '../../../views/markup.js';
import { STYLESHEET } from '../../../views/stylesheet.js';
import type { HttpRequest } from '../../server/http-request.js';
import { linkTo, linkToConsole } from './links.js';

export interface Page {
  readonly title: string;
  /** The entry of the menu that this page is. Other pages are short, and set narrower. */
  readonly section?: 'home' | 'list';
  /** Stands in the menu in place of the link to the list. */
  readonly listEntry?: Content;
  readonly body: Content;
}

const LOGO = markup`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" aria-hidden="true"><rect width="24" height="24" rx="6" fill="#2f5bd7"/><circle cx="16.5" cy="12" r="2.5" fill="#fff"/><path d="M5 12h6M8.5 8.5 12 12l-3.5 3.5" fill="none" stroke="#fff" stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round"/></svg>`;
const ICON = `data:image/svg+xml,${encodeURIComponent(LOGO.toString())}`;

/** A whole document: the menu, the page, and the debug trace if the visitor may see one. */
export function renderPage(http: HttpRequest, { title, section, listEntry, body }: Page): string {
  const { target, gateway, trace } = http;
  const entry = (name: Page['section'], href: string, label: string) =>
    markup`<a href="${href}"${name === section && markup` aria-current="page"`}>${label}</a>`;
  const hasList = gateway.settings.domain_list_key !== 'off';
  return renderDocument({
    title,
    styles: STYLESHEET,
    menu: markup`<nav aria-label="Site">
    ${entry('home', linkTo(target), 'Home')}
    ${listEntry ?? (hasList && entry('list', linkTo(target, { mode: 'list' }), 'Zone'))}
    ${gateway.settings.users_file !== undefined && markup`<a href="${linkToConsole(http)}">Console</a>`}
  </nav>`,
    isNarrow: !section,
    body: [body, trace && traceSection(trace)],
  });
}

interface Document {
  readonly title: string;
  readonly styles: Content;
  readonly menu: Content;
  readonly isNarrow: boolean;
  readonly body: Content;
}

/** The frame that these pages share with the console. */
export function renderDocument({ title, styles, menu, isNarrow, body }: Document): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>${title} · dyndns</title>
<link rel="icon" href="${ICON}">
<style>${styles}</style>
</head>
<body>
<header>
  <span class="brand">${LOGO}dyndns</span>
  ${menu}
</header>
<main${isNarrow && markup` class="narrow"`}>
${body}
</main>
</body>
</html>
`.toString();
}

function traceSection(trace: readonly string[]) {
  const steps = trace.map((step) => markup`<li>${step}</li>`);
  return markup`<section class="card">
    <h2>Debug trace</h2>
    ${steps.length > 0 ? markup`<ol class="trace">${steps}</ol>` : markup`<p>Nothing was sent to the DNS server.</p>`}
  </section>`;
}
