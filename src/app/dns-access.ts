import { usesBuiltinServer } from '../config/consistency.js';
import type { Settings } from '../config/keywords.js';
import type { DnsAccess } from './builtin-access.js';
import { routesOf } from './wiring.js';

/**
 * Runs a command's work with its DNS servers up. Unless `dyndns serve` runs the built-in BIND, it
 * is started for that time on a loopback port, which needs no privilege and notifies no secondary.
 */
export async function withDnsServers<T>(
  settings: Settings,
  work: (access: DnsAccess) => Promise<T>,
  onWait: (message: string) => void = console.error,
): Promise<T> {
  if (!usesBuiltinServer(settings)) return work({ routes: routesOf(settings) });
  // Loaded only when it is needed, so that `dyndns mode=…` starts quickly.
  return (await import('./builtin-access.js')).withBuiltinServer(settings, work, onWait);
}
