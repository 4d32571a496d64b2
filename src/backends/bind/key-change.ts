import { spawn } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeCause } from '../../errors/causes.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { deadlineIn, timeLeft } from '../../util/deadline.js';
import { replaceFile, withFileLock } from '../../util/locked-file.js';
import { readTextFile } from '../../util/text-file.js';
import { MAX_KEY_FILE_SIZE, parseKeyFile, type KeyStatement } from './key-file.js';
import { quotableLines } from './rndc.js';

const RELOAD_MS = 60_000;
// A reload may return before the server has done it, and takes longer the more keys there are.
const CONFIRM_MS = { least: 5000, perKey: 1 };
const POLL_MS = 50;

/** One change to the key file. */
export interface KeyEdit {
  readonly text: string;
  /** Asks the DNS server whether it has the change. */
  readonly isLive: () => Promise<boolean>;
  /** Runs once it has. A throw undoes the change. */
  readonly accept?: () => Promise<void>;
}

/** Makes the DNS server read the key file again. */
type Reload = () => Promise<void> | void;

export interface KeyFile {
  readonly path: string;
  readonly reload: Reload | undefined;
}

/**
 * Edits the key file under its lock, and puts the old one back unless the DNS server takes the new.
 * Without a way to reload, the file is only written.
 */
export function changeKeyFile(
  { path, reload }: KeyFile,
  plan: (text: string, statements: KeyStatement[]) => KeyEdit,
): Promise<void> {
  return withFileLock(path, async () => {
    const existed = existsSync(path);
    const text = existed ? readTextFile(path, { maxBytes: MAX_KEY_FILE_SIZE }) : '';
    const original = existed ? readFileSync(path) : undefined;
    const statements = parseKeyFile(text, path);
    const edit = plan(text, statements);
    await replaceFile(path, edit.text);
    if (!reload) return;
    try {
      await reload();
      await confirm(edit, { path, keyCount: statements.length });
      await edit.accept?.();
    } catch (cause) {
      if (original) await replaceFile(path, original);
      else rmSync(path);
      // If the first reload failed, this one may too; the first failure is the one to tell.
      await Promise.allSettled([(async () => reload())()]);
      throw new GatewayError(
        'failed',
        `${describeCause(cause)}\n${path} was restored to its previous content.`,
        {
          cause,
        },
      );
    }
  });
}

async function confirm(
  { isLive }: KeyEdit,
  { path, keyCount }: { path: string; keyCount: number },
) {
  const deadline = deadlineIn(CONFIRM_MS.least + keyCount * CONFIRM_MS.perKey);
  for (;;) {
    // A server that restarts to reload is away for a moment.
    const live = await isLive().catch((error: unknown) => {
      if (timeLeft(deadline) === 0) throw error;
    });
    if (live) return;
    if (timeLeft(deadline) === 0) break;
    await sleep(POLL_MS);
  }
  const hint = `Check that it is the server that reload_command reloads, and that its named.conf has:\n  include "${path}";`;
  throw new GatewayError('failed', `The DNS server did not load the change. ${hint}`);
}

/** Runs `reload_command`, and throws with what it printed if it fails. */
export async function runReloadCommand(command: string): Promise<void> {
  const child = spawn(command, {
    shell: true,
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: RELOAD_MS,
    killSignal: 'SIGKILL',
  });
  let output = '';
  const streams = [child.stdout, child.stderr];
  for (const stream of streams) stream.on('data', (chunk: Buffer) => (output += chunk.toString()));
  // A server that the command starts may keep its output open for good.
  child.on('exit', () => setTimeout(() => streams.map((each) => each.destroy()), 1000).unref());
  const failure = await new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(describeCause(error)));
    child.on('close', (code) => {
      if (code === null) resolve('it was killed, or took over a minute');
      else resolve(code === 0 ? undefined : `exit code ${code}`);
    });
  });
  if (failure === undefined) return;
  const lines = [`reload_command failed (${failure}).`, ...quotableLines(output)];
  throw new GatewayError('failed', lines.join('\n  '));
}
