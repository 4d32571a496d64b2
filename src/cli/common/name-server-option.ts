import type { NameServer } from '../../backends/bind/zone-file.js';
import { isWithin, type Name } from '../../dns/name.js';
import { OperatorError } from '../../errors/errors.js';
import { parseTypedNameServer } from '../../services/zones/name-servers.js';

/** Parses one `--name-server NAME[=ADDRESS,…]` of a zone. */
export function parseNameServer(text: string, zone: Name): NameServer {
  const server = parseTypedNameServer(text);
  if (!server)
    throw usage('--name-server must be NAME, or NAME=ADDRESS with commas between addresses.');
  const { name, addresses } = server;
  if (isWithin(name, zone) && addresses.length === 0)
    throw usage(`${name} is inside the zone, so give its address: --name-server ${name}=ADDRESS`);
  if (!isWithin(name, zone) && addresses.length > 0)
    throw usage(
      `${name} is outside the zone, so the zone cannot contain its address. Give only the name.`,
    );
  return server;
}

function usage(message: string): OperatorError {
  return new OperatorError('usage', message);
}
