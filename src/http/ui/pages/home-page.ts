import { withoutWildcard } from '../../../dns/name.js';
import { GatewayError } from '../../../errors/gateway-error.js';
import { choiceField, htmlForm, textField } from '../../../views/forms.js';
import { addressCode } from '../../../views/host-parts.js';
import { markup, type Content } from '../../../views/markup.js';
import { card, heading, notice } from '../../../views/parts.js';
import { findRecipe, RECIPES, renderRecipe } from '../../../views/recipes/index.js';
import {
  repeatHoursFor,
  SECRET_PLACEHOLDER,
  type Recipe,
  type Setup,
} from '../../../views/recipes/recipe.js';
import { tryParseHost } from '../../modes/host-parameters.js';
import type { HttpRequest } from '../../server/http-request.js';
import { lookUpCard } from './host-pages.js';
import { entered, linkTo, renderPage } from './layout.js';

/** The builder's parameters. None is a name that an update uses, and none is a secret. */
const BUILDER_FIELDS = ['device', 'name', 'login', 'prefix'];

// A recipe is pasted into shells and settings files, and a link can fill the form in for someone.
const SERVER = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i;
const LOGIN = /^(?:hmac-\w+:)?[\w.@+-]{1,253}$/;
const PATH = /^(?:\/[\w~-][\w.~-]*)*$/;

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
  const allowed = ['format', ...(usesBuilder ? BUILDER_FIELDS : [])];
  return target.query
    .split(/[&;]/)
    .every((pair) => pair === '' || allowed.some((name) => pair.startsWith(`${name}=`)));
}

/** The visitor's address, a host look-up and the builder of device settings. */
export function homePage(http: HttpRequest): string {
  const { text, family } = http.client;
  const address = markup`<p class="address">${addressCode(text)}</p>
    <p class="hint">IPv${family}, as the gateway sees it.</p>`;
  const body = markup`${heading('Dynamic DNS', 'One name for a changing address')}
    <div class="pair">${card('Your address', address)}${lookUpCard(http, 'Look up a host')}</div>
    <div id="builder">${card('Set up a device', builder(http))}</div>`;
  return renderPage(http, 'Home', body, { section: 'home' });
}

/** The form for choosing a device, and the chosen device's recipe. */
function builder(http: HttpRequest): Content {
  const recipe = findRecipe(entered(http, 'device'));
  const options = RECIPES.map(({ id, name }) => [id, name] as const);
  const field = (name: string, label: string, placeholder: string) =>
    textField({ label, name, placeholder, value: entered(http, name), required: name === 'name' });
  // A proxy may have taken a prefix off the path without saying so.
  const asksForPath =
    !http.gateway.settings.public_url &&
    http.ctx.get('x-forwarded-for') !== '' &&
    knownPath(http) === '';
  return [
    htmlForm('fields', { action: `${linkTo(http)}#builder` }, [
      choiceField({ label: 'Device', name: 'device', options, value: recipe?.id }),
      field('name', 'Host to update', 'home.example.org'),
      field('login', 'Account or key (optional)', 'same as the host'),
      asksForPath && field('prefix', 'Path of this page (if any)', '/ddns'),
      markup`<button>Show settings</button>`,
    ]),
    markup`<p class="hint">This page never asks for the secret. Enter that on the device, in place of <code>${SECRET_PLACEHOLDER}</code>.</p>`,
    recipe && filledRecipe(http, recipe),
  ];
}

function knownPath({ forwarding, target }: HttpRequest): string {
  return forwarding.strippedPrefix() + target.mount;
}

function filledRecipe(http: HttpRequest, recipe: Recipe): Content {
  const { default_zone, expire_after } = http.gateway.settings;
  const host = tryParseHost(entered(http, 'name'), default_zone);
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
  return renderRecipe(recipe, { ...site, host, user }, { expireAfter: expire_after });
}

/** The gateway's address for a recipe, or an error message. `prefix` is used if no proxy sends one. */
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
