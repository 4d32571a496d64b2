import { randomUUID } from 'node:crypto';
import type { NotificationType } from '../../config/history-values.js';
import { formatSome } from '../../model/problem.js';
import type { NoticeRow } from '../../store/schema.js';
import { countOf, formatCount, formatSpan } from '../../util/wording.js';
import { describeReason } from '../history/diagnosis.js';
import type { NoticeItems } from '../history/notice-items.js';

/** A notification, ready for any kind of target. */
export interface Message {
  /** It stays the same on each attempt, so a receiver can drop a repeat. */
  readonly id: string;
  readonly type: NotificationType | 'test';
  readonly time: number;
  /** One line of at most `MAX_TITLE_LENGTH` characters. */
  readonly title: string;
  /** Sentences for people. A digest has its title, and then one for each item. */
  readonly lines: readonly string[];
  readonly data: object;
}

interface Wording<Item> {
  readonly title: (item: Item) => string;
  /** What follows the title's sentence. */
  readonly more?: (item: Item) => string;
  /** The title of a digest, after the count. */
  readonly many: string;
}

/** More items of one type than this become one digest. */
export const MAX_SINGLE_MESSAGES = 3;
const MAX_DIGEST_ITEMS = 1000;
const MAX_TITLE_LENGTH = 200;
const MAX_LINE_LENGTH = 1000;

const WORDINGS: { [Type in NotificationType]: Wording<NoticeItems[Type]> } = {
  'device.silent': {
    title: ({ host }) => `${host} is silent`,
    more: ({ silent_for, last_seen }) =>
      `It has not called for ${formatSpan(silent_for * 1000)}, since ${last_seen}.`,
    many: 'devices are silent',
  },
  'device.back': { title: ({ host }) => `${host} is back`, many: 'devices are back' },
  'device.failing': {
    title: ({ host }) => `${host} fails to update`,
    more: ({ reason, client }) =>
      `Its last request came from ${client ?? 'an unknown client'}. ${describeReason(reason).cause}`,
    many: 'devices fail to update',
  },
  'device.expiring': {
    title: ({ host }) => `${host} will expire`,
    more: ({ expires }) => `Unless it calls, its addresses are removed after ${expires}.`,
    many: 'devices will expire',
  },
  'device.expired': {
    title: ({ host }) => `${host} has expired`,
    more: () => 'Its addresses were removed. Its next update brings them back.',
    many: 'devices have expired',
  },
  'device.address': {
    title: ({ host, after }) =>
      after.length > 0 ? `${host} is now at ${after.join(', ')}` : `${host} has no address now`,
    more: ({ before }) => (before.length > 0 ? `It was at ${before.join(', ')}.` : ''),
    many: 'addresses have changed',
  },
  'records.changed': {
    title: ({ actor, zone, change_count, outcome }) =>
      `${actor ?? 'Someone'} ${outcome === 'unknown' ? 'may have changed' : 'changed'} ${countOf(change_count, 'RRset')} in ${zone}`,
    more: ({ names, event }) =>
      `It is event ${event}, at ${formatSome(names.slice(0, 3))}${names.length > 3 ? ' and more' : ''}.`,
    many: 'changes of records',
  },
  'account.changed': {
    title({ actor, action, account, key, count = 0 }) {
      const subject = key
        ? `the key ${key}`
        : account
          ? `the account ${account}`
          : countOf(count, 'account');
      return `${actor ?? 'Someone'} ${action === 'password changed' ? 'changed the password of' : action} ${subject}`;
    },
    many: 'changes of accounts and keys',
  },
  'server.down': {
    title: ({ server }) => `The DNS server ${server} is down`,
    more: () => 'Its hosts cannot be updated.',
    many: 'DNS servers are down',
  },
  'server.up': {
    title: ({ server }) => `The DNS server ${server} is up again`,
    many: 'DNS servers are up again',
  },
  'sync.failed': {
    title: ({ zone }) =>
      `The sync ${zone === null ? 'from the database' : `of ${zone}`} has failed`,
    more: ({ error }) => error,
    many: 'zones have failed to sync',
  },
};

/** Joins the items of each type, but keeps the order for each host or server: "down, up, down" stays so. */
export function joinNotices(notices: readonly Omit<NoticeRow, 'id'>[]) {
  const groups: { type: NotificationType; time: number; items: object[] }[] = [];
  const [ofType, ofSubject] = [new Map<string, number>(), new Map<string, number>()];
  for (const { type, time, items } of notices) {
    for (const item of JSON.parse(items) as { host?: string; server?: string }[]) {
      const subject = item.host ?? item.server ?? type;
      let index = ofType.get(type) ?? -1;
      if (index < (ofSubject.get(subject) ?? 0)) index = groups.length;
      const group = (groups[index] ??= { type: type as NotificationType, time, items: [] });
      group.time = time;
      group.items.push(item);
      ofType.set(type, index);
      ofSubject.set(subject, index);
    }
  }
  return groups;
}

/** A message for each item, or one digest for many. */
export function composeMessages(
  type: NotificationType,
  items: readonly object[],
  time: number,
): Message[] {
  const { title, more, many } = WORDINGS[type] as Wording<object>;
  const sentence = (item: object) =>
    oneLine(`${title(item)}. ${more?.(item) ?? ''}`, MAX_LINE_LENGTH);
  if (items.length <= MAX_SINGLE_MESSAGES)
    return items.map((item) =>
      newMessage({ type, time, title: title(item), lines: [sentence(item)], data: item }),
    );

  const listed = items.slice(0, MAX_DIGEST_ITEMS);
  const heading = `${formatCount(items.length)} ${many}`;
  const lines = [`${heading}.`, ...listed.map(sentence)];
  if (listed.length < items.length)
    lines.push(`The other ${formatCount(items.length - listed.length)} are not listed.`);
  return [
    newMessage({ type, time, title: heading, lines, data: { count: items.length, items: listed } }),
  ];
}

export function testMessage(time: number): Message {
  const lines = ['This is a test of the notifications of dyndns.'];
  return newMessage({ type: 'test', time, title: 'Test notification', lines, data: {} });
}

/** As many whole lines as fit, and an ellipsis for the rest. */
export function fitLines(lines: readonly string[], maxBytes: number): string {
  let size = Buffer.byteLength('\n…');
  const fitting = lines.filter((line) => (size += Buffer.byteLength(line) + 1) <= maxBytes);
  if (fitting.length === lines.length) return lines.join('\n');
  // A character takes at most three bytes for each of its UTF-16 units.
  return fitting.length > 0
    ? `${fitting.join('\n')}\n…`
    : oneLine(lines[0] ?? '', Math.floor(maxBytes / 3));
}

function newMessage({ title, ...message }: Omit<Message, 'id'>): Message {
  return {
    ...message,
    id: `msg_${randomUUID().replaceAll('-', '')}`,
    title: oneLine(title, MAX_TITLE_LENGTH),
  };
}

function oneLine(text: string, maxLength: number): string {
  const line = text.replace(/[\p{Cc}\s]+/gu, ' ').trim();
  if (line.length <= maxLength) return line;
  // Half of a surrogate pair would not be valid text.
  return `${line.slice(0, maxLength - 1).replace(/\p{Cs}$/u, '')}…`;
}
