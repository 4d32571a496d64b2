import { existsSync, lchownSync, mkdirSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { StoreLocation } from '../../config/history-values.js';
import type { Settings } from '../../config/keywords.js';
import type { EntryUpdate } from '../../store/operations.js';
import { replaceFile } from '../../util/locked-file.js';

const MAX_FILES = 2000;

/**
 * The events that the store could not take, a file each. A command cannot wait for the store to come
 * back, so whichever process next reaches it adds them.
 */
export class PendingFolder {
  readonly path: string;

  constructor(location: StoreLocation, { data_dir }: Settings) {
    this.path = 'path' in location ? `${location.path}.pending` : join(data_dir, 'history.pending');
  }

  /** Oldest first. */
  files(): string[] {
    try {
      const names = existsSync(this.path) ? readdirSync(this.path) : [];
      return names.filter((name) => name.endsWith('.json')).sort();
    } catch {
      return [];
    }
  }

  /** Replaces an earlier state of the same event. Returns false if it cannot be written. */
  async add(update: EntryUpdate): Promise<boolean> {
    const { first_time, token } = update.event;
    try {
      if (!existsSync(this.path)) {
        mkdirSync(this.path, { mode: 0o700 });
        const { uid, gid } = statSync(dirname(this.path));
        if (process.getuid?.() === 0) lchownSync(this.path, uid, gid);
      }
      if (this.files().length >= MAX_FILES) return false;
      await replaceFile(join(this.path, `${first_time}-${token}.json`), JSON.stringify(update));
      return true;
    } catch {
      return false;
    }
  }

  /** Returns undefined if another process has taken the file, or if it is damaged. */
  async read(name: string): Promise<EntryUpdate | undefined> {
    const path = join(this.path, name);
    try {
      return JSON.parse(await readFile(path, 'utf8')) as EntryUpdate;
    } catch (error) {
      if (error instanceof SyntaxError) await Promise.allSettled([rename(path, `${path}.damaged`)]);
      return undefined;
    }
  }

  async remove(name: string): Promise<void> {
    try {
      await rm(join(this.path, name), { force: true });
      rmdirSync(this.path);
    } catch {
      // The folder has other files. One that stays is added again, which changes nothing.
    }
  }
}
