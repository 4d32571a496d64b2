import type { Name } from '../../../../dns/name.js';
import { hasCode } from '../../../../errors/gateway-error.js';
import {
  formatCursor,
  parseCursor,
  parseEventId,
  parseFilter,
} from '../../../../services/history/filter.js';
import type { HistoryEvent } from '../../../../services/history/history.js';
import { canUndo } from '../../../../services/history/undo.js';
import { historyOff } from '../../../../store/location.js';
import { formatCount } from '../../../../util/wording.js';
import { htmlForm, inputField, textField } from '../../../../views/forms.js';
import {
  diffRows,
  diffTable,
  eventSentence,
  eventTable,
  outcomeLabel,
  shownTime,
} from '../../../../views/history/event-parts.js';
import { describeOrigin } from '../../../../views/history/event-text.js';
import { timeInWords } from '../../../../views/host-parts.js';
import { markup, withCode, type Content } from '../../../../views/markup.js';
import {
  backLink,
  card,
  copyable,
  empty,
  facts,
  heading,
  linkButton,
  notice,
  rowLink,
  table,
} from '../../../../views/parts.js';
import { toFormError } from '../failure.js';
import { link, type Call, type Page } from '../route.js';
import { zoneTab } from '../zones/zone-frame.js';

const LIST = { limit: 50, changesEach: 6 };
const MAX_CHANGES_SHOWN = 1000;
const MAX_UNKNOWN_LOGINS = 20;

export async function historyPage(call: Call): Promise<Page> {
  const { gateway, principal, query } = call;
  const text = (name: string) => query.get(name)?.trim() || undefined;
  const texts = {
    name: text('name'),
    zone: text('zone'),
    account: text('account'),
    since: text('since'),
  };
  const kept = { ...texts, failed: text('failed') };
  const zone = (await gateway.zones.visibleTo(principal).catch(() => [])).find(
    (each) => each === texts.zone,
  );
  const form = htmlForm('fields filters', { action: 'history' }, [
    textField({ name: 'name', label: 'Name', value: texts.name, placeholder: 'nas.example.org' }),
    textField({ name: 'zone', label: 'Zone', value: texts.zone }),
    textField({ name: 'account', label: 'Account', value: texts.account }),
    textField({ name: 'since', label: 'Since', value: texts.since, placeholder: '2d' }),
    inputField('checkbox', { name: 'failed', label: 'Only failures', value: kept.failed }),
    markup`<button class="secondary">Filter</button>`,
  ]);

  let body: Content;
  try {
    body = await listCards(call, { form, kept });
  } catch (error) {
    // The form stays, so that the filter can be corrected.
    if (hasCode(error, 'bad-argument')) call.form.failure = toFormError(error);
    else if (!hasCode(error, 'history-off')) throw error;
    body = gateway.history.isOn
      ? card(undefined, form)
      : notice('caution', withCode(historyOff(gateway.settings).message));
  }

  const goBack =
    zone && gateway.history.isOn && linkButton('Go back in time', link('undo', { zone }));
  if (zone) return zoneTab(zone, 'history', { action: goBack, body });
  return {
    title: 'History',
    section: 'history',
    isWide: true,
    heading: heading('Console', 'History'),
    body,
  };
}

async function listCards(
  { gateway, principal, query }: Call,
  {
    form,
    kept,
  }: {
    form: Content;
    kept: Record<'name' | 'zone' | 'account' | 'since' | 'failed', string | undefined>;
  },
): Promise<Content> {
  const { history, settings } = gateway;
  const now = gateway.clock();
  const filter = parseFilter(
    { ...kept, failed: kept.failed !== undefined },
    { now, defaultZone: settings.default_zone },
  );
  const cursor = query.has('cursor') ? parseCursor(query.get('cursor') ?? '') : undefined;
  const { events, next } = await history.page(filter, { principal, cursor, ...LIST });

  const showsUnknown =
    principal.role === 'admin' &&
    filter.only &&
    !cursor &&
    !(filter.name ?? filter.zone ?? filter.account);
  const unknown = showsUnknown
    ? await history.unknownLogins(principal, { since: filter.since, limit: MAX_UNKNOWN_LOGINS })
    : [];
  const unknownRows = unknown.map(({ time, client, count }) => [
    timeInWords(time, shownTime(time)),
    client,
    `${formatCount(count)}×`,
  ]);
  return [
    card(undefined, [
      form,
      events.length > 0
        ? eventTable(events, now, eventLinks)
        : empty(next ? 'None of the latest events matches.' : 'No event matches.'),
      (cursor ?? next) &&
        markup`<div class="buttons">${cursor && linkButton('Newest', link('history', kept))}${next && linkButton('Older', link('history', { ...kept, cursor: formatCursor(next) }))}</div>`,
    ]),
    unknown.length > 0 &&
      card('Logins that do not exist', [
        markup`<p class="hint">The names are not stored, since people type passwords in their place.</p>`,
        table('requests', ['Latest (UTC)', 'Client', 'Tries'], unknownRows),
      ]),
  ];
}

export function eventLinks(event: HistoryEvent): Content {
  const id = String(event.id);
  return [
    rowLink('Details', `of event ${id}`, link('event', { id })),
    canUndo(event) &&
      event.kind !== 'address' &&
      rowLink('Undo', `event ${id}`, link('undo', { id })),
  ];
}

export async function eventPage({ gateway, principal, query }: Call): Promise<Page> {
  const event = await gateway.history.event(parseEventId(query.get('id') ?? ''), {
    principal,
    changesEach: MAX_CHANGES_SHOWN,
  });
  const { id, time, kind, actor, name, changes, details } = event;
  const zone = (event.zone ?? undefined) as Name | undefined;
  const toHistory = (filter: string, value: string | null | undefined) =>
    !!value && markup`<a href="${link('history', { [filter]: value })}">${value}</a>`;

  const body = [
    card(
      undefined,
      facts({
        What: eventSentence(event),
        When: `${shownTime(time)} UTC`,
        By: toHistory('account', actor),
        Through: describeOrigin(event) || undefined,
        'User agent': details.agent,
        Zone: toHistory('zone', zone),
        Name: kind !== 'zone' && toHistory('name', name),
        Undoes: details.undoes?.map(
          (each) => markup`<a href="${link('event', { id: String(each) })}">${each}</a> `,
        ),
      }),
    ),
    zone &&
      canUndo(event) && [
        markup`<div class="buttons">
${linkButton('Undo this', link('undo', { id: String(id) }), 'primary')}
${kind === 'records' && linkButton('Undo this and all since', link('undo', { zone, since: new Date(time).toISOString() }))}
</div>`,
        card('Changes', [
          diffTable(changes.flatMap((change) => diffRows(zone, change))),
          event.hasMoreChanges && [
            markup`<p class="hint">These are only the first ${formatCount(changes.length)} RRsets. This command shows all:</p>`,
            copyable(`dyndns history --event ${id}`),
          ],
        ]),
      ],
  ];
  const title = `Event ${id}`;
  return {
    title,
    section: 'history',
    isWide: true,
    heading: heading(backLink('History', 'history'), title, outcomeLabel(event)),
    body,
  };
}
