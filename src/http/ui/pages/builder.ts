import { withoutWildcard } from '../../../dns/name.js';
import { GatewayError } from '../../../errors/gateway-error.js';
import { markup, type Content } from '../../../views/markup.js';
import { choiceField, facts, notice, textField } from '../../../views/parts.js';
import { classifyRepeats, findRecipe, RECIPES } from '../../../views/recipes/index.js';
import {
  repeatHoursFor,
  SECRET_PLACEHOLDER,
  type Recipe,
  type Setup,
} from '../../../views/recipes/recipe.js';
import { tryParseHost } from '../../modes/host-parameters.js';
import type { HttpRequest } from '../../server/http-request.js';
import { linkTo } from './links.js';

/** The builder's parameters. None is a name that an update uses, and none is a secret. */
export const BUILDER_FIELDS = ['device', 'name', 'login', 'prefix'] as const;

// A recipe is pasted into shells and settings files, and a link can fill the form in for someone.
const SERVER = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i;
const LOGIN = /^(?:hmac-\w+:)?[\w.@+-]{1,253}$/;
const PATH = /^(?:\/[\w~-][\w.~-]*)*$/;

/** The form for choosing a device, and the chosen device's recipe. */
export function builderCard(http: HttpRequest): Content {
  const recipe = findRecipe(entered(http, 'device'));
  const options = RECIPES.map(({ id, name }) => [id, name] as const);
  const field = (name: 'name' | 'login' | 'prefix', label: string, placeholder: string) =>
    textField({ label, name, placeholder, value: entered(http, name), required: name === 'name' });
  // A proxy may have taken a prefix off the path without saying so.
  const asksForPath =
    !http.gateway.settings.public_url &&
    http.ctx.get('x-forwarded-for') !== '' &&
    knownPath(http) === '';
  return markup`<section class="card" id="device">
    <h2>Set up a device</h2>
    <form class="fields" action="${linkTo(http.target)}#device">
      ${choiceField({ label: 'Device', name: 'device', options, chosen: recipe?.id })}
      ${field('name', 'Host to update', 'home.example.org')}
      ${field('login', 'Account or key (optional)', 'same as the host')}
      ${asksForPath && field('prefix', 'Path of this page (if any)', '/ddns')}
      <button>Show settings</button>
    </form>
    <p class="hint">This page never asks for the secret. Enter that on the device, in place of <code>${SECRET_PLACEHOLDER}</code>.</p>
    ${recipe && enteredInstructions(http, recipe)}
  </section>`;
}

function entered({ parameters }: HttpRequest, name: (typeof BUILDER_FIELDS)[number]): string {
  return parameters.all([name])[0]?.trim() ?? '';
}

function knownPath({ forwarding, target }: HttpRequest): string {
  return forwarding.strippedPrefix() + target.mount;
}

function enteredInstructions(http: HttpRequest, recipe: Recipe): Content {
  const host = tryParseHost(entered(http, 'name'), http.gateway.settings.default_zone);
  if (host instanceof GatewayError)
    return notice('fault', 'Give the full name of the host, such as home.example.org.');
  const user = entered(http, 'login') || withoutWildcard(host);
  if (!LOGIN.test(user))
    return notice(
      'fault',
      'The name of an account or key may contain only letters, digits and . _ - @ + here.',
    );
  const site = readSite(http, entered(http, 'prefix'));
  if (typeof site === 'string') return notice('fault', site);
  return instructions(http, recipe, { ...site, host, user });
}

/** What a recipe needs to know of the gateway, or what is wrong. `prefix` counts if no proxy tells one. */
export function readSite(http: HttpRequest, prefix: string): Omit<Setup, 'host' | 'user'> | string {
  const { forwarding, gateway } = http;
  const repeatHours = repeatHoursFor(gateway.settings.expire_after);
  if (gateway.settings.public_url !== undefined) {
    const { protocol, host: server, pathname } = new URL(gateway.settings.public_url);
    const scheme = protocol === 'https:' ? 'https' : 'http';
    return { scheme, server, path: pathname.replace(/\/$/, ''), repeatHours };
  }
  const path = knownPath(http) || prefix.replace(/\/$/, '');
  if (!PATH.test(path)) return 'Give the path as it appears in the address bar, such as /ddns.';
  const server = forwarding.host() ?? '';
  if (!SERVER.test(server))
    return 'The request does not name this server. Check the Host header that the proxy sends.';
  return { scheme: forwarding.protocol(), server, path, repeatHours };
}

/** A recipe, filled in. A `secret` must need no quoting, as a generated one does not. */
export function instructions(
  http: HttpRequest,
  recipe: Recipe,
  setup: Setup,
  secret = SECRET_PLACEHOLDER,
): Content {
  const { where, fields, files = {}, repeats, notes } = recipe.instruct(setup);
  const verdict = repeats
    ? classifyRepeats(repeats, http.gateway.settings.expire_after)
    : undefined;
  const values = Object.entries(fields ?? {}).map(
    ([label, value]) =>
      [label, markup`<code class="value">${markSecret(value, secret)}</code>`] as const,
  );
  const texts = Object.entries(files).map(
    ([title, text]) =>
      markup`<figure><figcaption>${title}</figcaption><pre>${markSecret(text, secret)}</pre></figure>`,
  );
  return markup`<div class="recipe">
    <h3>${recipe.name}</h3>
    <p>${withCode(where)}</p>
    ${fields && facts(Object.fromEntries(values))}
    ${texts}
    <ul>${notes.map((note) => markup`<li>${withCode(note)}</li>`)}</ul>
    ${verdict && notice(verdict.atRisk ? 'caution' : 'fine', verdict.text)}
    ${setup.scheme === 'http' && notice('caution', 'This address is plain HTTP, so the secret is sent unencrypted. Use HTTPS outside your own network.')}
  </div>`;
}

/** Text in which backticks mark code. */
export function withCode(text: string): Content {
  return text.split('`').map((part, index) => (index % 2 ? markup`<code>${part}</code>` : part));
}

function markSecret(text: string, secret: string): Content {
  const mark = markup`<mark>${secret}</mark>`;
  return text.split(SECRET_PLACEHOLDER).map((part, index) => [index > 0 && mark, part]);
}
