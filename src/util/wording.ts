const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** A count with its noun, such as `1 host` or `1,200 hosts`. */
export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A setting or a TTL, exactly, in the largest unit that divides it. */
export function formatDuration(seconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => seconds >= size && seconds % size === 0) ?? [
    'second',
    1,
  ];
  return countOf(seconds / size, unit);
}

/** A span of time, rounded down to its largest unit. */
export function formatSpan(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  const [unit, size] = UNITS.find(([, size]) => seconds >= size) ?? [];
  return unit ? countOf(Math.floor(seconds / size), unit) : 'under a minute';
}

export function formatAge(time: number, now: number): string {
  return now - time < 60_000 ? 'just now' : `${formatSpan(now - time)} ago`;
}
