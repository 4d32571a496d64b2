import { finished } from 'node:stream';
import type { Middleware } from 'koa';
import type { Prefix } from '../../dns/address.js';
import { withRequestSpan, type Attributes, type Tracer } from '../../util/tracing.js';
import { Forwarding } from './forwarding.js';
import type { HttpRequest } from './http-request.js';
import type { Summary } from './status.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** Starts a span for each request. As the app's first middleware, it covers every route. */
export function traceRequests(
  tracer: Tracer,
  trustedProxies: readonly Prefix[],
): Middleware<{ http?: HttpRequest }, { routerPath?: string | RegExp }> {
  return async (ctx, next) => {
    const method = METHODS.includes(ctx.method) ? ctx.method : undefined;
    const forwarding = new Forwarding(ctx.req, trustedProxies);
    const span = tracer.startRequest(method ?? 'HTTP', forwarding.traceparent());
    try {
      await withRequestSpan(span, next);
    } finally {
      // Koa sends a body, or the status for an error, only after all middleware.
      if (span)
        finished(ctx.res, () => {
          // The route's pattern, since the path itself may hold a secret.
          const route = ctx.routerPath?.toString();
          const { statusCode } = ctx.res;
          const summary = ctx.state.http?.summary;
          const attributes = {
            'http.request.method': method ?? '_OTHER',
            'http.route': route,
            'http.response.status_code': statusCode,
            'url.scheme': forwarding.protocol(),
            'error.type': statusCode >= 500 ? (summary?.reason ?? String(statusCode)) : undefined,
            ...(summary && summaryAttributes(summary)),
          };
          span.end(attributes, route && `${method ?? 'HTTP'} ${route}`);
        });
    }
  };
}

function summaryAttributes(summary: Summary): Attributes {
  const { client, mode, outcome, reason, account, key, host } = summary;
  return {
    'client.address': client,
    'dyndns.mode': mode,
    'dyndns.outcome': outcome,
    'dyndns.reason': reason,
    'dyndns.account': account,
    'dyndns.key': key,
    // Until a change has succeeded, the host may be a password in the wrong field.
    'dyndns.host': outcome === 'good' || outcome === 'nochg' ? host : undefined,
  };
}
