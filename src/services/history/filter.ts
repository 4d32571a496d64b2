import { parseDuration } from '../../config/values.js';
import { shown } from '../../dns/bad-record.js';
import { parseName, ROOT, type Name } from '../../dns/name.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { parseTime } from '../../model/stamp-time.js';
import type { Cursor } from '../../store/event-reads.js';
import { parseAccountName } from '../accounts/accounts-file.js';
import { parseTypedName } from '../records/user-input.js';

export interface HistoryFilter {
  /** The events at this name, and at its challenge name. */
  readonly name?: Name | undefined;
  readonly zone?: Name | undefined;
  /** The events by this account or key, and those about the account. */
  readonly account?: string | undefined;
  readonly since?: number | undefined;
  readonly only?: 'failed' | 'people' | 'records' | undefined;
}

type FilterTexts = Partial<Record<'name' | 'zone' | 'account' | 'since', string | undefined>>;

const MAX_TEXT_LENGTH = 1024;

/** Parses a filter as it was typed. An error names the field. */
export function parseFilter(
  texts: FilterTexts & { readonly failed?: boolean | undefined },
  { now, defaultZone }: { now: number; defaultZone: Name | undefined },
): HistoryFilter {
  const field = <T>(
    name: keyof FilterTexts,
    rule: string,
    parse: (text: string) => T | undefined,
  ) => {
    const text = texts[name];
    return text === undefined ? undefined : parseField(name, text, rule, parse);
  };
  const zone = field(
    'zone',
    'a name such as example.org',
    (text) => parseName(text, ROOT) || undefined,
  );
  return {
    zone,
    name: field(
      'name',
      'a full name such as nas.example.org',
      (text) => parseTypedName(text, zone ?? defaultZone) || undefined,
    ),
    account: field('account', 'the name of an account or a key', parseAccountName),
    since: texts.since === undefined ? undefined : parseSince(texts.since, now),
    only: texts.failed ? 'failed' : undefined,
  };
}

/** A span before now, or a time in ISO 8601. One without a zone is in UTC, as all times are shown. */
export function parseSince(text: string, now: number): number {
  const rule = 'a span such as 90m or 2d, or a time such as 2026-03-01T14:00Z';
  return parseField('since', text, rule, (given) => {
    const [, day, clock = '00:00', fraction = '', zone = 'Z'] =
      /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d(?::\d\d(\.\d+)?)?) ?(z|utc|[+-][01]\d:?[0-5]\d)?)?$/i.exec(
        given,
      ) ?? [];
    // A bare 2 is far more likely days than seconds.
    const seconds = /\d$/.test(given) ? undefined : parseDuration(given);
    if (day === undefined) return seconds === undefined ? undefined : now - seconds * 1000;
    const time = parseTime(`${day}T${clock}${zone}`);
    return time === undefined ? undefined : time + Number(fraction.slice(1, 4).padEnd(3, '0'));
  });
}

export function parseEventId(text: string): number {
  const rule = "an event's number, as dyndns history shows it";
  return parseField('ID', text, rule, (given) =>
    /^[1-9]\d{0,14}$/.test(given) ? Number(given) : undefined,
  );
}

export function parseLimit(text: string, most: number): number {
  return parseField('limit', text, `a whole number from 1 to ${most}`, (given) =>
    /^[1-9]\d*$/.test(given) && Number(given) <= most ? Number(given) : undefined,
  );
}

export function formatCursor({ time, id }: Cursor): string {
  return `${time}-${id}`;
}

export function parseCursor(text: string): Cursor {
  return parseField('cursor', text, 'the one that the page before gave', (given) => {
    const [, time, id] = /^(\d{1,15})-(\d{1,15})$/.exec(given) ?? [];
    return time === undefined ? undefined : { time: Number(time), id: Number(id) };
  });
}

function parseField<T>(
  field: string,
  text: string,
  rule: string,
  parse: (text: string) => T | undefined,
): T {
  let value: T | undefined;
  try {
    value = text.length > MAX_TEXT_LENGTH ? undefined : parse(text.trim());
  } catch (error) {
    if (!hasCode(error, 'bad-record')) throw error;
  }
  if (value !== undefined) return value;
  throw new GatewayError(
    'bad-argument',
    `The value of ${field} must be ${rule}, not ${shown(text)}.`,
  );
}
