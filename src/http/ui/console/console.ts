import { Readable } from 'node:stream';
import { assertAdmin } from '../../../model/policy.js';
import { accountPrincipal } from '../../../model/principal.js';
import { recordError } from '../../../model/problem.js';
import { TimeSlice } from '../../../util/yielding.js';
import { markup } from '../../../views/markup.js';
import { heading } from '../../../views/parts.js';
import { mayBeCrossSite } from '../../server/credentials.js';
import { CONTENT_TYPES, type HttpRequest } from '../../server/http-request.js';
import { retryHeaders, summariseError } from '../../server/status.js';
import { consoleStatus, formError, notFound, toFormError } from './failure.js';
import { readFormBody } from './form-body.js';
import { Form } from './form.js';
import { CONSOLE_POLICY, renderConsolePage } from './layout.js';
import { link, type Call, type Page, type Reply, type Route } from './route.js';
import { ROUTES } from './routes.js';
import { Cookies, isSame, type Session } from './session.js';
import { consoleOffPage, signIn, signInPage } from './sign-in.js';

const SIGN_IN_LIMIT = { bytes: 8 * 1024, message: 'The form is over 8 KiB.' };
const WRONG_METHOD = 'This page takes no such request.';
const FOREIGN_FORM =
  'The form came from another site, so nothing was changed. If it came from this one, the proxy must pass on the Host or X-Forwarded-Host header.';
const STALE_FORM = 'The form is from an earlier sign-in, so nothing was changed. Fill it in again.';

/** Answers a request for `/admin` or a page below it. */
export async function serveConsole(http: HttpRequest, page: string | undefined): Promise<void> {
  const { gateway, target } = http;
  const key = gateway.deriveKey('dyndns console cookies');
  const cookies = key && gateway.settings.users_file !== undefined && new Cookies(http, key);
  const request = new ConsoleRequest(http, cookies || undefined);
  const first = firstPage(http);
  const endsInSlash = target.path.endsWith('/');
  // Links and cookies are relative to the page, so it must be directly below /admin/.
  if (page === undefined) request.send({ goTo: `${endsInSlash ? '' : 'admin/'}${first}` });
  else if (endsInSlash) request.send({ goTo: `../${ROUTES.has(page) ? page : first}` });
  else request.send(await request.answer(page));
}

/** Without the history, the overview has little to show. */
function firstPage({ gateway }: HttpRequest): string {
  return gateway.history.isOn ? 'home' : 'zones';
}

/** Checks a request's session and origin, and then calls its page. */
class ConsoleRequest {
  private readonly query: URLSearchParams;
  private readonly isPost: boolean;
  private form = new Form();
  private status = 200;
  private signedIn: Pick<Call, 'principal' | 'formToken'> | undefined;

  constructor(
    private readonly http: HttpRequest,
    private readonly cookies: Cookies | undefined,
  ) {
    this.query = new URLSearchParams(http.target.query);
    this.isPost = http.ctx.method === 'POST';
  }

  async answer(page: string): Promise<Reply> {
    const { http, cookies } = this;
    try {
      if (!cookies) {
        this.fail(recordError('console-off', []));
        return consoleOffPage();
      }
      const route = ROUTES.get(page);
      if (route || page === 'sign-in') http.summary.mode = page;
      if (http.ctx.method === 'PUT') throw formError('method-invalid', WRONG_METHOD);
      if (this.isPost && mayBeCrossSite(http.ctx.req.headers, http.forwarding.host()))
        throw formError('cross-site', FOREIGN_FORM);
      if (page === 'sign-in') return await this.answerSignIn(cookies);
      const session = await cookies.session();
      const here = route && link(page, Object.fromEntries(this.query));
      if (session) return await this.answerPage(route, { session, cookies, here: here ?? '' });
      const lost = this.isPost && page !== 'sign-out' ? '1' : undefined;
      return { goTo: link('sign-in', { next: here === firstPage(http) ? undefined : here, lost }) };
    } catch (error) {
      this.fail(error);
      return errorPage(this.status);
    }
  }

