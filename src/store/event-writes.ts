import { sql } from 'kysely';
import { ancestorKeys, countRepeat, nameKey, trimmedKey, UNSETTLED } from './event-rules.js';
import { addNotices, changeStates, type NewNotice } from './outbox.js';
import type { Db, EventRow, PartRow, Tables } from './schema.js';
import { bulkInsert, inPieces, type Writing } from './writing.js';

export type NewEvent = Omit<EventRow, 'id' | 'bytes'> & {
  /** Further keys to index it under. */
  readonly keys?: readonly string[];
};

export interface NewPart extends Pick<PartRow, 'part' | 'changes'> {
  readonly names: readonly string[];
}

/** The next state of an event that is written in several steps. Its token identifies it. */
export interface EventUpdate {
  readonly event: NewEvent & { readonly token: string };
  readonly parts: readonly NewPart[];
  /** It adds to what was written before, and so is of no use if that is gone. */
  readonly continues?: boolean;
  /** The earlier parts to delete. */
  readonly withdrawn: readonly number[] | 'all';
  /** Its items get the event's ID. */
  readonly notice?: NewNotice | undefined;
}

// What a row takes beside its text, with its indexes. Measured in SQLite.
const OVERHEAD = { event: 110, part: 60, key: 50 };
// A failure that comes again after this long gets a new row.
const REPEAT_WITHIN_MS = 7 * 86_400_000;
const DELETED_AT_ONCE = 2000;

const insertEvents = bulkInsert('history_events', [
  ...(['id', 'time', 'first_time', 'count', 'kind', 'action', 'actor', 'via', 'client'] as const),
  ...(['zone', 'name', 'outcome', 'reason', 'failed', 'by_person', 'token', 'changes'] as const),
  ...(['change_count', 'details', 'bytes'] as const),
]);
const insertParts = bulkInsert('history_parts', [
  'event_id',
  'part',
  'position',
  'changes',
  'bytes',
]);
const insertKeys = bulkInsert('history_keys', ['key', 'time', 'event_id', 'part']);

/** Adds events, and returns their IDs. One whose token is there already is counted on that row. */
export async function addEvents(writing: Writing, all: readonly NewEvent[]): Promise<number[]> {
  const { db } = writing;
  const events = withoutRepeats(all);
  const earlier = await inPieces(
    events.flatMap(({ token }) => token ?? []),
    (tokens) =>
      db
        .selectFrom('history_events')
        .select(['id', 'token', 'time', 'first_time', 'count', 'bytes'])
        .where('token', 'in', tokens),
  );
  const byToken = new Map(earlier.map((row) => [row.token, row]));

  const [repeated, ended]: [typeof earlier, number[]] = [[], []];
  const keys: Tables['history_keys'][] = [];
  const rows = events.map((event): EventRow => {
    const old = event.token === null ? undefined : byToken.get(event.token);
    const repeats = old && event.time - old.time < REPEAT_WITHIN_MS;
    if (repeats) repeated.push(old);
    else if (old) ended.push(old.id);

    const { name, zone, time } = event;
    const id = repeats ? old.id : writing.nextId++;
    const own = name === null ? [] : ancestorKeys(name, zone);
    const ownKeys = event.keys ? [...new Set([...own, ...event.keys])] : own;
    for (const key of ownKeys) keys.push({ key, time, event_id: id, part: 0 });
    const bytes = sizeOf(event) + sizeOfKeys(ownKeys);
    writing.bytes += bytes;
    return Object.assign(repeats ? countRepeat(old, event) : event, { id, bytes });
  });

  await deleteEvents(writing, repeated);
  await inPieces(ended, (ids) =>
    db.updateTable('history_events').set({ token: null }).where('id', 'in', ids),
  );
  await insertEvents(db, rows);
  await insertKeys(db, keys);
  return rows.map(({ id }) => id);
}

/**
 * Returns the event's ID, or undefined if what it continues is gone. With `withdrawn: 'all'`, doing it
 * twice is the same as doing it once.
 */
export async function updateEvent(
  writing: Writing,
  update: EventUpdate,
): Promise<number | undefined> {
  const { db } = writing;
  const { event, withdrawn, notice } = update;
  const old = await db
    .selectFrom('history_events')
    .select(['id', 'reason', 'count'])
    .where('token', '=', event.token)
    .executeTakeFirst();
  if (!old && update.continues) return undefined;
  // A write that was given up may arrive after another process has added the event's last state.
  const isOutdated =
    old && (event.count < old.count || (event.reason === UNSETTLED && old.reason !== UNSETTLED));
  if (isOutdated) return old.id;
  const [id = 0] = old ? [old.id] : await addEvents(writing, [event]);

  if (old) {
    const { outcome, reason, failed, count, change_count } = event;
    await db
      .updateTable('history_events')
      .set({ outcome, reason, failed, count, change_count })
      .where('id', '=', id)
      .execute();
    await deleteParts(writing, id, withdrawn);
  }

  const keys: Tables['history_keys'][] = [];
  const parts = update.parts.map(({ part, changes, names }) => {
    const own = new Set(
      names.flatMap((name) => [nameKey(name), ...ancestorKeys(name, event.zone)]),
    );
    for (const key of own) keys.push({ key, time: event.time, event_id: id, part });
    const bytes = OVERHEAD.part + changes.length + sizeOfKeys([...own]);
    writing.bytes += bytes;
    return { event_id: id, part, position: writing.nextId++, changes, bytes };
  });
  await insertParts(db, parts);
  await insertKeys(db, keys);

  if (notice && (!old || old.reason === UNSETTLED)) {
    const items = notice.items.map((item) => ({ ...item, event: id }));
    await addNotices(writing, [{ ...notice, items }]);
  }
  return id;
}

