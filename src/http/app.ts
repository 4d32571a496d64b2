import Router from '@koa/router';
import Koa, { type Context } from 'koa';
import type { Logger } from 'pino';
import { GatewayError, systemCode, toStandardError } from '../errors/gateway-error.js';
import type { Gateway } from '../services/gateway.js';
import type { Tracer } from '../util/tracing.js';
import { MODES } from './modes/modes.js';
import { answerAcme, sendAcmeError } from './protocols/acme.js';
import { answerCheckip, answerHealth, answerReady } from './protocols/checks.js';
import { answerClassic, sendClassicError } from './protocols/classic.js';
import { answerDyndns2, sendDyndns2Error } from './protocols/dyndns2.js';
import { finishedRequest } from './protocols/finished-request.js';
import { answerNsddyn, sendNsddynError } from './protocols/nsddyn.js';
import { HttpRequest } from './server/http-request.js';
import { traceRequests } from './server/request-span.js';
import { statusOf, type Summary } from './server/status.js';
import { routablePath } from './server/target.js';

interface AppOptions {
  readonly gateway: Gateway;
  readonly log: Logger;
  readonly onRequest?: ((protocol: string, summary: Summary, status: number) => void) | undefined;
  readonly tracer?: Tracer | undefined;
}

interface State {
  http: HttpRequest;
}

/** The label of a family of URLs in the log and the metrics. */
type Protocol =
  'classic' | 'dyndns2' | 'nsddyn' | 'acme' | 'checkip' | 'health' | 'api' | 'console' | 'none';
type Answer = (http: HttpRequest, inPath: Record<string, string>) => Promise<void> | void;

// The API and the console are loaded with their first request, so that devices do not pay for them.
let api: Promise<{ answerApi(http: HttpRequest): Promise<void> }> | undefined;
const answerApi: Answer = async (http) =>
  (await (api ??= import('./api/answer.js'))).answerApi(http);
const answerConsole: Answer = async (http, { page }) =>
  (await import('./ui/console/console.js')).serveConsole(http, page);

/** Every URL. The API and the console each have a table of their own below these paths. */
const ROUTES: readonly [Protocol, string[], Answer][] = [
  ['classic', ['/', ...MODES.map((mode) => `/${mode}{/:subject}`)], answerClassic],
  ['dyndns2', ['/nic/update', '/v2/update', '/v3/update'], (http) => answerDyndns2(http, 'update')],
  ['dyndns2', ['/nic/delete'], (http) => answerDyndns2(http, 'delete')],
  ['nsddyn', ['/api/dynupd'], answerNsddyn],
  ['acme', ['/acme/present'], (http) => answerAcme(http, 'present')],
  ['acme', ['/acme/cleanup'], (http) => answerAcme(http, 'cleanup')],
  ['checkip', ['/checkip'], answerCheckip],
  ['health', ['/healthz'], (http) => answerHealth(http)],
  ['health', ['/readyz'], answerReady],
  ['api', ['/api', '/api/docs', '/api/v1{/*route}'], answerApi],
  ['console', ['/admin{/:page}'], answerConsole],
];

/** The protocols whose errors do not look like those of the classic URLs. */
const ERROR_SENDERS: Partial<Record<Protocol, typeof sendClassicError>> = {
  dyndns2: sendDyndns2Error,
  nsddyn: sendNsddynError,
  acme: sendAcmeError,
  api(http, error) {
    http.noteError(error);
    http.send(statusOf(error), 'json', JSON.stringify({ error: error.message }));
  },
};

/** The Koa app. It routes each request, and logs one line for it. */
export function createApp({ gateway, log, onRequest, tracer }: AppOptions): Koa<State> {
  async function serve(protocol: Protocol, http: HttpRequest, answer: () => Promise<void> | void) {
    const startedAt = performance.now();
    try {
      http.readUrl();
      if (protocol !== 'api') http.checkMethod();
      // These two read a body only after the login. A device may have its login in the body.
      if (protocol !== 'api' && protocol !== 'console' && !http.body.isEmpty)
        await http.readBodyParameters();
      await answer();
    } catch (error) {
      (ERROR_SENDERS[protocol] ?? sendClassicError)(http, toStandardError(error));
    } finally {
      http.body.finish();
    }
    const { summary, ctx } = http;
    const ms = Math.round((performance.now() - startedAt) * 10) / 10;
    const fields = { dialect: protocol, ...summary, status: ctx.status, ms };
    log[levelOf(protocol, summary)](fields, 'request');
    onRequest?.(protocol, summary, ctx.status);
    const finished = gateway.requests && finishedRequest(http, protocol);
    if (finished) gateway.requests.noteRequest(finished);
  }

  const router = new Router<State>();
  for (const [protocol, paths, answer] of ROUTES)
    router.all(paths, ({ state: { http }, params }) =>
      serve(protocol, http, () => answer(http, params)),
    );

  const app = new Koa<State>();
  const bodyBudget = { used: 0 };
  if (tracer) app.use(traceRequests(tracer, gateway.settings.trusted_proxies));
  app.use((ctx, next) => {
    setCommonHeaders(ctx);
    ctx.state.http = new HttpRequest(ctx, gateway, bodyBudget);
    // The router sees the path below the mount, and never the query with its secrets.
    ctx.url = routablePath(ctx.state.http.target);
    return next();
  });
  app.use(router.routes());
  app.use((ctx) =>
    serve('none', ctx.state.http, () => Promise.reject(new GatewayError('no-such-path'))),
  );
  app.on('error', (error: unknown) => {
    // A system code means that the caller's connection broke.
    const code = systemCode(error);
    if (code) log.debug({ detail: code }, 'connection lost');
    else log.error({ detail: toStandardError(error).logDetail }, 'reply failed');
  });
  return app;
}

function setCommonHeaders({ res }: Context): void {
  res.setHeader('Cache-Control', 'no-store');
  res.setHeader('X-Content-Type-Options', 'nosniff');
  res.setHeader('Referrer-Policy', 'no-referrer');
}

function levelOf(protocol: Protocol, { reason, outcome, detail }: Summary) {
  if (reason === 'internal') return 'error';
  if (outcome === 'dnserr' || outcome === '911') return 'warn';
  // A load balancer asks every few seconds.
  return protocol === 'health' && detail === undefined ? 'debug' : 'info';
}
