import { policyFor } from '../../../views/content-security-policy.js';
import { markup, type Content } from '../../../views/markup.js';
import { hiddenFields } from '../../../views/parts.js';
import { renderDocument } from '../pages/layout.js';
import type { Form } from './form.js';
import { warningsNotice } from './parts.js';
import type { Call, Page } from './route.js';
import { SCRIPT } from './script.js';
import type { Flash } from './session.js';
import { STYLES } from './styles.js';

export const CONSOLE_POLICY = policyFor({ styles: STYLES, script: SCRIPT });

interface Surroundings {
  /** Absent before the sign-in. */
  readonly call: Pick<Call, 'principal' | 'formToken'> | undefined;
  readonly form: Form;
  readonly flash: Flash | undefined;
}

/** A whole document: the menu, the page's heading, how the last change went, and the page. */
export function renderConsolePage(page: Page, { call, form, flash }: Surroundings): string {
  const faults = form.otherFaults();
  return renderDocument({
    title: form.failure && form.wasSent ? `Error: ${page.title}` : page.title,
    styles: STYLES,
    menu: call ? menu(call, page) : markup`<nav aria-label="Site"><a href="../">Home</a></nav>`,
    isNarrow: !page.isWide,
    body: [
      page.heading,
      flash && markup`<p class="notice fine" role="status">${flash.text}</p>`,
      warningsNotice(flash?.warnings ?? []),
      faults && markup`<p class="notice fault" role="alert">${faults}</p>`,
      page.body,
      markup`<script>${SCRIPT}</script>`,
    ],
  });
}

function menu(
  { principal, formToken }: Pick<Call, 'principal' | 'formToken'>,
  { section }: Page,
): Content {
  const entry = (name: Page['section'], text: Content) =>
    markup`<a href="${name}"${name === section && markup` aria-current="true"`}>${text}</a>`;
  return markup`<nav class="sections" aria-label="Console">
      ${entry('zones', 'Zones')}
      ${entry('devices', 'Devices')}
      ${principal.role === 'admin' && entry('accounts', 'Accounts')}
    </nav>
    <nav class="own" aria-label="Your account">
      ${entry('password', principal.name)}
      <form method="post" action="sign-out">${hiddenFields({ token: formToken })}<button>Sign out</button></form>
    </nav>`;
}
