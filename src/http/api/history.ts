import { z } from 'zod';
import { shown } from '../../dns/bad-record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { changeData } from '../../model/change.js';
import {
  formatCursor,
  parseCursor,
  parseEventId,
  parseFilter,
  parseLimit,
} from '../../services/history/filter.js';
import { eventData, eventJson } from '../../views/history/event-text.js';
import { streamReply } from '../server/streaming.js';
import type { Call } from './call.js';
import { parseQuery } from './requests.js';

const LIMIT = { default: '50', most: 1000 };
const MAX_CHANGES_LISTED = 5000;

const text = (description: string) => z.string().optional().describe(description);

export const HistoryQuery = z.object({
  name: text('Only the events at this name.'),
  zone: text('Only the events in this zone.'),
  account: text('Only the events by or about this account.'),
  since: text('A span such as 2d, or a time in ISO 8601.'),
  failed: z
    .enum(['true', 'false', '1', '0', ''], 'must be true or false')
    .optional()
    .describe('Only what was refused, failed or is unsure.'),
  limit: text(`The most events, up to ${LIMIT.most}. The default is ${LIMIT.default}.`),
  cursor: text('The next_cursor of the page before.'),
});

const orNull = z.string().nullable();
const Side = z.object({ ttl: z.int(), values: z.array(z.string()) }).nullable();

export const Event = z
  .object({
    ...{ id: z.int(), time: z.string(), kind: z.string(), action: orNull },
    ...{ actor: orNull, via: orNull, client: orNull, zone: orNull, name: orNull },
    ...{ outcome: z.string(), reason: orNull, count: z.int(), first_time: z.string() },
    ...{ agent: orNull, undoes: z.array(z.int()), text: z.string() },
    changes: z.array(z.object({ name: z.string(), type: z.string(), before: Side, after: Side })),
    more_changes: z.boolean().optional().describe('In a list: the event itself has more changes.'),
  })
  .meta({ id: 'Event' });

export const EventList = z.object({ events: z.array(Event), next_cursor: orNull });

export async function listEvents(call: Call): Promise<void> {
  const { gateway, principal, query } = call;
  // A misspelt filter would otherwise return everything.
  const unknown = [...query.keys()].find((name) => !Object.hasOwn(HistoryQuery.shape, name));
  if (unknown !== undefined) {
    const known = Object.keys(HistoryQuery.shape).join(', ');
    throw new GatewayError(
      'bad-argument',
      `The parameter ${shown(unknown)} is unknown. Use ${known}.`,
    );
  }
  const {
    failed = 'false',
    limit = LIMIT.default,
    cursor,
    ...texts
  } = parseQuery(HistoryQuery, query);
  const context = { now: gateway.clock(), defaultZone: gateway.settings.default_zone };
  const filter = parseFilter({ ...texts, failed: failed !== 'false' && failed !== '0' }, context);
  const { events, next } = await gateway.history.page(filter, {
    principal,
    limit: parseLimit(limit, LIMIT.most),
    cursor: cursor === undefined ? undefined : parseCursor(cursor),
    changesEach: MAX_CHANGES_LISTED,
  });

  function* pieces() {
    yield '{"events":[';
    for (const [index, event] of events.entries()) {
      const data = {
        ...eventData(event),
        changes: event.changes.map(changeData),
        more_changes: event.hasMoreChanges,
      };
      yield (index > 0 ? ',' : '') + JSON.stringify(data);
    }
    yield `],"next_cursor":${JSON.stringify(next ? formatCursor(next) : null)}}`;
  }
  await call.stream('json', pieces());
}

export async function getEvent({ http, gateway, principal, inPath }: Call): Promise<void> {
  const event = await gateway.history.event(parseEventId(inPath['event_id'] ?? ''), {
    principal,
    changesEach: 0,
  });
  await streamReply(http, { format: 'json' }, eventJson(event));
}
