import { type Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import { diffLines, type RRsetChange } from '../../model/change.js';
import { formatTime } from '../../model/stamp-time.js';
import type { HistoryEvent } from '../../services/history/history.js';
import { formatAge } from '../../util/wording.js';
import { timeInWords } from '../host-parts.js';
import { markup, type Content, type Markup } from '../markup.js';
import { codeLines, label, nameIn, table } from '../parts.js';
import { describeEvent, describeOrigin } from './event-text.js';

const SIGNS = {
  '+': markup`<span class="fine">+ Add</span>`,
  '-': markup`<span class="fault">− Delete</span>`,
};
const BRIEF = { lines: 6, valueLength: 80 };

/** A row of a `diffTable` for each record that goes or comes. */
export function diffRows(zone: Name, change: RRsetChange): Content[][] {
  const { name, type } = change;
  return diffLines(change).map(({ sign, ttl, data }) => [
    ...[SIGNS[sign], nameIn(zone, name), formatType(type), ttl],
    codeLines([formatRecordData(type, data)]),
  ]);
}

export function diffTable(rows: readonly Content[][]): Markup {
  return table('diff', ['Change', 'Name', 'Type', 'TTL', 'Value'], rows);
}

/** In UTC, to the second. */
export function shownTime(time: number): string {
  return formatTime(time).replace('T', ' ').replace('Z', '');
}

/** What happened, with its times written as elsewhere on the page. */
export function eventSentence(event: HistoryEvent): string {
  return describeEvent(event).replace(/(\d{4}-\d\d-\d\d)T([\d:]{8})Z/g, '$1 $2');
}

export function outcomeLabel({ kind, failed, outcome }: HistoryEvent): Content {
  if (failed === 0 || kind === 'gap') return kind === 'gap' && label('caution', 'Gap');
  return outcome === 'unknown' || outcome === 'applied'
    ? label('caution', 'Unsure')
    : label('fault', 'Failed');
}

/** `actions` renders the links of an event. */
export function eventTable(
  events: readonly HistoryEvent[],
  now: number,
  actions: (event: HistoryEvent) => Content,
): Markup {
  const rows = events.map((event) => [
    [
      timeInWords(event.time, shownTime(event.time)),
      markup`<span class="line quiet">${formatAge(event.time, now)}</span>`,
    ],
    [outcomeLabel(event), ' ', eventSentence(event), briefDiff(event)],
    [event.actor ?? undefined, markup`<span class="line quiet">${describeOrigin(event)}</span>`],
    markup`<div class="actions">${actions(event)}</div>`,
  ]);
  return table('events', ['Time (UTC)', 'Event', 'By', 'Actions'], rows);
}

function briefDiff({ zone, changes, hasMoreChanges }: HistoryEvent): Content {
  const lines = changes.flatMap((change) =>
    diffLines(change).map((line) => ({ ...change, ...line })),
  );
  const shown = lines
    .slice(0, BRIEF.lines)
    .map(({ sign, name, type, data, ttl, before, after }) => {
      const text = formatRecordData(type, data);
      const value = text.length > BRIEF.valueLength ? `${text.slice(0, BRIEF.valueLength)}…` : text;
      const newTtl = before && after && before.ttl !== after.ttl && ` ${ttl}`;
      return markup`<code class="line change ${sign === '+' ? 'fine' : 'fault'}"><b>${sign === '+' ? '+' : '−'}</b> ${nameIn(zone as Name, name)}${newTtl} ${formatType(type)} ${value}</code>`;
    });
  return [
    shown,
    (hasMoreChanges || lines.length > shown.length) &&
      markup`<span class="line quiet">And more.</span>`,
  ];
}
