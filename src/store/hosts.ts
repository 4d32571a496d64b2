import { sql } from 'kysely';
import { ascending } from '../util/yielding.js';
import { PERIODS, RECENT } from './check-ins.js';
import { MAX_UNKNOWN_CLIENTS } from './event-rules.js';
import { addNotices, groupNotices, type StateChange } from './outbox.js';
import type { Db, HostRow, UnknownLoginRow } from './schema.js';
import { bulkInsert, inPieces, type Writing } from './writing.js';

const CHECK_IN = [
  ...(['name', 'zone', 'seen', 'client', 'agent', 'login', 'protocol', 'offline'] as const),
  ...(['recent', 'sampled', 'periods'] as const),
];
const FAILURE = [
  ...(['name', 'zone', 'failing', 'review', 'failure_time', 'failure_reason'] as const),
  ...(['failure_client', 'failure_count'] as const),
];

export type CheckIn = Pick<HostRow, (typeof CHECK_IN)[number]>;
export type HostFailure = Pick<HostRow, (typeof FAILURE)[number]>;

// Another gateway's write may come late. A time that is further ahead came from a wrong clock.
const MAX_LATE_MS = 3_600_000;

const given = <Column extends keyof HostRow>(column: Column) =>
  sql.ref<HostRow[Column]>(`excluded.${column}`);
const isNewSample = `abs(excluded.sampled - history_hosts.sampled) >= ${RECENT.gapMs} or history_hosts.seen = 0`;
const periodsPassed = `cast(excluded.seen / ${PERIODS.ms} - history_hosts.seen / ${PERIODS.ms} as integer)`;

const upsertCheckIns = bulkInsert('history_hosts', CHECK_IN, (insert) =>
  insert.onConflict((conflict) =>
    conflict
      .column('name')
      .doUpdateSet({
        ...{ zone: given('zone'), seen: given('seen'), offline: given('offline') },
        ...{ client: given('client'), agent: given('agent') },
        ...{ login: given('login'), protocol: given('protocol') },
        recent: sql.raw(`case when ${isNewSample}
          then substr(excluded.recent || history_hosts.recent, 1, ${RECENT.count * RECENT.length})
          else history_hosts.recent end`),
        sampled: sql.raw(
          `case when ${isNewSample} then excluded.sampled else history_hosts.sampled end`,
        ),
        periods: sql.raw(`case when ${periodsPassed} between 0 and ${PERIODS.count}
          then ((history_hosts.periods << ${periodsPassed}) | 1) & ${2 ** PERIODS.count - 1} else 1 end`),
        failing: sql`case when history_hosts.failure_time > excluded.seen then history_hosts.failing else 0 end`,
        review: sql`case when history_hosts.alert is null then history_hosts.review else 1 end`,
      })
      .where(
        sql.raw<boolean>(`history_hosts.seen - excluded.seen not between 1 and ${MAX_LATE_MS}`),
      ),
  ),
);

const upsertFailures = bulkInsert('history_hosts', FAILURE, (insert) =>
  insert.onConflict((conflict) =>
    conflict.column('name').doUpdateSet({
      ...{ failure_time: given('failure_time'), failure_reason: given('failure_reason') },
      ...{ failure_client: given('failure_client'), review: given('review') },
      failure_count: sql`excluded.failure_count + history_hosts.failing * history_hosts.failure_count`,
      failing: sql`case when excluded.failure_time < history_hosts.seen then 0 else 1 end`,
    }),
  ),
);

const insertExpected = bulkInsert('history_hosts', ['name', 'sampled'], (insert) =>
  insert.onConflict((conflict) => conflict.doNothing()),
);

const upsertUnknownLogins = bulkInsert(
  'history_unknown_logins',
  ['client', 'first_time', 'time', 'count'],
  (insert) =>
    insert.onConflict((conflict) =>
      conflict.column('client').doUpdateSet({
        time: sql`excluded.time`,
        count: sql`history_unknown_logins.count + excluded.count`,
      }),
    ),
);

export async function addCheckIns({ db }: Writing, checkIns: readonly CheckIn[]): Promise<void> {
  for (const round of inRounds(checkIns)) await upsertCheckIns(db, round);
}

export async function addHostFailures({ db }: Writing, failures: readonly HostFailure[]) {
  for (const round of inRounds(failures)) await upsertFailures(db, round);
}

/** PostgreSQL changes a row only once per statement. */
function inRounds<Row extends { name: string }>(rows: readonly Row[]): Row[][] {
  const rounds: Row[][] = [];
  let [previous, round] = ['', 0];
  for (const row of rows.toSorted((a, b) => ascending(a.name, b.name))) {
    round = row.name === previous ? round + 1 : 0;
    previous = row.name;
    (rounds[round] ??= []).push(row);
  }
  return rounds;
}

