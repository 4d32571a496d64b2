import Router from '@koa/router';
import Koa, { type Context } from 'koa';
import type { Logger } from 'pino';
import { systemCode } from '../errors/causes.js';
import { toStandardError } from '../errors/gateway-error.js';
import type { Gateway } from '../services/gateway.js';
import type { Tracer } from '../util/tracing.js';
import { CONTENT_SECURITY_POLICY } from '../views/document.js';
import { acme } from './protocols/acme.js';
import { api } from './protocols/api.js';
import { checkip } from './protocols/checkip.js';
import { classic, unknownPath } from './protocols/classic.js';
import { adminConsole } from './protocols/console.js';
import { dyndns2 } from './protocols/dyndns2.js';
import { health } from './protocols/health.js';
import { nsddyn } from './protocols/nsddyn.js';
import { HttpRequest, type Summary } from './server/http-request.js';
import type { Protocol } from './server/protocol.js';
import { traceRequests } from './server/request-span.js';
import { routablePath } from './server/target.js';

export interface AppOptions {
  readonly gateway: Gateway;
  readonly log: Logger;
  readonly onRequest?: ((dialect: string, summary: Summary, status: number) => void) | undefined;
  readonly tracer?: Tracer | undefined;
}

interface State {
  http: HttpRequest;
}

const DIALECTS = [classic, dyndns2, nsddyn, acme, checkip, health, api, adminConsole];

/** The Koa app: finds a request's dialect, lets it answer, and logs one line. */
export function createApp({ gateway, log, onRequest, tracer }: AppOptions): Koa<State> {
  async function serve(
    dialect: Protocol,
    http: HttpRequest,
    pathParameters: Record<string, string>,
  ) {
    const startedAt = performance.now();
    try {
      await http.read(dialect);
      await dialect.answer(http, pathParameters);
    } catch (error) {
      dialect.sendError(http, toStandardError(error));
    } finally {
      http.body.release();
    }
    const { summary, ctx } = http;
    const ms = Math.round((performance.now() - startedAt) * 10) / 10;
    log[levelOf(dialect, summary)](
      { dialect: dialect.name, ...summary, status: ctx.status, ms },
      'request',
    );
    onRequest?.(dialect.name, summary, ctx.status);
  }

  const bodyBudget = { used: 0 };
  const router = new Router<State>();
  for (const dialect of DIALECTS) {
    router.all(dialect.paths, (ctx) => serve(dialect, ctx.state.http, ctx.params));
  }

  const app = new Koa<State>();
  if (tracer) app.use(traceRequests(tracer, gateway.settings.trusted_proxies));
  app.use((ctx, next) => {
    setCommonHeaders(ctx);
    const http = (ctx.state.http = new HttpRequest(
      ctx,
      gateway,
      bodyBudget,
      CONTENT_SECURITY_POLICY,
    ));
    // The router sees the path below the mount, and never the query with its secrets.
    ctx.url = routablePath(http.target);
    return next();
  });
  app.use(router.routes());
  app.use((ctx) => serve(unknownPath, ctx.state.http, {}));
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

function levelOf(dialect: Protocol, { reason, outcome, detail }: Summary) {
  if (reason === 'internal') return 'error';
  if (outcome === 'dnserr' || outcome === '911') return 'warn';
  // A load balancer asks every few seconds.
  return dialect === health && detail === undefined ? 'debug' : 'info';
}
