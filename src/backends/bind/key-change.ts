import { spawn } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import type { Name } from '../../dns/name.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { describeCause, failedError } from '../../errors/gateway-error.js';
import { poll } from '../../util/concurrency.js';
import { replaceFile, withFileLock } from '../../util/locked-file.js';
import { readTextFile } from '../../util/text-file.js';
import { formatKey, MAX_KEY_FILE_SIZE, parseKeyFile, withKey } from './key-file.js';
import { withNote, withoutNotes } from './key-notes.js';
import { quotableLines } from './rndc.js';

const RELOAD_MS = 60_000;
// A reload may return before the server has done it, and takes longer the more keys there are.
const CONFIRM_MS = { least: 5000, perKey: 1 };

// While a key is being changed, the file starts with a comment that has this and the key. So a
// second run can tell an interrupted change from a finished one, and can test a removed key.
const UNFINISHED = '# Unfinished change by dyndns: ';
const UNFINISHED_LINE = new RegExp(`^${UNFINISHED}(.*)\n`, 'gm');

/** One change to the key file. */
interface KeyEdit {
  readonly key: TsigKey;
  readonly removes?: boolean;
  /** Asks the DNS server whether it has the change. */
  readonly isLoaded: () => Promise<boolean>;
  /** Runs once it has. If it throws, the change is undone. */
  readonly verify?: () => Promise<void>;
}

export interface KeyFile {
  readonly path: string;
  /** Makes the DNS server read the file again. Without it, the file is only written. */
  readonly reload: (() => Promise<void> | void) | undefined;
}

/**
 * Changes one key under the file's lock, and restores the file unless the DNS server loads the
 * change. The change stays marked as unfinished until `finishKeyChange` is called.
 */
export function changeKey(
  { path, reload }: KeyFile,
  name: Name,
  plan: (found: { stored: TsigKey | undefined; unfinished: TsigKey | undefined }) => KeyEdit,
): Promise<KeyEdit> {
  return withFileLock(path, async () => {
    const original = existsSync(path) ? readFileSync(path) : undefined;
    const text = readText(path);
    const statements = parseKeyFile(text, path);
    const old = statements.find(({ key }) => key.name === name);
    const unfinished = unfinishedIn(text, path).find((key) => key.name === name);
    const edit = plan({ stored: old?.key, unfinished });
    const changed = withKey(text, old, edit.removes ? undefined : edit.key);
    // A new key does not inherit the note of one that was deleted by hand.
    const edited = old && !edit.removes ? changed : withoutNotes(changed, name);
    await replaceFile(path, `${UNFINISHED}${formatKey(edit.key)}\n${unmark(edited, name)}`);
    if (!reload) return edit;
    try {
      await reload();
      await waitUntilLoaded(edit, { path, keyCount: statements.length });
      await edit.verify?.();
      return edit;
    } catch (cause) {
      if (original) await replaceFile(path, original);
      else rmSync(path);
      // If the first reload failed, this one may too. The first failure is the one to report.
      await Promise.allSettled([(async () => reload())()]);
      const message = `${describeCause(cause)}\n${path} was restored to its previous content.`;
      throw failedError(message, { cause });
    }
  });
}

/** Edits the words of a key's note, which needs no reload. Returns false if there is no such key. */
export function changeKeyNote(
  path: string,
  name: Name,
  edit: (words: readonly string[]) => string[],
): Promise<boolean> {
  return withFileLock(path, async () => {
    const text = readText(path);
    const statement = parseKeyFile(text, path).find(({ key }) => key.name === name);
    if (statement) await replaceFile(path, withNote(text, statement, edit));
    return statement !== undefined;
  });
}

export function finishKeyChange(path: string, name: Name): Promise<void> {
  return withFileLock(path, () => replaceFile(path, unmark(readText(path), name)));
}

/** The keys whose change has begun, and was interrupted or is still running. */
export function unfinishedKeys(path: string): TsigKey[] {
  return unfinishedIn(readText(path), path);
}

function unfinishedIn(text: string, path: string): TsigKey[] {
  const statements = Array.from(text.matchAll(UNFINISHED_LINE), ([, statement]) => statement);
  return parseKeyFile(statements.join('\n'), path).map(({ key }) => key);
}

function unmark(text: string, name: Name): string {
  return text.replace(UNFINISHED_LINE, (line) => (line.includes(`key "${name}"`) ? '' : line));
}

function readText(path: string): string {
  return existsSync(path) ? readTextFile(path, { maxBytes: MAX_KEY_FILE_SIZE }) : '';
}

async function waitUntilLoaded(
  { isLoaded }: KeyEdit,
  { path, keyCount }: { path: string; keyCount: number },
) {
  // A server that restarts to reload is away for a moment.
  const attempt = () => isLoaded().catch(() => false);
  if (await poll(attempt, CONFIRM_MS.least + keyCount * CONFIRM_MS.perKey)) return;
  if (await isLoaded()) return;
  const hint = `Check that it is the server that reload_command reloads, and that its named.conf has:\n  include "${path}";`;
  throw failedError(`The DNS server did not load the change. ${hint}`);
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
  throw failedError(lines.join('\n  '));
}
