import { isUtf8 } from 'node:buffer';
import { badRecord, shown } from '../../dns/bad-record.js';
import { formatName, isWithin, parseName, ROOT, type Name } from '../../dns/name.js';
import { parseRecordData, targetOf } from '../../dns/record-data.js';
import { parseTtl, parseType, Type, type ResourceRecord } from '../../dns/record.js';
import type { ZoneFileItem } from '../../dns/zone-file/reader.js';
import { hasCode, usageError } from '../../errors/gateway-error.js';
import type { Cell, Table } from './drivers.js';

const REQUIRED_COLUMNS = ['name', 'ttl', 'type', 'content'] as const;
const COLUMNS = [...REQUIRED_COLUMNS, 'prio'] as const;
type Column = (typeof COLUMNS)[number];
type Row = Record<Column, Cell>;

const PATH = 'database';
// These two are what PowerDNS serves where its tables leave a value out.
const DEFAULT_TTL = 3600;
const DEFAULT_SOA_NUMBERS = ['0', '10800', '3600', '604800', '3600'];
/** The types that have a priority, and how many fields follow it. */
const FIELDS_AFTER_PRIORITY = new Map<number, number>([
  [Type.MX, 1],
  [Type.SRV, 3],
]);
const ENDING_IN_A_NAME: number[] = [Type.CNAME, Type.DNAME, Type.NS, Type.PTR, Type.MX, Type.SRV];

/** One record or error for each row, and perhaps warnings. Throws at once if a column is missing. */
export function readRecords({ columns, rows }: Table, zone: Name): Iterable<ZoneFileItem> {
  const at = locateColumns(columns);
  return {
    *[Symbol.iterator]() {
      for (const [index, cells] of rows.entries()) {
        const row = {
          name: cells[at.name] ?? null,
          ttl: cells[at.ttl] ?? null,
          type: cells[at.type] ?? null,
          content: cells[at.content] ?? null,
          prio: cells[at.prio] ?? null,
        };
        yield* readRow(row, { zone, line: index + 1 });
      }
    },
  };
}

function locateColumns(columns: readonly string[]): Record<Column, number> {
  const given = columns.map((name) => name.toLowerCase());
  const missing = REQUIRED_COLUMNS.filter((name) => !given.includes(name));
  const doubled = COLUMNS.find((name) => given.indexOf(name) !== given.lastIndexOf(name));
  if (missing.length > 0)
    throw usageError(
      `sql_records_query gives no column ${missing.join(' or ')}. It needs ${REQUIRED_COLUMNS.join(', ')}; rename a column with AS.`,
    );
  if (doubled) throw usageError(`sql_records_query gives the column ${doubled} twice.`);
  return Object.fromEntries(COLUMNS.map((name) => [name, given.indexOf(name)])) as Record<
    Column,
    number
  >;
}

function readRow(row: Row, { zone, line }: { zone: Name; line: number }): ZoneFileItem[] {
  const items: ZoneFileItem[] = [];
  // A table has no line numbers to look up, so each message says which row is meant.
  const report = (kind: 'error' | 'warning', cause: string) => {
    const label = shown(`${String(row.type ?? 'NULL')} ${String(row.name ?? 'NULL')}`);
    items.push({ kind, message: `${label}: ${cause}`, path: PATH, line });
  };
  try {
    const record = parseRow(row, zone, (cause) => report('warning', cause));
    items.push({ kind: 'record', record, path: PATH, line });
  } catch (error) {
    if (!hasCode(error, 'bad-record')) throw error;
    report('error', error.message);
  }
  return items;
}

function parseRow(row: Row, zone: Name, warn: (cause: string) => void): ResourceRecord {
  const nameText = textOf(row, 'name').trim();
  const name = nameText === '@' ? zone : parseName(nameText, ROOT);
  if (!isWithin(name, zone))
    throw badRecord(`the name is not in ${zone}; the query must give whole names`);
  const typeText = textOf(row, 'type').trim();
  const type = parseType(typeText);
  if (type === undefined) throw badRecord(`the type ${shown(typeText)} is unknown`);
  const ttl = row.ttl === null ? DEFAULT_TTL : parseTtl(textOf(row, 'ttl').trim());

  let content = textOf(row, 'content');
  if (type === Type.SOA) content = completeSoa(content, zone);
  if (ENDING_IN_A_NAME.includes(type))
    content = withPriority(
      content.trim().replace(/(?<=^|\s)@$/, () => formatName(zone)),
      { type, row, warn },
    );
  const data = parseRecordData(type, content, { origin: ROOT, bareText: true });
  const target = targetOf(type, data);
  if (target && !target.includes('.') && !content.includes(formatName(target)))
    warn(`the target is read as ${formatName(target)} and not as ${target}.${zone}`);
  return { name, type, ttl, data };
}

function textOf(row: Row, column: Column): string {
  const cell = row[column];
  if (cell === null) throw badRecord(`the column ${column} is NULL`);
  if (Buffer.isBuffer(cell) && !isUtf8(cell))
    throw badRecord(`the column ${column} is not UTF-8 text`);
  return String(cell);
}

/** Some programs keep the priority in `prio`, and others in the content. */
function withPriority(
  content: string,
  { type, row, warn }: { type: number; row: Row; warn: (cause: string) => void },
): string {
  const expected = FIELDS_AFTER_PRIORITY.get(type);
  if (expected === undefined) return content;
  const fields = content.split(/\s+/);
  const prio = row.prio === null ? '' : textOf(row, 'prio').trim();
  if (fields.length === expected) {
    if (prio === '')
      throw badRecord('the priority is neither in the content nor in the column prio');
    return `${prio} ${content}`;
  }
  if (fields.length === expected + 1 && Number(prio) !== 0 && Number(prio) !== Number(fields[0]))
    warn(`prio ${shown(prio)} is ignored, because the content has a priority`);
  return content;
}

/** PowerDNS takes an SOA that stops after any field, and an e-mail address as its second. */
function completeSoa(content: string, zone: Name): string {
  const [primary = '', mailbox = `hostmaster.${zone}`, ...numbers] = content.trim().split(/\s+/);
  if (primary === '\\#' || content.includes('(')) return content;
  if (primary === '') throw badRecord('the content is empty');
  const asName = (text: string) => (text === '@' ? zone : text);
  const dotted = mailbox.replace(
    /^(.+)@/,
    (_, user: string) => `${user.replace(/\\?\./g, '\\.')}.`,
  );
  return [
    asName(primary),
    asName(dotted),
    ...numbers,
    ...DEFAULT_SOA_NUMBERS.slice(numbers.length),
  ].join(' ');
}
