import { onTestFinished } from 'vitest';
import { DESKTOP } from '../../support/browser.js';
import { passwordOf } from '../../support/console.js';

/** Someone at a browser of their own. `base` is where the gateway is. Each step waits for its page. */
export async function newUser(browser, base, options = {}) {
  const context = await browser.newContext({ viewport: DESKTOP, ...options });
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const navigate = (action) => Promise.all([page.waitForEvent('load'), action()]);
  const field = (label) => page.getByLabel(label, { exact: true });
  const text = async (selector) => (await page.locator(selector).allInnerTexts()).join('\n');
  const user = {
    context,
    page,
    field,
    text,
    navigate,
    open: (path) => page.goto(`${base}/admin/${path}`),
    follow: (name, within = page) =>
      navigate(() => within.getByRole('link', { name, exact: true }).first().click()),
    press: (name) => navigate(() => page.getByRole('button', { name, exact: true }).click()),
    /** Fills in fields by their labels, and presses the button if one is named. */
    async fill(values, button = undefined) {
      for (const [label, value] of Object.entries(values)) {
        if (typeof value === 'boolean') await field(label).setChecked(value);
        else if (value.option) await field(label).selectOption(value.option);
        else if (value.buffer) await field(label).setInputFiles(value);
        else await field(label).fill(value);
      }
      if (button) await user.press(button);
    },
    async signIn(name, password = passwordOf(name)) {
      await user.open('');
      await user.fill({ Account: name, Password: password }, 'Sign in');
      return user;
    },
    /** Takes over a sign-in that was made without a browser, which is quicker. */
    async resume({ cookie }) {
      const [, name, value] = /^(.*?)=(.*)$/.exec(cookie);
      await context.addCookies([{ name, value, url: `${base}/admin/` }]);
      return user;
    },
    /** The error shown beside a field. */
    faultOf: async (label) => text(`#${await field(label).getAttribute('id')}-fault`),
    /** The value beside a label in a list of facts. */
    fact: (label) => page.locator(`dt:text-is("${label}") + dd code`).first().textContent(),
    /** The rows of the tables in `selector`, each as one line. */
    rows: async (selector = 'main') =>
      (await page.locator(`${selector} tbody tr`).allInnerTexts()).map((row) =>
        row.trim().replace(/\s+/g, ' '),
      ),
    flash: () => text('[role=status]'),
    alert: () => text('[role=alert]'),
    heading: () => text('h1'),
  };
  return user;
}
