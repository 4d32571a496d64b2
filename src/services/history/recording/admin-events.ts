import { randomUUID } from 'node:crypto';
import { isWildcard, type Name } from '../../../dns/name.js';
import type { AdminEvent } from '../../../model/event.js';
import type { Rights } from '../../../model/principal.js';
import { accountKey, ancestorKeys, nameKey } from '../../../store/event-rules.js';
import type { EntryUpdate } from '../../../store/operations.js';
import { newEvent, type Details } from '../stored-events.js';

// A larger import is not listed under each of its accounts and hosts.
const MAX_INDEXED_ACCOUNTS = 10_000;

/** A change of a zone, device, account or key as the history stores it. */
export function adminUpdate(change: AdminEvent, time: number): EntryUpdate {
  const kind = change.kind === 'accounts' ? 'account' : change.kind;
  const event = {
    ...newEvent(kind, time, change.principal),
    ...{ action: change.action, by_person: 1, token: randomUUID() },
  };
  const update = { event, parts: [], withdrawn: 'all' } as const;
  const noticeOf = (subject: object) =>
    ({
      type: 'account.changed',
      time,
      items: [{ actor: event.actor, action: change.action, ...subject }],
    }) as const;
  const isRemoval = change.action === 'removed';

  switch (change.kind) {
    case 'zone': {
      const { zone } = change;
      return {
        ...update,
        event: { ...event, zone, name: zone },
        hosts: isRemoval ? { removedZone: zone } : undefined,
      };
    }
    case 'device': {
      const { name, zone = null } = change;
      return {
        ...update,
        event: { ...event, zone, name },
        hosts: isRemoval ? { removed: [name] } : undefined,
      };
    }
    case 'key':
      return {
        ...update,
        event: { ...event, name: change.name },
        hosts: isRemoval ? { retired: [change.name] } : undefined,
        notice: noticeOf({ key: change.name }),
      };
    case 'account': {
      const { name: account, role, patterns } = change;
      const details = JSON.stringify({ account, role, patterns } satisfies Details);
      return {
        ...update,
        event: { ...event, details, keys: keysOf(change) },
        hosts: isRemoval ? { retired: hostsOf(change) } : { expected: hostsOf(change) },
        notice: noticeOf({ account }),
      };
    }
    case 'accounts': {
      const count = change.accounts.length;
      const indexed = count > MAX_INDEXED_ACCOUNTS ? [] : change.accounts;
      return {
        ...update,
        event: { ...event, count, keys: indexed.flatMap(keysOf) },
        hosts: { expected: indexed.flatMap(hostsOf) },
        notice: noticeOf({ count }),
      };
    }
  }
}

/** A device's account is also in the history of its hosts. */
function keysOf({ name, role, patterns }: Rights & { name: string }): string[] {
  const hosts = role === 'device' ? patterns : [];
  return [
    accountKey(name),
    ...hosts.flatMap((host) => [nameKey(host), ...ancestorKeys(host, null)]),
  ];
}

function hostsOf({ role, patterns }: Rights): Name[] {
  return role === 'device' ? patterns.filter((pattern) => !isWildcard(pattern)) : [];
}