  send(reply: Reply): void {
    const { ctx } = this.http;
    // Under no-referrer a browser would hide the Origin of the console's own forms.
    ctx.set('Referrer-Policy', 'same-origin');
    if ('goTo' in reply) {
      if (reply.flash) this.cookies?.setFlash(reply.flash);
      ctx.set('Location', reply.goTo);
      ctx.status = 303;
    } else if ('fileName' in reply) {
      ctx.attachment(reply.fileName);
      ctx.set('Content-Type', CONTENT_TYPES.text);
      ctx.body = Readable.from(withLineEnds(reply.lines), { objectMode: false });
    } else {
      const flash = this.cookies?.takeFlash();
      ctx.set({ 'Content-Type': CONTENT_TYPES.html, 'Content-Security-Policy': CONSOLE_POLICY });
      ctx.status = this.status;
      ctx.body = renderConsolePage(reply, { call: this.signedIn, form: this.form, flash });
    }
  }

  private async answerSignIn(cookies: Cookies): Promise<Reply> {
    const { http, query } = this;
    const next = ownLink(query.get('next') ?? '');
    if (this.isPost) {
      try {
        this.form = new Form(await readFormBody(http, SIGN_IN_LIMIT));
        cookies.signIn(await signIn(http, this.form));
        return { goTo: next ?? firstPage(http) };
      } catch (error) {
        this.fail(error);
      }
    }
    return signInPage(this.form, next, query.has('lost'));
  }

  private async answerPage(
    route: Route | undefined,
    { session, cookies, here }: { session: Session; cookies: Cookies; here: string },
  ): Promise<Reply> {
    const { http, query } = this;
    const { account, formToken } = session;
    const principal = accountPrincipal(account, { via: 'console', client: http.client.text });
    this.signedIn = { principal, formToken };
    http.summary.account = account.name;
    if (!route) throw notFound('The console has no such page.');
    if (route.adminOnly) assertAdmin(principal, route.adminOnly);
    const call = (): Call => {
      const { form } = this;
      return { http, gateway: http.gateway, principal, cookies, here, query, form, formToken };
    };
    if (!this.isPost) {
      const reply = await route.show(call());
      if (this.form.failure) this.fail(this.form.failure);
      return reply;
    }
    if (!route.submit) throw formError('method-invalid', WRONG_METHOD);

    try {
      const sent = await readFormBody(http, route.bodyLimit);
      if (!isSame(sent.get('token') ?? '', formToken)) throw formError('form-token', STALE_FORM);
      this.form = new Form(sent);
      const reply = await route.submit(call());
      if (this.form.failure) this.fail(this.form.failure);
      return reply;
    } catch (error) {
      this.fail(error);
    }
    try {
      const reply = await route.show(call());
      return 'body' in reply ? reply : errorPage(this.status);
    } catch {
      // Why the change failed matters more than why its form cannot be shown again.
      return errorPage(this.status);
    }
  }

  private fail(error: unknown): void {
    const { ctx, summary } = this.http;
    const failure = (this.form.failure = toFormError(error));
    this.status = consoleStatus(failure);
    ctx.set(retryHeaders(failure));
    // Other messages stay out of the log, because they quote what was typed.
    const outcome = this.status < 500 ? 'badreq' : 'dnserr';
    if (failure.kind) summariseError(summary, failure);
    else Object.assign(summary, { outcome, reason: failure.reason });
  }
}

/** A reader on the same machine takes all at once, so this lets other requests in between. */
async function* withLineEnds(lines: readonly string[]): AsyncGenerator<string> {
  const slice = new TimeSlice();
  for (const line of lines) {
    yield `${line}\n`;
    if (slice.isOver()) await slice.next();
  }
}

/** The text as a link to one of the console's pages, if it is one. It can lead to no other site. */
function ownLink(text: string): string | undefined {
  const [, page = '', query] = /^([^?]*)\??(.*)$/s.exec(text) ?? [];
  return ROUTES.has(page) ? link(page, Object.fromEntries(new URLSearchParams(query))) : undefined;
}

function errorPage(status: number): Page {
  const titles: Record<number, string> = {
    403: 'Not allowed',
    404: 'Not found',
    409: 'Not possible',
  };
  const title = titles[status] ?? 'That did not work';
  return {
    title,
    heading: heading(`Error ${status}`, title),
    body: markup`<p><a href="zones">Go to the zones</a></p>`,
  };
}
