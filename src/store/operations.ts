import { findEvent, findEvents, readParts } from './event-reads.js';
import {
  addEvents,
  trimEvents,
  updateEvent,
  type EventUpdate,
  type NewEvent,
} from './event-writes.js';
import * as hosts from './hosts.js';
import * as outbox from './outbox.js';
import type { Db, UnknownLoginRow } from './schema.js';
import type { Writing } from './writing.js';

/** What devices have done in the last moments. */
export interface DeviceBatch {
  readonly events: NewEvent[];
  /** The failures that one of the check-ins has ended. */
  readonly endedFailures: hosts.HostFailure[];
  readonly checkIns: hosts.CheckIn[];
  readonly failures: hosts.HostFailure[];
  /** These count only if the store knows the host. Any other name could be a secret. */
  readonly unverified: {
    readonly event: NewEvent;
    readonly failure: hosts.HostFailure | undefined;
  }[];
  readonly unknownLogins: UnknownLoginRow[];
  readonly notices: outbox.NewNotice[];
}

export type EntryUpdate = EventUpdate & { readonly hosts?: hosts.HostsUpdate | undefined };

export const READS = {
  ...{ findEvents, findEvent, readParts },
  ...{ findHosts: hosts.findHosts, scanHosts: hosts.scanHosts, unknownLogins: hosts.unknownLogins },
  ...{ readStates: outbox.readStates, pendingWork: outbox.pendingWork },
} satisfies Record<string, (db: Db, input: never) => Promise<unknown>>;

/** Each runs in one transaction. */
export const WRITES = {
  /** Returns the size of all events. */
  async addDeviceBatch(writing: Writing, batch: DeviceBatch) {
    const names = batch.unverified.map(({ event }) => event.name ?? '');
    const rows =
      names.length > 0 ? [...(await hosts.findHosts(writing.db, names)), ...batch.checkIns] : [];
    const known = new Set(rows.map(({ name }) => name));
    for (const { event, failure } of batch.unverified) {
      if (!known.has(event.name ?? '')) continue;
      batch.events.push(event);
      if (failure) batch.failures.push(failure);
    }
    await addEvents(writing, batch.events);
    await hosts.addHostFailures(writing, batch.endedFailures);
    await hosts.addCheckIns(writing, batch.checkIns);
    await hosts.addHostFailures(writing, batch.failures);
    await hosts.countUnknownLogins(writing, batch.unknownLogins);
    await outbox.addNotices(writing, batch.notices);
    return writing.bytes;
  },

  /** Returns the events' IDs, and the size of all events. */
  async updateEntries(writing: Writing, updates: readonly EntryUpdate[]) {
    const ids: number[] = [];
    for (const update of updates) {
      ids.push(await updateEvent(writing, update));
      if (update.hosts) await hosts.updateHosts(writing, update.hosts, update.event.time);
    }
    return { ids, bytes: writing.bytes };
  },

  trimEvents,
  trimHosts: hosts.trimHosts,
  trimOutbox: outbox.trimOutbox,
  changeAlerts: hosts.changeAlerts,
  changeStates: outbox.changeStates,
  dispatch: outbox.dispatch,
  claimDelivery: outbox.claimDelivery,
  settleDelivery: outbox.settleDelivery,
} satisfies Record<string, (writing: Writing, input: never) => Promise<unknown>>;

export type Operations = typeof READS & typeof WRITES;
