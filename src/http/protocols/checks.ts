import { GatewayError } from '../../errors/gateway-error.js';
import type { HttpRequest } from '../server/http-request.js';

/** The caller's own address. */
export function answerCheckip(http: HttpRequest): void {
  http.checkFormat();
  // Clients publish this address, so it must not be that of a proxy.
  http.checkClient();
  const { text, family } = http.client;
  const format = http.format();
  const sentence = `Current IP Address: ${text}`;
  const bodies = {
    text,
    json: JSON.stringify({ code: 'good', message: sentence, ip: text, family }),
    // Clients take the first thing on this page that looks like an address, so it stays bare.
    html: `<!doctype html><html lang="en"><head><title>Current IP Check</title></head><body>${sentence}</body></html>`,
  };
  http.send(200, format, `${bodies[format]}\n`);
}

/** The process answers. */
export function answerHealth(http: HttpRequest, message = 'ok'): void {
  if (http.format() === 'json')
    http.send(200, 'json', `${JSON.stringify({ code: 'good', message })}\n`);
  else http.send(200, 'text', `${message}\n`);
}

/** A DNS server answers too. */
export async function answerReady(http: HttpRequest): Promise<void> {
  const servers = await http.gateway.probe();
  const down = servers.filter(({ up }) => !up).map(({ server }) => server);
  if (down.length === 0) {
    answerHealth(http);
    return;
  }
  const logDetail = `no answer from ${down.join(', ')}`;
  // If one dead primary were enough, a load balancer would drop every gateway, and so all zones.
  if (down.length === servers.length) throw new GatewayError('unreachable', { logDetail });
  http.summary.detail = logDetail;
  answerHealth(http, `degraded: ${down.length} of ${servers.length} DNS servers do not answer`);
}
