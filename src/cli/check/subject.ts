import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import type { OwnKey } from '../../primary/authentication.js';

/** What is to be checked. */
export interface Subject {
  readonly settings: Settings;
  readonly host: Name | undefined;
  readonly ownKey: OwnKey | undefined;
  /** The key that a device would sign with for this name. */
  readonly keyOf: (name: Name) => OwnKey | undefined;
  /** The hosts that a key or an account is named for. */
  readonly knownHosts: readonly Name[];
  /** The account that the host is to be tested with, if one was named. */
  readonly account?: string;
  /** An account that covers this name. */
  readonly accountOf: (name: Name) => string | undefined;
}
