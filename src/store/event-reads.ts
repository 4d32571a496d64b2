import { sql, type SelectQueryBuilder } from 'kysely';
import { accountKey, trimmedKey } from './event-rules.js';
import type { Db, EventRow, PartRow, Tables } from './schema.js';

/** A range of one index, which holds its events in the order of time. */
export type Source =
  | { readonly by: 'name' | 'zone' | 'actor' | 'key'; readonly value: string }
  | { readonly by: 'time' };

/** A place in the list of events. */
export type Cursor = Pick<EventRow, 'time' | 'id'>;

export interface EventQuery {
  /** Each list of sources holds all events that are wanted. The shortest is read. */
  readonly alternatives: readonly (readonly Source[])[];
  readonly zone?: string | undefined;
  /** The events by this account, or about it. */
  readonly account?: string | undefined;
  readonly since?: number | undefined;
  readonly only?: keyof typeof ONLY | undefined;
  readonly before?: Cursor | undefined;
  readonly limit: number;
}

// Counting further would take longer than reading the wrong list.
const MAX_COUNTED = 5000;
const PARTS_AT_ONCE = { first: 2, later: 50 };

// The partial indexes are used only if a query repeats their condition literally.
const ONLY = {
  failed: 'failed = 1',
  // People's changes, without their sign-ins.
  people: "by_person = 1 and kind != 'sign-in' and failed = 0",
  records: "kind = 'records'",
  gaps: "by_person = 1 and kind = 'gap'",
};

/** The newest events first. */
export async function findEvents(db: Db, query: EventQuery): Promise<EventRow[]> {
  const found = new Map<number, EventRow>();
  for (const source of await shortestOf(db, query))
    for (const row of await readSource(db, source, query)) found.set(row.id, row);
  return [...found.values()].sort((a, b) => b.time - a.time || b.id - a.id).slice(0, query.limit);
}

export function findEvent(db: Db, id: number): Promise<EventRow | undefined> {
  return db.selectFrom('history_events').selectAll().where('id', '=', id).executeTakeFirst();
}

/** The times of the oldest event, and of the zone's last change that was deleted. */
export async function findReach(db: Db, zone: string) {
  const events = db.selectFrom('history_events').select('time').orderBy('time').limit(1);
  const states = db.selectFrom('history_states').select('time').where('key', '=', trimmedKey(zone));
  return {
    oldest: (await events.executeTakeFirst())?.time,
    trimmed: (await states.executeTakeFirst())?.time,
  };
}

/** The next parts of an event, or of those that have one of the keys. `next` is the following `after`. */
export async function readParts(
  db: Db,
  { event, after, keys }: { event: Cursor; after: number; keys?: readonly string[] | undefined },
): Promise<{ parts: PartRow[]; next: number | undefined }> {
  if (keys?.length === 0) return { parts: [], next: undefined };
  // Most readers want only the first few changes.
  const limit = after === 0 ? PARTS_AT_ONCE.first : PARTS_AT_ONCE.later;
  let query = db
    .selectFrom('history_parts')
    .selectAll()
    .where('event_id', '=', event.id)
    .where('part', '>', after)
    .orderBy('part')
    .limit(limit);
  if (keys) {
    const having = db
      .selectFrom('history_keys')
      .select('part')
      .where('key', 'in', keys)
      .where('time', '=', event.time)
      // The index by event would be read through all names of a large change.
      .where(sql`event_id + 0`, '=', event.id);
    query = query.where('part', 'in', having);
  }
  const parts = await query.execute();
  return { parts, next: parts.length < limit ? undefined : parts.at(-1)?.part };
}

async function shortestOf(db: Db, { alternatives }: EventQuery): Promise<readonly Source[]> {
  for (const sources of alternatives.length > 1 ? alternatives : []) {
    let count = 0;
    for (const source of sources) {
      const some = select(db, source).select('e.id').limit(MAX_COUNTED).as('s');
      const counting = db.selectFrom(some).select(db.fn.countAll<number>().as('count'));
      count += (await counting.executeTakeFirstOrThrow()).count;
    }
    if (count < MAX_COUNTED) return sources;
  }
  return alternatives[0] ?? [];
}

type Selection = SelectQueryBuilder<Tables & { e: EventRow }, 'e', object>;

function select(db: Db, source: Source): Selection {
  if (source.by === 'key') {
    return db
      .selectFrom('history_keys as k')
      .crossJoin('history_events as e')
      .whereRef('e.id', '=', 'k.event_id')
      .where('k.key', '=', source.value);
  }
  const events = db.selectFrom('history_events as e');
  return source.by === 'time' ? events : events.where(`e.${source.by}`, '=', source.value);
}

async function readSource(db: Db, source: Source, query: EventQuery): Promise<EventRow[]> {
  const { zone, account, since, only, limit } = query;
  const isKeyed = source.by === 'key';
  const [time, id] = [
    sql.ref(isKeyed ? 'k.time' : 'e.time'),
    sql.ref(isKeyed ? 'k.event_id' : 'e.id'),
  ];
  let events = select(db, source)
    .selectAll('e')
    .orderBy(time, 'desc')
    .orderBy(id, 'desc')
    .limit(limit);

  // Appending nothing to a column keeps the database from choosing its index over that of the source.
  if (zone !== undefined) events = events.where(sql`e.zone || ''`, '=', zone);
  if (account !== undefined) {
    events = events.where(sql<boolean>`(e.actor || '' = ${account} or (e.by_person = 1 and exists (
      select 1 from history_keys a
      where a.key = ${accountKey(account)} and a.time = e.time and a.event_id = e.id)))`);
  }
  if (only) events = events.where(sql.raw<boolean>(ONLY[only]));
  if (since !== undefined) events = events.where(time, '>=', since);

  // An event has a key once for each part with that name, so rows may repeat.
  const found = new Map<number, EventRow>();
  for (let { before } = query; found.size < limit;) {
    const rows = await (
      before
        ? events
            .where(time, '<=', before.time)
            .where(sql<boolean>`(${time} < ${before.time} or ${id} < ${before.id})`)
        : events
    ).execute();
    for (const row of rows) found.set(row.id, row);
    if (rows.length < limit) break;
    before = rows.at(-1);
  }
  return [...found.values()];
}
