import type { ErrorCode } from '../../../errors/codes.js';
import type { GatewayError } from '../../../errors/gateway-error.js';
import { markup } from '../../../views/markup.js';
import { heading, notice } from '../../../views/parts.js';
import type { Presenter } from '../../modes/presenter.js';
import type { HttpRequest } from '../../server/http-request.js';
import { statusOf, wordOf, type FailureWord } from '../../server/status.js';
import { expirePage } from './expire-page.js';
import { changePage, lookUpCard, viewPage } from './host-pages.js';
import { linkTo, renderPage } from './layout.js';
import { listEntryPage, listPage } from './list-page.js';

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

/** The errors of list that another zone or key may fix. */
const LIST_ENTRY_REASONS: readonly ErrorCode[] = [
  'login-failed',
  'zone-missing',
  'zone-invalid',
  'no-such-zone',
  'no-zone-rule',
];

/** The results of the five modes as HTML. */
export function pagePresenter(http: HttpRequest): Presenter {
  return {
    change: (change, mode) => changePage(http, change, mode),
    view: (view) => viewPage(http, view),
    listPage: (zone) => listPage(http, zone),
    expire: (report) => expirePage(http, report),
    error: (failure) => errorPage(http, failure),
  };
}

/** An error with its cause, and a form to try again where that helps. */
function errorPage(http: HttpRequest, failure: GatewayError): string {
  const { code, message, detail } = failure;
  const [status, word] = [statusOf(failure), wordOf(failure)];
  const { mode, host } = http.summary;
  if (mode === 'list' && LIST_ENTRY_REASONS.includes(code)) return listEntryPage(http, failure);
  const title = status === 403 ? 'Not allowed' : TITLES[word];
  return renderPage(http, title, [
    heading(markup`Error ${status}, reply <code>${word}</code>`, title),
    notice('fault', [message, detail && markup` <span class="line">${detail}</span>`]),
    mode === 'view'
      ? lookUpCard(http, 'Look up a host', host)
      : markup`<p><a href="${linkTo(http)}">Go to the home page</a></p>`,
  ]);
}
