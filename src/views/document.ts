import { hash } from 'node:crypto';
import { markup, type Content, type Markup } from './markup.js';
import { STYLESHEET } from './stylesheet.js';

const LOGO = markup`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" aria-hidden="true"><rect width="24" height="24" rx="6" fill="#2f5bd7"/><circle cx="16.5" cy="12" r="2.5" fill="#fff"/><path d="M5 12h6M8.5 8.5 12 12l-3.5 3.5" fill="none" stroke="#fff" stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round"/></svg>`;
const ICON = `data:image/svg+xml,${encodeURIComponent(LOGO.toString())}`;

/** Allows the stylesheet, the given script if any, the inline icon, and forms that stay on this site. */
export function policyFor(script?: Markup): string {
  const source = (text: Markup) => `'sha256-${hash('sha256', text.toString(), 'base64')}'`;
  return [
    "default-src 'none'",
    `style-src ${source(STYLESHEET)}`,
    ...(script ? [`script-src ${source(script)}`] : []),
    'img-src data:',
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join('; ');
}

export const CONTENT_SECURITY_POLICY = policyFor();

/** The frame of every page, public or in the console. A page with a table `isWide`. */
export function renderDocument(
  title: string,
  { menu, isWide, body }: { menu: Content; isWide: boolean | undefined; body: Content },
): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>${title} · dyndns</title>
<link rel="icon" href="${ICON}">
<style>${STYLESHEET}</style>
</head>
<body>
<header>
  <span class="brand">${LOGO}dyndns</span>
  ${menu}
</header>
<main${!isWide && markup` class="narrow"`}>
${body}
</main>
</body>
</html>
`.toString();
}
