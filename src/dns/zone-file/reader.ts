import { hasCode, type GatewayError } from '../../errors/gateway-error.js';
import { badRecord } from '../bad-record.js';
import type { ResourceRecord } from '../record.js';
import { MAX_ERRORS } from './limits.js';
import { Reading, type ZoneFileOptions, type ZoneFileSource } from './reading.js';

export { MAX_ZONE_FILE_SIZE } from './limits.js';
export type { ZoneFileOptions, ZoneFileSource };

type Finding =
  | { readonly kind: 'record'; readonly record: ResourceRecord }
  | { readonly kind: 'error' | 'warning'; readonly message: string };

/** A record, an error or a warning, with the line where its entry starts. */
export type ZoneFileItem = Finding & { readonly path: string; readonly line: number };

/**
 * Reads a zone file as BIND does, in the file's order. It goes on after an error, unless a limit is
 * passed. Duplicates, and RRsets whose lines are apart, are the caller's: there the last TTL wins.
 */
export function* readZoneFile(
  source: ZoneFileSource,
  options: ZoneFileOptions,
): Generator<ZoneFileItem, void, undefined> {
  const reading = new Reading(options);
  const { files, parser } = reading;
  try {
    reading.open(source, { origin: options.zone, owner: undefined });
  } catch (error) {
    if (!hasCode(error, 'over-limit')) throw error;
    yield { kind: 'error', message: error.message, path: source.path, line: 1 };
  }
  let errors = 0;
  for (let file = files.at(-1); file; file = files.at(-1)) {
    const { lexer, path } = file;
    if (!lexer.next()) {
      files.pop();
      continue;
    }
    const { line, problem, isIndented, tokens } = lexer;
    let record: ResourceRecord | undefined;
    let generated: Iterable<ResourceRecord> | undefined;
    let failure: GatewayError | undefined;
    try {
      if (problem !== undefined) throw badRecord(problem);
      if (!isIndented && tokens[0]?.startsWith('$')) generated = reading.obey(tokens, file);
      else record = parser.parse(lexer, file);
      if (generated)
        for (const each of generated) yield { kind: 'record', record: each, path, line };
    } catch (error) {
      if (!hasCode(error, 'bad-record', 'over-limit')) throw error;
      failure = error;
    }
    if (parser.warnings.length > 0) {
      for (const message of parser.warnings.splice(0))
        yield { kind: 'warning', message, path, line };
    }
    if (record) yield { kind: 'record', record, path, line };
    if (!failure) continue;
    yield { kind: 'error', message: failure.message, path, line };
    if (failure.code === 'over-limit') return;
    if (++errors === MAX_ERRORS) {
      yield { kind: 'error', message: `reading stops after ${MAX_ERRORS} errors`, path, line };
      return;
    }
  }
}
