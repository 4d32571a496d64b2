import type { Settings } from '../config/keywords.js';
import { Gateway } from '../services/gateway.js';
import type { DnsAccess } from './builtin-access.js';
import { checkBuiltinSetup } from './builtin.js';
import { logCommandChanges } from './change-log.js';
import { openCommandRecorder } from './command-history.js';
import { withDnsServers } from './dns-access.js';
import { printWarning, readOwnKey } from './wiring.js';

type Work<T> = (gateway: Gateway, servedAt: string | undefined) => Promise<T>;

/** Runs a command's work with a gateway of its own, and its DNS servers up. `servedAt` is the URL of a running `dyndns serve`. */
export function withGateway<T>(
  settings: Settings,
  work: Work<T>,
  onWait: (message: string) => void = console.error,
): Promise<T> {
  return withDnsServers(
    settings,
    (access) => withGatewayAt(settings, { ...access, onWait }, work),
    onWait,
  );
}

/** The same for servers that are up already. Work that asks none needs no routes. */
export async function withGatewayAt<T>(
  settings: Settings,
  {
    routes,
    builtin: running,
    onWait = console.error,
    readOnly = false,
  }: DnsAccess & { onWait?: (message: string) => void; readOnly?: boolean },
  work: Work<T>,
): Promise<T> {
  const builtin = running && {
    reload() {
      checkBuiltinSetup(settings);
      return running.reload();
    },
  };
  const recorder = openCommandRecorder(settings, { readOnly });
  const gateway = new Gateway({
    ...{ settings, routes, builtin, onWait, recorder },
    ownKey: readOwnKey(settings),
    warn: printWarning,
    listeners: [logCommandChanges(settings)],
  });
  try {
    return await work(gateway, running?.servedAt);
  } finally {
    gateway.close();
    await recorder?.close();
  }
}
