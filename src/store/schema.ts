import { sql, type Kysely } from 'kysely';

// Times are milliseconds since the epoch. Flags are 0 or 1, since SQLite has no booleans.

export type EventKind =
  | 'records'
  | 'address'
  | 'expire'
  | 'zone'
  | 'account'
  | 'key'
  | 'device'
  | 'sign-in'
  | 'failure'
  | 'gap';

export interface EventRow {
  id: number;
  /** For a repeated failure, that of the latest. */
  time: number;
  first_time: number;
  count: number;
  kind: EventKind;
  action: string | null;
  actor: string | null;
  via: string | null;
  client: string | null;
  zone: string | null;
  /** The host, key or zone that it is about. The names in its parts are in `history_keys`. */
  name: string | null;
  outcome: string;
  reason: string | null;
  failed: number;
  /** People's events are kept longer than those of devices. */
  by_person: number;
  /** Finds the row again, for a commit's next part or a failure's next repeat. */
  token: string | null;
  /** The changes of an event that has no parts. */
  changes: string | null;
  change_count: number;
  /** JSON. */
  details: string | null;
  bytes: number;
}

/** The changes of one UPDATE. */
export interface PartRow {
  event_id: number;
  part: number;
  /** Orders the parts of all events, which may overlap in time. */
  position: number;
  changes: string;
  bytes: number;
}

/** What is known of a device's host, apart from its events. */
export interface HostRow {
  name: string;
  zone: string | null;
  /** The last successful check-in, or 0. */
  seen: number;
  client: string | null;
  agent: string | null;
  login: string | null;
  protocol: string | null;
  /** No further check-in is expected: it went offline, has lost its login, or is an alias. */
  offline: number;
  /** The latest check-ins, and the periods that had one. check-ins.ts has their formats. */
  recent: string;
  periods: number;
  /** When `recent` last grew, or else when the row was made. */
  sampled: number;
  /** No check-in has succeeded since the last failure. */
  failing: number;
  failure_time: number;
  failure_reason: string | null;
  failure_client: string | null;
  failure_count: number;
  /** What was last reported of it, and its `seen` at that time. */
  alert: 'silent' | 'failing' | null;
  alert_seen: number;
  /** It may need another alert. */
  review: number;
}

export interface UnknownLoginRow {
  client: string;
  first_time: number;
  time: number;
  count: number;
}

/** Something to notify of, which is not yet addressed to any target. */
export interface NoticeRow {
  id: number;
  time: number;
  type: string;
  /** A JSON array. */
  items: string;
}

export interface DeliveryRow {
  id: number;
  /** One message of a lane is sent at a time. */
  lane: string;
  target: string;
  /** JSON. */
  message: string;
  created: number;
  due: number;
  attempts: number;
  /** The target's later messages wait for it. */
  blocks: number;
}

export interface Tables {
  history_schema: { version: number; next_id: number; bytes: number };
  history_events: EventRow;
  history_parts: PartRow;
  history_keys: { key: string; time: number; event_id: number; part: number };
  history_hosts: HostRow;
  history_unknown_logins: UnknownLoginRow;
  history_states: { key: string; value: string; time: number };
  history_notices: NoticeRow;
  history_deliveries: DeliveryRow;
}

export type Db = Kysely<Tables>;

/** Where the two databases differ in a table's definition. */
export interface Dialect {
  /** The type of a 64-bit primary key. */
  readonly id: string;
  /** Stores a table in the order of its primary key, if the database can. */
  readonly clustered: string;
}

/** Each entry takes the schema one version further. One that is released never changes. */
export const MIGRATIONS: readonly ((dialect: Dialect) => string[])[] = [
  ({ id, clustered }) => [
    `create table history_schema (version integer not null, next_id bigint not null, bytes bigint not null)`,
    `insert into history_schema values (0, 1, 0)`,

    `create table history_events (
      id ${id} primary key, time bigint not null, first_time bigint not null, count bigint not null,
      kind text not null, action text, actor text, via text, client text, zone text, name text,
      outcome text not null, reason text, failed integer not null, by_person integer not null,
      token text, changes text, change_count bigint not null, details text, bytes bigint not null)`,
    // A device's change enters only the first four indexes.
    `create index history_by_time on history_events (time)`,
    `create index history_by_name on history_events (name, time) where name is not null`,
    `create index history_by_zone on history_events (zone, time)`,
    `create index history_by_actor on history_events (actor, time)`,
    `create index history_failed_by_time on history_events (time) where failed = 1`,
    `create index history_failed_by_zone on history_events (zone, time) where failed = 1`,
    `create index history_failed_by_actor on history_events (actor, time) where failed = 1`,
    `create index history_people_by_time on history_events (time) where by_person = 1`,
    `create index history_people_by_zone on history_events (zone, time) where by_person = 1`,
    `create index history_records_by_zone on history_events (zone, time) where kind = 'records'`,
    `create unique index history_by_token on history_events (token) where token is not null`,

    `create table history_parts (
      event_id bigint not null, part integer not null, position bigint not null,
      changes text not null, bytes bigint not null, primary key (event_id, part))`,

    `create table history_keys (
      key text not null, time bigint not null, event_id bigint not null, part integer not null,
      primary key (key, time, event_id, part)) ${clustered}`,
    `create index history_keys_by_event on history_keys (event_id, part)`,

    `create table history_hosts (
      name text primary key, zone text, seen bigint not null default 0,
      client text, agent text, login text, protocol text, offline integer not null default 0,
      recent text not null default '', periods bigint not null default 0,
      sampled bigint not null default 0, failing integer not null default 0,
      failure_time bigint not null default 0, failure_reason text, failure_client text,
      failure_count bigint not null default 0, alert text, alert_seen bigint not null default 0,
      review integer not null default 0) ${clustered}`,
    `create index history_hosts_to_review on history_hosts (name) where review = 1`,

    `create table history_unknown_logins (
      client text primary key, first_time bigint not null, time bigint not null, count bigint not null)`,
    `create table history_states (key text primary key, value text not null, time bigint not null)`,
    `create table history_notices (
      id ${id} primary key, time bigint not null, type text not null, items text not null)`,
    `create table history_deliveries (
      id ${id} primary key, lane text not null, target text not null, message text not null,
      created bigint not null, due bigint not null, attempts integer not null, blocks integer not null)`,
    `create index history_deliveries_by_lane on history_deliveries (lane, id)`,
    `create index history_deliveries_by_target on history_deliveries (target, id)`,
  ],
];

/** Applies the migrations after `version`, in the caller's transaction. */
export async function migrate(db: Db, dialect: Dialect, version: number): Promise<void> {
  for (const migration of MIGRATIONS.slice(version))
    for (const statement of migration(dialect)) await sql.raw(statement).execute(db);
  await db.updateTable('history_schema').set({ version: MIGRATIONS.length }).execute();
}
