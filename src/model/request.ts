import type { Address, Prefix } from '../dns/address.js';
import type { Name } from '../dns/name.js';
import type { GatewayError } from '../errors/gateway-error.js';
import type { Deadline } from '../util/concurrency.js';
import type { FrontEnd, Principal } from './principal.js';

/** Leaves a second of the promised ten for the reply. */
export const REQUEST_TIME_MS = 9000;

export interface Credentials {
  /** `operator` is the command line or the schedule, which may use the gateway's key. */
  readonly source: 'parameters' | 'basic' | 'operator';
  readonly user?: string | undefined;
  readonly secret?: string | undefined;
}

/** A device's request, or one from `dyndns mode=…` or the schedule. */
export interface DdnsRequest {
  readonly via: FrontEnd;
  readonly client: Address;
  readonly serverName: Name | undefined;
  /** The `domain` parameter. */
  readonly domain: Name | undefined;
  readonly credentials: Credentials;
  readonly deadline: Deadline;
  /** Present if the caller may see a debug trace; operations add their steps to it. */
  readonly trace: string[] | undefined;
  /** Filled in on the way, for the log. */
  readonly notes: { key?: string; account?: string };
  /** Gets the result for each host, for the history. */
  readonly results?: HostResult[] | undefined;
}

/** How a request ended for one of its hosts. */
export interface HostResult {
  readonly intent: Intent;
  readonly principal: Principal;
  /** `name` is the one that was written, after aliases. */
  readonly result:
    GatewayError | { readonly name: Name; readonly zone: Name; readonly changed: boolean };
}

/** What the exchanges with a DNS server need of a request. */
export type RequestContext = Pick<DdnsRequest, 'deadline' | 'trace' | 'notes'>;

/** What an update does to one address family. */
export type FamilyChange =
  | { readonly action: 'set'; readonly addresses: readonly Address[] }
  /** `mayBeAddress`: it is spelt as `ip addr` prints an address, so it must agree with the host. */
  | { readonly action: 'move'; readonly prefix: Prefix; readonly mayBeAddress: boolean }
  | { readonly action: 'keep' | 'remove' };

export interface AddressChanges {
  readonly ipv4: FamilyChange;
  readonly ipv6: FamilyChange;
}

/** A change to one host, in the form that all protocols share. */
export type Intent = { readonly host: Name } & (
  | ({ readonly kind: 'update' } & AddressChanges)
  /** `offline` is a delete that takes both address families whatever `replace_rr` lists. */
  | { readonly kind: 'delete' | 'offline' }
  /** With `isTarget` the value goes to the name itself, to which a challenge name's CNAME leads. */
  | { readonly kind: 'present' | 'cleanup'; readonly value: string; readonly isTarget: boolean }
);

// What routers leave behind when they do not know a variable: <ipaddr>, [DOMAIN], {ip}, %IP%, %i,
// __MYIP__, $ip, ${ip}.
const PLACEHOLDER =
  /^(?:<[\w -]+>|\[[\w -]+\]|\$?\{+[\w -]+\}+|%[a-z]\w*%|%[a-z]|__[a-z]\w*__|\$[a-z_]+)$/i;

export function isPlaceholder(value: string): boolean {
  return PLACEHOLDER.test(value);
}
