import { expect } from 'vitest';
import { readOwnKey, routesOf } from '../../src/app/wiring.js';
import { Findings } from '../../src/cli/check/findings.js';
import { checkServers } from '../../src/cli/check/servers.js';
import { parseSettings } from '../../src/config/settings.js';
import { settingsText } from './gateway.js';

/** What `dyndns check` finds on a server, for a host with its key or else for the zones of the settings. */
export async function findingsOf(
  server,
  { host = undefined, key = undefined, knownHosts = [], clock = undefined, ...values },
) {
  const text = settingsText(server, { dns_domain: 'soa', keys_file: 'keys', ...values });
  const settings = parseSettings({ file: { path: 'dyndns.cfg', text } });
  const findings = new Findings();
  const check = {
    findings,
    settings,
    host: host ?? undefined,
    ownKey: readOwnKey(settings),
    knownHosts,
    keyOf: () => (key ? { ...key, secret: Buffer.from(key.secret, 'base64') } : undefined),
    accountOf: () => undefined,
  };
  await checkServers(check, { routes: routesOf(settings), clock });
  return findings.all;
}

/** The findings that are not `ok`, one line each. */
export async function complaints(server, options) {
  return (await findingsOf(server, options))
    .filter(({ status }) => status !== 'ok')
    .map(({ status, step, message, cure }) =>
      `${status} ${step}: ${message} ${cure}`.replaceAll('\n', ' '),
    );
}

export const matching = (patterns) => patterns.map((pattern) => expect.stringMatching(pattern));
