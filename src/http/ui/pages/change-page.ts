import type { HostChange } from '../../../services/ddns/change.js';
import { formatDuration } from '../../../util/wording.js';
import { markup } from '../../../views/markup.js';
import {
  addressCode,
  aliasChain,
  codeLines,
  facts,
  heading,
  notice,
} from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import { changeWord } from '../../server/protocol.js';
import type { Page } from './layout.js';
import { linkTo } from './links.js';

/** The result of an update or a delete. */
export function changePage(http: HttpRequest, change: HostChange, mode: 'update' | 'delete'): Page {
  const { host, zone, changed, addresses } = change;
  const done = mode === 'delete' ? 'Host cleared' : 'Host updated';
  const title = changed ? done : 'Nothing to change';
  const ttl = formatDuration(http.gateway.settings.record_ttl);
  const outcome = changed
    ? `The DNS server confirmed the change. Resolvers may cache the old answer for up to ${ttl}.`
    : 'The DNS server confirmed that the records were already up to date.';
  const details = facts({
    Host: codeLines([host]),
    Alias: aliasChain(change),
    'Addresses set':
      mode === 'update' && (addresses.length > 0 ? addresses.map(addressCode) : 'none'),
    Zone: codeLines([zone]),
  });
  return {
    title,
    body: markup`${heading(markup`Reply <code>${changeWord(change)}</code>`, title)}
      ${notice('fine', outcome)}
      <div class="card">${details}</div>
      <p><a href="${linkTo(http.target, { mode: 'view', host })}">View this host</a></p>`,
  };
}
