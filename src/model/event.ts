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
  /** The reason of the error that ended it, if one did. */
  readonly reason: string | undefined;
  /** Set if its changes were recorded before they were sent. */
  readonly entry: JournalEntry | undefined;
}

/** Records changes before they are sent, so that a crash cannot leave one that nobody can see. */
export interface Journal {
  open(change: JournalSubject): JournalEntry;
  /** Notes that expire runs on the zone, even if it finds nothing to do. */
  noteExpiry(zone: Name): void;
}

export type JournalSubject = Pick<RecordsEvent, 'principal' | 'zone' | 'cause'> & {
  /** The events that the change undoes. */
  readonly undoes?: readonly number[] | undefined;
};

/** One commit in the journal. */
export interface JournalEntry {
  /** Its ID in the history, once it is stored. */
  readonly id: number | undefined;
  /** Set if the store has failed. The change goes ahead all the same. */
  readonly warning: string | undefined;
  /** Never rejects. The function that it returns withdraws changes that were not made after all. */
  record(changes: readonly NameChange[]): Promise<() => void>;
  /** Without an outcome, the DNS server was never reached. */
  close(result: Pick<RecordsEvent, 'changes' | 'reason'> & { outcome: Outcome | undefined }): void;
}

export type AccountAction = 'added' | 'changed' | 'password changed' | 'removed';

/** An account as it is after the change, or as it was before its removal. */
type AccountRights = Rights & { readonly name: string };

/** A change of anything but records. `name` is the host, the account or the key. It holds no secret. */
export type AdminEvent = { readonly principal: Principal } & (
  | {
      readonly kind: 'zone';
      readonly action: 'added' | 'removed' | 'restored' | 'signed';
      readonly zone: Name;
    }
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
  | {
      readonly kind: 'key';
      readonly action: 'added' | 'changed' | 'rotated' | 'removed';
      readonly name: Name;
    }
);

export type ChangeEvent = RecordsEvent | AdminEvent;

/** It is called while the change's request waits, so it must be quick, and must not throw. */
export type ChangeListener = (event: ChangeEvent) => void;
