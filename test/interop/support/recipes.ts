import { findRecipe } from '../../../src/views/recipes/index.js';
import { SECRET_PLACEHOLDER } from '../../../src/views/recipes/recipe.js';

/** The texts that the home page gives a device for the gateway at `url`, with the secret put in. */
export function recipeFiles(id, { url, host, user, password }) {
  const [, scheme, server, path] = /^(https?):\/\/([^/]+)(.*)$/.exec(url);
  const { files } = findRecipe(id).instruct({ scheme, server, path, host, user, repeatHours: 24 });
  return Object.fromEntries(
    Object.entries(files).map(([name, text]) => [name, text.replace(SECRET_PLACEHOLDER, password)]),
  );
}
