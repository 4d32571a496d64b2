import type { Socket } from 'node:net';
import type { Database } from '../../config/sql-values.js';
import { systemCode } from '../../errors/gateway-error.js';
import { readTextFile } from '../../util/text-file.js';

export type Cell = string | number | Buffer | null;

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

/** One connection, in the terms that both kinds of database share. */
export interface Driver {
  /** Starts a read-only transaction that sees the database as it is now. */
  begin(queryTimeMs: number): Promise<void>;
  /** Runs a statement of ours. */
  command(text: string): Promise<unknown>;
  /** Runs one prepared statement, so that a value is never part of its text. */
  select(text: string, values: string[]): Promise<Table>;
  end(): Promise<void>;
}

const MAX_CA_FILE_SIZE = 4 * 1024 * 1024;
const BYTEA = 17;

/**
 * Loads a driver, and returns its connect function. The caller owns the socket, so it can cut off a
 * server that has stopped answering. `onLost` is called for a failure between two queries.
 */
export function loadDriver(database: Database): Promise<Connect> {
  return database.kind === 'mysql' ? loadMysql(database) : loadPostgres(database);
}

type Connect = (socket: Socket, onLost: (error: unknown) => void) => Promise<Driver>;

async function loadMysql(database: Database): Promise<Connect> {
  const { createConnection } = await import('mysql2/promise');
  const { host, port, user, password, name, socket: path } = database;
  const tls = tlsOptions(database);
  return async (socket, onLost) => {
    const connection = await createConnection({
      ...{ host, user, password, database: name },
      ...(tls && { ssl: { ...tls, verifyIdentity: tls.rejectUnauthorized } }),
      stream: socket.connect(path === undefined ? { host, port } : { path }).setNoDelay(),
      connectTimeout: 0,
      flags: ['-LOCAL_FILES'],
      rowsAsArray: true,
      supportBigNumbers: true,
      dateStrings: true,
      jsonStrings: true,
    });
    connection.on('error', onLost);
    return {
      async begin(queryTimeMs) {
        // MariaDB and MySQL each have their own name for the time limit.
        await connection
          .query(`SET SESSION max_statement_time = ${queryTimeMs / 1000}`)
          .catch((error: unknown) => {
            if (systemCode(error) !== 'ER_UNKNOWN_SYSTEM_VARIABLE') throw error;
            return connection.query(`SET SESSION max_execution_time = ${queryTimeMs}`);
          });
        await connection.query(
          'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY',
        );
        await connection.query('START TRANSACTION WITH CONSISTENT SNAPSHOT');
      },
      command: (text) => connection.query(text),
      async select(text, values) {
        const [rows, fields] = await connection.execute(text, values);
        if (!Array.isArray(rows)) return { columns: [], rows: [] };
        return { columns: fields.map((field) => field.name), rows: rows as unknown as Cell[][] };
      },
      end: () => connection.end(),
    };
  };
}

async function loadPostgres(database: Database): Promise<Connect> {
  const { Client, types } = await import('pg');
  const options = postgresOptions(database);
  const parseBytes = types.getTypeParser(types.builtins.BYTEA) as (text: string) => Buffer;
  return async (socket, onLost) => {
    const client = new Client({
      ...options,
      stream: () => socket,
      types: { getTypeParser: (type: number) => (type === BYTEA ? parseBytes : String) },
    });
    client.on('error', onLost);
    await client.connect();
    return {
      async begin(queryTimeMs) {
        // The snapshot is taken at the first SELECT. The transaction then idles while a zone is changed.
        await client.query(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
          SET LOCAL statement_timeout = ${queryTimeMs};
          SET LOCAL idle_in_transaction_session_timeout = 0;
          SELECT 1`);
      },
      command: (text) => client.query(text),
      async select(text, values) {
        const query = { text, values, rowMode: 'array', queryMode: 'extended' } as const;
        const { rows, fields } = await client.query<Cell[]>(query);
        return { columns: fields.map((field) => field.name), rows };
      },
      end: () => client.end(),
    };
  };
}

/** How pg reaches the database and logs in. */
export function postgresOptions(database: Database) {
  const { host, port, user, password, name, socket: path } = database;
  return {
    ...{ user, password, database: name, ssl: tlsOptions(database) ?? false },
    ...(path === undefined ? { host, port } : postgresSocket(path, port)),
    application_name: 'dyndns',
  };
}

/** pg takes the socket's folder as its host, and adds `.s.PGSQL.PORT` itself. */
function postgresSocket(path: string, port: number): { host: string; port: number } {
  const [, folder, number] = /^(.*)\/\.s\.PGSQL\.(\d+)$/.exec(path) ?? [];
  return folder ? { host: folder, port: Number(number) } : { host: path, port };
}

function tlsOptions({ sslMode, caFile }: Database) {
  if (sslMode === 'disable') return undefined;
  return {
    rejectUnauthorized: sslMode === 'verify-full',
    ...(caFile !== undefined && { ca: readTextFile(caFile, { maxBytes: MAX_CA_FILE_SIZE }) }),
  };
}
