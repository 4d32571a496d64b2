import { Socket } from 'node:net';
import { Kysely, PostgresDialect, type PostgresPoolClient } from 'kysely';
import { Client, DatabaseError, types } from 'pg';
import { postgresOptions } from '../backends/sql-source/drivers.js';
import type { Database } from '../config/sql-values.js';
import { LOCK_WAIT_MS, type Connection } from './connection.js';

// Any number will do that other programs in the same database do not use.
const WRITE_LOCK = 0x64796e646e73;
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

  const only = { query: client.query.bind(client), release() {} } as PostgresPoolClient;
  const pool = { connect: () => Promise.resolve(only), end: () => Promise.resolve() };
  return {
    db: new Kysely({ dialect: new PostgresDialect({ pool }) }),
    dialect: { id: 'bigint', clustered: '' },
    async hasSchema() {
      const { rowCount } = await client.query(
        "select from pg_tables where tablename = 'history_schema' and schemaname = current_schema()",
      );
      return rowCount === 1;
    },
    beginWrite: async () =>
      void (await client.query(
        `begin isolation level read committed; select pg_advisory_xact_lock(${WRITE_LOCK})`,
      )),
    isUsable: () => !socket.destroyed,
    isBusy: () => false,
    recover(error) {
      // After a timeout on our side, the server may still be working on the query.
      if (!(error instanceof DatabaseError)) socket.destroy();
      return undefined;
    },
    // Autovacuum does it.
    shrink() {},
    close: () => void client.end().catch(() => undefined),
  };
}
