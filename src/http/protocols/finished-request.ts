import type { Name } from '../../dns/name.js';
import type { FinishedRequest } from '../../services/history/recording/finished-request.js';
import { HOST_PARAMETERS, tryParseHost } from '../modes/host-parameters.js';
import { parseBasic, SECRET_PARAMETERS, USER_PARAMETERS } from '../server/credentials.js';
import type { HttpRequest } from '../server/http-request.js';

const DEVICE_PROTOCOLS = ['dyndns2', 'nsddyn', 'acme'];
const MAX_HOSTS = 100;

/** What the history gets of an answered request. Returns undefined unless it came from a device. */
export function finishedRequest(http: HttpRequest, protocol: string): FinishedRequest | undefined {
  const { summary, results, error, ctx } = http;
  const credentials = http.credentials ?? typedCredentials(http);
  // A URL with a wrong path or without its mode is still a device's, if it has a password.
  const isMisdirected =
    ['classic', 'none'].includes(protocol) && !summary.mode && credentials.secret !== undefined;
  const isChange =
    protocol === 'classic' && (summary.mode === 'update' || summary.mode === 'delete');
  if (!isChange && !isMisdirected && !DEVICE_PROTOCOLS.includes(protocol)) return undefined;

  return {
    via: 'device',
    ...{ protocol, credentials, results },
    client: summary.client ?? '',
    agent: ctx.req.headers['user-agent'],
    key: summary.key,
    failure:
      error && results.length === 0
        ? { error, hosts: typedHosts(http, credentials.user) }
        : undefined,
    isChallenge: protocol === 'acme',
  };
}

/** For a request that failed before these were read, or because of them. */
function typedCredentials({ parameters, ctx }: HttpRequest): FinishedRequest['credentials'] {
  const [user, secret] = [USER_PARAMETERS, SECRET_PARAMETERS].map((names) =>
    parameters.all(names).find(Boolean),
  );
  return (
    (secret === undefined ? parseBasic(ctx.req.headers.authorization) : undefined) ?? {
      user,
      secret,
    }
  );
}

function typedHosts(
  { summary, parameters, gateway }: HttpRequest,
  user: string | undefined,
): Name[] {
  const list =
    summary.host ?? (parameters.all([...HOST_PARAMETERS, 'hosts']).join(',') || (user ?? ''));
  const hosts = list
    .split(',', MAX_HOSTS)
    .map((text) => tryParseHost(text, gateway.settings.default_zone));
  return [...new Set(hosts.filter((host) => typeof host === 'string'))];
}
