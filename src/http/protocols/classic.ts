import type { GatewayError } from '../../errors/gateway-error.js';
import { runMode } from '../modes/modes.js';
import { JsonPresenter, TextPresenter, type Presenter } from '../modes/presenter.js';
import type { HttpRequest } from '../server/http-request.js';
import { retryHeaders, statusOf } from '../server/status.js';
import { streamReply } from '../server/streaming.js';
import { homePage, isHome } from '../ui/pages/home-page.js';
import { pagePresenter } from '../ui/pages/page-presenter.js';

/** dyndns.pl's URLs: `?mode=update`, `/update` and `/update/<host>`. */
export async function answerClassic(
  http: HttpRequest,
  { subject }: { subject?: string },
): Promise<void> {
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
    send(body, error) {
      if (error) http.ctx.set(retryHeaders(error));
      http.send(error ? statusOf(error) : 200, format, body);
    },
    stream: (chunks) => streamReply(http, { format }, chunks),
  });
}

export function sendClassicError(http: HttpRequest, error: GatewayError): void {
  http.noteError(error);
  // The list page asks for its key in a form, which a browser's own prompt would cover.
  if (http.summary.mode === 'list' && http.format() === 'html') http.ctx.remove('WWW-Authenticate');
  http.send(statusOf(error), http.format(), presenterFor(http).error(error));
}

function presenterFor(http: HttpRequest): Presenter {
  const format = http.format();
  if (format === 'html') return pagePresenter(http);
  return format === 'json' ? new JsonPresenter(http.trace) : new TextPresenter(http.trace);
}
