import { setTimeout as sleep } from 'node:timers/promises';
import type { Name } from '../../dns/name.js';
import { isStandardError } from '../../errors/gateway-error.js';
import { deadlineIn, timeLeft } from '../../util/deadline.js';

const POLL_MS = { first: 5, longest: 250 };

/** A DNS server to which zones can be added. */
export interface ZoneServer {
  /** What all processes lock while they add, remove or sign a zone there. */
  readonly lockPath: string;
  /** Resolves once the zone is served with the text's records. If it throws, nothing is left. */
  create(zone: Name, text: string, options: { signed: boolean }): Promise<void>;
  /** Throws unless `delete` may be called for the zone. */
  requireRemovable(zone: Name): Promise<void>;
  /** Resolves once the zone is no longer served, and its files are gone. */
  delete(zone: Name): Promise<void>;
  /** Keeps the text of a zone that is about to go, and gives the file's path. */
  saveExport(fileName: string, text: string): Promise<string>;
}

/** Asks until the answer is yes or the time is up. A server that is reloading may fail to answer. */
export async function pollUntil(
  ask: () => Promise<boolean> | boolean,
  limitMs: number,
): Promise<boolean> {
  const deadline = deadlineIn(limitMs);
  for (let pause = POLL_MS.first; ; pause = Math.min(2 * pause, POLL_MS.longest)) {
    try {
      if (await ask()) return true;
    } catch (error) {
      if (!isStandardError(error)) throw error;
    }
    if (timeLeft(deadline) === 0) return false;
    await sleep(pause);
  }
}
