import { GatewayError } from '../../errors/gateway-error.js';
import { MODES, runMode } from '../modes/modes.js';
import { JsonPresenter, TextPresenter, type Presenter } from '../modes/presenter.js';
import type { HttpRequest } from '../server/http-request.js';
import { noteError, type Protocol } from '../server/protocol.js';
import { retryHeaders, statusOf } from '../server/status.js';
import { streamReply } from '../server/stream-reply.js';
import { homePage, isHome } from '../ui/pages/home-page.js';
import { pagePresenter } from '../ui/pages/page-presenter.js';

/** dyndns.pl's URLs: `?mode=update`, `/update` and `/update/<host>`. */
export const classic: Protocol = {
  name: 'classic',
  paths: ['/', ...MODES.map((mode) => `/${mode}{/:subject}`)],

  async answer(http, { subject }) {
    const { gateway, parameters, summary } = http;
    const mode = http.target.path.split('/')[1]?.toLowerCase();
    if (mode) parameters.add('mode', mode);
    if (subject) parameters.add(mode === 'list' || mode === 'expire' ? 'domain' : 'host', subject);
    http.checkFormat();
    const format = http.format();

    // Only a browser gets the home page: to a device whose URL lost its mode, any 200 is a success.
    if (format === 'html' && isHome(http)) {
      summary.mode = 'home';
      http.send(200, format, homePage(http));
      return;
    }
    const [debugKey] = parameters.all(['debug']);
    if (debugKey !== undefined && (await gateway.allowsTrace(http, debugKey))) http.trace = [];
    await runMode({
      gateway,
      parameters,
      sender: http,
      summary,
      presenter: presenterFor(http),
      request: (options) => http.request(options),
      send(body, failure) {
        if (failure) http.ctx.set(retryHeaders(failure));
        http.send(failure ? statusOf(failure) : 200, format, body);
      },
      stream: (chunks) => streamReply(http, { format }, chunks),
    });
  },

  sendError(http, failure) {
    noteError(http, failure);
    // The list page asks for its key in a form, which a browser's own prompt would cover.
    if (http.summary.mode === 'list' && http.format() === 'html')
      http.ctx.remove('WWW-Authenticate');
    http.send(statusOf(failure), http.format(), presenterFor(http).error(failure));
  },
};

/** Any other path. */
export const unknownPath: Protocol = {
  ...classic,
  name: 'none',
  paths: [],
  answer() {
    throw new GatewayError('no-such-path');
  },
};

function presenterFor(http: HttpRequest): Presenter {
  const format = http.format();
  if (format === 'html') return pagePresenter(http);
  return format === 'json' ? new JsonPresenter(http.trace) : new TextPresenter(http.trace);
}
