import type { ErrorCode } from '../../../errors/codes.js';
import type { GatewayError } from '../../../errors/gateway-error.js';
import { markup } from '../../../views/markup.js';
import { heading, notice } from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import { statusOf, wordOf, type FailureWord } from '../../server/status.js';
import type { Page } from './layout.js';
import { linkTo } from './links.js';
import { listEntryPage } from './list-entry-page.js';
import { lookUpCard } from './view-page.js';

const TITLES: Record<FailureWord, string> = {
  notfqdn: 'Invalid name',
  badip: 'Invalid address',
  numhost: 'Too many hosts',
  badreq: 'Invalid request',
  badauth: 'The login failed',
  nohost: 'Not found',
  abuse: 'Too many failed logins',
  dnserr: 'The DNS server failed',
  '911': 'Temporarily unavailable',
};

/** The refusals of list that another zone or key may mend. */
const LIST_ENTRY_REASONS: readonly ErrorCode[] = [
  'login-failed',
  'zone-missing',
  'zone-invalid',
  'no-such-zone',
  'no-zone-rule',
];

/** A refusal with its cause and remedy, and a form to try again where one helps. */
export function errorPage(http: HttpRequest, failure: GatewayError): Page {
  const { code, message, detail } = failure;
  const [status, word] = [statusOf(failure), wordOf(failure)];
  const { mode, host } = http.summary;
  if (mode === 'list' && LIST_ENTRY_REASONS.includes(code)) return listEntryPage(http, failure);
  const title = status === 403 ? 'Not allowed' : TITLES[word];
  const onward =
    mode === 'view'
      ? lookUpCard(http, { title: 'Look up a host', value: host })
      : markup`<p><a href="${linkTo(http.target)}">Go to the home page</a></p>`;
  return {
    title,
    body: markup`${heading(markup`Error ${status}, reply <code>${word}</code>`, title)}
      ${notice('fault', [message, detail && markup` <span class="line">${detail}</span>`])}
      ${onward}`,
  };
}
