import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../errors/gateway-error.js';
import { parseAccountLine, parseAccountName, type Account } from './accounts-file.js';

/** Where a line stands in the file, without its line feed. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

const MAX_FAULTS_SHOWN = 20;
const MAX_RECENT = 64;
const LINES_PER_YIELD = 4096;
const COMPARED_AT_ONCE = 16 * 1024;
// An account's line has over 60 bytes, so a slot for every 48 always leaves some free.
const BYTES_PER_SLOT = 48;
const LINE_FEED = 0x0a;
/** For each byte that can stand in a name, that byte in lower case. Else 0. */
const NAME_BYTES = Uint8Array.from(
  { length: 256 },
  (_, byte) => parseAccountName(String.fromCharCode(byte))?.charCodeAt(0) ?? 0,
);

/**
 * An accounts file in UTF-8, and an index of its lines by name. A line is parsed when it is asked for,
 * so an account takes little more memory than its line, and an edit little time.
 */
export class AccountTable {
  /** A hash table with linear probing. A slot holds the offset of a name plus one, or 0 if it is free. */
  private readonly slots: Uint32Array;
  /** The hash of the name in each slot. */
  private readonly hashes: Int32Array;
  /** An account for many hosts logs in all the time, and is not parsed each time. */
  private readonly recent = new LRUCache<string, Account>({ max: MAX_RECENT });

  private constructor(readonly bytes: Buffer) {
    const size = 2 ** Math.ceil(Math.log2(bytes.length / BYTES_PER_SLOT + 2));
    this.slots = new Uint32Array(size);
    this.hashes = new Int32Array(size);
  }

  /** Throws if a line is faulty. Those that stand unchanged in `previous` are not read again. */
  static async parse(bytes: Buffer, path: string, previous?: AccountTable): Promise<AccountTable> {
    const table = new AccountTable(bytes);
    const changed = previous ? table.takeOver(previous) : { start: 0, end: bytes.length };
    const faults: string[] = [];
    for (let start = changed.start, number = 1; start < changed.end; number++) {
      if (number % LINES_PER_YIELD === 0) await nextTurn();
      const end = table.endOfLine(start);
      const parsed = parseAccountLine(bytes.toString('utf8', start, end));
      const fault = typeof parsed === 'object' ? table.index(start) : parsed;
      // Only a reading from the top can number the lines.
      if (fault && previous) return AccountTable.parse(bytes, path);
      if (fault && faults.push(`${path}, line ${number}: ${fault}.`) === MAX_FAULTS_SHOWN) break;
      start = end + 1;
    }
    if (faults.length > 0) throw new GatewayError('usage', faults.join('\n'));
    return table;
  }

  /** A name matches in any case. */
  find(name: string): Account | undefined {
    let account = this.recent.get(name);
    if (account) return account;
    const line = this.lineOf(name);
    account = line && this.accountAt(line);
    this.recent.set(name, account);
    return account;
  }

  lineOf(name: string): Span | undefined {
    const entry = parseAccountName(name) && this.slots[this.slotOf(Buffer.from(name), 0)];
    if (!entry) return undefined;
    return { start: this.bytes.lastIndexOf(LINE_FEED, entry - 1) + 1, end: this.endOfLine(entry) };
  }

  *[Symbol.iterator](): Generator<Account> {
    for (let start = 0, end; start < this.bytes.length; start = end + 1) {
      end = this.endOfLine(start);
      const account = this.accountAt({ start, end });
      if (account) yield account;
    }
  }

  /** It parses only the lines with a `=`, which a role needs and a generated password lacks. */
  editorsAndAdmins(): Account[] {
    const { bytes } = this;
    const found: Account[] = [];
    for (let at = bytes.indexOf('='), end; at !== -1; at = bytes.indexOf('=', end)) {
      end = this.endOfLine(at);
      const account = this.accountAt({ start: bytes.lastIndexOf(LINE_FEED, at) + 1, end });
      if (account && account.role !== 'device') found.push(account);
    }
    return found;
  }

