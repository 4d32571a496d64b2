import { formatRecordData } from '../../dns/record-data.js';
import { ADDRESS_TYPES } from '../../model/rrsets.js';
import { formatTime } from '../../model/stamp-time.js';
import type { DeviceReport } from '../../services/history/device-report.js';
import { calledDuring, PERIODS } from '../../store/check-ins.js';
import { markup, type Content, type Markup } from '../markup.js';
import { shownTime } from './event-parts.js';

type Span = [from: number, to: number];

const WEEK_MS = PERIODS.count * PERIODS.ms;
const DAY_MS = 86_400_000;
const MAX_ADDRESSES = 6;
// So that an address of a few seconds can be seen.
const MIN_WIDTH = 0.6;

/**
 * The last seven days: a cell for every four hours with a check-in or a failure, and a bar for each
 * address. The content security policy forbids style attributes, so all is placed by SVG attributes.
 */
export function activityChart(report: DeviceReport): Content {
  const { now, activity, events } = report;
  const end = (Math.floor(now / PERIODS.ms) + 1) * PERIODS.ms;
  const start = end - WEEK_MS;
  const failures = events.filter(({ kind }) => kind === 'failure');

  const periods = Array.from({ length: PERIODS.count }, (_, index) => {
    const from = start + index * PERIODS.ms;
    const isIn = (time: number) => time >= from && time < from + PERIODS.ms;
    const hasCalled = activity !== undefined && calledDuring(activity, from);
    // Of a repeated failure only the first and the last time are known. A frequent one fills the
    // periods between them that had no check-in.
    const hasFailed = failures.some(({ first_time, time, count }) => {
      const isFrequent = count > (time - first_time) / PERIODS.ms;
      const isBetween = first_time < from && from < time;
      return isIn(first_time) || isIn(time) || (isFrequent && isBetween && !hasCalled);
    });
    return { from, hasCalled, hasFailed };
  });
  const cells = periods.map(({ from, hasCalled, hasFailed }) => {
    const what =
      [hasCalled && 'checked in', hasFailed && 'failed'].filter(Boolean).join(' and ') || 'no call';
    const place = markup`x="${percent(from - start).toFixed(2)}%" width="2%" rx="2"`;
    // A failure differs in its height too, not only in its colour.
    return markup`<g><title>From ${shownTime(from)} UTC: ${what}</title><rect class="${hasCalled ? 'called' : 'idle'}" ${place} height="100%"/>${hasFailed && markup`<rect class="failed" ${place} height="45%"/>`}</g>`;
  });
  const calls = periods.filter(({ hasCalled }) => hasCalled);

  const knownFrom = Math.min(calls[0]?.from ?? now, events.at(-1)?.time ?? now);
  const oldest = report.hasOlderEvents ? (events.at(-1)?.time ?? now) : knownFrom;
  const spans = [...addressSpans(report, Math.max(start, oldest))];
  const bars = spans.slice(0, MAX_ADDRESSES).map(([address, own]) => {
    const shapes = own.map(([from, to]) => {
      const width = Math.max(MIN_WIDTH, percent(to - from));
      const x = Math.min(100 - width, percent(from - start));
      return markup`<rect class="held" x="${x.toFixed(2)}%" width="${width.toFixed(2)}%" height="100%" rx="2"><title>${shownTime(from)} to ${shownTime(to)} UTC</title></rect>`;
    });
    const text = `${address}, last held ${own[0]?.[1] === now ? 'now' : `at ${formatTime(own[0]?.[1] ?? 0)}`}`;
    return row(markup`<code class="ip">${address}</code>`, text, shapes);
  });

  return markup`<figure class="chart">
${row('Check-ins', `Checked in during ${calls.length} of the last ${PERIODS.count} periods of four hours`, cells)}
${bars}
<svg class="axis" aria-hidden="true">${dayLabels(start)}</svg>
<figcaption>Each cell is four hours, and the days are in UTC. Green had a check-in, and a red top a failure. A blue bar shows when the host had that address.${spans.length > MAX_ADDRESSES && ` Only the latest ${MAX_ADDRESSES} addresses are shown.`}</figcaption>
</figure>`;
}

/** A tick at each midnight, with the day's name if that has room. */
function dayLabels(start: number): Content {
  const first = Math.ceil(start / DAY_MS) * DAY_MS;
  return Array.from({ length: WEEK_MS / DAY_MS }, (_, index) => {
    const midnight = first + index * DAY_MS;
    const x = `${percent(midnight - start).toFixed(2)}%`;
    const hasRoom = start + WEEK_MS - midnight > DAY_MS / 2;
    const name = new Date(midnight).toUTCString().slice(0, 3);
    return markup`<rect x="${x}" width="1" height="100%"/>${hasRoom && markup`<text x="${x}" dx="4" y="80%">${name}</text>`}`;
  });
}

function percent(ms: number): number {
  return (ms / WEEK_MS) * 100;
}

function row(title: Content, text: string, shapes: Content): Markup {
  return markup`<div class="track"><span>${title}</span><svg role="img" aria-label="${text}">${shapes}</svg></div>`;
}

/** When the host had each address, from the present back to `start`. The latest comes first. */
function addressSpans(
  { now, addresses, events }: DeviceReport,
  start: number,
): Map<string, Span[]> {
  const spans = new Map<string, Span[]>(addresses.map((address) => [address, []]));
  const heldUntil = new Map(addresses.map((address) => [address, now]));
  const close = (address: string, from: number) => {
    const to = heldUntil.get(address);
    if (to !== undefined) spans.set(address, [...(spans.get(address) ?? []), [from, to]]);
    heldUntil.delete(address);
  };

  for (const { time, changes } of events.filter((event) => event.time >= start)) {
    for (const { type, before, after } of changes.filter((change) =>
      ADDRESS_TYPES.includes(change.type),
    )) {
      const [old, next] = [before, after].map((side) =>
        (side?.values ?? []).map((data) => formatRecordData(type, data)),
      ) as [string[], string[]];
      for (const address of next) if (!old.includes(address)) close(address, time);
      for (const address of old) if (!heldUntil.has(address)) heldUntil.set(address, time);
    }
  }
  for (const address of [...heldUntil.keys()]) close(address, start);
  return spans;
}
