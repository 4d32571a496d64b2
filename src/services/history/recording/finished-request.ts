import type { Name } from '../../../dns/name.js';
import type { GatewayError } from '../../../errors/gateway-error.js';
import type { FrontEnd } from '../../../model/principal.js';
import type { Credentials, HostResult } from '../../../model/request.js';

/** A device's request that has been answered. Its credentials and hosts are as they were typed. */
export interface FinishedRequest {
  readonly via: FrontEnd;
  readonly protocol: string;
  readonly client: string;
  readonly agent: string | undefined;
  readonly credentials: Pick<Credentials, 'user' | 'secret'>;
  /** The TSIG key that the DNS server has accepted. */
  readonly key: string | undefined;
  readonly results: readonly HostResult[];
  /** Set if it failed before any of its hosts was tried. */
  readonly failure?: { readonly error: GatewayError; readonly hosts: readonly Name[] } | undefined;
  /** It is about a certificate, and so says nothing about the device's address. */
  readonly isChallenge: boolean;
}
