import type { Signer } from '../config/dns-values.js';
import type { Name } from '../dns/name.js';
import { GatewayError, type StandardError } from '../errors/gateway-error.js';

/** A secret, and the names that the DNS server may know it by, the likeliest first. */
export interface KeyCandidates {
  readonly signers: readonly Signer[];
  /** Absent if what the caller sent is no base64. */
  readonly secret: Buffer | undefined;
}

/** The gateway's own TSIG key. */
export interface OwnKey extends Signer {
  readonly secret: Buffer;
}

/** What one request may do, and what signs for it. */
export interface Authentication {
  /** `defaultNames` are what a key is called when the request names none. */
  keys(defaultNames: readonly Name[]): KeyCandidates;
  /** The gateway's own check, which only accounts have. The DNS server judges after it. */
  permits(name: Name): boolean;
  /** Reports that the DNS server has signed a reply for one of the keys. */
  accepted(): void;
  /** Reports that the gateway's own key has read something in place of the caller's. */
  borrowedKey(): void;
  /** Reports a refusal, which may make the login a failed one. Gives what the caller may learn of it. */
  refused(failure: StandardError): StandardError;
  /** The refusal for when the DNS server knows none of the keys. */
  unknownKey(logDetail: string): GatewayError;
}

/** The authority of the gateway's own key, at the names that it `permits`. */
export function ownKeyAuthentication(
  ownKey: OwnKey | undefined,
  permits: Authentication['permits'] = () => true,
): Authentication {
  return {
    keys: () => ({ signers: ownKey ? [ownKey] : [], secret: ownKey?.secret }),
    permits,
    accepted: () => undefined,
    borrowedKey: () => undefined,
    refused: (failure) => failure,
    unknownKey() {
      const logDetail = ownKey
        ? `the DNS server does not accept the gateway's key ${ownKey.name}`
        : 'the settings give the gateway no key of its own. Set static_key_file';
      return new GatewayError('own-key-rejected', { logDetail });
    },
  };
}
