import { withGatewayAt } from '../../app/with-gateway.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import { usageError } from '../../errors/gateway-error.js';
import { writeChunks } from '../../http/server/streaming.js';
import { changeData, diffLines, type RRsetChange } from '../../model/change.js';
import { systemPrincipal } from '../../model/principal.js';
import { formatTime } from '../../model/stamp-time.js';
import {
  parseEventId,
  parseFilter,
  parseLimit,
  type HistoryFilter,
} from '../../services/history/filter.js';
import type { History, HistoryEvent } from '../../services/history/history.js';
import type { Cursor } from '../../store/event-reads.js';
import type { UnknownLoginRow } from '../../store/schema.js';
import { countOf } from '../../util/wording.js';
import {
  describeEvent,
  describeOrigin,
  eventData,
  eventJson,
} from '../../views/history/event-text.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { formatTable } from '../common/output.js';

type HistoryOptions = GlobalOptions &
  Partial<Record<'zone' | 'account' | 'since' | 'limit' | 'event', string>> &
  Partial<Record<'failed' | 'csv', boolean>>;

type Events = AsyncIterable<HistoryEvent> | HistoryEvent[];

const LIMIT = { default: 50, most: 100_000_000 };
const PAGE = { limit: 500, changesEach: 10 };
const MAX_UNKNOWN_LOGINS = 20;
const CSV_COLUMNS = [
  'id',
  'time',
  'kind',
  'action',
  'actor',
  'via',
  'client',
  'agent',
  'zone',
  'outcome',
  'reason',
  'count',
  'text',
  'name',
  'type',
  'before_ttl',
  'before',
  'after_ttl',
  'after',
] as const;

/** `dyndns history [NAME]`. It asks no DNS server. */
export async function showHistory(
  name: string | undefined,
  options: HistoryOptions,
): Promise<void> {
  const settings = readSettings(options);
  const { zone, account, since, failed } = options;
  if (options.json && options.csv) throw usageError('Choose one of --json and --csv.');
  const id = options.event === undefined ? undefined : parseEventId(options.event);
  if (
    id !== undefined &&
    (name ?? zone ?? account ?? since ?? failed ?? options.limit) !== undefined
  )
    throw usageError('--event shows one event, and takes no filter.');
  const filter = parseFilter(
    { name, zone, account, since, failed },
    { now: Date.now(), defaultZone: settings.default_zone },
  );
  const limit = options.limit === undefined ? undefined : parseLimit(options.limit, LIMIT.most);

  await withGatewayAt(settings, { routes: [] }, async ({ history }) => {
    const principal = systemPrincipal();
    const events =
      id === undefined
        ? await readEvents(history, filter, limit)
        : [await history.event(id, { principal, changesEach: 0 })];
    const showsUnknown = failed && (name ?? zone ?? account) === undefined;
    const unknown = showsUnknown
      ? await history.unknownLogins(principal, { since: filter.since, limit: MAX_UNKNOWN_LOGINS })
      : undefined;
    const chunks = options.json
      ? asJson(events, unknown)
      : options.csv
        ? asCsv(events)
        : asText(events, { unknown, inFull: id !== undefined });
    await writeChunks(chunks, process.stdout);
  });
}

/** The first page is read at once, so that a failure comes before any output. */
async function readEvents(
  history: History,
  filter: HistoryFilter,
  limit: number | undefined,
): Promise<Events> {
  let left = limit ?? LIMIT.default;
  const read = (cursor?: Cursor) =>
    history.page(filter, {
      ...PAGE,
      principal: systemPrincipal(),
      limit: Math.min(left, PAGE.limit),
      cursor,
    });
  let page = await read();
  return (async function* () {
    for (; ; page = await read(page.next)) {
      yield* page.events;
      left -= page.events.length;
      if (left === 0 || !page.next) break;
    }
    if (page.next && limit === undefined)
      console.error(`These are the newest ${LIMIT.default} events. --limit shows more.`);
  })();
}

async function* asText(
  events: Events,
  { unknown = [], inFull }: { unknown: UnknownLoginRow[] | undefined; inFull: boolean },
) {
  let count = 0;
  for await (const event of events) {
    count++;
    const { id, time, kind, actor, changes, hasMoreChanges } = event;
    const origin = describeOrigin(event);
    const who = [actor, origin && `(${origin})`].filter(Boolean).join(' ');
    yield `${[id, formatTime(time), kind, who].filter(Boolean).join('  ')}\n  ${describeEvent(event)}\n`;
    for await (const some of inFull ? event.allChanges() : [changes])
      yield some.flatMap(formatChange).join('');
    if (hasMoreChanges && !inFull) yield `  And more: dyndns history --event ${id}\n`;
  }
  if (count === 0) yield 'No event matches.\n';
  const rows = unknown.map(({ client, count: tries, time }) => [
    '',
    client,
    countOf(tries, 'time'),
    `last at ${formatTime(time)}`,
  ]);
  if (rows.length > 0) yield `\nLogins that do not exist were tried from:\n${formatTable(rows)}\n`;
}

function formatChange(change: RRsetChange): string[] {
  const { name, type } = change;
  return diffLines(change).map(
    ({ sign, ttl, data }) =>
      `  ${sign} ${name}. ${ttl} ${formatType(type)} ${formatRecordData(type, data)}\n`,
  );
}

async function* asJson(events: Events, unknown: UnknownLoginRow[] | undefined) {
  let separator = '\n';
  yield '{"events":[';
  for await (const event of events) {
    yield separator;
    yield* eventJson(event);
    separator = ',\n';
  }
  const logins = unknown?.map(({ client, count, first_time, time }) => {
    return {
      client,
      count,
      first_time: new Date(first_time).toISOString(),
      time: new Date(time).toISOString(),
    };
  });
  yield `\n]${logins ? `,"unknown_logins":${JSON.stringify(logins)}` : ''}}\n`;
}

/** A row for each changed RRset, and one for an event that has none (RFC 4180). */
async function* asCsv(events: Events) {
  yield `${CSV_COLUMNS.join()}\r\n`;
  for await (const event of events) {
    const data = eventData(event);
    const row = (change?: ReturnType<typeof changeData>) => {
      const { name = data.name, type, before, after } = change ?? {};
      const cells = {
        ...data,
        name,
        type,
        before_ttl: before?.ttl,
        before: before?.values.join('\n'),
        after_ttl: after?.ttl,
        after: after?.values.join('\n'),
      };
      return `${CSV_COLUMNS.map((column) => csvCell(cells[column])).join()}\r\n`;
    };
    if (event.totalChanges === 0) yield row();
    for await (const changes of event.allChanges()) yield changes.map(changeData).map(row).join('');
  }
}

/** A spreadsheet would run a cell that starts like a formula. An apostrophe makes it text. */
function csvCell(value: string | number | null | undefined): string {
  const text = String(value ?? '').replace(/^(?=\s*[=+@-])/, "'");
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
