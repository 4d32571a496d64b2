import type { Settings } from '../../config/keywords.js';
import { isWildcard, parseHostName, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { formatType, Type } from '../../dns/record.js';
import { proveRight } from '../../dns/update.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { isChallengeName } from '../../model/challenge-name.js';
import { isDevice, withoutDevicePart } from '../../model/device-records.js';
import { hasAddress, valuesIn } from '../../model/rrsets.js';
import type { PrimaryContext } from '../../primary/context.js';
import { ZoneClient } from '../../primary/zone-client.js';
import type { Records } from '../records/records.js';
import type { Zones } from '../zones/zones.js';
import type { DeviceLogins } from './device-logins.js';

export function requireAccountLogins({ auth_mode, users_file }: Settings): void {
  const fix = 'Set auth_mode = remote and users_file in the settings, and restart the gateway.';
  if (auth_mode !== 'remote')
    throw new GatewayError(
      'no-accounts',
      `With auth_mode = ${auth_mode}, a device cannot log in with an account. ${fix}`,
    );
  if (users_file === undefined)
    throw new GatewayError(
      'no-accounts',
      'users_file is not set, so there are no accounts. Set it in the settings, and restart the gateway.',
    );
}

/** The zone of a host that a new device can have. Throws if its first update would fail or do harm. */
export async function assertNameAvailable(
  context: PrimaryContext,
  host: Name,
  { records, zones, logins }: { records: Records; zones: Zones; logins: DeviceLogins },
): Promise<Name> {
  if (
    parseHostName(host) !== host ||
    !host.includes('.') ||
    isWildcard(host) ||
    isChallengeName(host)
  )
    throw invalid('A device needs the full name of one host, such as nas.example.org.');
  const zone = await records.zoneOf(host).catch((error: unknown) => {
    if (!hasCode(error, 'no-such-zone')) throw error;
    throw invalid(
      `${host} is in none of this gateway's zones. Check the spelling, or add the zone first.`,
    );
  });
  if (!(await zones.has(zone)))
    throw invalid(
      `${host} is in ${zone}, which is not one of this gateway's zones. Add ${zone} to the setting zones.`,
    );

  const login = logins.of(host).find(({ hosts }) => hosts.includes(host));
  if (login)
    throw new GatewayError('taken', `${host} is taken: it has the ${login.kind} ${login.name}.`);
  const existing = await records.readName(zone, host);
  const [target] = valuesIn(existing, Type.CNAME).map(decodeTarget);
  if (target !== undefined)
    throw invalid(
      `${host} is an alias (CNAME) of ${target}. Choose another name, or delete the alias first.`,
    );
  if (isDevice(existing, context.stamps))
    throw new GatewayError(
      'taken',
      `${host} is taken: a device updates it already. Choose another name, or remove that device first.`,
    );
  if (hasAddress(existing))
    throw invalid(
      `${host} has static addresses, which a device would overwrite. Choose another name, or delete its A and AAAA records first.`,
    );
  const doomed = withoutDevicePart(existing, context.stamps).flatMap(({ type }) =>
    context.settings.replace_rr.includes(type) ? formatType(type) : [],
  );
  if (doomed.length > 0)
    throw invalid(
      `${host} has ${doomed.join(' and ')} records, which a device would remove. Choose another name, or take that type out of the setting replace_rr.`,
    );

  const client = new ZoneClient(context, zone);
  const changes = [Type.A, Type.AAAA, Type.TXT].map((type) => proveRight(host, type));
  if ((await client.channel.test([], { proof: changes })) === 'refused')
    throw new GatewayError('failed', client.closed().message);
  return zone;
}

function invalid(message: string): GatewayError {
  return new GatewayError('invalid', message);
}
