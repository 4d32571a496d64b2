import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { describeCause, GatewayError, usageError } from '../errors/gateway-error.js';

const CHUNK_SIZE = 64 * 1024;
// What Windows puts where Latin-1 has control characters, from 0x80 on.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Reads a file that people edit, in whichever encoding their editor saved it. */
export function readTextFile(path: string, limit: { maxBytes: number }): string {
  return decodeTextFile(readBytes(path, limit));
}

/** The same as UTF-8 bytes. A file that needs no conversion is not copied. */
export function readTextAsUtf8(path: string, limit: { maxBytes: number }): Buffer {
  const bytes = readBytes(path, limit);
  const isPlain = isUtf8(bytes) && !['\r', '\0', '\ufeff'].some((mark) => bytes.includes(mark));
  return isPlain ? bytes : Buffer.from(decodeTextFile(bytes));
}

function readBytes(path: string, { maxBytes }: { maxBytes: number }): Buffer {
  let bytes: Buffer;
  try {
    bytes = readAtMost(path, maxBytes + 1);
  } catch (cause) {
    throw usageError(`Cannot read ${path}: ${describeCause(cause)}.`, { cause });
  }
  if (bytes.length > maxBytes) throw tooLarge(path, maxBytes);
  return bytes;
}

/** Like `readTextFile`. Standard input may be a socket, which no path opens. */
export async function readStandardInput({ maxBytes }: { maxBytes: number }): Promise<string> {
  const chunks: Buffer[] = [];
  let total = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    if ((total += chunk.length) > maxBytes) throw tooLarge('standard input', maxBytes);
    chunks.push(chunk);
  }
  return decodeTextFile(Buffer.concat(chunks));
}

function tooLarge(path: string, maxBytes: number): GatewayError {
  const limit = maxBytes > 2 ** 20 ? `${maxBytes / 2 ** 20} MiB` : `${maxBytes / 1024} KiB`;
  return usageError(`Cannot read ${path}: it is over ${limit}.`);
}

// A pipe or device has no size to check beforehand.
function readAtMost(path: string, limit: number): Buffer {
  const file = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    const { size } = fstatSync(file);
    for (let total = 0; total < limit;) {
      const chunk = Buffer.allocUnsafe(Math.min(limit, Math.max(CHUNK_SIZE, size - total)));
      const length = readSync(file, chunk);
      if (length === 0) break;
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
  } finally {
    closeSync(file);
  }
}

/** Decodes UTF-8, UTF-16 or else Latin-1, and makes every line end in a line feed. */
export function decodeTextFile(bytes: Buffer): string {
  return [...decodeInPieces(bytes)].join('');
}

/** The same text in pieces, for a caller that must pause. Only a line of over 256 KiB is split. */
export function* decodeInPieces(bytes: Buffer): Generator<string> {
  const unicode = decodeUnicode(bytes);
  const text = unicode ?? bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  for (const [piece] of text.matchAll(/[^]{1,16384}[^\r\n]{0,262144}\r*\n?/g)) {
    // Editors with different encodings may have changed the file, so each line is decoded by itself.
    const decoded = unicode === undefined ? piece.replace(/[^\r\n]+/g, decodeLine) : piece;
    // Besides a file's byte-order mark, this drops those that joining two files leaves inside.
    yield decoded.replaceAll('\ufeff', '').replace(/\r+\n?/g, normaliseLineEnds);
  }
}

function normaliseLineEnds(run: string): string {
  return run.endsWith('\n') ? '\n' : '\n'.repeat(run.length);
}

function decodeUnicode(bytes: Buffer): string | undefined {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 shows by the zero half of its first character.
  if ((first === 0xff && second === 0xfe) || second === 0) return bytes.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || first === 0) {
    return Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString('utf16le');
  }
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

function decodeLine(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return latin1.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
}

/** The lines that hold something once `#` comments and outer spaces are gone, numbered from 1. */
export function contentLines(text: string): { number: number; content: string }[] {
  return text
    .split('\n')
    .map((line, index) => ({ number: index + 1, content: line.replace(/#.*/s, '').trim() }))
    .filter(({ content }) => content !== '');
}

/** Changes whenever the file is edited, replaced or removed. */
export function fileVersion(path: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino} ${size} ${ctimeMs}`;
  } catch (error) {
    return describeCause(error);
  }
}
