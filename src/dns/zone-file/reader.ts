import { describeCause, GatewayError, hasCode } from '../../errors/gateway-error.js';
import { badRecord, shown } from '../bad-record.js';
import { parseName, type Name } from '../name.js';
import { Lexer, unquoted } from '../record-text/lexer.js';
import { parseTtl, type ResourceRecord } from '../record.js';
import { parseGeneration } from './generate.js';
import { Owner } from './owner.js';
import { RecordParser, type Scope } from './record-parser.js';

/** The most that a zone file may hold, in bytes, with all that it includes and generates. */
export const MAX_ZONE_FILE_SIZE = 128 * 2 ** 20;
const MAX_ERRORS = 10_000;
const MAX_INCLUDE_DEPTH = 10;
const MAX_INCLUDES = 10_000;
const MAX_GENERATED_AT_ONCE = 1_000_000;
const MAX_GENERATED = 2_000_000;

/** A zone file's decoded text, and what messages call it. */
interface ZoneFile {
  readonly path: string;
  readonly text: string;
}

interface ZoneFileOptions {
  /** The zone, which is also the first origin. */
  readonly zone: Name;
  /** For records that get a TTL from nowhere in the file. Without it, they are an error. */
  readonly defaultTtl?: number;
  /** Reads the file that `$INCLUDE` names in the file `from`. Without it, `$INCLUDE` is an error. */
  readonly include?: (path: string, from: string) => ZoneFile;
}

/** A record, an error or a warning, with the line where its entry starts. */
export type ZoneFileItem = { readonly path: string; readonly line: number } & (
  | { readonly kind: 'record'; readonly record: ResourceRecord }
  | { readonly kind: 'error' | 'warning'; readonly message: string }
);

interface OpenFile extends Scope {
  readonly path: string;
  readonly lexer: Lexer;
}

/**
 * Reads a zone file as BIND does, in the file's order, and goes on after an error. An entry without a
 * record yields undefined, so the caller can pause anywhere. The caller handles duplicates, and RRsets
 * whose lines are apart: there the last TTL wins.
 */
export function* readZoneFile(
  source: ZoneFile,
  options: ZoneFileOptions,
): Generator<ZoneFileItem | undefined, void, undefined> {
  const reader = new Reader(options);
  const { files, parser } = reader;
  let [path, line, errors] = [source.path, 1, 0];
  const itemOf = (record: ResourceRecord | undefined) =>
    record && ({ kind: 'record', record, path, line } as const);
  try {
    yield* reader.open(source, { origin: options.zone, owner: undefined });
    for (let file = files.at(-1); file; file = files.at(-1)) {
      const { lexer } = file;
      if (!lexer.nextLine()) {
        files.pop();
        continue;
      }
      if (lexer.isEmpty) {
        yield undefined;
        continue;
      }
      path = file.path;
      line = lexer.line;
      let item: ZoneFileItem | undefined;
      try {
        if (lexer.problem !== undefined) throw badRecord(lexer.problem);
        if (lexer.isIndented || !lexer.tokens[0]?.startsWith('$'))
          item = itemOf(parser.parse(lexer, file));
        else for (const record of reader.runDirective(lexer.tokens, file)) yield itemOf(record);
      } catch (error) {
        if (!hasCode(error, 'bad-record')) throw error;
        item = { kind: 'error', message: error.message, path, line };
      }
      if (parser.warnings.length > 0)
        for (const message of parser.warnings.splice(0))
          yield { kind: 'warning', message, path, line };
      yield item;
      if (item?.kind === 'error' && ++errors === MAX_ERRORS)
        throw overLimit(`reading stops after ${MAX_ERRORS} errors`);
    }
  } catch (error) {
    if (!hasCode(error, 'over-limit')) throw error;
    yield { kind: 'error', message: error.message, path, line };
  }
}

/** The open files, and the directives that act on them. Each limit is checked before the work is done. */
class Reader {
  /** The outermost file first. */
  readonly files: OpenFile[] = [];
  readonly parser: RecordParser;
  private size = 0;
  private includes = 0;
  private generated = 0;

  constructor(private readonly options: ZoneFileOptions) {
    this.parser = new RecordParser(options.zone, options.defaultTtl);
  }

