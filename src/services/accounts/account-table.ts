import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { usageError } from '../../errors/gateway-error.js';
import { forEachYielding } from '../../util/yielding.js';
import { parseAccountLine, parseAccountName, type Account } from './accounts-file.js';
import { FIELDS, type FieldKey } from './fields.js';

/** A range of bytes in the file. */
interface Span {
  readonly start: number;
  readonly end: number;
}

const MAX_FAULTS_SHOWN = 20;
const MAX_RECENT = 64;
const LINES_PER_YIELD = 4096;
const COMPARED_AT_ONCE = 16 * 1024;
const LINE_FEED = 0x0a;
const EQUALS_SIGN = 0x3d;

/**
 * An accounts file in UTF-8, with an index of its lines by name. A line is parsed only when it is
 * needed, so an account takes little more memory than its line.
 */
export class AccountTable {
  private bytes: Buffer = Buffer.alloc(0);
  /** Where each account's line starts. */
  private offsets = new Map<string, number>();
  /** An account for many hosts logs in all the time, and should not be parsed each time. */
  private readonly recent = new LRUCache<string, Account>({ max: MAX_RECENT });
  private readonly byField = new Map<FieldKey, Promise<readonly Account[]>>();

  /** Throws if a line is faulty. */
  static async parse(bytes: Buffer, path: string): Promise<AccountTable> {
    const table = new AccountTable();
    await table.update(bytes, path);
    return table;
  }

  /** Takes a new version of the file, and parses only the part that differs. A fault changes nothing. */
  async update(bytes: Buffer, path: string): Promise<void> {
    const changed = changedLines(bytes, this.bytes);
    const growth = bytes.length - this.bytes.length;
    const isKept = (offset: number) => offset < changed.start || offset + growth >= changed.end;
    const added = new Map<string, number>();
    const faults: string[] = [];
    for (let start = changed.start, end, number = 1; start < changed.end; start = end + 1) {
      end = endOfLine(bytes, start);
      let parsed = parseAccountLine(bytes.toString('utf8', start, end));
      if (typeof parsed === 'object') {
        const old = this.offsets.get(parsed.name);
        const duplicate = old !== undefined && isKept(old) ? old : added.get(parsed.name);
        // A copy, since a slice of the line would keep the whole line in memory.
        if (duplicate === undefined) added.set(Buffer.from(parsed.name).toString(), start);
        else parsed = `the account is already on line ${lineNumber(bytes, duplicate)}`;
      }
      if (typeof parsed === 'string') {
        // Line numbers are known only when the file is parsed from the top.
        if (this.bytes.length > 0) await AccountTable.parse(bytes, path);
        if (faults.push(`${path}, line ${number}: ${parsed}.`) === MAX_FAULTS_SHOWN) break;
      }
      if (++number % LINES_PER_YIELD === 0) await setImmediate();
    }
    if (faults.length > 0) throw usageError(faults.join('\n'));

    this.offsets.forEach((offset, name) => {
      if (!isKept(offset)) this.offsets.delete(name);
      else if (offset >= changed.start) this.offsets.set(name, offset + growth);
    });
    if (this.offsets.size === 0) this.offsets = added;
    else added.forEach((offset, name) => this.offsets.set(name, offset));
    this.recent.clear();
    // A search may still be reading the old bytes.
    const old = this.bytes;
    if (this.byField.size === 0) release(old);
    else void Promise.allSettled(this.byField.values()).then(() => release(old));
    this.byField.clear();
    this.bytes = bytes;
  }

  /** A name matches in any case. */
  find(name: string): Account | undefined {
    let account = this.recent.get(name);
    if (account) return account;
    const offset = this.offsets.get(parseAccountName(name) ?? '');
    account = offset === undefined ? undefined : this.accountAt(offset);
    this.recent.set(name, account);
    return account;
  }

  *[Symbol.iterator](): Generator<Account> {
    for (let start = 0; start < this.bytes.length; start = endOfLine(this.bytes, start) + 1) {
      const account = this.accountAt(start);
      if (account) yield account;
    }
  }

  editorsAndAdmins(): Account[] {
    return [...accountsWith(this.bytes, 'role')].filter(
      (account): account is Account => account !== undefined && account.role !== 'device',
    );
  }

  /** The accounts that have the field. It is the same array until the next update. */
  withField(key: FieldKey): Promise<readonly Account[]> {
    const found = this.byField.get(key) ?? findWithField(this.bytes, key);
    this.byField.set(key, found);
    return found;
  }

  /** The file with these lines at its end. */
  withLines(lines: readonly string[]): Buffer {
    const separator = (this.bytes.at(-1) ?? LINE_FEED) === LINE_FEED ? '' : '\n';
    return Buffer.concat([this.bytes, Buffer.from(`${separator}${lines.join('\n')}\n`)]);
  }

  /** The file with an account's line rewritten. `edit` gets it with its line feed. */
  withEditedLine({ name }: Account, edit: (line: string) => string): Buffer {
    const { bytes } = this;
    const start = this.offsets.get(name) as number;
    const end = endOfLine(bytes, start) + 1;
    const line = Buffer.from(edit(bytes.toString('utf8', start, end)));
    return Buffer.concat([bytes.subarray(0, start), line, bytes.subarray(end)]);
  }

  private accountAt(start: number): Account | undefined {
    const line = this.bytes.toString('utf8', start, endOfLine(this.bytes, start));
    return parseAccountLine(line) as Account | undefined;
  }
}

/** The accounts of a file that have the field. Faulty lines are left out. */
export async function findWithField(bytes: Buffer, key: FieldKey): Promise<Account[]> {
  const found: Account[] = [];
  await forEachYielding(accountsWith(bytes, FIELDS[key].name), (account) => {
    if (account?.[key] !== undefined) found.push(account);
  });
  return found;
}

/** Parses only the lines that have `name=`, in any case. It yields `undefined` where a caller can pause. */
function* accountsWith(bytes: Buffer, name: string): Generator<Account | undefined> {
  const codes = [...Buffer.from(name)];
  // Setting this bit makes a letter lower case. A wrong match only costs the parsing of its line.
  const matchesAt = (start: number) =>
    codes.every((code, index) => ((bytes[start + index] ?? 0) | 0x20) === (code | 0x20));
  for (let at = 0, seen = 1; (at = bytes.indexOf(EQUALS_SIGN, at + 1)) !== -1; seen++) {
    if (seen % LINES_PER_YIELD === 0) yield undefined;
    if (!matchesAt(at - codes.length)) continue;
    const start = bytes.lastIndexOf(LINE_FEED, at) + 1;
    at = endOfLine(bytes, at);
    const parsed = parseAccountLine(bytes.toString('utf8', start, at));
    if (typeof parsed === 'object') yield parsed;
  }
}

function endOfLine(bytes: Buffer, start: number): number {
  const end = bytes.indexOf(LINE_FEED, start);
  return end === -1 ? bytes.length : end;
}

function lineNumber(bytes: Buffer, offset: number): number {
  return bytes.toString('latin1', 0, offset).split('\n').length;
}

/** A range of whole lines. Before and after it, the file is the same as the old one. */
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

/** Frees a large buffer early. Otherwise the buffers of several edits in a row would add up. */
function release({ buffer, length }: Buffer): void {
  if (length > Buffer.poolSize) structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
}
