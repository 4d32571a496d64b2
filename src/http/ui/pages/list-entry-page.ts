import type { GatewayError } from '../../../errors/gateway-error.js';
import { markup } from '../../../views/markup.js';
import { heading, hiddenFields, notice, textField } from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import type { Page } from './layout.js';
import { linkTo } from './links.js';

/** Asks for the zone and, where the list has one, for its key. It never sends a key back. */
export function listEntryPage(http: HttpRequest, failure: GatewayError): Page {
  const { parameters, gateway, target } = http;
  const { domain_list_key, default_zone, builtin_zones } = gateway.settings;
  const needsKey = domain_list_key !== 'open';
  const zone = parameters.all(['domain']).find(Boolean);
  const problem = problemOf(http, failure, zone);
  const keyField = markup`<label><span>List key</span><input type="password" name="secret" autocomplete="current-password" required></label>`;
  return {
    title: 'Open a zone',
    section: 'list',
    body: markup`${heading('Zone', 'Open a zone')}
      ${problem && notice('fault', problem)}
      <div class="card">
        <form class="fields" method="${needsKey ? 'post' : 'get'}" action="${linkTo(target, { mode: 'list' })}">
          ${hiddenFields({ mode: 'list' })}
          ${textField({ label: 'Zone', name: 'domain', value: zone ?? default_zone ?? builtin_zones[0], placeholder: 'dyn.example.org', required: true })}
          ${needsKey && keyField}
          <button>Show hosts</button>
        </form>
        ${needsKey && markup`<p class="hint">The key is the gateway's <code>domain_list_key</code>. These pages never put it in a URL.</p>`}
      </div>`,
  };
}

// Someone who has not yet given a key or a zone has done nothing wrong.
function problemOf({ parameters }: HttpRequest, failure: GatewayError, zone: string | undefined) {
  if (failure.code !== 'login-failed') return zone && [failure.message, ' ', failure.detail];
  return parameters.all(['secret', 'key']).some(Boolean) && 'The list key is wrong.';
}
