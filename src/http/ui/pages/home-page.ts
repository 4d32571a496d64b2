import { markup } from '../../../views/markup.js';
import { addressCode } from '../../../views/parts.js';
import { findRecipe } from '../../../views/recipes/index.js';
import type { HttpRequest } from '../../server/http-request.js';
import { BUILDER_FIELDS, builderCard } from './builder.js';
import type { Page } from './layout.js';
import { lookUpCard } from './view-page.js';

/**
 * Whether this asks for the home page and nothing else. A device whose URL lost its mode would take
 * the page's 200 for a success, so any parameter that is not the page's own rules it out.
 */
export function isHome({ ctx, target, parameters }: HttpRequest): boolean {
  if (target.path.length > 1 || !['GET', 'HEAD'].includes(ctx.method)) return false;
  if (ctx.request.length > 0 || ctx.get('transfer-encoding')) return false;
  // A browser sends a login that it remembers to every page, but it also states a language.
  if (ctx.get('authorization') && !ctx.get('accept-language')) return false;
  const usesBuilder = findRecipe(parameters.all(['device'])[0]) !== undefined;
  const allowed: string[] = ['format', ...(usesBuilder ? BUILDER_FIELDS : [])];
  return target.query
    .split(/[&;]/)
    .every((pair) => pair === '' || allowed.some((name) => pair.startsWith(`${name}=`)));
}

/** The visitor's address, a host look-up and the device builder. */
export function homePage(http: HttpRequest): Page {
  const { text, family } = http.client;
  return {
    title: 'Home',
    section: 'home',
    body: markup`<div class="heading"><p>Dynamic DNS</p><h1>One name for a changing address</h1></div>
      <div class="pair">
        <section class="card">
          <h2>Your address</h2>
          <p class="address">${addressCode(text)}</p>
          <p class="hint">IPv${family}, as the gateway sees it.</p>
        </section>
        ${lookUpCard(http, { title: 'Look up a host' })}
      </div>
      ${builderCard(http)}`,
  };
}
