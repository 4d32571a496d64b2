import type { Settings } from '../config/keywords.js';
import type { Accounts } from '../services/accounts/accounts.js';
import { Gateway } from '../services/gateway.js';
import { checkBuiltinSetup } from './builtin.js';
import { logCommandChanges } from './change-log.js';
import { withDnsServers } from './dns-access.js';
import { printWarning, readOwnKey } from './wiring.js';

/** Runs a command's work with a gateway of its own, and its DNS servers up. */
export function withGateway<T>(
  settings: Settings,
  work: (gateway: Gateway) => Promise<T>,
  accounts?: Accounts,
): Promise<T> {
  return withDnsServers(settings, async ({ routes, builtin: running }) => {
    const ownKey = readOwnKey(settings);
    const builtin = running && {
      reload() {
        checkBuiltinSetup(settings);
        return running.reload();
      },
    };
    const gateway = new Gateway({
      settings,
      routes,
      ownKey,
      accounts,
      builtin,
      warn: printWarning,
      listeners: [logCommandChanges(settings)],
    });
    try {
      return await work(gateway);
    } finally {
      gateway.close();
    }
  });
}
