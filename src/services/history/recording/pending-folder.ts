import { existsSync, lchownSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { StoreLocation } from '../../../config/history-values.js';
import type { Settings } from '../../../config/keywords.js';
import type { EntryUpdate } from '../../../store/operations.js';
import { replaceFile } from '../../../util/locked-file.js';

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
      if (!existsSync(this.path)) this.create();
      if (this.files().length >= MAX_FILES) return false;
      await replaceFile(join(this.path, `${first_time}-${token}.json`), JSON.stringify(update));
      return true;
    } catch {
      return false;
    }
  }

  /** Returns undefined if another process has taken the file. */
  async read(name: string): Promise<EntryUpdate | 'damaged' | undefined> {
    try {
      const update = JSON.parse(
        await readFile(join(this.path, name), 'utf8'),
      ) as Partial<EntryUpdate> | null;
      return update?.event && Array.isArray(update.parts) ? (update as EntryUpdate) : 'damaged';
    } catch (error) {
      return error instanceof SyntaxError ? 'damaged' : undefined;
    }
  }

  /** A file that stays is added again, which changes nothing. */
  async remove(name: string): Promise<void> {
    await Promise.allSettled([rm(join(this.path, name))]);
  }

  /** Returns false if another process has done it. */
  setAside(name: string): Promise<boolean> {
    const path = join(this.path, name);
    return rename(path, `${path}.damaged`).then(
      () => true,
      () => false,
    );
  }

  private create(): void {
    const { uid, gid } = statSync(dirname(this.path));
    // With `recursive` it is no error that another process was quicker.
    mkdirSync(this.path, { mode: 0o700, recursive: true });
    if (process.getuid?.() === 0) lchownSync(this.path, uid, gid);
  }
}