/** Whether an event without a token is there already. */
export async function hasEvent(db: Db, event: NewEvent): Promise<boolean> {
  const sameTime = await db
    .selectFrom('history_events')
    .selectAll()
    .where('time', '=', event.time)
    .execute();
  const fields = ['kind', 'actor', 'client', 'name', 'changes'] as const;
  return sameTime.some((row) => fields.every((field) => row[field] === event[field]));
}

/**
 * Deletes some of the events that are older than `before`, or past the size. Returns whether it has to be
 * called again. The newest event of a person always stays, so that even a huge mistake can be undone.
 */
export async function trimEvents(
  writing: Writing,
  { before, maxBytes }: { before: number; maxBytes: number },
): Promise<boolean> {
  const oldest = writing.db
    .selectFrom('history_events')
    .select(['id', 'bytes', 'change_count', 'kind', 'by_person', 'zone', 'time'])
    .select(
      sql<number>`(select coalesce(sum(p.bytes), 0) from history_parts p where p.event_id = history_events.id)`.as(
        'inParts',
      ),
    )
    .orderBy('time')
    .limit(DELETED_AT_ONCE);
  const ofPeople = oldest.where((eb) => eb('by_person', '=', eb.lit(1)));

  const take = async (rows: Awaited<ReturnType<typeof oldest.execute>>, floor: number) => {
    let [bytes, count] = [writing.bytes, 0];
    for (const { bytes: size, inParts } of rows) {
      if (bytes <= floor) break;
      bytes -= size + inParts;
      count++;
    }
    await deleteEvents(writing, rows.slice(0, count));
    await noteTrimmed(writing, rows.slice(0, count));
    return count > 0;
  };

  if (await take(await oldest.where('time', '<', before).execute(), -Infinity)) return true;
  if (writing.bytes <= maxBytes) return false;
  // Going a little below the limit saves a round after each write.
  const floor = maxBytes * 0.98;
  if (await take(await oldest.where('by_person', '=', 0).execute(), floor)) return true;
  const newest = await ofPeople
    .where('kind', '=', 'records')
    .clearOrderBy()
    .orderBy('time', 'desc')
    .limit(1)
    .executeTakeFirst();
  return take(await ofPeople.where('id', '!=', newest?.id ?? 0).execute(), floor);
}

/** Notes the time of each zone's last deleted change, since no undo can go back past it. */
async function noteTrimmed(
  writing: Writing,
  rows: readonly Pick<EventRow, 'kind' | 'by_person' | 'change_count' | 'zone' | 'time'>[],
): Promise<void> {
  const changes = rows.filter((row) => row.kind === 'records' && row.by_person && row.change_count);
  for (const [zone, time] of new Map(changes.map(({ zone, time }) => [zone, time])))
    await changeStates(writing, { changes: [{ key: trimmedKey(zone ?? ''), value: '' }], time });
}

function withoutRepeats(events: readonly NewEvent[]): NewEvent[] {
  const counted = new Map<string, NewEvent>();
  for (const event of events)
    if (event.token !== null)
      counted.set(event.token, countRepeat(counted.get(event.token), event));
  return [...events.filter(({ token }) => token === null), ...counted.values()];
}

async function deleteEvents(writing: Writing, events: readonly Pick<EventRow, 'id' | 'bytes'>[]) {
  const { db } = writing;
  const all = events.map(({ id }) => id);
  await inPieces(all, (ids) => db.deleteFrom('history_events').where('id', 'in', ids));
  await inPieces(all, (ids) => db.deleteFrom('history_keys').where('event_id', 'in', ids));
  const parts = await inPieces(all, (ids) =>
    db.deleteFrom('history_parts').where('event_id', 'in', ids).returning('bytes'),
  );
  for (const { bytes } of [...events, ...parts]) writing.bytes -= bytes;
}

async function deleteParts(writing: Writing, id: number, which: EventUpdate['withdrawn']) {
  const keys = writing.db.deleteFrom('history_keys').where('event_id', '=', id);
  const parts = writing.db
    .deleteFrom('history_parts')
    .where('event_id', '=', id)
    .returning('bytes');
  // Part 0 stands for the event itself.
  if (which === 'all') await keys.where('part', '>', 0).execute();
  else await inPieces(which, (some) => keys.where('part', 'in', some));
  const deleted =
    which === 'all'
      ? await parts.execute()
      : await inPieces(which, (some) => parts.where('part', 'in', some));
  for (const { bytes } of deleted) writing.bytes -= bytes;
}

function sizeOf({ actor, zone, name, token, client, changes, details }: NewEvent): number {
  const length = (text: string | null) => text?.length ?? 0;
  const indexed = length(actor) + length(zone) + length(name) + length(token);
  return OVERHEAD.event + 3 * indexed + length(client) + length(changes) + length(details);
}

function sizeOfKeys(keys: readonly string[]): number {
  return keys.reduce((sum, key) => sum + OVERHEAD.key + 2 * key.length, 0);
}
