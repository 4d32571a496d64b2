import { describeCause } from '../../errors/causes.js';
import { badRecord, shown } from '../bad-record.js';
import { parseName, type Name } from '../name.js';
import { Lexer, unquoted } from '../record-text/lexer.js';
import type { ResourceRecord } from '../record.js';
import { parseTtl } from '../ttl.js';
import { parseGeneration } from './generate.js';
import { Budget } from './limits.js';
import { Owner } from './owner.js';
import { RecordParser, type Scope } from './record-parser.js';

/** A zone file's decoded text, and what messages call it. */
export interface ZoneFileSource {
  readonly path: string;
  readonly text: string;
}

export interface ZoneFileOptions {
  /** The zone, which is also the first origin. */
  readonly zone: Name;
  /** For records that get a TTL from nowhere in the file. Without it, they are an error. */
  readonly defaultTtl?: number;
  /** Reads the file that `$INCLUDE` names in the file `from`. Without it, `$INCLUDE` is an error. */
  readonly include?: (path: string, from: string) => ZoneFileSource;
}

interface OpenFile extends Scope {
  readonly path: string;
  readonly lexer: Lexer;
}

/** The open files of one reading, and the directives that act on them. */
export class Reading {
  /** The outermost file first. */
  readonly files: OpenFile[] = [];
  readonly parser: RecordParser;
  private readonly budget = new Budget();

  constructor(private readonly options: ZoneFileOptions) {
    this.parser = new RecordParser(options.zone, options.defaultTtl);
  }

  open({ path, text }: ZoneFileSource, scope: Scope): void {
    this.budget.addText(text.length);
    const lines = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
    this.files.push({ ...scope, path, lexer: new Lexer(lines.replace(/^\ufeff/, '')) });
  }

  /** Carries out a directive. `$GENERATE` gives its records one by one. Throws `bad-record`. */
  obey(tokens: readonly string[], file: OpenFile): Iterable<ResourceRecord> | undefined {
    const [directive = ''] = tokens;
    switch (directive.toUpperCase()) {
      case '$ORIGIN':
        file.origin = parseName(onlyValue(tokens, 'example.com.'), file.origin);
        return undefined;
      case '$TTL':
        // A bad value is one error, and not another at each record that has no TTL.
        this.parser.defaultTtl ??= 0;
        this.parser.defaultTtl = parseTtl(onlyValue(tokens, '1h'));
        return undefined;
      case '$INCLUDE':
        this.include(tokens, file);
        return undefined;
      case '$GENERATE':
        return this.generate(tokens, file);
      default:
        throw badRecord(`${shown(directive)} is none of $ORIGIN, $TTL, $INCLUDE and $GENERATE`);
    }
  }

  private include([, path, originText, extra]: readonly string[], file: OpenFile): void {
    const { include } = this.options;
    if (!include) throw badRecord('$INCLUDE is not allowed here: put its records in this file');
    if (path === undefined || extra !== undefined) {
      throw badRecord('$INCLUDE takes a file name and an optional origin');
    }
    const origin = originText === undefined ? file.origin : parseName(originText, file.origin);
    this.budget.addInclude(this.files.length);
    let source: ZoneFileSource;
    try {
      source = include(unquoted(path), file.path);
    } catch (cause) {
      throw badRecord(`$INCLUDE failed: ${describeCause(cause).replace(/\.$/, '')}`);
    }
    if (this.files.some((open) => open.path === source.path)) {
      throw badRecord(`${shown(unquoted(path))} includes itself`);
    }
    const restarted = () => (file.owner instanceof Owner ? file.owner.restarted() : file.owner);
    file.owner = restarted();
    this.open(source, { origin, owner: restarted() });
  }

  private *generate(tokens: readonly string[], file: OpenFile): Generator<ResourceRecord> {
    const generation = parseGeneration(tokens);
    const { start, step, count, owner, data } = generation;
    const last = start + (count - 1) * step;
    this.budget.addGenerated(count);
    const lengths = [start, last].map((counter) => owner(counter).length + data(counter).length);
    // A long template costs time even where it gives little text.
    this.budget.addText(count * Math.max(...lengths, tokens.join('').length));
    const { warnings } = this.parser;
    for (let counter = start; counter <= last; counter += step) {
      const record = this.parser.generate(generation, counter, file);
      // The first warning stands for all the records of the line.
      if (warnings.length > 1) warnings.length = 1;
      if (record) yield record;
    }
  }
}

function onlyValue([directive = '', value, extra]: readonly string[], example: string): string {
  if (value !== undefined && extra === undefined) return value;
  throw badRecord(`${directive} takes one value, as in "${directive} ${example}"`);
}
