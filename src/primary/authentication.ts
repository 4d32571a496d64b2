import { parseSigner, type Signer } from '../config/dns-values.js';
import type { Settings } from '../config/keywords.js';
import type { Name } from '../dns/name.js';
import { parseSecret } from '../dns/tsig-key.js';
import { GatewayError, type StandardError } from '../errors/gateway-error.js';
import type { Principal } from '../model/principal.js';
import type { Credentials } from '../model/request.js';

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

/** Supplies the keys for one request, and is told whether the DNS server accepts them. */
export interface Authentication {
  /** `defaultNames` are what a key is called when the request names none. */
  keys(defaultNames: readonly Name[]): KeyCandidates;
  /** Reports that the DNS server has signed a reply for one of the keys. */
  accepted(): void;
  /** Reports that a query was answered for the gateway's key, and not for the caller's. */
  usedGatewayKey(): void;
  /** Reports an error, which may count as a failed login. Returns the error to show to the caller. */
  failed(failure: StandardError): StandardError;
  /** The error for when the DNS server knows none of the keys. */
  unknownKey(logDetail: string): GatewayError;
}

/** Who a request's credentials belong to, and the keys that sign for them. */
export interface Identity {
  readonly principal: Principal;
  readonly auth: Authentication;
  /** Throws if the login has been revoked since the request began. */
  readonly recheckLogin?: (() => Promise<void>) | undefined;
}

/** Signs with the gateway's own key. */
export function ownKeyAuthentication(ownKey: OwnKey | undefined): Authentication {
  return {
    keys: () => ({ signers: ownKey ? [ownKey] : [], secret: ownKey?.secret }),
    accepted: () => undefined,
    usedGatewayKey: () => undefined,
    failed: (failure) => failure,
    unknownKey() {
      const logDetail = ownKey
        ? `the DNS server does not accept the gateway's key ${ownKey.name}`
        : 'the settings give the gateway no key of its own. Set static_key_file';
      return new GatewayError('own-key-rejected', { logDetail });
    },
  };
}

/** The TSIG keys that a request's credentials may mean. */
export function callersKeys(
  { source, user, secret }: Credentials,
  defaultNames: readonly Name[],
  { settings, ownKey }: { settings: Settings; ownKey: OwnKey | undefined },
): KeyCandidates {
  const both = settings.auth_mode === 'both';
  const ownSigner = both ? (ownKey ?? settings.static_signer) : undefined;
  const signers: (Signer | undefined)[] = [user === undefined ? ownSigner : parseSigner(user)];
  // Routers send a made-up user when their form insists on one.
  if (source === 'basic' || (user === undefined ? !ownSigner : secret !== undefined)) {
    signers.push(...defaultNames.map((name) => ({ name, algorithm: undefined })));
  }
  return {
    signers: signers.filter(
      (signer, index): signer is Signer =>
        signer !== undefined && signers.findIndex((other) => other?.name === signer.name) === index,
    ),
    secret: secret === undefined ? ownKey?.secret : parseSecret(secret),
  };
}
