import { badRecord, shown } from './bad-record.js';

// RFC 2181, 8. BIND turns a larger TTL into 0.
export const MAX_TTL = 2 ** 31 - 1;
const MAX_DURATION_LENGTH = 63;
const UNITS: Record<string, number> = { w: 604_800, d: 86_400, h: 3600, m: 60, s: 1 };

/** Seconds, given as a number or with BIND's units, as in `1h30m`. */
export function parseSeconds(text: string): number | undefined {
  if (text.length > MAX_DURATION_LENGTH) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  if (!/^(?:\d+[wdhms])+$/i.test(text)) return undefined;
  let seconds = 0;
  for (const [, count, unit = ''] of text.toLowerCase().matchAll(/(\d+)(\D)/g)) {
    seconds += Number(count) * (UNITS[unit] ?? 0);
  }
  return seconds;
}

/** Parses a TTL such as `300` or `1h30m`. Throws `bad-record`. */
export function parseTtl(text: string): number {
  const ttl = parseSeconds(text);
  if (ttl === undefined) {
    throw badRecord(`${shown(text)} is not a TTL such as 300, 5m or 1h30m`);
  }
  if (ttl > MAX_TTL) throw badRecord(`the TTL ${text} is over the limit of ${MAX_TTL} seconds`);
  return ttl;
}
