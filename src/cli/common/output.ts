import { writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { describeCause, systemCode, type Problem } from '../../errors/gateway-error.js';
import { formatProblem } from '../../model/problem.js';
import type { GlobalOptions } from './config-option.js';
import { EXIT_FAILED } from './failure.js';

const CHUNK_LENGTH = 64 * 1024;

/** Makes the program fail if anything that it prints is not written whole. */
export function failOnIncompleteOutput(): void {
  const stdout: Writable = process.stdout;
  // Node writes to a file with one system call, and ignores that it may have taken only a part.
  if (!(stdout instanceof Socket))
    stdout._write = (chunk: Buffer, _encoding, done) => {
      try {
        writeFileSync(process.stdout.fd, chunk);
      } catch (error) {
        done(error as Error);
        return;
      }
      done();
    };
  // Node ignores the signal for a file over `ulimit -f`, but the lock library would end the process.
  process.on('SIGXFSZ', () => undefined);
  let hasFailed = false;
  stdout.on('error', (error) => {
    // A reader such as `head` has seen enough.
    if (systemCode(error) === 'EPIPE' || hasFailed) return;
    hasFailed = true;
    console.error(`Cannot write to standard output: ${describeCause(error)}.`);
    process.once('exit', () => (process.exitCode = EXIT_FAILED));
  });
}

/** Prints a command's result: the data with `--json`, else the text. */
export function printResult(options: GlobalOptions, data: unknown, text: string): void {
  const output = formatResult(options, data, text);
  if (output !== '') console.log(output);
}

/** Like `printResult`, but it resolves only once all is written, and rejects if that fails. */
export function printSurely(options: GlobalOptions, data: unknown, text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${formatResult(options, data, text)}\n`, (error) =>
      error ? reject(error) : resolve(),
    );
  });
}

/** Prints any number of lines, without keeping them all in memory. */
export function printLines(lines: Iterable<string>): void {
  let chunk = '';
  for (const line of lines) {
    chunk += `${line}\n`;
    if (chunk.length < CHUNK_LENGTH) continue;
    process.stdout.write(chunk);
    chunk = '';
  }
  if (chunk !== '') process.stdout.write(chunk);
}

function formatResult({ json }: GlobalOptions, data: unknown, text: string): string {
  return json ? JSON.stringify(data, undefined, 2) : text;
}

/** Rows in aligned columns. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const line = (row: readonly string[]) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd();
  return rows.map(line).join('\n');
}

export function printWarnings(warnings: readonly (string | Problem)[]): void {
  for (const each of warnings)
    console.error(`Warning: ${typeof each === 'string' ? each : formatProblem(each)}`);
}

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** A line on a terminal that shows how far long work has come. Short work draws nothing. */
export class ProgressLine {
  private drawnAt = performance.now();
  private visible = false;

  constructor(private readonly terminal: NodeJS.WriteStream) {}

  show(text: string): void {
    if (!this.terminal.isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = performance.now();
    this.visible = true;
    this.terminal.write(CLEAR_LINE + text);
  }

  clear(): void {
    if (this.visible) this.terminal.write(CLEAR_LINE);
    this.visible = false;
  }
}
