import { readFileSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { hasMark, markPath, type Mark } from '../../backends/bind/zone-marks.js';
import type { Name } from '../../dns/name.js';
import { isStandardError } from '../../errors/gateway-error.js';
import { poll } from '../../util/concurrency.js';
import { replaceFile } from '../../util/locked-file.js';
import type { SavedZone, SavedZones } from './saved-zones.js';

const MARK_TEXTS = {
  added: 'dyndns zone add made this zone, and dyndns zone remove removes it.',
  adding: 'Run dyndns zone add or zone restore again to finish adding this zone.',
  signing: 'Run dyndns zone sign again to finish the signing of this zone.',
  removing: 'Run dyndns zone remove again to finish removing this zone.',
};

/** A BIND to which zones can be added. Each step can be repeated after an interruption. */
export abstract class ZoneServer {
  /** Where the zone files and their marks are. */
  abstract readonly folder: string;
  /** What all processes lock while they add, remove or sign a zone there. */
  abstract readonly lockPath: string;
  abstract readonly saved: SavedZones;

  /** Throws unless `delete` may be called for the zone. */
  abstract requireRemovable(zone: Name): Promise<void> | void;
  /** Throws if an earlier zone of this name has left records behind. */
  abstract requireNoFile(zone: Name): void;
  /** Writes the zone's file unless it exists, and resolves once the zone is served. */
  protected abstract load(zone: Name, text: string): Promise<void>;
  protected abstract unload(zone: Name): Promise<void>;

  /** Saves what a restore needs, before the zone is removed. */
  save({ file }: SavedZone, text: string): Promise<void> {
    return replaceFile(file, text);
  }

  /** The copy from which the zone is being restored, if a restore is unfinished. */
  restoringFrom(zone: Name): SavedZone | undefined {
    return this.saved.find(zone, this.readNote(zone, 'adding'));
  }

  /** The caller clears the mark `adding`. If a first attempt throws, nothing is left. */
  async create(zone: Name, text: string, from?: SavedZone): Promise<void> {
    if (this.hasMark(zone, 'adding')) return this.load(zone, text);
    this.requireNoFile(zone);
    // BIND would replay an old journal into the new zone.
    rmSync(`${this.fileOf(zone)}.jnl`, { force: true });
    await this.setMark(zone, 'adding', from?.id);
    try {
      await this.load(zone, text);
    } catch (error) {
      this.clearMark(zone, 'added');
      // This may fail for the same reason, and the first failure is the one to report.
      await Promise.allSettled([this.unload(zone)]);
      await this.discard(zone);
      throw error;
    }
  }

  /** Resolves once the zone is no longer served, and its files are gone. */
  async delete(zone: Name): Promise<void> {
    this.clearMark(zone, 'added');
    try {
      await this.unload(zone);
    } catch (error) {
      await this.setMark(zone, 'added');
      throw error;
    }
    await this.discard(zone);
  }

  hasMark(zone: Name, mark: Mark): boolean {
    return hasMark(this.folder, zone, mark);
  }

  /** `note` becomes the mark's second line. */
  setMark(zone: Name, mark: keyof typeof MARK_TEXTS, note = ''): Promise<void> {
    const text = `${MARK_TEXTS[mark]}\n${note}`;
    return replaceFile(markPath(this.folder, zone, mark), text, { mode: 0o644 });
  }

  readNote(zone: Name, mark: Mark): string | undefined {
    if (!this.hasMark(zone, mark)) return undefined;
    return readFileSync(markPath(this.folder, zone, mark), 'utf8').split('\n')[1];
  }

  clearMark(zone: Name, mark: Mark): void {
    rmSync(markPath(this.folder, zone, mark), { force: true });
  }

  protected fileOf(zone: Name): string {
    return join(this.folder, `${zone}.zone`);
  }

  /** Deletes the files of a zone that is not served. */
  protected async discard(zone: Name): Promise<void> {
    for (const ending of ['.jnl', '']) await rm(this.fileOf(zone) + ending, { force: true });
    this.clearMark(zone, 'adding');
  }
}

/** Repeats a query until it returns true or the time is up. A server that is reloading may fail to answer. */
export function pollServer(query: () => Promise<boolean>, limitMs: number): Promise<boolean> {
  const orFalse = (error: unknown) => {
    if (isStandardError(error)) return false;
    throw error;
  };
  return poll(() => query().catch(orFalse), limitMs);
}
