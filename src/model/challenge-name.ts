import { childOf, isWildcard, parentOf, withoutWildcard, type Name } from '../dns/name.js';
import { GatewayError } from '../errors/gateway-error.js';

// RFC 8555, 8.4
export const CHALLENGE_LABEL = '_acme-challenge';

/** The name for a host's ACME challenges. A wildcard shares that of the name above it. */
export function challengeName(host: Name): Name {
  const name = childOf(withoutWildcard(host), CHALLENGE_LABEL);
  if (name === undefined) throw new GatewayError('host-invalid');
  return name;
}

export function isChallengeName(name: Name): boolean {
  return name.startsWith(`${CHALLENGE_LABEL}.`);
}

/** A valid value has no space, so it cannot be mistaken for a stamp. */
export function isChallengeValue(text: string): boolean {
  return /^[\w=-]{1,255}$/.test(text);
}

/**
 * Whether a value may be written straight to a name, as the target of a challenge's alias. A wildcard would
 * answer the challenge of the name above it, and `name=value` is how other services verify a domain.
 */
export function isChallengeTarget(name: Name, value: string): boolean {
  return !isWildcard(name) && !/=[^=]/.test(value);
}

/** The host that a name belongs to: a challenge name counts as the host that it certifies. */
export function owningHost(name: Name): Name {
  return isChallengeName(name) ? parentOf(name) : name;
}

/** Strips service labels. A TXT value at `_dnsauth.HOST` proves control of the host (RFC 8552). */
export function hostBehindServiceLabels(name: Name): Name {
  return name.replace(/^(?:.*\.)?_[^.]*\./, '') as Name;
}
