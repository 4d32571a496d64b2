import { findEvent, findEvents, findReach, readParts } from './event-reads.js';
import {
  addEvents,
  hasEvent,
  trimEvents,
  updateEvent,
  type EventUpdate,
  type NewEvent,
} from './event-writes.js';
import * as hosts from './hosts.js';
import * as outbox from './outbox.js';
import { unpackRows, type PackedRows } from './packed-rows.js';
import type { Db, UnknownLoginRow } from './schema.js';
import type { Writing } from './writing.js';

/** What devices have done in the last moments. */
export interface DeviceBatch {
  readonly events: PackedRows<NewEvent>;
  /** Those that are counted on the row of an earlier one. */
  readonly repeats: NewEvent[];
  /** The failures that one of the check-ins has ended. */
  readonly endedFailures: hosts.HostFailure[];
  readonly checkIns: PackedRows<hosts.CheckIn>;
  readonly failures: hosts.HostFailure[];
  readonly unverified: UnverifiedFailure[];
  readonly unknownLogins: UnknownLoginRow[];
  readonly notices: outbox.NewNotice[];
  /** An earlier attempt has failed, perhaps only by losing the reply to its commit. */
  readonly isRetry: boolean;
}

/** It is stored only if the store knows its host. Any other name could be a secret. */
export interface UnverifiedFailure {
  readonly event: NewEvent;
  readonly failure: hosts.HostFailure | undefined;
  /** What to store in its place. */
  readonly otherwise: NewEvent | undefined;
}

export type EntryUpdate = EventUpdate & { readonly hosts?: hosts.HostsUpdate | undefined };

export const READS = {
  ...{ findEvents, findEvent, findReach, readParts },
  ...{ findHosts: hosts.findHosts, scanHosts: hosts.scanHosts, unknownLogins: hosts.unknownLogins },
  ...{ readStates: outbox.readStates, pendingWork: outbox.pendingWork },
} satisfies Record<string, (db: Db, input: never) => Promise<unknown>>;

/** Each runs in one transaction. */
export const WRITES = {
  /** Returns the size of all events. */
  addDeviceBatch: async (writing: Writing, batch: DeviceBatch) => {
    const sample = batch.isRetry && unpackRows(batch.events).next().value?.[0];
    if (sample && (await hasEvent(writing.db, sample))) return writing.bytes;
    for (const events of unpackRows(batch.events)) await addEvents(writing, events);
    await hosts.addHostFailures(writing, batch.endedFailures);
    for (const checkIns of unpackRows(batch.checkIns)) await hosts.addCheckIns(writing, checkIns);
    const { repeats, failures } = await verifyHosts(writing.db, batch);
    await addEvents(writing, repeats);
    await hosts.addHostFailures(writing, failures);
    await hosts.countUnknownLogins(writing, batch.unknownLogins);
    await outbox.addNotices(writing, batch.notices);
    return writing.bytes;
  },

  /** Returns the events' IDs, and the size of all events. */
  updateEntries: async (writing: Writing, updates: readonly EntryUpdate[]) => {
    const ids: (number | undefined)[] = [];
    for (const update of updates) {
      ids.push(await updateEvent(writing, update));
      if (update.hosts) await hosts.updateHosts(writing, update.hosts, update.event.time);
    }
    return { ids, bytes: writing.bytes };
  },

  /** Changes nothing. An empty transaction would miss a locked table or a user who may only read. */
  probe: async ({ db, bytes }: Writing) => {
    await db.updateTable('history_schema').set({ bytes }).execute();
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

/** Keeps the failures of known hosts, and adds a host's zone where the gateway did not know it. */
async function verifyHosts(db: Db, batch: DeviceBatch) {
  const withoutZone = batch.repeats.filter(({ kind, zone }) => kind === 'failure' && zone === null);
  const asked = [...withoutZone, ...batch.unverified.map(({ event }) => event)];
  if (asked.length === 0) return batch;

  const rows = await hosts.findHosts(
    db,
    asked.flatMap(({ name }) => name ?? []),
  );
  const zones = new Map(rows.map(({ name, zone }) => [name, zone]));
  const [repeats, failures] = [[...batch.repeats], [...batch.failures]];
  for (const { event, failure, otherwise } of batch.unverified) {
    const isKnown = zones.has(event.name ?? '');
    if (isKnown && failure) failures.push(failure);
    if (isKnown) repeats.push(event);
    else if (otherwise) repeats.push(otherwise);
  }
  for (const event of asked) event.zone ??= zones.get(event.name ?? '') ?? null;
  return { repeats, failures };
}

export type Operations = typeof READS & typeof WRITES;
