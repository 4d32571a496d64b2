import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  existsSync,
  fchownSync,
  lstatSync,
  openSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { Kysely, SqliteDialect, type SqliteStatement } from 'kysely';
import Database from 'libsql';
import { systemCode } from '../errors/gateway-error.js';
import type { Connection } from './connection.js';
import { DAMAGED_SUFFIX } from './location.js';

const SIDE_FILES = ['-wal', '-shm'];
const MAX_STATEMENTS = 200;
// The zones' journals are often on the same disk, and the history must not take their last space.
const RESERVE = { bytes: 64 * 2 ** 20, share: 0.05 };

/** With `readOnly` it makes no file and moves none. A missing one reads as empty. */
export function openSqlite(path: string, { readOnly }: { readOnly: boolean }): Connection {
  if (!readOnly) createUnlessExists(path);
  const inode = inodeOf(path);
  if (inode === undefined) accessSync(dirname(path), constants.W_OK);
  const file = new Database(inode === undefined ? ':memory:' : path, { timeout: 50 });
  const number = (query: string) => Number((file.prepare(query).raw().get() as unknown[])[0]);
  let isPrepared = readOnly;

  // Preparing a statement costs more than running it.
  const statements = new Map<string, SqliteStatement>();
  const prepare = (text: string) => {
    if (statements.size > MAX_STATEMENTS) statements.clear();
    const statement = statements.get(text) ?? file.prepare(text);
    statements.set(text, statement);
    return statement;
  };
  // A statement that has failed cannot run again until libsql has dropped it.
  const forgetStatements = () => statements.clear();

  return {
    db: new Kysely({ dialect: new SqliteDialect({ database: { prepare, close() {} } }) }),
    dialect: { id: 'integer', clustered: 'without rowid' },
    hasSchema: () =>
      Promise.resolve(
        number("select count(*) from sqlite_master where name = 'history_schema'") > 0,
      ),
    beginWrite() {
      if (!isPrepared) {
        if (number('pragma page_count') === 0) file.exec('pragma auto_vacuum = incremental');
        file.exec(`pragma journal_mode = wal; pragma synchronous = full;
          pragma temp_store = memory; pragma journal_size_limit = ${8 * 2 ** 20}`);
        isPrepared = true;
      }
      if (inode !== undefined) assertRoom(dirname(path));
      file.exec('begin immediate');
      return Promise.resolve();
    },
    isUsable: () => inodeOf(path) === inode,
    isBusy: (error) => systemCode(error)?.startsWith('SQLITE_BUSY') === true,
    isBadInput: (error) => /^SQLITE_(?:CONSTRAINT|MISMATCH|TOOBIG)/.test(systemCode(error) ?? ''),
    recover(error) {
      forgetStatements();
      const isDamaged = /^SQLITE_(?:CORRUPT|NOTADB)/.test(systemCode(error) ?? '');
      // Another process may have moved it already.
      return isDamaged && !readOnly && inodeOf(path) === inode ? setAside(path) : undefined;
    },
    shrink() {
      if (number('pragma freelist_count') > number('pragma page_count') / 10)
        file.exec('pragma incremental_vacuum(5000)');
    },
    close() {
      forgetStatements();
      file.close();
    },
  };
}

function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}

/** SQLite gives its side files the mode and the owner of this one. */
function createUnlessExists(path: string): void {
  const folder = statSync(dirname(path));
  const isRootForOther = process.getuid?.() === 0 && folder.uid !== 0;
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (isRootForOther && existing?.isSymbolicLink())
    throw new Error("it is a link in another user's folder, which root does not follow");
  if (existing?.isFile() && existing.size === 0 && existing.uid === process.getuid?.())
    chmodSync(path, 0o600);
  if (existing) return;

  // These belong to a file that was deleted, and another process may still have them open. They are
  // listed first, since another process may make the new ones as soon as the file exists.
  const stale = SIDE_FILES.map((ending) => path + ending).filter((side) => existsSync(side));
  let file: number;
  try {
    file = openSync(path, 'wx', 0o600);
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return;
    throw error;
  }
  if (isRootForOther) fchownSync(file, folder.uid, folder.gid);
  closeSync(file);
  for (const side of stale) rmSync(side, { force: true });
}

function assertRoom(folder: string): void {
  const { bavail, blocks, bsize } = statfsSync(folder);
  if (bavail * bsize < Math.min(RESERVE.bytes, blocks * bsize * RESERVE.share))
    throw new Error('the disk is full, or nearly so');
}

function setAside(path: string): string {
  const aside = `${path}${DAMAGED_SUFFIX}${new Date().toISOString().replace(/[-:.]/g, '')}`;
  for (const ending of [...SIDE_FILES, ''])
    if (existsSync(path + ending)) renameSync(path + ending, aside + ending);
  return aside;
}
