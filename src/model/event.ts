import type { Name } from '../dns/name.js';
import type { NameChange } from './change.js';
import type { Principal, Rights } from './principal.js';

/** Why records are changed. The policy and the listeners depend on it. */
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
  /** A record that is added and deleted again, to wake the zone's signer. */
  | 'marker';

/**
 * `conflict`: a prerequisite does not hold. `refused`: by the policy or by the DNS server.
 * `unknown`: the reply was lost, so the change may have been made.
 */
export type Outcome = 'applied' | 'conflict' | 'refused' | 'unknown';

/** The result of one commit. */
export interface RecordsEvent {
  readonly kind: 'records';
  readonly action: 'changed';
  readonly principal: Principal;
  readonly zone: Name;
  readonly cause: Cause;
  readonly outcome: Outcome;
  /** In order. There can be millions. */
  readonly changes: readonly NameChange[];
  /** How many of them, at the end, had no reply and so may not have been made. */
  readonly unknownCount: number;
}

export type AccountAction = 'added' | 'changed' | 'password changed' | 'removed';

/** An account as it is after the change, or as it was before its removal. */
type AccountRights = Rights & { readonly name: string };

/** A change of anything but records. `name` is the host, the account or the key. It holds no secret. */
export type AdminEvent = { readonly principal: Principal } & (
  | { readonly kind: 'zone'; readonly action: 'added' | 'removed' | 'signed'; readonly zone: Name }
  | {
      readonly kind: 'device';
      readonly action: 'added' | 'password renewed' | 'removed';
      readonly name: string;
      readonly zone?: Name | undefined;
    }
  | ({ readonly kind: 'account'; readonly action: AccountAction } & AccountRights)
  | {
      readonly kind: 'accounts';
      readonly action: 'imported';
      readonly accounts: readonly AccountRights[];
    }
  | { readonly kind: 'key'; readonly action: 'added' | 'rotated' | 'removed'; readonly name: Name }
);

export type ChangeEvent = RecordsEvent | AdminEvent;

/** It is called while the change's request waits, so it must be quick, and must not throw. */
export type ChangeListener = (event: ChangeEvent) => void;
