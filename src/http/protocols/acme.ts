import { hash } from 'node:crypto';
import { formatName, type Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import {
  challengeName,
  isChallengeName,
  isChallengeTarget,
  isChallengeValue,
  owningHost,
} from '../../model/challenge-name.js';
import { parseHost } from '../modes/host-parameters.js';
import { refuseDryRun } from '../modes/misspellings.js';
import { JsonPresenter, TextPresenter } from '../modes/presenter.js';
import type { HttpRequest } from '../server/http-request.js';
import type { Parameters } from '../server/parameters.js';
import { statusOf, summariseChanges } from '../server/status.js';

/** lego's `httpreq` DNS provider, in its default and its RAW mode, and acmeproxy's clients. */
export async function answerAcme(http: HttpRequest, kind: 'present' | 'cleanup'): Promise<void> {
  const { gateway, parameters, summary } = http;
  summary.mode = kind;
  const request = http.request({ changes: true });
  refuseDryRun(parameters);
  const { fqdn, ...challenge } = readChallenge(parameters, gateway.settings.default_zone);
  summary.host = challenge.host;
  const change = await gateway.change(request, { kind, ...challenge });
  summariseChanges(summary, [change]);
  // acme.sh and Caddy take the reply for a failure unless it repeats these.
  const echo = { fqdn, value: challenge.value };
  if (http.format() === 'json') http.send(200, 'json', new JsonPresenter().challenge(change, echo));
  else http.send(200, 'text', new TextPresenter().change(change));
}

export function sendAcmeError(http: HttpRequest, error: GatewayError): void {
  http.noteError(error);
  const isJson = http.format() === 'json';
  const presenter = isJson ? new JsonPresenter() : new TextPresenter();
  http.send(statusOf(error), isJson ? 'json' : 'text', presenter.error(error));
}

function readChallenge(
  parameters: Parameters,
  defaultZone: Name | undefined,
): { fqdn: string; host: Name; value: string; isTarget: boolean } {
  const [fqdn, value] = [parameters.one(['fqdn']), parameters.one(['value'])];
  if (fqdn !== undefined && value !== undefined && isChallengeValue(value)) {
    const name = parseHost(fqdn, undefined);
    if (isChallengeName(name))
      return { fqdn, host: parseHost(owningHost(name), undefined), value, isTarget: false };
    if (!isChallengeTarget(name, value)) throw new GatewayError('challenge-name');
    return { fqdn, host: name, value, isTarget: true };
  }
  const [domain, keyAuthorization] = [parameters.one(['domain']), parameters.one(['keyauth'])];
  if (domain === undefined || keyAuthorization === undefined)
    throw new GatewayError('challenge-invalid');
  const host = parseHost(domain, defaultZone);
  // RFC 8555, 8.4
  const digest = hash('sha256', keyAuthorization, 'base64url');
  return { fqdn: formatName(challengeName(host)), host, value: digest, isTarget: false };
}
