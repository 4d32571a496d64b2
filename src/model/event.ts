import type { Name } from '../dns/name.js';
import type { NameChange } from './change.js';
import type { Principal } from './principal.js';

/** Why records are changed. The policy and the listeners go by it. */
export type Cause =
  /** By a command, the API, the console, a zone file or a database. */
  | 'edit'
  /** A device's own requests. `delete` includes going offline. */
  | 'update'
  | 'delete'
  | 'challenge'
  | 'expire'
  /** A device is removed, with what it has written. */
  | 'removal'
  /** A record that comes and goes at once, to wake the zone's signer. */
  | 'marker';

/**
 * `conflict`: a prerequisite does not hold. `refused`: by the policy or by the DNS server.
 * `unknown`: the reply was lost, so the change may have been made.
 */
export type Outcome = 'applied' | 'conflict' | 'refused' | 'unknown';

/** The end of one commit. */
export interface RecordsEvent {
  readonly kind: 'records';
  readonly action: 'changed';
  readonly principal: Principal;
  readonly zone: Name;
  readonly cause: Cause;
  readonly outcome: Outcome;
  /** What was made, in order, and what may have been if the outcome is unknown. It can be millions. */
  readonly changes: readonly NameChange[];
}

/** A change of what is not kept in a zone. `name` is the host, the account or the key. */
export type AdminEvent = { readonly principal: Principal } & (
  | { readonly kind: 'zone'; readonly action: 'added' | 'removed' | 'signed'; readonly zone: Name }
  | {
      readonly kind: 'device';
      readonly action: 'added' | 'password renewed' | 'removed';
      readonly name: string;
      readonly zone?: Name | undefined;
    }
);

export type ChangeEvent = RecordsEvent | AdminEvent;

/** It is called while the change's request waits, so it must be quick, and must not throw. */
export type ChangeListener = (event: ChangeEvent) => void;
