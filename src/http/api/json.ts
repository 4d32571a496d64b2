import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { formatCount } from '../../util/wording.js';
import { forEachYielding, TimeSlice } from '../../util/yielding.js';
import { KIB, MIB, unreadableBody, type RequestBody } from '../server/body.js';

// JSON.parse cannot pause, and its time and memory depend on the number of values more than on the
// size. So a scan counts them first, and long lists such as `rrsets` are parsed in pieces.

const BODY_LIMIT = { bytes: 16 * MIB, message: 'The body is over 16 MiB.' };
const MAX_DEPTH = 16;
// RRsets take about ten bytes per value, and `[{},{},…]` takes less than two.
const MIN_BYTES_PER_VALUE = 8;
const VALUES_PER_PIECE = 2000;
// The largest RRset has about 17,000.
const MAX_VALUES_AT_ONCE = 30_000;

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,[]{}');

export async function readJson(body: RequestBody): Promise<unknown> {
  const bytes = await body.read(BODY_LIMIT);
  if (!isUtf8(bytes)) throw unreadableBody('The body is not in UTF-8.');
  // Each piece is replaced by a unique string until the rest is parsed.
  const pieces = new Map<unknown, unknown>();
  await forEachYielding(await findPieces(bytes), ([start, end]) => {
    const id = randomUUID();
    pieces.set(id, parseJson(`[${bytes.toString('utf8', start, end)}]`, start - 1));
    bytes.fill(' ', start, end).write(`"${id}"`, start);
  });
  const slice = new TimeSlice();
  const text = bytes.toString().replace(/^\ufeff/, '');
  if (slice.isOver()) await slice.next();
  const root = parseJson(text, 0) as Record<string, unknown>;
  if (slice.isOver()) await slice.next();
  for (const [key, list] of pieces.size > 0 ? Object.entries(root) : [])
    if (Array.isArray(list)) root[key] = joinPieces(list, pieces);
  if (slice.isOver()) await slice.next();
  return root;
}

/** flatMap would take a quarter of a second for a million entries. */
function joinPieces(list: readonly unknown[], pieces: ReadonlyMap<unknown, unknown>): unknown[] {
  return ([] as unknown[]).concat(...list.map((each) => pieces.get(each) ?? [each]));
}

/** Checks the limits, and returns runs of whole entries in the lists of the outermost object. */
async function findPieces(bytes: Buffer): Promise<[start: number, end: number][]> {
  const slice = new TimeSlice();
  const pieces: [number, number][] = [];
  const open: number[] = [];
  const maxValues = MAX_VALUES_AT_ONCE + bytes.length / MIN_BYTES_PER_VALUE;
  let inString = false;
  let [values, valuesInPieces, start, valuesAtStart] = [0, 0, 0, 0];
  for (let at = 0; at < bytes.length; at++) {
    if (at % KIB === 0 && slice.isOver()) await slice.next();
    const byte = bytes[at] ?? 0;
    if (byte === QUOTE) inString = !inString;
    else if (inString) at += byte === BACKSLASH ? 1 : 0;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) open.pop();
    else if (byte === COMMA || byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++values > maxValues) throw unreadableBody('The body has too many values for its size.');
      if (values - valuesInPieces > MAX_VALUES_AT_ONCE)
        throw overLimit(MAX_VALUES_AT_ONCE, 'values in one place');
      if (byte !== COMMA && open.push(byte) > MAX_DEPTH) throw overLimit(MAX_DEPTH, 'levels');
      if (open.length !== 2 || open[1] !== OPEN_LIST) continue;
      if (byte === COMMA) {
        if (values - valuesAtStart < VALUES_PER_PIECE) continue;
        pieces.push([start, at]);
        valuesInPieces += values - valuesAtStart;
      }
      [start, valuesAtStart] = [at + 1, values];
    }
  }
  return pieces;
}

function parseJson(text: string, offset: number): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the body, and would put that in the log.
    const [, position] = / at position (\d+)/.exec(String(error)) ?? [];
    const place = position ? ` at position ${offset + Number(position)}` : '';
    throw unreadableBody(`The body is not valid JSON${place}.`);
  }
}

function overLimit(limit: number, what: string) {
  return unreadableBody(`The body has over ${formatCount(limit)} ${what}.`);
}