  /** Frees a large table's memory soon. Left alone, that of several edits in a row would add up. */
  discard(): void {
    const { buffer, length } = this.bytes;
    if (length > Buffer.poolSize) structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
  }

  /** Copies the entries of the lines that both files have. Gives the part that is left to read. */
  private takeOver(previous: AccountTable): Span {
    const { slots, hashes } = this;
    const changed = changedLines(this.bytes, previous.bytes);
    const growth = this.bytes.length - previous.bytes.length;
    const mask = slots.length - 1;
    for (let old = 0; old < previous.slots.length; old++) {
      const entry = previous.slots[old] ?? 0;
      const isAfter = entry + growth > changed.end;
      if (entry === 0 || (entry > changed.start && !isAfter)) continue;
      const hash = previous.hashes[old] ?? 0;
      let slot = hash & mask;
      while (slots[slot]) slot = (slot + 1) & mask;
      slots[slot] = isAfter ? entry + growth : entry;
      hashes[slot] = hash;
    }
    return changed;
  }

  /** Enters the account that stands on a line, unless its name is taken. */
  private index(lineStart: number): string | undefined {
    const { bytes, slots } = this;
    let at = lineStart;
    while (nameByte(bytes, at) === 0) at++;
    const slot = this.slotOf(bytes, at);
    const twin = slots[slot];
    if (twin)
      return `the account is already on line ${bytes.toString('latin1', 0, twin).split('\n').length}`;
    slots[slot] = at + 1;
    this.hashes[slot] = hashName(bytes, at);
    return undefined;
  }

  /** The slot that holds the name at this place in `source`, or else the one that would. */
  private slotOf(source: Buffer, start: number): number {
    const mask = this.slots.length - 1;
    for (let slot = hashName(source, start) & mask; ; slot = (slot + 1) & mask) {
      const entry = this.slots[slot];
      if (!entry || isSameName(this.bytes, entry - 1, source, start)) return slot;
    }
  }

  private endOfLine(start: number): number {
    const end = this.bytes.indexOf(LINE_FEED, start);
    return end === -1 ? this.bytes.length : end;
  }

  private accountAt({ start, end }: Span): Account | undefined {
    return parseAccountLine(this.bytes.toString('utf8', start, end)) as Account | undefined;
  }
}

/** Whole lines, with their line feeds, outside which the file begins and ends as the old one does. */
function changedLines(bytes: Buffer, old: Buffer): Span {
  const step = COMPARED_AT_ONCE;
  const shared = Math.min(bytes.length, old.length) - step;
  const same = (at: number, oldAt: number) =>
    bytes.compare(old, oldAt, oldAt + step, at, at + step) === 0;
  let [head, tail] = [0, 0];
  while (head <= shared && same(head, head)) head += step;
  while (head + tail <= shared && same(bytes.length - tail - step, old.length - tail - step))
    tail += step;
  return {
    start: bytes.subarray(0, head).lastIndexOf(LINE_FEED) + 1,
    end: bytes.indexOf(LINE_FEED, bytes.length - tail) + 1 || bytes.length,
  };
}

function nameByte(bytes: Buffer, at: number): number {
  return NAME_BYTES[bytes[at] ?? 0] ?? 0;
}

/** FNV-1a */
function hashName(bytes: Buffer, start: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; nameByte(bytes, at) !== 0; at++)
    hash = Math.imul(hash ^ nameByte(bytes, at), 0x01000193);
  return hash ^ (hash >>> 16);
}

function isSameName(a: Buffer, aStart: number, b: Buffer, bStart: number): boolean {
  for (let index = 0; nameByte(a, aStart + index) === nameByte(b, bStart + index); index++)
    if (nameByte(a, aStart + index) === 0) return true;
  return false;
}
