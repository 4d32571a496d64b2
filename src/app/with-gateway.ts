import type { Settings } from '../config/keywords.js';
import { Gateway } from '../services/gateway.js';
import { checkBuiltinSetup } from './builtin.js';
import { logCommandChanges } from './change-log.js';
import { withDnsServers, type DnsAccess } from './dns-access.js';
import { printWarning, readOwnKey } from './wiring.js';

/** Runs a command's work with a gateway of its own, and its DNS servers up. `servedAt` is the URL of a running `dyndns serve`. */
export function withGateway<T>(
  settings: Settings,
  work: (gateway: Gateway, servedAt: string | undefined) => Promise<T>,
  onWait: (message: string) => void = console.error,
): Promise<T> {
  return withDnsServers(settings, run, onWait);

  async function run({ routes, builtin: running }: DnsAccess): Promise<T> {
    const builtin = running && {
      reload() {
        checkBuiltinSetup(settings);
        return running.reload();
      },
    };
    const gateway = new Gateway({
      settings,
      routes,
      ownKey: readOwnKey(settings),
      builtin,
      onWait,
      warn: printWarning,
      listeners: [logCommandChanges(settings)],
    });
    try {
      return await work(gateway, running?.servedAt);
    } finally {
      gateway.close();
    }
  }
}
