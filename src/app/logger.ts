import { pino, destination, stdTimeFunctions, type DestinationStream, type Logger } from 'pino';
import type { Settings } from '../config/keywords.js';

// When nobody reads the log, lines are dropped rather than requests held up or memory filled.
const MAX_BUFFERED_BYTES = 4 * 1024 * 1024;
const GATHER_MS = 10;

/** Logs to standard output: readable on a terminal, JSON otherwise. */
export function createLogger(level: Settings['log_level']): Logger {
  const options = {
    level,
    base: null,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (!process.stdout.isTTY) {
    return pino(options, inBatches(destination({ sync: false, maxLength: MAX_BUFFERED_BYTES })));
  }
  return pino(options, { write: (line) => process.stdout.write(formatForTerminal(line)) });
}

/** Gathers lines for a moment and passes them on in one write, since each write wakes a thread. */
function inBatches(output: DestinationStream): DestinationStream {
  let lines = '';
  const flush = () => {
    output.write(lines);
    lines = '';
  };
  return {
    write(line) {
      if (lines === '') setTimeout(flush, GATHER_MS);
      lines += line;
    },
  };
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
