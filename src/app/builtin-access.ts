import { DataFolder } from '../backends/bind/builtin/data-folder.js';
import { claimFolder, FolderClaim, requestReload } from '../backends/bind/builtin/folder-claim.js';
import { findPrivatePort } from '../backends/bind/ports.js';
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

/** Uses the built-in BIND of `dyndns serve`, or else runs it for as long as the work takes. */
export async function withBuiltinServer<T>(
  settings: Settings,
  work: (access: DnsAccess) => Promise<T>,
  onWait: (message: string) => void,
): Promise<T> {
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
