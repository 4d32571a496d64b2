import { policyFor, renderDocument } from '../../../views/document.js';
import { hiddenFields } from '../../../views/forms.js';
import { markup, type Content } from '../../../views/markup.js';
import { linkButton, menuLink, notice, warningsNotice } from '../../../views/parts.js';
import type { Form } from './form.js';
import type { Call, Page } from './route.js';
import type { Flash } from './session.js';

// Adds copy buttons, which fall back on execCommand because plain HTTP has no `navigator.clipboard`.
// Also ignores the second click of a double click, which would replace a page that shows a password once.
const SCRIPT = markup`
let sentAt = -Infinity;
addEventListener('submit', (event) => {
  if (event.timeStamp - sentAt < 2000) event.preventDefault();
  else if (event.target.method === 'post') sentAt = event.timeStamp;
});
for (const text of document.querySelectorAll('.value, pre')) {
  const button = document.createElement('button');
  const row = document.createElement('div');
  button.type = 'button';
  button.className = 'secondary';
  button.textContent = 'Copy';
  button.ariaLive = 'polite';
  button.addEventListener('click', async () => {
    getSelection().selectAllChildren(text);
    const written = navigator.clipboard?.writeText(text.textContent).then(() => true, () => false);
    const isCopied = (await written) || document.execCommand('copy');
    button.textContent = isCopied ? 'Copied' : 'Selected';
    setTimeout(() => (button.textContent = 'Copy'), 2000);
  });
  row.className = 'copyable';
  text.replaceWith(row);
  row.append(text, button);
}`;

export const CONSOLE_POLICY = policyFor(SCRIPT);

type SignedIn = Pick<Call, 'principal' | 'formToken'>;

interface PageContext {
  /** Absent before the sign-in. */
  readonly call: SignedIn | undefined;
  readonly form: Form;
  readonly flash: Flash | undefined;
}

/** A whole document: the menu, the page's heading, the result of the last change, and the page. */
export function renderConsolePage(page: Page, { call, form, flash }: PageContext): string {
  const faults = form.otherFaults();
  return renderDocument(form.failure && form.wasSent ? `Error: ${page.title}` : page.title, {
    menu: call ? menu(call, page) : markup`<nav aria-label="Site"><a href="../">Home</a></nav>`,
    isWide: page.isWide,
    body: [
      page.heading,
      flash && flashNotice(flash),
      warningsNotice(flash?.warnings ?? []),
      faults && notice('fault', faults, 'alert'),
      page.body,
      markup`<script>${SCRIPT}</script>`,
    ],
  });
}

function flashNotice({ text, undo }: Flash): Content {
  const withButton = undo && markup`<span>${text}</span> ${linkButton('Undo', undo)}`;
  return notice('fine', withButton ?? text, 'status');
}

function menu({ principal, formToken }: SignedIn, { section }: Page): Content {
  const entry = (name: string, text: string) => menuLink(text, name, name === section);
  return markup`<nav class="sections" aria-label="Console">
      ${entry('home', 'Overview')}
      ${entry('zones', 'Zones')}
      ${entry('devices', 'Devices')}
      ${entry('history', 'History')}
      ${principal.role === 'admin' && entry('accounts', 'Accounts')}
    </nav>
    <nav class="own" aria-label="Your account">
      ${entry('password', principal.name)}
      <form method="post" action="sign-out">${hiddenFields({ token: formToken })}<button>Sign out</button></form>
    </nav>`;
}
