import { formatDuration } from '../../util/wording.js';
import { markup, withCode, type Content } from '../markup.js';
import { copyable, facts, notice } from '../parts.js';
import { APPLIANCES } from './appliances.js';
import { CONSOLES } from './consoles.js';
import { PROGRAMS } from './programs.js';
import { SECRET_PLACEHOLDER, type Recipe, type Setup } from './recipe.js';

/** Every recipe. The home page's builder and docs/devices.md are both made from this list. */
export const RECIPES: readonly Recipe[] = [...APPLIANCES, ...CONSOLES, ...PROGRAMS];

export function findRecipe(id: string | undefined): Recipe | undefined {
  return RECIPES.find((recipe) => recipe.id === id);
}

/** Compares a device's repeat interval with `expire_after`. It is at risk if one lost call could expire it. */
export function classifyRepeats(
  repeats: number | 'never',
  expireAfter: number,
): { atRisk: boolean; text: string } {
  const interval =
    repeats === 'never'
      ? 'The device cannot be told to repeat an unchanged address.'
      : `The device repeats an unchanged address within ${formatDuration(repeats)}.`;
  const atRisk = expireAfter > 0 && (repeats === 'never' || repeats * 2 >= expireAfter);
  const risk = `A host that is silent for ${formatDuration(expireAfter)} can be expired: also run the curl recipe on a machine in the same network, or turn off expiry for this zone.`;
  return { atRisk, text: atRisk ? `${interval} ${risk}` : interval };
}

/** A recipe as HTML. A `secret` must need no quoting, which is true of generated ones. */
export function renderRecipe(
  recipe: Recipe,
  setup: Setup,
  { expireAfter, secret = SECRET_PLACEHOLDER }: { expireAfter: number; secret?: string },
): Content {
  const { where, fields, files = {}, repeats, notes } = recipe.instruct(setup);
  const risk = repeats ? classifyRepeats(repeats, expireAfter) : undefined;
  const mark = markup`<mark>${secret}</mark>`;
  const fill = (text: string) =>
    text.split(SECRET_PLACEHOLDER).map((part, index) => [index > 0 && mark, part]);
  const values = Object.entries(fields ?? {}).map(
    ([label, value]) => [label, copyable(fill(value))] as const,
  );
  const texts = Object.entries(files).map(
    ([title, text]) =>
      markup`<figure><figcaption>${title}</figcaption><pre>${fill(text)}</pre></figure>`,
  );
  return markup`<div class="recipe">
    <h3>${recipe.name}</h3>
    <p>${withCode(where)}</p>
    ${fields && facts(Object.fromEntries(values))}
    ${texts}
    <ul>${notes.map((note) => markup`<li>${withCode(note)}</li>`)}</ul>
    ${risk && notice(risk.atRisk ? 'caution' : 'fine', risk.text)}
    ${setup.scheme === 'http' && notice('caution', 'This address is plain HTTP, so the secret is sent unencrypted. Use HTTPS outside your own network.')}
  </div>`;
}