/** What a change by a person does to the list of hosts. */
export interface HostsUpdate {
  /** They have got a login, so their failures are recorded from now on. */
  readonly expected?: readonly string[];
  /** They have lost a login, so their silence is no news. A check-in by another login ends that. */
  readonly retired?: readonly string[];
  readonly removed?: readonly string[];
  readonly removedZone?: string;
}

export async function updateHosts({ db }: Writing, update: HostsUpdate, time: number) {
  const { expected = [], retired = [], removed = [], removedZone } = update;
  await insertExpected(
    db,
    expected.map((name) => ({ name, sampled: time })),
  );
  await inPieces(retired, (names) =>
    db.updateTable('history_hosts').set({ offline: 1 }).where('name', 'in', names),
  );
  await inPieces(removed, (names) => db.deleteFrom('history_hosts').where('name', 'in', names));
  if (removedZone !== undefined)
    await db.deleteFrom('history_hosts').where('zone', '=', removedZone).execute();
}

export async function countUnknownLogins({ db }: Writing, rows: readonly UnknownLoginRow[]) {
  if (rows.length === 0) return;
  await upsertUnknownLogins(db, rows);
  const newest = db
    .selectFrom('history_unknown_logins')
    .select('client')
    .orderBy('time', 'desc')
    .limit(MAX_UNKNOWN_CLIENTS);
  await db.deleteFrom('history_unknown_logins').where('client', 'not in', newest).execute();
}

export function unknownLogins(db: Db, { since, limit }: { since: number; limit: number }) {
  const recent = db.selectFrom('history_unknown_logins').selectAll().where('time', '>=', since);
  return recent.orderBy('time', 'desc').limit(limit).execute();
}

export function findHosts(db: Db, names: readonly string[]): Promise<HostRow[]> {
  return inPieces(names, (some) =>
    db.selectFrom('history_hosts').selectAll().where('name', 'in', some),
  );
}

export interface HostScan {
  /** `troubled` hosts are failing, or have been reported. */
  readonly which: 'to-review' | 'troubled' | { readonly quietSince: number };
  readonly after: string;
  readonly limit: number;
}

/** The next hosts in the order of their names. */
export function scanHosts(db: Db, { which, after, limit }: HostScan): Promise<HostRow[]> {
  const hosts = db
    .selectFrom('history_hosts')
    .selectAll()
    .where('name', '>', after)
    .orderBy('name')
    .limit(limit);
  if (which === 'to-review') return hosts.where(sql<boolean>`review = 1`).execute();
  if (which === 'troubled')
    return hosts.where(sql<boolean>`(failing = 1 or alert is not null)`).execute();
  return hosts
    .where(
      sql<boolean>`(failing = 1 and coalesce(alert, '') != 'failing'
      or alert is null and offline = 0 and seen between 1 and ${which.quietSince})`,
    )
    .execute();
}

export interface AlertChange {
  /** The host as it was read. If it is no longer so, nothing is changed. */
  readonly host: Pick<HostRow, 'name' | 'seen' | 'alert' | 'failure_time'>;
  readonly alert: HostRow['alert'];
  readonly notice?: StateChange['notice'];
}

const upsertAlerts = bulkInsert(
  'history_hosts',
  ['name', 'alert', 'alert_seen', 'review'],
  (insert) =>
    insert.onConflict((conflict) =>
      conflict.column('name').doUpdateSet({
        alert: given('alert'),
        alert_seen: given('alert_seen'),
        review: given('review'),
      }),
    ),
);

/** Sets alerts together with their notices, so that each is sent once, by whichever gateway is first. */
export async function changeAlerts(
  writing: Writing,
  { changes, time }: { changes: readonly AlertChange[]; time: number },
): Promise<void> {
  const rows = await inPieces(changes, (some) =>
    writing.db
      .selectFrom('history_hosts')
      .select(['name', 'seen', 'alert', 'failure_time'])
      .where(
        'name',
        'in',
        some.map(({ host }) => host.name),
      ),
  );
  const current = new Map(rows.map((row) => [row.name, row]));
  const notices: StateChange['notice'][] = [];
  const updates = changes.flatMap(({ host, alert, notice }) => {
    const row = current.get(host.name);
    if (row?.alert !== host.alert) return [];
    // A check-in since then outdates an alert, but only confirms that the host is back.
    const hasCalled = row.seen !== host.seen;
    if (hasCalled && alert !== null) return [];
    notices.push(notice);
    const review = Number(row.failure_time !== host.failure_time);
    return { name: host.name, alert, alert_seen: host.seen, review };
  });
  await upsertAlerts(writing.db, updates);
  await addNotices(writing, groupNotices(notices, time));
}

/** Deletes what is known of hosts and clients that have not called since that time. */
export async function trimHosts({ db }: Writing, before: number): Promise<void> {
  await db
    .deleteFrom('history_hosts')
    .where('seen', '<', before)
    .where('sampled', '<', before)
    .where('failure_time', '<', before)
    .execute();
  await db.deleteFrom('history_unknown_logins').where('time', '<', before).execute();
}
