import { isUtf8 } from 'node:buffer';
import { randomInt } from 'node:crypto';
import { formatCount } from '../../util/wording.js';
import { TimeSlice } from '../../util/yielding.js';
import { KIB, MIB, unreadableBody, type RequestBody } from '../server/body.js';

const BODY_LIMIT = { bytes: 16 * MIB, message: 'The body is over 16 MiB.' };
const MAX_DEPTH = 16;
const MAX_ITEMS = 500_000;
const MAX_KEY_SEQUENCES = 10_000;

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,:[]{}');

export async function readJson(body: RequestBody): Promise<unknown> {
  const bytes = await body.read(BODY_LIMIT);
  if (!isUtf8(bytes)) throw unreadableBody('The body is not in UTF-8.');
  await assertCheapToParse(bytes);
  try {
    return JSON.parse(bytes.toString().replace(/^\ufeff/, ''));
  } catch (error) {
    // The parser's own message quotes the body, and would put that in the log.
    const place = / at position \d+/.exec(String(error))?.[0] ?? '';
    throw unreadableBody(`The body is not valid JSON${place}.`);
  }
}

/**
 * JSON.parse cannot pause, and its time and memory depend on the structure more than on the size.
 * Objects with differing keys cost the most, because V8 makes a class for each sequence of keys.
 */
async function assertCheapToParse(bytes: Buffer): Promise<void> {
  // For each open list or object, a hash of its keys so far. The sender cannot know the factor.
  const open: number[] = [];
  const factor = randomInt(2 ** 30) * 2 + 1;
  const keySequences = new Set<number>();
  let [position, items, hash, inString] = [0, 0, 0, false];

  const slice = new TimeSlice();
  while (position < bytes.length) {
    for (const end = Math.min(bytes.length, position + 16 * KIB); position < end; position++) {
      const byte = bytes[position] ?? 0;
      if (byte === QUOTE) {
        inString = !inString;
        if (inString) hash = open.at(-1) ?? 0;
      } else if (inString) {
        if (byte === BACKSLASH) hash += bytes[++position] ?? 0;
        hash = Math.imul(hash + byte, factor) ^ (hash >>> 15);
      } else if (byte === COLON) {
        keySequences.add((open[Math.max(0, open.length - 1)] = hash + 1));
      } else if (byte === COMMA) {
        items++;
      } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
        items++;
        if (open.push(0) > MAX_DEPTH) throw overLimit(MAX_DEPTH, 'levels of nesting');
      } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
        open.pop();
      }
    }
    if (items > MAX_ITEMS) throw overLimit(MAX_ITEMS, 'values');
    if (keySequences.size > MAX_KEY_SEQUENCES) throw overLimit(MAX_KEY_SEQUENCES, 'different keys');
    if (slice.isOver()) await slice.next();
  }
}

function overLimit(limit: number, what: string) {
  return unreadableBody(`The body has over ${formatCount(limit)} ${what}.`);
}
