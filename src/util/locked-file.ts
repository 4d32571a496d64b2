import fs, { existsSync, fstatSync, statSync } from 'node:fs';
import { access, constants, open, readdir, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import lockfile from 'proper-lockfile';
import { describeCause, failedError, GatewayError, systemCode } from '../errors/gateway-error.js';
import { Mutex, poll } from './concurrency.js';

// The holder renews its lock every second, so that the lock of a killed process is soon taken over.
const LOCK_TIMES = { update: 1000, stale: 5000 };

/** The callers in this process wait for each other without polling. */
const mutexes = new Map<string, Mutex>();
/** For each file that this process has locked, a function that throws if the lock is lost. */
const lockChecks = new Map<string, () => void>();

interface LockOptions {
  /** What the process waits for, worded to follow "Waiting for". */
  readonly holder?: string;
  readonly waitMs?: number;
  /** Called once, if the lock is not free within a second. */
  readonly onWait?: ((message: string) => void) | undefined;
}

/**
 * Runs `work` while nothing else does so for this file, which need not exist yet. A process that
 * stalls can lose the lock. Then `replaceFile` refuses to write the file, and `assertLocked` throws.
 */
export async function withFileLock<T>(
  path: string,
  work: (assertLocked: () => void) => Promise<T>,
  options: LockOptions = {},
): Promise<T> {
  const target = await followLinks(path);
  const mutex = mutexes.get(target) ?? new Mutex();
  mutexes.set(target, mutex);
  return mutex.run(async () => {
    const lock = await acquire(target, options).catch((cause: unknown) => {
      throw failedError(`Cannot lock ${path}: ${describeCause(cause)}.`, { cause });
    });
    const assertLocked = () => {
      if (!lock.isLost()) return;
      const message = `This change stalled, and another process took over the lock on ${path}. Try again.`;
      throw failedError(message);
    };
    lockChecks.set(target, assertLocked);
    try {
      return await work(assertLocked);
    } finally {
      lockChecks.delete(target);
      await lock.release();
    }
  });
}

async function acquire(target: string, options: LockOptions) {
  const { holder = `another process to finish with ${target}`, waitMs = 40_000, onWait } = options;
  // The lock is a folder. While we keep it open, another process's lock cannot get its inode number.
  let folder: number | undefined;
  const isLost = () =>
    folder !== undefined &&
    fstatSync(folder).ino !== statSync(`${target}.lock`, { throwIfNoEntry: false })?.ino;
  // The library notices a takeover only later, and would remove the new holder's lock meanwhile.
  const rmdir = (path: string, done: fs.NoParamCallback) =>
    isLost() ? done(null) : fs.rmdir(path, done);
  const settings = { ...LOCK_TIMES, realpath: false, fs: { ...fs, rmdir }, onCompromised() {} };
  const attempt = () =>
    lockfile.lock(target, settings).catch((error: unknown) => {
      if (systemCode(error) !== 'ELOCKED') throw error;
    });
  const unlock = await poll(attempt, waitMs, () => onWait?.(`Waiting for ${holder}.`));
  if (!unlock) throw new Error(`gave up waiting for ${holder}`);
  const opened = (folder = fs.openSync(`${target}.lock`, 'r'));
  // The work is done by then, and a lock that cannot be removed becomes stale.
  const release = () => Promise.allSettled([unlock()]).then(() => fs.closeSync(opened));
  return { isLost, release };
}

/**
 * Replaces a file so that readers see all of the old or all of the new, even after a crash. The
 * owner stays, and so does the mode unless one is given. A new file gets mode 600, and from root
 * the owner of its folder, who would otherwise be locked out.
 */
export async function replaceFile(
  path: string,
  content: string | Buffer,
  { mode, inheritsOwner = true }: { mode?: number; inheritsOwner?: boolean } = {},
): Promise<void> {
  const target = await followLinks(path);
  const temporary = temporaryPath(target);
  try {
    await removeAbandonedFiles(dirname(target));
    const previous = existsSync(target) ? await stat(target) : undefined;
    const isHandedOver = inheritsOwner && process.getuid?.() === 0;
    const owner = previous ?? (isHandedOver ? await stat(dirname(target)) : undefined);
    // In another user's folder, a link that already has this name must not be followed.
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
    lockChecks.get(target)?.();
    await rename(temporary, target);
    const folder = await open(dirname(target), 'r');
    await folder.sync().finally(() => folder.close());
  } catch (cause) {
    await rm(temporary, { force: true }).catch(() => undefined);
    if (cause instanceof GatewayError) throw cause;
    throw failedError(`Cannot write ${path}: ${describeCause(cause)}.`, { cause });
  }
}

/** If this process is killed, the next `replaceFile` in the same folder removes a file of this name. */
export function temporaryPath(path: string): string {
  return `${path}.dyndns-${process.pid}.tmp`;
}

async function removeAbandonedFiles(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    const pid = /\.dyndns-(\d+)\.tmp$/.exec(name)?.[1];
    if (pid === undefined) continue;
    try {
      process.kill(Number(pid), 0);
    } catch (error) {
      if (systemCode(error) === 'ESRCH') await Promise.allSettled([rm(join(folder, name))]);
    }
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

/** Waits for a running change of the file, and removes the lock of one that was killed. */
export async function waitUntilUnlocked(path: string | undefined): Promise<void> {
  if (path !== undefined && existsSync(`${await followLinks(path)}.lock`))
    await Promise.allSettled([withFileLock(path, () => Promise.resolve())]);
}

async function followLinks(path: string): Promise<string> {
  return existsSync(path) ? realpath(path) : path;
}
