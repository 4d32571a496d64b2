import type { Name } from '../dns/name.js';
import type { ResourceRecord } from '../dns/record.js';
import type { TsigKey } from '../dns/tsig-key.js';
import { GatewayError, hasCode } from '../errors/gateway-error.js';
import type { DdnsRequest, RequestContext } from '../model/request.js';
import { chooseZone, SERVED_ZONE } from '../model/zone-rules.js';
import type { Authentication } from './authentication.js';
import { Caller } from './caller.js';
import type { PrimaryContext } from './context.js';
import { Lookup } from './lookup.js';

/** The name that list and expire start from: `domain`, else the host, else the server name. */
export function zoneSubject(request: DdnsRequest, host: Name | undefined): Name {
  const subject = request.domain ?? host ?? zoneHintOf(request);
  if (subject === undefined) throw new GatewayError('zone-missing');
  return subject;
}

/** The server name, unless it is `localhost`, which names no zone. */
export function zoneHintOf({ serverName }: DdnsRequest): Name | undefined {
  return serverName === 'localhost' ? undefined : serverName;
}

/**
 * Finds the zone for a list or an expire, and confirms that the server has it. The queries are
 * signed as the transfer will be: with the caller's key if `auth` is given, else with the
 * gateway's, else not at all.
 */
export async function findWholeZone(
  context: PrimaryContext,
  request: DdnsRequest,
  { subject, auth }: { subject: Name; auth?: Authentication },
): Promise<Name> {
  const { settings } = context;
  const chosen = request.domain ?? chooseZone(subject, settings.dns_domain, request);
  const name = chosen === SERVED_ZONE ? subject : chosen;
  const lookup = auth
    ? new Caller(context, { request, auth, defaultKeyNames: [name] }).lookup(name)
    : ownLookup(context, request, name);
  const served = await lookup.zoneOf(name);
  if (chosen === SERVED_ZONE || chosen === served) return served;
  throw new GatewayError('no-such-zone', {
    detail: `${chosen} is not a zone. It is a name in ${served}.`,
  });
}

/** Queries about a name that are signed with the gateway's own key, as its transfers are. */
export function ownLookup(
  { primaries, keyFinder, ownKey }: PrimaryContext,
  request: RequestContext,
  name: Name,
): Lookup {
  return new Lookup(primaries.require(name), request, { keys: keyFinder.variantsOf(ownKey) });
}

/**
 * Streams a zone with the first key that the server accepts: the caller's, the gateway's, or none.
 * Where transfers are allowed by address, most servers refuse a signed request.
 */
export async function* readZone(
  { primaries, ownKey, keyFinder }: PrimaryContext,
  { zone, trace, callersKey }: { zone: Name; trace: DdnsRequest['trace']; callersKey?: TsigKey },
): AsyncGenerator<ResourceRecord[], void> {
  const ownKeys = keyFinder.variantsOf(ownKey);
  for (const key of [...(callersKey ? [callersKey] : []), ...ownKeys, undefined]) {
    trace?.push(
      `transfer of ${zone}, ${key ? `signed with ${key.name} (${key.algorithm})` : 'unsigned'}`,
    );
    try {
      yield* primaries.require(zone).client.transfer(zone, key);
      return;
    } catch (error) {
      if (!key || !hasCode(error, 'transfer-refused')) throw error;
    }
  }
}
