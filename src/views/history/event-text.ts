import { changeData } from '../../model/change.js';
import { formatTime } from '../../model/stamp-time.js';
import { describeReason } from '../../services/history/diagnosis.js';
import type { HistoryEvent } from '../../services/history/history.js';
import type { LoginFault } from '../../services/history/stored-events.js';
import { UNSETTLED } from '../../store/event-rules.js';
import { countOf, formatCount } from '../../util/wording.js';

// The console, the command and the API share these words and fields.

const LOGIN_FAULTS: Record<LoginFault, string> = {
  'no-credentials': 'It sent no password.',
  'wrong-password': 'The password is wrong.',
  'unknown-user': 'The user is unknown, or the password is wrong.',
};

const RECORD_ACTIONS: Record<string, string> = {
  edit: 'Changed records',
  removal: "Deleted a device's records",
  challenge: 'Changed a certificate challenge',
  update: 'Updated the addresses',
  delete: 'Deleted the addresses',
  expire: 'Expired hosts',
};

/** What happened, in a sentence or two. */
export function describeEvent(event: HistoryEvent): string {
  const { kind, count, first_time, details } = event;
  const repeats = count > 1 && (kind === 'failure' || kind === 'sign-in');
  return [
    describeAction(event),
    details.asked === undefined ? '' : `It asked for ${details.asked || 'another host'}.`,
    details.address === undefined ? '' : `The address was ${details.address}.`,
    repeats ? `${formatCount(count)} times since ${formatTime(first_time)}.` : '',
  ]
    .filter(Boolean)
    .join(' ');
}

function describeAction(event: HistoryEvent): string {
  const { kind, name, reason, count, details } = event;
  const action = event.action ?? '';
  const verb =
    {
      'password changed': 'Changed the password of',
      'password renewed': 'Renewed the password of',
    }[action] ?? action.replace(/./, (first) => first.toUpperCase());
  switch (kind) {
    case 'records':
    case 'address':
    case 'expire':
      return describeChange(event);
    case 'zone':
    case 'device':
    case 'key':
      return `${verb} the ${kind} ${name ?? ''}.`;
    case 'account': {
      if (details.account === undefined) return `${verb} ${countOf(count, 'account')}.`;
      const rights =
        action === 'added' || action === 'changed'
          ? `: ${[details.role, ...(details.patterns ?? [])].join(' ')}`
          : '';
      return `${verb} the account ${details.account}${rights}.`;
    }
    case 'sign-in':
      if (reason === null) return 'Signed in.';
      return `The sign-in failed. ${reason === 'login-failed' ? LOGIN_FAULTS['wrong-password'] : describeReason(reason).cause}`;
    case 'failure': {
      const why =
        reason === 'login-failed' && details.login
          ? LOGIN_FAULTS[details.login]
          : describeReason(reason).cause;
      return `${action === 'challenge' ? 'A certificate challenge' : 'A request'}${name === null ? '' : ` for ${name}`} failed. ${why}`;
    }
    case 'gap':
      return reason === 'damaged'
        ? 'The history was damaged, and was started again.'
        : `${countOf(count, 'event')} could not be recorded.`;
  }
}

function describeChange({
  action,
  zone,
  name,
  outcome,
  reason,
  details,
  totalChanges,
  change_count,
}: HistoryEvent): string {
  const where = name === null ? `in ${zone ?? ''}` : `of ${name}`;
  if (change_count === 0) return `A change ${where} was not made (${reason ?? outcome}).`;
  const { undoes = [] } = details;
  const undone = undoes.length === 1 ? `event ${String(undoes[0])}` : 'earlier changes';
  const size =
    totalChanges === undefined || totalChanges < 2 ? '' : `: ${countOf(totalChanges, 'RRset')}`;
  const what = `${action === 'undo' ? `Undid ${undone}` : (RECORD_ACTIONS[action ?? ''] ?? '')} ${where}${size}.`;
  if (reason === UNSETTLED)
    return `${what} It is still running or was interrupted, so some of it may not have been made.`;
  if (outcome === 'unknown')
    return `${what} The DNS server did not confirm it, so it may not have been made.`;
  return reason === null ? what : `${what} It ended early (${reason}).`;
}

/** Who acted, and from where. */
export function describeOrigin({ via, client }: HistoryEvent): string {
  return client === null || client === 'command line' ? (via ?? '') : `${via ?? ''}, ${client}`;
}

/** An event as JSON shows it, without its changes. Its time has milliseconds, for `undo --since`. */
export function eventData(event: HistoryEvent) {
  const { id, kind, action, actor, via, client, zone, name, outcome, reason, count, details } =
    event;
  return {
    ...{ id, time: new Date(event.time).toISOString(), kind, action, actor, via, client },
    ...{ zone, name: name ?? details.account ?? null, outcome, reason },
    ...{ count, first_time: new Date(event.first_time).toISOString() },
    agent: details.agent ?? null,
    undoes: details.undoes ?? [],
    text: describeEvent(event),
  };
}

/** An event with all of its changes, piece by piece. */
export async function* eventJson(event: HistoryEvent): AsyncGenerator<string> {
  let separator = '';
  yield `${JSON.stringify(eventData(event)).slice(0, -1)},"changes":[`;
  for await (const changes of event.allChanges()) {
    if (changes.length === 0) continue;
    yield separator + changes.map((change) => JSON.stringify(changeData(change))).join(',');
    separator = ',';
  }
  yield ']}';
}