  *open({ path, text }: ZoneFile, scope: Scope): Generator<undefined> {
    this.countText(text.length);
    const pieces: string[] = text.includes('\r') ? (text.match(/[^]{1,65536}\n?/g) ?? []) : [];
    for (const [index, piece] of pieces.entries()) {
      // Replacing millions of line ends at once would take a second.
      pieces[index] = piece.split(/\r\n?/).join('\n');
      yield;
    }
    const lines = pieces.length > 0 ? pieces.join('') : text;
    this.files.push({ ...scope, path, lexer: new Lexer(lines.replace(/^\ufeff/, '')) });
  }

  /** Only `$GENERATE` yields records. Throws `bad-record`. */
  *runDirective(tokens: readonly string[], file: OpenFile): Generator<ResourceRecord | undefined> {
    const [directive = ''] = tokens;
    switch (directive.toUpperCase()) {
      case '$ORIGIN':
        file.origin = parseName(onlyValue(tokens, 'example.com.'), file.origin);
        return;
      case '$TTL':
        // A bad value is one error, and not another at each record that has no TTL.
        this.parser.defaultTtl ??= 0;
        this.parser.defaultTtl = parseTtl(onlyValue(tokens, '1h'));
        return;
      case '$INCLUDE':
        return yield* this.include(tokens, file);
      case '$GENERATE':
        return yield* this.generate(tokens, file);
      default:
        throw badRecord(`${shown(directive)} is none of $ORIGIN, $TTL, $INCLUDE and $GENERATE`);
    }
  }

  private *include([, path, originText, extra]: readonly string[], file: OpenFile) {
    const { include } = this.options;
    if (!include) throw badRecord('$INCLUDE is not allowed here: put its records in this file');
    if (path === undefined || extra !== undefined)
      throw badRecord('$INCLUDE takes a file name and an optional origin');
    const origin = originText === undefined ? file.origin : parseName(originText, file.origin);
    if (this.files.length > MAX_INCLUDE_DEPTH)
      throw overLimit(`$INCLUDE is nested more than ${MAX_INCLUDE_DEPTH} levels deep`);
    if (++this.includes > MAX_INCLUDES)
      throw overLimit(`$INCLUDE is used more than ${MAX_INCLUDES} times`);
    let source: ZoneFile;
    try {
      source = include(unquoted(path), file.path);
    } catch (cause) {
      throw badRecord(`$INCLUDE failed: ${describeCause(cause).replace(/\.$/, '')}`);
    }
    if (this.files.some((open) => open.path === source.path))
      throw badRecord(`${shown(unquoted(path))} includes itself`);
    const restarted = () => (file.owner instanceof Owner ? file.owner.restarted() : file.owner);
    file.owner = restarted();
    yield* this.open(source, { origin, owner: restarted() });
  }

  private *generate(tokens: readonly string[], file: OpenFile) {
    const generation = parseGeneration(tokens);
    const { start, step, count, owner, data } = generation;
    if (count > MAX_GENERATED_AT_ONCE)
      throw overLimit(
        `$GENERATE would make ${count} records, over the limit of ${MAX_GENERATED_AT_ONCE}`,
      );
    if ((this.generated += count) > MAX_GENERATED)
      throw overLimit(`all $GENERATE lines together make more than ${MAX_GENERATED} records`);
    const last = start + (count - 1) * step;
    const lengths = [start, last].map((counter) => owner(counter).length + data(counter).length);
    // A long template costs time even where it makes little text.
    this.countText(count * Math.max(...lengths, tokens.join('').length));
    const { warnings } = this.parser;
    for (let counter = start; counter <= last; counter += step) {
      yield this.parser.generate(generation, counter, file);
      // The first warning stands for all the records of the line.
      if (warnings.length > 1) warnings.length = 1;
    }
  }

  private countText(length: number): void {
    if ((this.size += length) <= MAX_ZONE_FILE_SIZE) return;
    throw overLimit(
      `the file, with all that it includes and generates, is over ${MAX_ZONE_FILE_SIZE / 2 ** 20} MiB`,
    );
  }
}

/** Unlike other errors, this one ends the reading. */
function overLimit(message: string): GatewayError {
  return new GatewayError('over-limit', message);
}

function onlyValue([directive = '', value, extra]: readonly string[], example: string): string {
  if (value !== undefined && extra === undefined) return value;
  throw badRecord(`${directive} takes one value, as in "${directive} ${example}"`);
}
