import { GatewayError } from '../../errors/gateway-error.js';
import { accountPrincipal, type Principal } from '../../model/principal.js';
import type { HttpRequest } from '../server/http-request.js';
import { sendError } from './api-error.js';
import { Call } from './call.js';
import { routesAt } from './routes.js';

/** Answers a request to the API. Nothing of it is read or told before its login has passed. */
export async function answerCall(http: HttpRequest): Promise<void> {
  const { ctx, summary, target } = http;
  const { routes, zoneId } = routesAt(target.path);
  const route = routes.find(({ method }) => method === ctx.method);
  if (route) summary.mode = route.operation;
  let principal: Principal | undefined;
  try {
    principal = await logIn(http);
    if (routes.length === 0)
      throw new GatewayError('no-such-path', 'The API has no such route. /api/docs lists them.');
    if (!route) {
      const allowed = routes.map(({ method }) => method).join(', ');
      ctx.set('Allow', allowed);
      throw new GatewayError('method-invalid', `This route takes ${allowed}.`);
    }
    await route.answer(new Call(http, principal, zoneId));
  } catch (error) {
    sendError(http, error, { isAdmin: principal?.role === 'admin' });
  }
}

async function logIn({ ctx, gateway, client, deadline, summary }: HttpRequest): Promise<Principal> {
  // Node hands over a header's UTF-8 a byte at a time.
  const key = Buffer.from(ctx.get('X-API-Key'), 'latin1').toString();
  if (key === '') throw new GatewayError('login-failed', { logDetail: 'no X-API-Key' });
  const [given = '', ...rest] = key.split(':');
  const account = await gateway.signIn(
    { client, deadline, notes: summary },
    { name: given, password: rest.join(':') },
  );
  if (account.role === 'device')
    throw new GatewayError(
      'forbidden',
      'This account has the role device. The API needs an editor or an admin.',
    );
  return accountPrincipal(account, { via: 'api', client: client.text });
}
