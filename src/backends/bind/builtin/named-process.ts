import { spawn, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import { describeCause } from '../../../errors/gateway-error.js';
import type { FolderClaim } from './folder-claim.js';

// Leaves a watcher behind and becomes named. The watcher's input is a pipe from the gateway, which
// closes however the gateway ends, and then it stops its process group: named and itself.
const WATCHED = `exec 4<&0
(read -r _ <&4; kill -TERM 0) >/dev/null 2>&1 3<&- &
exec "$@" </dev/null 4<&-`;

const STOP_MS = 30_000;
const LINES_KEPT = 8;

export interface NamedOptions {
  readonly program: string;
  readonly config: string;
  readonly claim: FolderClaim;
  /** Whether named must open its ports before it gives up root. */
  readonly lowPorts: boolean;
  /** Logs everything, even before named has read where its log should go. */
  readonly verbose?: boolean;
  readonly onLine?: (line: string) => void;
}

/** One run of named. It cannot outlive this process. */
export class NamedProcess {
  /** Resolves once named has ended, with its exit code or signal. */
  readonly ended: Promise<string>;
  /** Whether named got as far as serving. */
  readonly started: Promise<boolean>;
  /** The end of its log. */
  readonly lastLines: string[] = [];
  private readonly child: ChildProcess;

  constructor({ program, config, claim, lowPorts, verbose, onLine }: NamedOptions) {
    const { path, owner } = claim.folder;
    const asUser = owner && lowPorts ? ['-u', String(owner.uid)] : [];
    const command = [program, verbose ? '-g' : '-f', '-c', config, ...asUser];
    this.child = spawn('/bin/sh', ['-c', WATCHED, 'named-watcher', ...command], {
      cwd: path,
      // In a group of its own it gets no Ctrl-C, and so can serve the requests that are under way.
      detached: true,
      stdio: ['pipe', 'ignore', 'pipe', claim.descriptor],
      ...(!lowPorts && owner),
    });
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => resolve(describeCause(error)));
      this.child.on('close', (code, signal) => resolve(signal ?? `exit code ${String(code)}`));
    });
    this.started = new Promise((resolve) => {
      void this.ended.then(() => resolve(false));
      if (!this.child.stderr) return;
      createInterface(this.child.stderr).on('line', (line) => {
        if (line.endsWith(' running')) resolve(true);
        if (this.lastLines.push(line) > LINES_KEPT) this.lastLines.shift();
        onLine?.(line);
      });
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Makes named read its configuration again. */
  reload(): void {
    this.child.kill('SIGHUP');
  }

  /** Lets named save its zones and end. If it hangs and is killed, its journals still hold every change. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_MS);
    this.child.kill('SIGTERM');
    await this.ended;
    clearTimeout(timer);
  }
}
