import type { Writable } from 'node:stream';
import { toStandardError } from '../../errors/gateway-error.js';
import type { Format, HttpRequest } from './http-request.js';
import { summariseError } from './status.js';

// A reader that takes nothing for this long gives up its transfer slot.
const STALLED_READER_MS = 10_000;

/**
 * Writes chunks no faster than the reader takes them, and leaves the stream open. Returns false if
 * the reader went away. `pipeline` would destroy the stream on an error that comes before the first
 * chunk, when there is still an error reply to send.
 */
export async function writeChunks(
  chunks: AsyncIterable<string>,
  output: Writable,
  beforeFirst: () => void = () => undefined,
): Promise<boolean> {
  let started = false;
  for await (const chunk of chunks) {
    if (output.destroyed) return false;
    if (!started) beforeFirst();
    started = true;
    if (!output.write(chunk)) await drainedOrClosed(output);
  }
  return !output.destroyed;
}

function drainedOrClosed(output: Writable): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      output.off('drain', done).off('close', done);
      resolve();
    };
    output.on('drain', done).on('close', done);
  });
}

/** Sends a reply in chunks. An error before the first is thrown, and a later one breaks the connection. */
export async function streamReply(
  http: HttpRequest,
  { format, status = 200 }: { format: Format; status?: number },
  chunks: AsyncIterable<string>,
): Promise<void> {
  const { ctx, summary } = http;
  const { res } = ctx;
  try {
    const delivered = await writeChunks(chunks, res, () => {
      ctx.respond = false;
      res.setTimeout(STALLED_READER_MS, () => res.destroy());
      http.setFormat(format);
      res.writeHead(status);
    });
    if (!delivered) summary.detail = 'the caller left before the end';
    res.end();
  } catch (error) {
    if (!res.headersSent) throw error;
    // Too late for a status. Without its last chunk, no client mistakes the reply for complete.
    summariseError(summary, toStandardError(error));
    res.destroy();
  }
}
