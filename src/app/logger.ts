import { write } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { pino, stdTimeFunctions, type Logger } from 'pino';
import type { Settings } from '../config/keywords.js';
import { describeCause, systemCode } from '../errors/gateway-error.js';

const MAX_BUFFERED_LENGTH = 4 * 1024 * 1024;
// Each write wakes a thread, so lines are gathered for a moment.
const GATHER_MS = 10;
const writeSome = promisify(write);

/** Logs to standard output: readable on a terminal, JSON otherwise. */
export function createLogger(level: Settings['log_level']) {
  const options = {
    level,
    base: null,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const output = new LogOutput((fields) => log.error(fields, 'log lines were lost'));
  const terminal = { write: (line: string) => process.stdout.write(formatForTerminal(line)) };
  const log: Logger = pino(options, process.stdout.isTTY ? terminal : output);
  return { log, lostLines: () => output.lost };
}

/**
 * Drops and counts the lines that a full disk or a blocked pipe does not take, so that requests never
 * wait for the log. pino's own destination retries a failed write forever when the process exits.
 */
class LogOutput {
  lost = 0;
  private reported = 0;
  private cause = '';
  private lines = '';
  private isWriting = false;
  private isInMidLine = false;

  constructor(private readonly onRecovery: (fields: { lost: number; detail: string }) => void) {}

  write(line: string): void {
    if (this.lines.length < MAX_BUFFERED_LENGTH) this.lines += line;
    else this.drop(1, 'nothing read the output');
    if (!this.isWriting) void this.writeAll();
  }

  private async writeAll(): Promise<void> {
    this.isWriting = true;
    while (this.lines !== '') {
      await sleep(GATHER_MS);
      let rest: Buffer = Buffer.from(this.lines);
      this.lines = '';
      try {
        while (this.isInMidLine) await this.writePart(Buffer.from('\n'));
        while (rest.length > 0) rest = await this.writePart(rest);
        if (this.lost === this.reported) continue;
        this.onRecovery({ lost: this.lost - this.reported, detail: this.cause });
        this.reported = this.lost;
      } catch (error) {
        this.drop(rest.toString().split('\n').length - 1, describeCause(error));
      }
    }
    this.isWriting = false;
  }

  /** Returns the bytes that are not written yet. */
  private async writePart(bytes: Buffer): Promise<Buffer> {
    try {
      const { bytesWritten } = await writeSome(process.stdout.fd, bytes);
      this.isInMidLine = bytes[bytesWritten - 1] !== 0x0a;
      return bytes.subarray(bytesWritten);
    } catch (error) {
      if (systemCode(error) !== 'EAGAIN') throw error;
      return sleep(GATHER_MS, bytes);
    }
  }

  private drop(count: number, cause: string): void {
    this.lost += count;
    this.cause = cause;
  }
}

/** One of pino's JSON lines as `time LEVEL message name=value…`. */
export function formatForTerminal(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, unknown>;
  const pairs = Object.entries(fields).map(([name, value]) => {
    const isPlain = typeof value === 'string' && /^[!-~]+$/.test(value);
    return ` ${name}=${isPlain ? value : JSON.stringify(value)}`;
  });
  const message = String(msg).replace(/\p{Cc}/gu, ' ');
  return `${String(time).slice(0, 19)}Z ${String(level).toUpperCase().padEnd(5)} ${message}${pairs.join('')}\n`;
}
