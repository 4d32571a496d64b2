import { dirname, join, relative } from 'node:path';
import { findFreePort, isLoopback } from '../../backends/bind/ports.js';
import { formatEndpoint } from '../../dns/endpoint.js';
import { usageError } from '../../errors/gateway-error.js';
import { generateSecret } from '../../util/secret.js';
import { fromEnvironment, type InitRequest } from './options.js';

const FIRST_HTTP_PORT = 8245;
const FIRST_DNS_PORT = 8053;

/** The text of a new settings file. */
export async function formatSettings(request: InitRequest): Promise<string> {
  const { config, zone, server, dataDir, keyDir } = request;
  const path = (target: string) => formatPath(target, dirname(config));
  // Files that the environment names are the ones that init makes, so the settings must agree.
  const ownKeyFile = fromEnvironment('static_key_file') ?? join(keyDir, 'gateway.key');
  const keysFile = fromEnvironment('keys_file') ?? join(keyDir, 'devices.keys');
  const usersFile = fromEnvironment('users_file') ?? join(dataDir, 'users');
  const offIf = (condition: unknown) => (condition ? '# ' : '');

  const serverLines = server
    ? `dns_server = ${formatEndpoint(server)}
# Makes BIND read keys_file again. For a BIND elsewhere, it must first copy the file there.
${offIf(!isLoopback(server.host))}reload_command = rndc reconfig`
    : `dns_server = builtin
builtin_zones = ${zone}
data_dir = ${path(dataDir)}
# To serve the public: 0.0.0.0:53, [::]:53
builtin_listen = ${(request.dnsListen ?? [await findFreePort(FIRST_DNS_PORT)]).map(formatEndpoint).join(', ')}
# Addresses of servers that are notified of changes and may transfer the zones.
builtin_secondaries =`;

  return `# Settings of dyndns. \`dyndns --help\` lists them all; \`dyndns check\` tests them.

${serverLines}

# For devices on other machines, put a proxy with TLS in front, or set tls_cert and tls_key.
listen = ${formatEndpoint(await findFreePort(FIRST_HTTP_PORT))}
# The URL that devices then open, such as https://dyndns.example.org
public_url =${request.publicUrl ? ` ${request.publicUrl}` : ''}

# The gateway's own key, the devices' keys (dyndns key), and accounts (dyndns user).
${offIf(fromEnvironment('static_key'))}static_key_file = ${path(ownKeyFile)}
keys_file = ${path(keysFile)}
${offIf((fromEnvironment('auth_mode') ?? 'remote') !== 'remote')}users_file = ${path(usersFile)}

# Anyone who knows this secret may list the zone.
domain_list_key = ${generateSecret()}

dns_domain = soa
default_zone = ${zone}
missing_address = keep
replace_rr = A, AAAA
record_ttl = 60

# Some clients repeat an unchanged address only every 30 days.
expire_after = 35d
expire_zones = ${zone}
# Set this to 1h to remove hosts that have not checked in for expire_after.
expire_every = off
`;
}

/** Relative where it can be, so that the folder can be moved as a whole. */
function formatPath(target: string, folder: string): string {
  const inside = relative(folder, target);
  const text = inside.startsWith('..') ? target : inside || '.';
  if (!/[#\p{Cc}]|^['"\s]|\s$/u.test(text)) return text;
  throw usageError(`A settings file cannot hold the path ${JSON.stringify(text)}.`);
}
