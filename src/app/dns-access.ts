import { DataFolder } from '../backends/bind/builtin/data-folder.js';
import { claimFolder, FolderClaim, requestReload } from '../backends/bind/builtin/folder-claim.js';
import { findPrivatePort } from '../backends/bind/ports.js';
import { usesBuiltinServer } from '../config/consistency.js';
import type { Settings } from '../config/keywords.js';
import type { Endpoint } from '../dns/endpoint.js';
import type { Route } from '../primary/primaries.js';
import type { BuiltinControl } from '../services/zones/builtin-zone-server.js';
import { routesOf } from './wiring.js';

/** The DNS servers, as a command reaches them. */
export interface DnsAccess {
  readonly routes: readonly Route[];
  /** The gateway's URL is `servedAt`, if `dyndns serve` is running. */
  readonly builtin?: BuiltinControl & { readonly servedAt?: string };
}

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
  const routesTo = (endpoint: Endpoint) => routesOf({ ...settings, builtin_listen: [endpoint] });
  const folder = new DataFolder(settings.data_dir);
  const claim = await claimFolder(folder, onWait);
  if (!(claim instanceof FolderClaim)) {
    const builtin = { servedAt: claim.url, reload: () => requestReload(folder) };
    return work({ routes: routesTo(claim.dns), builtin });
  }
  const { startServer } = await import('./builtin.js');
  const endpoint = await findPrivatePort();
  const places = { listen: [endpoint], secondaries: [] };
  const { server, stop } = await startServer(settings, { claim, places });
  try {
    return await work({ routes: routesTo(endpoint), builtin: server });
  } finally {
    await stop();
  }
}
