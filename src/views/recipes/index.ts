import { formatDuration } from '../../util/wording.js';
import { APPLIANCES } from './appliances.js';
import { CONSOLES } from './consoles.js';
import { PROGRAMS } from './programs.js';
import type { Recipe } from './recipe.js';

/** Every recipe. The home page's builder and docs/devices.md are both made from this list. */
export const RECIPES: readonly Recipe[] = [...APPLIANCES, ...CONSOLES, ...PROGRAMS];

export function findRecipe(id: string | undefined): Recipe | undefined {
  return RECIPES.find((recipe) => recipe.id === id);
}

/** How a device's repeats stand to `expire_after`. It is at risk if one lost call could expire it. */
export function classifyRepeats(
  repeats: number | 'never',
  expireAfter: number,
): { atRisk: boolean; text: string } {
  const habit =
    repeats === 'never'
      ? 'The device cannot be told to repeat an unchanged address.'
      : `The device repeats an unchanged address within ${formatDuration(repeats)}.`;
  const atRisk = expireAfter > 0 && (repeats === 'never' || repeats * 2 >= expireAfter);
  const risk = `A host that is silent for ${formatDuration(expireAfter)} can be expired: also run the curl recipe on a machine in the same network, or turn off expiry for this zone.`;
  return { atRisk, text: atRisk ? `${habit} ${risk}` : habit };
}
