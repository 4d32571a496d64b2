import { CompiledQuery, type InsertQueryBuilder } from 'kysely';
import type { Db, Tables } from './schema.js';

/** A transaction that excludes all other writers, so it may read and then write. */
export interface Writing {
  readonly db: Db;
  /** The next ID for any table. None is used twice. */
  nextId: number;
  /** The estimated size of all events. */
  bytes: number;
}

// Statements are made for only these numbers of rows, so that they can be prepared once.
const ROWS_PER_STATEMENT = [64, 8, 1];
const VALUES_PER_LIST = 500;

type Insert<Table extends keyof Tables> = InsertQueryBuilder<Tables, Table, unknown>;

/** Makes a function that inserts many rows quickly. `finish` may add a clause without parameters. */
export function bulkInsert<Table extends keyof Tables, Column extends keyof Tables[Table]>(
  table: Table,
  columns: readonly Column[],
  finish: (insert: Insert<Table>) => Insert<Table> = (insert) => insert,
) {
  const texts = new Map<number, string>();
  const sample = Object.fromEntries(columns.map((column) => [column, 0]));

  return async (db: Db, rows: readonly Pick<Tables[Table], Column>[]): Promise<void> => {
    let start = 0;
    for (const size of ROWS_PER_STATEMENT) {
      for (; start + size <= rows.length; start += size) {
        const text =
          texts.get(size) ??
          finish(db.insertInto(table).values(Array(size).fill(sample) as never)).compile().sql;
        texts.set(size, text);
        const values: unknown[] = [];
        for (const row of rows.slice(start, start + size))
          for (const column of columns) values.push(row[column]);
        await db.executeQuery(CompiledQuery.raw(text, values));
      }
    }
  };
}

/** Runs a query for each piece of a list that may be too long for one `in`, and joins the results. */
export async function inPieces<Value, Row>(
  values: readonly Value[],
  query: (piece: Value[]) => { execute(): Promise<Row[]> },
): Promise<Row[]> {
  const rows: Row[] = [];
  for (let start = 0; start < values.length; start += VALUES_PER_LIST)
    for (const row of await query(values.slice(start, start + VALUES_PER_LIST)).execute())
      rows.push(row);
  return rows;
}
