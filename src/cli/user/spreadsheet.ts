import { CsvError, parse } from 'csv-parse/sync';
import { usageError } from '../../errors/gateway-error.js';
import { isPlainWord, nearMissOf } from '../../util/spelling.js';
import { readTextFile } from '../../util/text-file.js';

/** A row with something in it, and the line on which it starts. */
export interface Row<Column extends string> {
  readonly line: number;
  readonly cells: Record<Column, string>;
  /** It has a cell under no heading, as when a list was not quoted. */
  readonly overflows: boolean;
}

interface Columns<Column extends string> {
  readonly required: readonly Column[];
  readonly optional: readonly Column[];
  /** Those of `optional` for which a similar heading only gets a warning, as any unknown one does. */
  readonly harmless: readonly Column[];
}

const MAX_FILE_SIZE = 256 * 1024 * 1024;
const MAX_LINES_ABOVE_HEADER = 100;
const MAX_HEADER_LENGTH = 4096;
const LENIENT = { relax_column_count: true, relax_quotes: true, trim: true };

/** Reads a CSV file as spreadsheets save it: with any separator, a title above the header, and empty rows. */
export function readSpreadsheet<Column extends string>(
  path: string,
  columns: Columns<Column>,
  onRow: (row: Row<Column>) => void,
): void {
  const text = readTextFile(path, { maxBytes: MAX_FILE_SIZE });
  const { start, line: headerLine, delimiter, headings } = findHeader(text, columns, path);
  const names = [...columns.required, ...columns.optional];
  checkHeadings(headings, columns, `${path}, line ${headerLine}`);
  let line = headerLine;
  try {
    parse(text.slice(start), {
      ...LENIENT,
      delimiter,
      on_record(record: string[], { lines }) {
        const filled = record.map((cell) => cell.trim() !== '');
        // Two files that were joined have the header twice.
        const isHeader = headings.every(
          (heading, index) => heading === headingOf(record[index] ?? ''),
        );
        if (filled.includes(true) && !isHeader) {
          const cells = Object.fromEntries(
            names.map((name) => [name, record[headings.indexOf(name)] ?? '']),
          );
          const overflows = filled.some((isFilled, index) => isFilled && !headings[index]);
          onRow({ line, cells: cells as Record<Column, string>, overflows });
        }
        line = headerLine + lines;
        return null;
      },
    });
  } catch (error) {
    // The library's message quotes the cell, which may be a password.
    if (!(error instanceof CsvError)) throw error;
    throw usageError(`${path}, line ${line}: a quote is not closed, or text follows it.`);
  }
}

/** The first line that has the required headings, whichever character separates them. */
function findHeader(text: string, { required, optional }: Columns<string>, path: string) {
  let start = 0;
  for (const [index, line] of text.split('\n', MAX_LINES_ABOVE_HEADER).entries()) {
    const marks = line.length > MAX_HEADER_LENGTH ? [] : (line.match(/[^\p{L}\p{N}" ]/gu) ?? []);
    for (const delimiter of new Set([...marks, ' '])) {
      const headings = splitHeader(text.slice(start, start + MAX_HEADER_LENGTH), delimiter);
      // A title may well have the headings among its words.
      const others = headings.filter((word) => ![...required, ...optional].includes(word));
      if (delimiter === ' ' && headings.length > 3 && others.length > 0) continue;
      if (required.every((name) => headings.includes(name)))
        return { start, line: index + 1, delimiter, headings };
    }
    start += line.length + 1;
  }
  const cause = /^(?:PK\p{Cc}|ÐÏ)/u.test(text)
    ? 'is a workbook. Save it as CSV'
    : `has no header line with the columns ${required.join(' and ')}`;
  throw usageError(`${path} ${cause}.`);
}

/** The first row of the text. A quoted heading may span lines. */
function splitHeader(text: string, delimiter: string): string[] {
  try {
    return parse(text, { ...LENIENT, delimiter, to: 1 })[0]?.map(headingOf) ?? [];
  } catch {
    return [];
  }
}

function headingOf(cell: string): string {
  return cell.trim().toLowerCase();
}

function checkHeadings(
  headings: readonly string[],
  { required, optional, harmless }: Columns<string>,
  place: string,
): void {
  const names = [...required, ...optional];
  for (const [index, heading] of headings.entries()) {
    if (names.includes(heading) && headings.indexOf(heading) < index)
      throw usageError(`${place}: the column ${heading} is there twice.`);
    if (heading === '' || names.includes(heading)) continue;
    const absent = names.filter((name) => !headings.includes(name));
    const meant =
      nearMissOf(heading, absent) ??
      absent.find(
        (name) => heading.length > 2 && (name.startsWith(heading) || heading.includes(name)),
      );
    const column = isPlainWord(heading) ? `the column "${heading}"` : `column ${index + 1}`;
    const hint = meant ? ` Did you mean ${meant}?` : '';
    if (meant && !harmless.includes(meant))
      throw usageError(`${place}: ${column} is unknown.${hint}`);
    console.error(`Warning: ${place}: ${column} is unknown, and is ignored.${hint}`);
  }
}
