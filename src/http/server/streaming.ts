import type { Writable } from 'node:stream';

/**
 * Writes chunks no faster than the reader takes them, and leaves the stream open. Gives false if
 * the reader went away. `pipeline` would destroy the stream on a fault that comes before the first
 * chunk, when there is still a refusal to send.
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
