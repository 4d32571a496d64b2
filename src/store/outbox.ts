import type { NotificationType } from '../config/history-values.js';
import type { Db, DeliveryRow, NoticeRow } from './schema.js';
import { bulkInsert, inPieces, type Writing } from './writing.js';

// A notice is written in the same transaction as the change of state that it reports. A gateway then
// replaces it with a delivery for each target, and one gateway claims each delivery.

export interface NewNotice {
  readonly type: NotificationType;
  readonly time: number;
  readonly items: readonly object[];
}

export interface StateChange {
  readonly key: string;
  /** Without a value, the state is deleted. */
  readonly value: string | undefined;
  /** It is sent only if the state was another before. */
  readonly notice?: { readonly type: NotificationType; readonly item: object } | undefined;
}

export type NewDelivery = Pick<DeliveryRow, 'lane' | 'target' | 'message'>;

const NOTICES_AT_ONCE = 1000;

const insertNotices = bulkInsert('history_notices', ['id', 'time', 'type', 'items']);
const insertStates = bulkInsert('history_states', ['key', 'value', 'time']);
const insertDeliveries = bulkInsert('history_deliveries', [
  ...(['id', 'lane', 'target', 'message', 'created', 'due', 'attempts', 'blocks'] as const),
]);

export function addNotices(writing: Writing, notices: readonly NewNotice[]): Promise<void> {
  const rows = notices.map(({ type, time, items }) => {
    return { id: writing.nextId++, type, time, items: JSON.stringify(items) };
  });
  return insertNotices(writing.db, rows);
}

/** One notice for each type, with all items of that type. */
export function groupNotices(notices: readonly StateChange['notice'][], time: number): NewNotice[] {
  const groups = new Map<NotificationType, object[]>();
  for (const notice of notices)
    if (notice && !groups.get(notice.type)?.push(notice.item))
      groups.set(notice.type, [notice.item]);
  return Array.from(groups, ([type, items]) => ({ type, time, items }));
}

export async function changeStates(
  writing: Writing,
  { changes, time }: { changes: readonly StateChange[]; time: number },
): Promise<void> {
  const { db } = writing;
  const rows = await inPieces(changes, (some) =>
    db
      .deleteFrom('history_states')
      .where(
        'key',
        'in',
        some.map(({ key }) => key),
      )
      .returningAll(),
  );
  const old = new Map(rows.map(({ key, value }) => [key, value]));
  await insertStates(
    db,
    changes.flatMap(({ key, value }) => (value === undefined ? [] : { key, value, time })),
  );
  const changed = changes.filter(({ key, value }) => old.get(key) !== value);
  await addNotices(
    writing,
    groupNotices(
      changed.map(({ notice }) => notice),
      time,
    ),
  );
}

/** The states whose keys start with this word and a space. */
export function readStates(db: Db, word: string) {
  return db.selectFrom('history_states').selectAll().where('key', 'like', `${word} %`).execute();
}

/** The oldest notices, and the lanes that have something to send. */
export async function pendingWork(
  db: Db,
  now: number,
): Promise<{ notices: NoticeRow[]; lanes: string[] }> {
  const notices = db.selectFrom('history_notices').selectAll().orderBy('id').limit(NOTICES_AT_ONCE);
  const lanes = await sendable(db, now).select('lane').distinct().execute();
  return { notices: await notices.execute(), lanes: lanes.map(({ lane }) => lane) };
}

/** Replaces notices with their deliveries, unless another gateway has taken one of them. */
export async function dispatch(
  writing: Writing,
  { notices, deliveries, time }: { notices: number[]; deliveries: NewDelivery[]; time: number },
): Promise<void> {
  const { db } = writing;
  const waiting = await db
    .selectFrom('history_notices')
    .select('id')
    .where('id', 'in', notices)
    .execute();
  if (waiting.length < notices.length) return;
  await db.deleteFrom('history_notices').where('id', 'in', notices).execute();
  const fresh = { created: time, due: time, attempts: 0, blocks: 1 };
  await insertDeliveries(
    db,
    deliveries.map((each) => ({ ...each, ...fresh, id: writing.nextId++ })),
  );
}

/** Takes a lane's next delivery. If it is not settled by `until`, any gateway may take it again. */
export async function claimDelivery(
  { db }: Writing,
  { lane, now, until }: { lane: string; now: number; until: number },
): Promise<DeliveryRow | undefined> {
  const next = sendable(db, now).select('id').where('lane', '=', lane).orderBy('id').limit(1);
  return db
    .updateTable('history_deliveries')
    .set({ due: until })
    .where('id', '=', next)
    .returningAll()
    .executeTakeFirst();
}

/** Deletes a delivery, or keeps it for another attempt. `state` is that of its target. */
export async function settleDelivery(
  writing: Writing,
  {
    id,
    retry,
    state,
    time,
  }: {
    id: number;
    retry: Pick<DeliveryRow, 'due' | 'attempts' | 'blocks'> | undefined;
    state?: StateChange;
    time: number;
  },
): Promise<void> {
  const { db } = writing;
  if (retry) await db.updateTable('history_deliveries').set(retry).where('id', '=', id).execute();
  else await db.deleteFrom('history_deliveries').where('id', '=', id).execute();
  if (state) await changeStates(writing, { changes: [state], time });
}

/** Deletes old states, and the messages that nobody has sent. Returns how many messages those were. */
export async function trimOutbox(
  { db }: Writing,
  before: { readonly states: number; readonly messages: number },
): Promise<number> {
  await db.deleteFrom('history_states').where('time', '<', before.states).execute();
  const deleted = [
    await db.deleteFrom('history_notices').where('time', '<', before.messages).executeTakeFirst(),
    await db
      .deleteFrom('history_deliveries')
      .where('created', '<', before.messages)
      .executeTakeFirst(),
  ];
  return deleted.reduce((sum, { numDeletedRows }) => sum + Number(numDeletedRows), 0);
}

/** A target gets its messages in order, so that "back" never arrives before "silent". */
function sendable(db: Db, now: number) {
  return db
    .selectFrom('history_deliveries as d')
    .where('due', '<=', now)
    .where((eb) =>
      eb.not(
        eb.exists(
          eb
            .selectFrom('history_deliveries as earlier')
            .select('id')
            .whereRef('earlier.target', '=', 'd.target')
            .whereRef('earlier.id', '<', 'd.id')
            .where('earlier.blocks', '=', 1),
        ),
      ),
    );
}
