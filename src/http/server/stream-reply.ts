import { toStandardError } from '../../errors/gateway-error.js';
import type { Format, HttpRequest } from './http-request.js';
import { summariseError } from './protocol.js';
import { writeChunks } from './streaming.js';

// A reader that takes nothing for this long gives up its transfer slot.
const STALLED_READER_MS = 10_000;

/** Sends a reply in chunks. A fault before the first is thrown, and a later one breaks the connection. */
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
    // Too late for a status. Without its last chunk, no client takes the reply for whole.
    summariseError(summary, toStandardError(error));
    res.destroy();
  }
}
