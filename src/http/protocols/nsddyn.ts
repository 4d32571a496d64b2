import { GatewayError } from '../../errors/gateway-error.js';
import { readAddresses } from '../modes/address-parameters.js';
import { parseHost, splitHosts } from '../modes/host-parameters.js';
import { refuseDryRun, refuseMisspelt } from '../modes/misspellings.js';
import type { HttpRequest } from '../server/http-request.js';
import { Parameters } from '../server/parameters.js';
import { statusOf, summariseChanges } from '../server/status.js';

const DEFAULT_VERSION = '0.1';
// nsddyn's codes for our statuses. Any other is a DNS failure to it.
const CODES: Record<number, number> = { 400: 400, 401: 403, 403: 418, 404: 418, 429: 429 };

/** nsddyn's JSON API. It has one code for all hosts, so one refused host stops them all. */
export async function answerNsddyn(http: HttpRequest): Promise<void> {
  const { ctx, gateway, parameters, summary } = http;
  if (ctx.method !== 'POST') throw new GatewayError('method-invalid');
  summary.mode = 'update';
  refuseDryRun(parameters);
  const hosts = splitHosts(parameters.all(['hosts'])).map((text) =>
    parseHost(text, gateway.settings.default_zone),
  );
  if (hosts.length === 0) throw new GatewayError('host-missing');
  summary.host = hosts.join(',');

  // Without it, the caller's address is set.
  if (!parameters.has('ipaddr'))
    refuseMisspelt(parameters, ['ipaddr'], (value) => value !== '' && value !== http.client.text);
  const addressParameters = new Parameters();
  for (const value of parameters.all(['ipaddr'])) addressParameters.add('myip', value);
  const addresses = readAddresses(addressParameters, {
    sender: http,
    hostCount: hosts.length,
  });
  const intents = hosts.map((host) => ({ kind: 'update' as const, host, ...addresses }));
  const changes = await gateway.changeAll(http.request({ changes: true }), intents);
  summariseChanges(summary, changes);
  // An HTTP 304 has no body.
  reply(http, { status: 200, code: changes.some(({ changed }) => changed) ? 200 : 304 });
}

export function sendNsddynError(http: HttpRequest, error: GatewayError): void {
  http.noteError(error);
  http.ctx.remove('WWW-Authenticate');
  const code = error.code === 'method-invalid' ? 405 : (CODES[statusOf(error)] ?? 500);
  if (code === 405) http.ctx.set('Allow', 'POST');
  reply(http, { status: code, code });
}

function reply(http: HttpRequest, { status, code }: { status: number; code: number }): void {
  const [asked = ''] = http.parameters.all(['version']);
  const version = /^\d[\d.]{0,15}$/.test(asked) ? asked : DEFAULT_VERSION;
  http.send(status, 'json', `${JSON.stringify({ version, code: String(code) })}\n`);
}
