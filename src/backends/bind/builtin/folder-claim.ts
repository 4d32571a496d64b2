import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, rmSync, statSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import type { Endpoint } from '../../../dns/endpoint.js';
import { describeCause, failedError, hasCode, systemCode } from '../../../errors/gateway-error.js';
import { poll } from '../../../util/concurrency.js';
import { withFileLock } from '../../../util/locked-file.js';
import type { DataFolder } from './data-folder.js';

// Two named pipes show who uses a data folder. The kernel knows whether a pipe has a reader, so
// unlike a process id in a file, this is never stale after a kill or a restart.
// `lock` is open in whoever runs named, and in named itself. `control` is open in `dyndns serve`.
const LOCK = 'lock';
const CONTROL = 'control';
const ADDRESSES = 'serve.json';

const WAIT_MS = 120_000;

/** Where a running `dyndns serve` listens. Its environment may have overridden the settings file. */
interface ServeAddresses {
  readonly dns: Endpoint;
  readonly url: string;
}

/** The sole right to run named in a data folder. */
export class FolderClaim {
  private control: Socket | undefined;

  /** `descriptor` keeps the claim for as long as any process has it open. */
  constructor(
    readonly folder: DataFolder,
    readonly descriptor: number,
  ) {}

  /** Lets commands use this process's named, and ask for a reload. */
  async share(addresses: ServeAddresses, onReload: () => void): Promise<void> {
    await this.folder.write(join(this.folder.run, ADDRESSES), JSON.stringify(addresses));
    // Open for writing too, or the pipe would end when the first command closes it.
    const fd = openPipe(this.folder, CONTROL, constants.O_RDWR);
    this.control = new Socket({ fd, writable: false }).on('data', onReload);
  }

  release(): void {
    this.control?.destroy();
    closeSync(this.descriptor);
  }
}

/**
 * Claims the folder, or finds the `dyndns serve` that has it. Waits for any other holder: a command,
 * or the named of a killed gateway, which is saving its zones.
 */
export async function claimFolder(
  folder: DataFolder,
  onWait: (message: string) => void,
): Promise<FolderClaim | ServeAddresses> {
  const holder = `another process to finish with ${folder.path}`;
  try {
    const outcome = await poll(
      () => tryClaim(folder),
      WAIT_MS,
      () => onWait(`Waiting for ${holder}.`),
    );
    if (outcome) return outcome;
  } catch (cause) {
    if (hasCode(cause, 'usage', 'failed')) throw cause;
    throw failedError(`Cannot use ${folder.run}: ${describeCause(cause)}.`, {
      cause,
    });
  }
  const hint = `\`fuser -v ${join(folder.run, LOCK)}\` shows which.`;
  throw failedError(`Gave up waiting for ${holder}; ${hint}`);
}

/** Asks the folder's `dyndns serve` to reload the keys and zones. */
export function requestReload(folder: DataFolder): void {
  if (!hasReader(join(folder.run, CONTROL), 'reload\n'))
    throw failedError('dyndns serve has stopped.');
}

async function tryClaim(folder: DataFolder): Promise<FolderClaim | ServeAddresses | undefined> {
  if (hasReader(join(folder.run, CONTROL))) {
    return JSON.parse(readFileSync(join(folder.run, ADDRESSES), 'utf8')) as ServeAddresses;
  }
  const lock = join(folder.run, LOCK);
  if (hasReader(lock)) return undefined;
  const claim = () => new FolderClaim(folder, openPipe(folder, LOCK, constants.O_RDONLY));
  return withFileLock(lock, () => Promise.resolve(hasReader(lock) ? undefined : claim()));
}

function isPipe(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFIFO() ?? false;
}

function openPipe(folder: DataFolder, name: string, access: number): number {
  const path = join(folder.run, name);
  if (!isPipe(path)) {
    // Some backup programs restore a pipe as a plain file.
    rmSync(path, { force: true });
    execFileSync('mkfifo', ['-m', '600', path], { stdio: 'pipe' });
    folder.handOver(path);
  }
  return openSync(path, access | constants.O_NONBLOCK);
}

function hasReader(path: string, message?: string): boolean {
  if (!isPipe(path)) return false;
  let descriptor;
  try {
    descriptor = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    if (message) writeSync(descriptor, message);
    return true;
  } catch (error) {
    if (systemCode(error) === 'ENXIO' || systemCode(error) === 'EPIPE') return false;
    throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
