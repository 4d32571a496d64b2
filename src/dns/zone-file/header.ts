import { badRecord, shown } from '../bad-record.js';
import { parseTtl, parseType } from '../record.js';
import { warningForComment } from './likely-mistakes.js';
import { explainType, isAgeStamp } from './providers.js';

/** What stands between a record's name and its data. */
export interface Header {
  readonly ttl: number | undefined;
  readonly type: number;
  /** The index of the data's first token. */
  readonly dataStart: number;
}

/** Reads `[TTL] [class] type`, with TTL and class in either order (RFC 1035, 5.1). */
export function parseHeader(tokens: readonly string[], start: number): Header {
  let ttl: number | undefined;
  let hasClass = false;
  for (let index = start; index < tokens.length; index++) {
    const token = tokens[index] ?? '';
    const first = token.charCodeAt(0);
    if (ttl === undefined && first >= 0x30 && first <= 0x39) ttl = parseTtl(token);
    else if (!hasClass && token === 'IN') hasClass = true;
    else {
      const type = parseType(token);
      if (type !== undefined) return { ttl, type, dataStart: index + 1 };
      if (!hasClass && /^(?:in|class0*1)$/i.test(token)) hasClass = true;
      else if (!isAgeStamp(token)) throw badRecord(whyNoType(tokens, index));
    }
  }
  throw badRecord(warningForComment(tokens[0] ?? '') ?? 'the record type is missing');
}

function whyNoType(tokens: readonly string[], index: number): string {
  const token = tokens[index] ?? '';
  if (/^(?:ch|chaos|hs|hesiod|none|class\d+)$/i.test(token)) {
    return `the class is ${shown(token)}, but only IN is supported`;
  }
  const cause = `${shown(token)} is not a record type`;
  const provider = explainType(token);
  if (provider !== undefined) return provider;
  if (index === 0) return `${cause}; if it is the record's name, remove the blank before it`;
  return warningForComment(tokens[0] ?? '') ?? cause;
}
