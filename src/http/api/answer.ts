import { STATUS_CODES } from 'node:http';
import Router from '@koa/router';
import { sentenceOf } from '../../dns/bad-record.js';
import {
  GatewayError,
  hasCode,
  invalidError,
  isStandardError,
  toStandardError,
} from '../../errors/gateway-error.js';
import { assertAdmin, maySignIn } from '../../model/policy.js';
import { accountPrincipal, type Principal } from '../../model/principal.js';
import type { HttpRequest } from '../server/http-request.js';
import {
  retryHeaders,
  statusesByCode,
  statusOf,
  summariseError,
  type FailureWord,
} from '../server/status.js';
import { asksForJson, Call } from './call.js';
import { ROUTES } from './routes.js';

const STATUSES = statusesByCode({
  400: ['body-invalid', 'body-too-large'],
  403: ['forbidden'],
  404: ['no-such-path', 'no-such-zone', 'not-found', 'history-off'],
  405: ['method-invalid'],
  409: ['exists', 'outdated'],
  422: [
    'invalid',
    'bad-argument',
    'change-too-large',
    'needs-force',
    'not-empty',
    'named-in-settings',
    'cannot-manage',
  ],
  502: ['refused', 'unfinished'],
  503: ['outcome-unknown', 'history-failed'],
});
const WORDS: Record<number, FailureWord> = {
  403: 'nohost',
  404: 'nohost',
  500: '911',
  502: 'dnserr',
  503: '911',
};
// PowerDNS answers these with their status's name, and tools look for that.
const NAMED_STATUSES = [400, 401, 404, 405, 409];
const MAX_LOGGED_LENGTH = 500;

// It only matches paths, because the login is checked before a wrong path or method is reported.
const router = new Router({ sensitive: true, strict: true });
for (const { path } of ROUTES) router.all(path, () => undefined);

/** Answers a request to the API. Before its login has passed, nothing is read or revealed. */
export async function answerApi(http: HttpRequest): Promise<void> {
  const { ctx, summary } = http;
  const [layer] = router.match(ctx.path, ctx.method).path;
  const atPath = ROUTES.filter(({ path }) => path === layer?.path);
  const route = atPath.find(({ method }) => method === ctx.method);
  if (route) summary.mode = route.operation;
  let principal: Principal | undefined;
  try {
    principal = await logIn(http);
    if (!layer)
      throw new GatewayError('no-such-path', 'The API has no such route. /api/docs lists them.');
    if (!route) {
      const allowed = atPath.map(({ method }) => method).join(', ');
      ctx.set('Allow', allowed);
      throw new GatewayError('method-invalid', `This route takes ${allowed}.`);
    }
    if (route.adminOnly) assertAdmin(principal, route.adminOnly);
    await route.answer(new Call(http, principal, layer.params(ctx.path, layer.captures(ctx.path))));
  } catch (error) {
    const { status, message } = noteError(http, error);
    // Such a message may name the server's files.
    const isHidden = status === 500 && principal?.role !== 'admin';
    sendError(http, status, isHidden ? 'The gateway failed. See its log.' : message);
  }
}

async function logIn({ ctx, gateway, client, deadline, summary }: HttpRequest): Promise<Principal> {
  // Node hands over a header's UTF-8 a byte at a time.
  const key = Buffer.from(ctx.get('X-API-Key'), 'latin1').toString();
  if (key === '') throw new GatewayError('login-failed', { logDetail: 'no X-API-Key' });
  const [given = '', ...rest] = key.split(':');
  const account = await gateway
    .signIn({ client, deadline, notes: summary }, { name: given, password: rest.join(':') })
    .catch((error: unknown) => {
      gateway.requests?.noteSignIn(
        { name: given, via: 'api', client: client.text },
        toStandardError(error),
      );
      throw error;
    });
  if (!maySignIn(account))
    throw new GatewayError(
      'forbidden',
      'This account has the role device. The API needs an editor or an admin.',
    );
  return accountPrincipal(account, { via: 'api', client: client.text });
}

/** Notes the error for the log, and returns the status and message of the reply. */
function noteError({ ctx, summary }: HttpRequest, thrown: unknown) {
  const error = hasCode(thrown, 'bad-record') ? invalidError(sentenceOf(thrown)) : thrown;
  if (error instanceof GatewayError && error.kind === undefined) {
    const { code, reason, message } = error;
    const status = STATUSES.get(code) ?? 500;
    // Some tools show only the status of an error, so the log must have its cause.
    const causes = isStandardError(error.cause) ? [error.cause.logDetail, message] : [message];
    const detail = causes.filter(Boolean).join('. ').slice(0, MAX_LOGGED_LENGTH);
    Object.assign(summary, { outcome: WORDS[status] ?? 'badreq', reason, detail });
    return { status, message };
  }
  const standard = toStandardError(error);
  summariseError(summary, standard);
  ctx.set(retryHeaders(standard));
  if (standard.code === 'login-failed')
    return { status: 401, message: 'Send the header X-API-Key with NAME:PASSWORD of an account.' };
  if (standard.kind !== 'forbidden')
    return { status: statusOf(standard), message: standard.message };
  // The DNS server has refused the gateway's own key, which is not the caller's fault.
  summary.outcome = 'dnserr';
  return { status: 502, message: standard.message };
}

function sendError(http: HttpRequest, status: number, message: string): void {
  const isNamed = NAMED_STATUSES.includes(status);
  const text = isNamed ? `${STATUS_CODES[status] ?? ''}: ${message}` : message;
  if (status === 401) http.ctx.set('WWW-Authenticate', 'X-API-Key realm="dyndns"');
  if (isNamed && !asksForJson(http)) http.send(status, 'text', `${text}\n`);
  else http.send(status, 'json', JSON.stringify({ error: text }));
}
