import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Name } from '../../dns/name.js';
import type { Bytes, ResourceRecord } from '../../dns/record.js';
import { NO_RECORDS, packRecord, unpackRecords, type HostRecords } from './host-records.js';

const HOSTS_PER_TURN = 2000;

/** Records of a transfer by name. It need not group them, so no name is whole before its end. */
export class ZoneHosts {
  private readonly packed = new Map<Name, Bytes>();

  add({ name, type, data }: ResourceRecord): void {
    // Joining gives one flat string, where `+` would keep its parts alive as well.
    this.packed.set(name, [this.packed.get(name), packRecord(type, data)].join(''));
  }

  get(name: Name): HostRecords {
    const packed = this.packed.get(name);
    return packed === undefined ? NO_RECORDS : unpackRecords(packed);
  }

  /** Visits every name, letting other requests in between. */
  async forEach(visit: (name: Name, records: HostRecords) => void): Promise<void> {
    let seen = 0;
    for (const [name, packed] of this.packed) {
      if (++seen % HOSTS_PER_TURN === 0) await nextTurn();
      visit(name, unpackRecords(packed));
    }
  }
}
