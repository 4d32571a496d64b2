import type { Db, Dialect } from './schema.js';

/** How long a write waits for the write of another process. */
export const LOCK_WAIT_MS = 2000;

/** What the store needs of SQLite and of PostgreSQL, beside the queries that they share. */
export interface Connection {
  readonly db: Db;
  readonly dialect: Dialect;
  hasSchema(): Promise<boolean>;
  /** Begins a transaction that excludes every other writer, in any process. */
  beginWrite(): Promise<void>;
  /** False once it has to be opened again. */
  isUsable(): boolean;
  /** Whether the error only means that another process is writing. */
  isBusy(error: unknown): boolean;
  /** Whether the values were refused, so that trying again cannot help. */
  isBadInput(error: unknown): boolean;
  /** Deals with an error of a query. Returns where it has moved a damaged file, if it has. */
  recover(error: unknown): string | undefined;
  /** Gives the space of deleted rows back. */
  shrink(): void;
  close(): void;
}
