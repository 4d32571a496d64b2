import { Socket } from 'node:net';
import { Kysely, PostgresDialect, type PostgresPoolClient } from 'kysely';
import { Client, DatabaseError, types } from 'pg';
import { postgresOptions } from '../backends/sql-source/drivers.js';
import type { Database } from '../config/sql-values.js';
import { LOCK_WAIT_MS, type Connection } from './connection.js';

// Any number will do that other programs in the same database do not use.
const WRITE_LOCK = 0x64796e646e73;
const LOCK_NOT_AVAILABLE = '55P03';
// A data exception, a broken constraint, or a value that is too long for an index.
const BAD_INPUT = /^(?:22|23|54)/;
const CONNECT_MS = 3000;
const QUERY_MS = 15_000;

export async function openPostgres(database: Database): Promise<Connection> {
  const socket = new Socket();
  const client = new Client({
    ...postgresOptions(database),
    stream: () => socket,
    connectionTimeoutMillis: CONNECT_MS,
    query_timeout: QUERY_MS,
  });
  client.setTypeParser(types.builtins.INT8, Number);
  client.setTypeParser(types.builtins.NUMERIC, Number);
  client.on('error', () => socket.destroy());
  try {
    await client.connect();
    // The second limit frees the lock of a gateway that hangs.
    await client.query(`set lock_timeout = ${LOCK_WAIT_MS};
      set idle_in_transaction_session_timeout = ${QUERY_MS}; set statement_timeout = ${QUERY_MS}`);
  } catch (error) {
    socket.destroy();
    throw error;
  }

  const query = (text: string, values: readonly unknown[] = []) =>
    client.query(text, values.map(toWhole)).catch((error: unknown) => {
      // After a timeout on our side, the server may still be working on the query.
      if (!(error instanceof DatabaseError)) socket.destroy();
      throw error;
    });
  const only = { query, release() {} } as unknown as PostgresPoolClient;
  const pool = { connect: () => Promise.resolve(only), end: () => Promise.resolve() };
  return {
    db: new Kysely({ dialect: new PostgresDialect({ pool }) }),
    dialect: { id: 'bigint', clustered: '' },
    async hasSchema() {
      const { rowCount } = await query(
        "select from pg_tables where tablename = 'history_schema' and schemaname = current_schema()",
      );
      return rowCount === 1;
    },
    async beginWrite() {
      await query(
        `begin isolation level read committed; select pg_advisory_xact_lock(${WRITE_LOCK})`,
      );
    },
    isUsable: () => !socket.destroyed,
    isBusy: (error) => stateOf(error) === LOCK_NOT_AVAILABLE,
    isBadInput: (error) => BAD_INPUT.test(stateOf(error)),
    recover: () => undefined,
    // Autovacuum does it.
    shrink() {},
    close: () => void client.end().catch(() => undefined),
  };
}

function stateOf(error: unknown): string {
  return (error instanceof DatabaseError && error.code) || '';
}

/** Every numeric column is an integer. Unlike SQLite, PostgreSQL refuses a fraction for one. */
function toWhole(value: unknown): unknown {
  return typeof value === 'number' ? Math.round(value) : value;
}
