import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, rmSync, statSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from '../../../dns/endpoint.js';
import { describeCause, systemCode } from '../../../errors/causes.js';
import { GatewayError, hasCode } from '../../../errors/gateway-error.js';
import { deadlineIn, timeLeft } from '../../../util/deadline.js';
import { withFileLock } from '../../../util/locked-file.js';
import type { DataFolder } from './data-folder.js';

// Who uses a data folder shows by two named pipes, since the kernel knows whether a pipe has a
// reader: unlike a process id in a file, that is never stale, whatever was killed or restarted.
// `lock` is open in whoever runs named, and in named itself. `control` is open in `dyndns serve`.
const LOCK = 'lock';
const CONTROL = 'control';
const ADDRESSES = 'serve.json';

const WAIT_MS = 120_000;
const QUIET_WAIT_MS = 1000;
const POLL_MS = 25;

/** Where a running `dyndns serve` really is, which its environment may have decided. */
export interface ServeAddresses {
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

  /** Tells commands to use this process's named, and takes their requests to reload. */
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
  const deadline = deadlineIn(WAIT_MS);
  const holder = `another process to finish with ${folder.path}`;
  let told = false;
  while (timeLeft(deadline) > 0) {
    const outcome = await tryClaim(folder).catch((cause: unknown) => {
      if (hasCode(cause, 'usage', 'failed')) throw cause;
      const message = `Cannot use ${folder.run}: ${describeCause(cause)}.`;
      throw new GatewayError('failed', message, { cause });
    });
    if (outcome) return outcome;
    if (!told && timeLeft(deadline) < WAIT_MS - QUIET_WAIT_MS) {
      onWait(`Waiting for ${holder}.`);
      told = true;
    }
    await sleep(POLL_MS);
  }
  const hint = `\`fuser -v ${join(folder.run, LOCK)}\` shows which.`;
  throw new GatewayError('failed', `Gave up waiting for ${holder}; ${hint}`);
}

/** Asks the folder's `dyndns serve` to give named the keys and zones again. */
export function requestReload(folder: DataFolder): void {
  if (!hasReader(join(folder.run, CONTROL), 'reload\n')) {
    throw new GatewayError('failed', 'dyndns serve has stopped.');
  }
}

async function tryClaim(folder: DataFolder): Promise<FolderClaim | ServeAddresses | undefined> {
  if (hasReader(join(folder.run, CONTROL))) {
    return JSON.parse(readFileSync(join(folder.run, ADDRESSES), 'utf8')) as ServeAddresses;
  }
  const lock = join(folder.run, LOCK);
  if (hasReader(lock)) return undefined;
  return withFileLock(lock, () =>
    Promise.resolve(
      hasReader(lock)
        ? undefined
        : new FolderClaim(folder, openPipe(folder, LOCK, constants.O_RDONLY)),
    ),
  );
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
