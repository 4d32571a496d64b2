import { childOf, parentOf, withoutWildcard, type Name } from '../dns/name.js';
import { GatewayError } from '../errors/gateway-error.js';

// RFC 8555, 8.4
const LABEL = '_acme-challenge';

/** Where a host's ACME challenges stand. A wildcard's stand with those of the name above it. */
export function challengeName(host: Name): Name {
  const name = childOf(withoutWildcard(host), LABEL);
  if (name === undefined) throw new GatewayError('host-invalid');
  return name;
}

export function isChallengeName(name: Name): boolean {
  return name.startsWith(`${LABEL}.`);
}

/** With no space in it, such a value cannot pass for a stamp. */
export function isChallengeValue(text: string): boolean {
  return /^[\w=-]{1,255}$/.test(text);
}

/** The host that a name belongs to: a challenge name counts as the host that it certifies. */
export function owningHost(name: Name): Name {
  return isChallengeName(name) ? parentOf(name) : name;
}

/** A TXT value at a name such as `_dnsauth.HOST` speaks for the host (RFC 8552). */
export function hostBehindServiceLabels(name: Name): Name {
  return name.replace(/^(?:.*\.)?_[^.]*\./, '') as Name;
}
