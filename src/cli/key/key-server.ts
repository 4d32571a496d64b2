import { withDnsServers } from '../../app/dns-access.js';
import { readOwnKey } from '../../app/wiring.js';
import type { KeyFile } from '../../backends/bind/key-change.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import type { Primaries } from '../../primary/primaries.js';
import { signingKeys, withPrimaries } from '../../primary/zone-probe.js';
import { keyFileFor, keysFile } from '../../services/devices/device-keys.js';
import { configuredUrl } from '../guide/urls.js';

interface KeyServer {
  readonly primaries: Primaries;
  /** What queries are signed with. */
  readonly keys: readonly TsigKey[];
  readonly file: KeyFile;
  readonly localBase: string;
}

/** Runs `work` with the DNS servers up, and with the way to reload the one that has the host. */
export function withKeyServer<T>(
  settings: Settings,
  host: Name,
  work: (server: KeyServer) => Promise<T>,
): Promise<T> {
  keysFile(settings);
  return withDnsServers(settings, ({ routes, builtin }) =>
    withPrimaries({ routes }, (primaries) =>
      work({
        primaries,
        keys: signingKeys(readOwnKey(settings)),
        file: keyFileFor(settings, host, builtin),
        localBase: builtin?.servedAt ?? configuredUrl(settings),
      }),
    ),
  );
}
