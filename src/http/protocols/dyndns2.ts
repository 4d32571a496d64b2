import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { DdnsRequest, Intent } from '../../model/request.js';
import type { HostChange } from '../../services/ddns/change.js';
import { readAddresses } from '../modes/address-parameters.js';
import { HOST_PARAMETERS, splitHosts, tryParseHost } from '../modes/host-parameters.js';
import { asksOffline, refuseDryRun, refuseMisspelt } from '../modes/misspellings.js';
import { changeLine } from '../modes/presenter.js';
import type { HttpRequest } from '../server/http-request.js';
import {
  statusOf,
  summariseChanges,
  summariseError,
  wordOf,
  type FailureWord,
} from '../server/status.js';

// When every host gets one of these, the reply has the word only once.
const WHOLE_REQUEST_WORDS: readonly FailureWord[] = ['badauth', '911'];

/** The protocol that routers call "DynDNS": one line for each host and nothing else. */
export async function answerDyndns2(http: HttpRequest, mode: 'update' | 'delete'): Promise<void> {
  const { gateway, summary } = http;
  const request = http.request({ changes: true });
  const texts = readHosts(http, request);
  const hosts = texts.map((text) => tryParseHost(text, gateway.settings.default_zone));
  const names = hosts.filter((host) => typeof host === 'string');
  // People swap user and password, so a host made from a short user is logged only once it works.
  const mayBeSecret = texts[0] === request.credentials.user && !texts[0]?.includes('.');
  if (!mayBeSecret) summary.host = names.join(',') || undefined;
  const intents = names.map(intentMaker(http, mode, names.length));
  const outcomes = intents.length > 0 ? await gateway.changeEach(request, intents) : [];
  const results = hosts.map((host) =>
    host instanceof GatewayError ? host : (outcomes.shift() ?? new GatewayError('internal')),
  );
  reply(http, results);
  if (mayBeSecret && summary.key !== undefined) summary.host = names.join(',');
  else if (mayBeSecret) summary.detail = undefined;
}

export function sendDyndns2Error(http: HttpRequest, error: GatewayError): void {
  reply(http, [error]);
}

function readHosts({ parameters }: HttpRequest, { credentials }: DdnsRequest): string[] {
  const hosts = splitHosts(parameters.filled(HOST_PARAMETERS, 'host-placeholder'));
  if (hosts.length > 0) return hosts;
  // The user would stand in for a host that is named under a wrong parameter.
  refuseMisspelt(
    parameters,
    HOST_PARAMETERS,
    (value) => value !== '' && value !== credentials.user,
  );
  if (credentials.user !== undefined) return [credentials.user];
  // The host may yet come as the Basic user, once the client has been challenged.
  if (credentials.secret === undefined)
    throw new GatewayError('login-failed', { logDetail: 'no credentials' });
  throw new GatewayError('host-missing');
}

function intentMaker(
  http: HttpRequest,
  mode: 'update' | 'delete',
  hostCount: number,
): (host: Name) => Intent {
  const { parameters, summary } = http;
  refuseDryRun(parameters);
  if (mode === 'delete' || asksOffline(parameters)) {
    const kind = (summary.mode = mode === 'delete' ? mode : 'offline');
    return (host) => ({ kind, host });
  }
  const kind = (summary.mode = 'update');
  const addresses = readAddresses(parameters, { sender: http, hostCount });
  return (host) => ({ kind, host, ...addresses });
}

function reply(http: HttpRequest, results: readonly (HostChange | GatewayError)[]): void {
  const { ctx, summary } = http;
  const errors = results.filter((result) => result instanceof GatewayError);
  const [first] = errors;
  let lines = results.map((result) =>
    result instanceof GatewayError ? wordOf(result) : changeLine(result),
  );
  let status = 200;

  if (!first) {
    summariseChanges(summary, results as readonly HostChange[]);
  } else if (lines.every((line) => line === wordOf(first))) {
    http.noteError(first);
    if (WHOLE_REQUEST_WORDS.includes(wordOf(first))) lines = [wordOf(first)];
    // ddclient exits with 0 and no message on any status other than 200 and 401.
    if (statusOf(first) === 401 || !/^ddclient\//i.test(ctx.get('user-agent')))
      status = statusOf(first);
  } else {
    summariseError(summary, first);
    summary.outcome = 'mixed';
    summary.detail = [lines.join('; '), first.logDetail].filter(Boolean).join(': ');
  }
  http.send(status, 'text', `${lines.join('\n')}\n`);
}
