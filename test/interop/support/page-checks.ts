import axe from 'axe-core';
import { expect } from 'vitest';

/** Records what the content security policy blocks, for `inspect`. */
export function watchPolicy(page) {
  return page.addInitScript(() => {
    globalThis.violations = [];
    globalThis.addEventListener('securitypolicyviolation', (event) =>
      globalThis.violations.push(event.violatedDirective),
    );
  });
}

/** A page's policy violations, loaded resources, appearance and accessibility faults. */
export async function inspect(page) {
  const seen = await page.evaluate(() => {
    const { document, getComputedStyle, innerWidth, violations } = globalThis;
    return {
      violations,
      loaded: performance.getEntriesByType('resource').map(({ name }) => name),
      background: getComputedStyle(document.body).backgroundColor,
      overflow: Math.max(0, document.documentElement.scrollWidth - innerWidth),
    };
  });
  await page.evaluate(axe.source);
  const faults = await page.evaluate(async () => {
    const { violations } = await globalThis.axe.run({ resultTypes: ['violations'] });
    return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  });
  return { ...seen, faults };
}

/** Presses Tab until this control has the focus, which must be visible. */
export async function tabTo(page, role, name) {
  const target = await page.getByRole(role, { name }).first().elementHandle();
  const hasFocus = () => target.evaluate((element) => element.matches(':focus-visible'));
  for (let presses = 0; presses < 90 && !(await hasFocus()); presses++)
    await page.keyboard.press('Tab');
  expect(
    await target.evaluate((element) => globalThis.getComputedStyle(element).outlineStyle),
  ).toBe('solid');
}
