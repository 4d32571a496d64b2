import { readOwnKeyFile } from '../backends/bind/own-key-file.js';
import { reachable } from '../backends/bind/ports.js';
import type { Settings } from '../config/keywords.js';
import { parseAddress, type Address } from '../dns/address.js';
import type { Name } from '../dns/name.js';
import { REQUEST_TIME_MS, type DdnsRequest } from '../model/request.js';
import type { OwnKey } from '../primary/authentication.js';
import type { Route } from '../primary/primaries.js';
import type { Warning } from '../services/ddns/host-context.js';
import { deadlineIn } from '../util/concurrency.js';

/** The gateway's own key, if the settings have one. */
export function readOwnKey({
  static_key_file,
  static_signer,
  static_key,
}: Settings): OwnKey | undefined {
  if (static_key_file === undefined) {
    return static_signer && static_key && { ...static_signer, secret: static_key };
  }
  return readOwnKeyFile(static_key_file);
}

/** Where each zone's messages go. */
export function routesOf(settings: Settings): Route[] {
  return settings.dns_server.flatMap(({ zone, server }): Route[] =>
    server === 'builtin'
      ? settings.builtin_listen
          .slice(0, 1)
          .map((endpoint) => ({ zone, endpoint: reachable(endpoint), mergesIn: 'all' }))
      : [{ zone, endpoint: server, mergesIn: settings.merge_signed_zones }],
  );
}

/** A request from whoever runs the program: the command line, or the schedule. */
export function operatorRequest(fields: Partial<DdnsRequest>): DdnsRequest {
  return {
    client: parseAddress('127.0.0.1') as Address,
    serverName: 'localhost' as Name,
    domain: undefined,
    via: 'command',
    credentials: { source: 'operator' },
    deadline: deadlineIn(REQUEST_TIME_MS),
    trace: undefined,
    notes: {},
    ...fields,
  };
}

/** A command has no log, so the gateway's warnings go to standard error. */
export function printWarning(message: string, { host, removed = [] }: Warning): void {
  console.error([`${host}: ${message}`, ...removed].join('\n  '));
}
