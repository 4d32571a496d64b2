import { parseHostName, parseZoneName, type Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { isPlaceholder } from '../../model/request.js';
import type { Parameters } from '../server/parameters.js';

export const HOST_PARAMETERS = ['host', 'hostname'];

// Dyn allows 20, but ddclient sends all that it has.
const MAX_HOSTS = 100;

/** A host's full name, or the error for an invalid one. */
export function tryParseHost(text: string, defaultZone: Name | undefined): Name | GatewayError {
  const trimmed = text.trim();
  if (isPlaceholder(trimmed.split('.', 1)[0] ?? '')) return new GatewayError('host-placeholder');
  const isShort = !trimmed.includes('.') && defaultZone !== undefined;
  const name = parseHostName(isShort ? `${trimmed}.${defaultZone}` : trimmed);
  return name?.includes('.') ? name : new GatewayError('host-invalid');
}

export function parseHost(text: string, defaultZone: Name | undefined): Name {
  const host = tryParseHost(text, defaultZone);
  if (host instanceof GatewayError) throw host;
  return host;
}

/** The one host of a classic request, if it names any. */
export function readHost(parameters: Parameters, defaultZone: Name | undefined): Name | undefined {
  const texts = parameters.filled(HOST_PARAMETERS, 'host-placeholder');
  if (texts.some((text) => text.includes(','))) throw new GatewayError('too-many-hosts');
  return single(texts.map((text) => parseHost(text, defaultZone)));
}

/** Splits comma lists of hosts, unparsed and in order. */
export function splitHosts(lists: readonly string[]): string[] {
  const hosts = lists
    .join(',')
    .split(',')
    .filter((host) => host.trim() !== '');
  if (hosts.length > MAX_HOSTS) throw new GatewayError('too-many-hosts');
  return hosts;
}

export function readDomain(parameters: Parameters): Name | undefined {
  return single(
    parameters.filled(['domain']).map((text) => {
      const zone = parseZoneName(text.trim());
      if (zone === undefined) throw new GatewayError('zone-invalid');
      return zone;
    }),
  );
}

function single(names: readonly Name[]): Name | undefined {
  if (names.some((name) => name !== names[0])) throw new GatewayError('parameter-conflict');
  return names[0];
}
