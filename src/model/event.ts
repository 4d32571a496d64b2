import type { Name } from '../dns/name.js';
import type { Bytes } from '../dns/record.js';
import type { Rights } from './principal.js';

/** Who reads or changes records and zones, and from where. */
export interface Principal extends Rights {
  /** An account, or the system user who runs a command. */
  readonly name: string;
  /** An address, or `command line`. */
  readonly client: string;
}

/** The records of one name and type. It is never empty. */
export interface RRset {
  readonly type: number;
  readonly ttl: number;
  readonly values: readonly Bytes[];
}

export interface RRsetChange {
  readonly name: Name;
  readonly type: number;
  readonly before: RRset | undefined;
  readonly after: RRset | undefined;
}

/** A change that was made. */
export type ChangeEvent = ZoneEvent | DeviceEvent;

interface DeviceEvent {
  readonly principal: Principal;
  readonly zone?: Name | undefined;
  readonly action: 'device added' | 'device password renewed' | 'device removed';
  /** Its host, or its account. */
  readonly device: string;
}

interface ZoneEvent {
  readonly principal: Principal;
  readonly zone: Name;
  readonly action: 'records changed' | 'zone added' | 'zone removed' | 'zone signed';
  /** There may be millions. */
  readonly rrsets?: Iterable<RRsetChange>;
}
