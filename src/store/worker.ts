import { getPriority, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { sql } from 'kysely';
import { describeCause } from '../errors/gateway-error.js';
import { deadlineIn, Mutex, timeLeft } from '../util/concurrency.js';
import { LOCK_WAIT_MS, type Connection } from './connection.js';
import { READS, WRITES, type DeviceBatch } from './operations.js';
import { migrate, MIGRATIONS, type Db } from './schema.js';
import type { WorkerData, WorkerMessage, WorkerRequest } from './store.js';
import type { Writing } from './writing.js';

// The store's own thread. SQLite blocks while it waits for the disk, and devices must not.

const BUSY_PAUSE_MS = 10;
// A batch of this size comes only at some thousand requests a second.
const HEAVY_LOAD = { pieces: 50, priority: 6 };

const { location, readOnly } = workerData as WorkerData;
const post = (message: WorkerMessage) => parentPort?.postMessage(message);

/** Writes keep their order. While one waits for another process, reads can use the connection. */
const [writes, uses] = [new Mutex(), new Mutex()];
let current: Connection | undefined;
let isMigrated = false;

class BadInput extends Error {}

parentPort?.on('message', (request: WorkerRequest) => {
  const { id } = request;
  run(request).then(
    (result) => post({ id, result }),
    (error: unknown) => {
      const cause = describeCause(error).replace(/\.$/, '');
      post({ id, cause, isBadInput: error instanceof BadInput });
    },
  );
});

function run({ name, input, expires }: WorkerRequest): Promise<unknown> {
  if (name === 'close') return writes.run(() => uses.run(() => Promise.resolve().then(disconnect)));
  if (name === 'addDeviceBatch') giveWayUnderLoad(input as DeviceBatch);
  if (name in READS) {
    const read = READS[name as keyof typeof READS] as (db: Db, input: unknown) => Promise<unknown>;
    return withConnection({ expires, isWrite: false }, async ({ db }) => {
      await readCounters(db);
      return read(db, input);
    });
  }

  const write = WRITES[name as keyof typeof WRITES] as (
    writing: Writing,
    input: unknown,
  ) => Promise<unknown>;
  return writes.run(() =>
    withConnection({ expires, isWrite: true }, async (connection) => {
      const { db } = connection;
      const before = await readCounters(db);
      const writing = { db, nextId: before.next_id, bytes: before.bytes };
      const result = await write(writing, input).catch((error: unknown) => {
        const isBad = error instanceof TypeError || connection.isBadInput(error);
        throw isBad ? new BadInput(describeCause(error)) : error;
      });
      if (writing.nextId !== before.next_id || writing.bytes !== before.bytes)
        await db
          .updateTable('history_schema')
          .set({ next_id: writing.nextId, bytes: writing.bytes })
          .execute();
      if (name === 'trimEvents') connection.shrink();
      return result;
    }),
  );
}

/**
 * Where the cores are few, requests and the DNS server come first, and this thread takes the time that
 * is left. Only Linux has a priority for each thread.
 */
function giveWayUnderLoad({ checkIns }: DeviceBatch): void {
  if (process.platform !== 'linux' || checkIns.pieces.length < HEAVY_LOAD.pieces) return;
  try {
    if (getPriority() < HEAVY_LOAD.priority) setPriority(HEAVY_LOAD.priority);
  } catch {
    // A sandbox may forbid it, which costs only speed.
  }
}

/** Opens and migrates the store if need be, and tries again while another process writes. */
async function withConnection<T>(
  { expires, isWrite }: { expires: bigint; isWrite: boolean },
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const deadline = deadlineIn(LOCK_WAIT_MS);
  // Otherwise the work would pile up while the store is slow.
  const assertWanted = () => {
    if (process.hrtime.bigint() > expires) throw new Error('it does not answer in time');
  };
  const attempt = async () => {
    assertWanted();
    const connection = await connect();
    try {
      isMigrated ||= (await versionOf(connection)) === MIGRATIONS.length;
      if (isMigrated && !isWrite) return { result: await work(connection) };
      const result = await inTransaction(connection, async ({ db, dialect }) => {
        assertWanted();
        // Another process may be migrating too, so the version is read again under the lock.
        if (!isMigrated) await migrate(db, dialect, await versionOf(connection));
        return work(connection);
      });
      return { result };
    } catch (error) {
      // Someone may have emptied it.
      isMigrated = false;
      const setAside = connection.recover(error);
      if (setAside !== undefined) post({ setAside });
      else if (!connection.isBusy(error)) throw error;
      else if (timeLeft(deadline) === 0)
        throw new Error('another process keeps it locked', { cause: error });
      return undefined;
    }
  };
  for (;;) {
    const done = await uses.run(attempt);
    if (done) return done.result;
    await sleep(BUSY_PAUSE_MS);
  }
}

function disconnect(): void {
  current?.close();
  [current, isMigrated] = [undefined, false];
}

async function connect(): Promise<Connection> {
  if (current?.isUsable()) return current;
  disconnect();
  return (current =
    'path' in location
      ? (await import('./sqlite.js')).openSqlite(location.path, { readOnly })
      : await (await import('./postgres.js')).openPostgres(location));
}

async function versionOf(connection: Connection): Promise<number> {
  return (await connection.hasSchema()) ? (await readCounters(connection.db)).version : 0;
}

/** It runs before each operation, since a newer gateway may migrate a shared store at any time. */
async function readCounters(db: Db) {
  const row = await db.selectFrom('history_schema').selectAll().executeTakeFirstOrThrow();
  if (row.version <= MIGRATIONS.length) return row;
  throw new Error(
    `a newer dyndns has given it schema version ${row.version}, and this one knows only ${MIGRATIONS.length}. It is left as it is; upgrade dyndns`,
  );
}

async function inTransaction<T>(
  connection: Connection,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const { db } = connection;
  try {
    await connection.beginWrite();
    const result = await work(connection);
    await (readOnly ? sql`rollback` : sql`commit`).execute(db);
    return result;
  } catch (error) {
    await Promise.allSettled([sql`rollback`.execute(db)]);
    throw error;
  }
}
