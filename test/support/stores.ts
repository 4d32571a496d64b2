import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { folderForTest } from './lifecycle.js';
import { launch, runOk } from './processes.js';

// A kind of store makes an empty one for the current test: `setting` is the value of `history`, and
// `sql`, `tables` and `lock` go through the database's own client.

/** Keeps a client's transaction open until the function that it returns is called. */
export async function holdLock(program, args, statements) {
  const client = launch(program, args, { keepsInput: true });
  const release = () => (client.child.stdin.end(), client.exited);
  onTestFinished(release);
  client.child.stdin.write(`${statements}; select 'held';\n`);
  await client.until('it holds the lock', () => client.stdout.includes('held'));
  return release;
}

export function sqliteStore(path = join(folderForTest(), 'history.db')) {
  const args = ['-bail', '-cmd', '.timeout 20000', path];
  const sql = async (input) => (await runOk('sqlite3', args, { input })).trim();
  return {
    setting: path,
    sql,
    tables: () => sql("select name from sqlite_master where type = 'table'"),
    lock: () => holdLock('sqlite3', args, 'begin immediate'),
  };
}

let databases = 0;

/** A new database in a server from `startPostgres`. */
export async function postgresStore(server) {
  const database = `history${++databases}`;
  const client = ['-XqAt', '-v', 'ON_ERROR_STOP=1', '-h', join(server.socket, '..')];
  const as = (user, name) => [...client, '-p', String(server.port), name, user];
  await runOk('psql', as('postgres', 'postgres'), {
    input: `create database ${database} owner dyndns`,
  });
  const args = as('dyndns', database);
  const sql = async (input) => (await runOk('psql', args, { input })).trim();
  return {
    setting: server.url({ database }),
    sql,
    tables: () => sql("select tablename from pg_tables where schemaname = 'public'"),
    lock: () => holdLock('psql', args, 'begin; lock history_schema in exclusive mode'),
  };
}
