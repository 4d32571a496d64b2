const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
// RFC 2822, 4.3
const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    edt: -4,
    est: -5,
    cdt: -5,
    cst: -6,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8,
  }),
);

const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)';
const CLOCK = String.raw`(?<hour>\d\d):(?<minute>\d\d)(?::(?<second>\d\d))?`;
const ZONE = String.raw`(?<zone>[a-z]{1,3}|[+-]\d\d:?[0-5]\d)`;
const FORMS = [
  // ISO 8601
  String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)[t ]${CLOCK}(?:\.\d+)? ?${ZONE}`,
  // Perl's localtime
  String.raw`${WEEKDAY} +(?<month>[a-z]{3}) +(?<day>\d\d?) +${CLOCK} +(?<year>\d{4})`,
  // RFC 2822
  String.raw`(?:${WEEKDAY}, *)?(?<day>\d\d?) +(?<month>[a-z]{3}) +(?<year>\d{4}) +${CLOCK} +${ZONE}(?: \([a-z ]+\))?`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/** ISO 8601 in UTC, to the second. */
export function formatTime(time: number): string {
  return `${new Date(time).toISOString().slice(0, 19)}Z`;
}

/**
 * Reads a stamp's time as milliseconds since the epoch. Date.parse finds a date in nearly any text,
 * and a misread stamp would expire a live host.
 */
export function parseTime(text: string): number | undefined {
  // Fewer digits could be a year, or a date such as 20261207.
  if (/^\d{9,10}$/.test(text)) return Number(text) * 1000;
  for (const form of FORMS) {
    const fields = form.exec(text)?.groups;
    if (fields) return toTime(fields);
  }
  return undefined;
}

function toTime(fields: Record<string, string | undefined>): number | undefined {
  const year = Number(fields['year']);
  const monthText = fields['month']?.toLowerCase() ?? '';
  const month = (Number(monthText) || MONTHS.indexOf(monthText) + 1) - 1;
  const day = Number(fields['day']);
  const hour = Number(fields['hour']);
  const minute = Number(fields['minute']);
  const second = Number(fields['second'] ?? 0);

  const asUtc = Date.UTC(year, month, day, hour, minute, second);
  const exists = new Date(Date.UTC(year, month, day)).getUTCMonth() === month;
  if (!exists || year < 1970 || hour > 23 || minute > 59 || second > 60) return undefined;
  const zone = fields['zone'];
  if (zone === undefined) return new Date(year, month, day, hour, minute, second).getTime();
  const offset = offsetMinutes(zone.toLowerCase());
  return offset === undefined ? undefined : asUtc - offset * 60_000;
}

function offsetMinutes(zone: string): number | undefined {
  const hours = ZONE_HOURS.get(zone);
  if (hours !== undefined) return hours * 60;
  if (!/^[+-]/.test(zone)) return undefined;
  const minutes = Number(zone.slice(1, 3)) * 60 + Number(zone.slice(-2));
  return zone.startsWith('-') ? -minutes : minutes;
}
