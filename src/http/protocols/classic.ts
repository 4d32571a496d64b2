import { Refusal } from '../../errors/refusal.js';
import { JsonPresenter } from '../modes/json-presenter.js';
import { MODES, runMode } from '../modes/modes.js';
import type { Presenter } from '../modes/presenter.js';
import { TextPresenter } from '../modes/text-presenter.js';
import type { Visit } from '../server/http-request.js';
import { noteRefusal, type Dialect } from '../server/protocol.js';
import { streamReply } from '../server/stream-reply.js';
import { PagePresenter } from '../ui/pages/page-presenter.js';

/** dyndns.pl's URLs: `?mode=update`, `/update` and `/update/<host>`. */
export const classic: Dialect = {
  name: 'classic',
  paths: ['/', ...MODES.map((mode) => `/${mode}{/:subject}`)],

  async answer(visit, { subject }) {
    const { gateway, parameters, summary } = visit;
    const mode = visit.target.path.split('/')[1]?.toLowerCase();
    if (mode) parameters.add('mode', mode);
    if (subject) parameters.add(mode === 'list' || mode === 'expire' ? 'domain' : 'host', subject);
    visit.checkFormat();
    const format = visit.format();

    // Only a browser gets the home page: to a device whose URL lost its mode, any 200 is a success.
    if (format === 'html' && PagePresenter.isHome(visit)) {
      summary.mode = 'home';
      visit.send(200, format, new PagePresenter(visit).home());
      return;
    }
    const [debugKey] = parameters.all(['debug']);
    if (debugKey !== undefined && (await gateway.allowsTrace(visit, debugKey))) visit.trace = [];
    await runMode({
      gateway,
      parameters,
      sender: visit,
      summary,
      presenter: presenterFor(visit),
      request: (options) => visit.request(options),
      send(body, failure) {
        if (failure?.retryAfterSeconds)
          visit.ctx.set('Retry-After', String(failure.retryAfterSeconds));
        visit.send(failure?.status ?? 200, format, body);
      },
      stream: (chunks) => streamReply(visit, { format }, chunks),
    });
  },

  refuse(visit, refusal) {
    noteRefusal(visit, refusal);
    // The list page asks for its key in a form, which a browser's own prompt would cover.
    if (visit.summary.mode === 'list' && visit.format() === 'html')
      visit.ctx.remove('WWW-Authenticate');
    visit.send(refusal.status, visit.format(), presenterFor(visit).refusal(refusal));
  },
};

/** Any other path. */
export const unknownPath: Dialect = {
  ...classic,
  name: 'none',
  paths: [],
  answer() {
    throw new Refusal('no-such-path');
  },
};

function presenterFor(visit: Visit): Presenter {
  const format = visit.format();
  if (format === 'html') return new PagePresenter(visit);
  return format === 'json' ? new JsonPresenter(visit.trace) : new TextPresenter(visit.trace);
}
