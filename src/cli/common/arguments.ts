import type { NameServer } from '../../backends/bind/zone-file.js';
import type { Settings } from '../../config/keywords.js';
import { parseName, ROOT, type Name } from '../../dns/name.js';
import { usageError } from '../../errors/gateway-error.js';
import { parseTypedHost } from '../../services/accounts/account-input.js';
import { findNameServerFault, parseTypedNameServer } from '../../services/zones/name-servers.js';

export function parseHostArgument(text: string, settings: Settings): Name {
  const host = parseTypedHost(text, settings);
  if (host) return host;
  throw usageError('The host must be a full name, such as nas.example.org.');
}

export function parseZoneArgument(
  text: string,
  parse = (name: string): Name | undefined => parseName(name, ROOT),
): Name {
  const zone = parse(text);
  if (zone) return zone;
  throw usageError('The zone must be a name such as dyn.example.org.');
}

/** Parses one `--name-server NAME[=ADDRESS,…]` of a zone. */
export function parseNameServer(text: string, zone: Name): NameServer {
  const server = parseTypedNameServer(text);
  if (!server)
    throw usageError('--name-server must be NAME, or NAME=ADDRESS with commas between addresses.');
  const fault = findNameServerFault(zone, server);
  if (fault === undefined) return server;
  const hint =
    server.addresses.length > 0
      ? 'Give only the name.'
      : `To give its address: --name-server ${server.name}=ADDRESS`;
  throw usageError(`${fault} ${hint}`);
}
