import { existsSync } from 'node:fs';
import { access, constants, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import lockfile from 'proper-lockfile';
import { describeCause } from '../errors/causes.js';
import { GatewayError } from '../errors/gateway-error.js';

// Long enough to outwait the lock of a killed process, which counts as stale after 10 s.
const LOCK_RETRIES = { retries: 400, minTimeout: 20, maxTimeout: 100, randomize: true };

/** Runs `work` while no other process does so for this file, which need not exist yet. */
export async function withFileLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  let release: () => Promise<void>;
  try {
    const target = await followLinks(path);
    // The library would retry even a missing or read-only folder until its time is up.
    await access(dirname(target), constants.W_OK);
    release = await lockfile.lock(target, { realpath: false, retries: LOCK_RETRIES });
  } catch (cause) {
    throw new GatewayError('failed', `Cannot lock ${path}: ${describeCause(cause)}.`, { cause });
  }
  try {
    return await work();
  } finally {
    await release();
  }
}

/**
 * Replaces a file so that readers see all of the old or all of the new, even after a crash. The
 * owner stays, and so does the mode unless one is given. A new file gets mode 600, and from root
 * the owner of its folder, who would otherwise be locked out.
 */
export async function replaceFile(
  path: string,
  content: string | Buffer,
  { mode }: { mode?: number } = {},
): Promise<void> {
  const target = await followLinks(path);
  const temporary = `${target}.${process.pid}.tmp`;
  try {
    const previous = existsSync(target) ? await stat(target) : undefined;
    const owner = previous ?? (process.getuid?.() === 0 ? await stat(dirname(target)) : undefined);
    // In another user's folder, a link that lies ready under this name must not be followed.
    await rm(temporary, { force: true });
    const file = await open(temporary, 'wx', 0o600);
    try {
      await file.writeFile(content);
      if (owner) await file.chown(owner.uid, owner.gid);
      await file.chmod(mode ?? (previous ? previous.mode & 0o7777 : 0o600));
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
    const folder = await open(dirname(target), 'r');
    await folder.sync().finally(() => folder.close());
  } catch (cause) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw new GatewayError('failed', `Cannot write ${path}: ${describeCause(cause)}.`, { cause });
  }
}

/** Why this process cannot lock and replace the file, if it cannot. Worded to follow a colon. */
export async function whyNotReplaceable(path: string): Promise<string | undefined> {
  try {
    const target = await followLinks(path);
    await access(dirname(target), constants.W_OK);
    // Only root can give the new file the owner of the old.
    const user = process.getuid?.() ?? 0;
    const isForeign = user !== 0 && existsSync(target) && (await stat(target)).uid !== user;
    return isForeign ? 'it belongs to another user' : undefined;
  } catch (error) {
    return describeCause(error);
  }
}

async function followLinks(path: string): Promise<string> {
  return existsSync(path) ? realpath(path) : path;
}
