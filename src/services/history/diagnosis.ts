import { parseAddress, prefixContains, PRIVATE_RANGES } from '../../dns/address.js';
import type { Name } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { PUBLIC_REASONS, STANDARD_ERRORS } from '../../errors/codes.js';
import { ADDRESS_TYPES } from '../../model/rrsets.js';
import { formatTime } from '../../model/stamp-time.js';
import { kindOf, type HostState } from '../../model/stamps.js';
import type { HostRow } from '../../store/schema.js';
import { formatAge, formatSpan } from '../../util/wording.js';
import type { HistoryEvent } from './history.js';

/** Why a device does not work, and what to do. Backticks enclose what is typed somewhere. */
export interface Diagnosis {
  readonly code:
    | 'working'
    | 'never-called'
    | 'no-credentials'
    | 'wrong-password'
    | 'unknown-user'
    | 'locked-out'
    | 'wrong-host'
    | 'private-address'
    | 'shared-login'
    | 'failing'
    | 'silent'
    | 'cleared';
  readonly tone: 'fine' | 'caution' | 'fault';
  readonly problem: string;
  readonly fix: string;
}

/** All that is known of one device. */
export interface DeviceFacts {
  readonly name: Name;
  readonly now: number;
  readonly state: HostState;
  readonly addresses: readonly string[];
  readonly activity: HostRow | undefined;
  /** Newest first. */
  readonly events: readonly HistoryEvent[];
  /** The gateway's URL as the device reaches it. */
  readonly base: string;
}

const DAY_MS = 86_400_000;
// Two devices make the address go there and back. Once could be a fallback line.
const FLIPS = { changes: 4, withinMs: 2 * DAY_MS, leastPauseMs: 3_600_000 };
const ENTER_PASSWORD = 'Enter its password on the device, or make a new one.';
const SEND_PUBLIC =
  'Let it send no address, or `auto`, so that the one it calls from is used. If that is private too, ask the provider for a public one.';

export function diagnose(facts: DeviceFacts): Diagnosis {
  return (
    diagnoseFailure(facts) ??
    diagnoseSilence(facts) ??
    diagnoseFlips(facts) ??
    diagnoseAddress(facts) ?? {
      code: 'working',
      tone: 'fine',
      problem: 'It works.',
      fix: '',
    }
  );
}

/** Whether the host was found to be silent, and has not called since. */
export function isSilent({ alert, alert_seen, seen }: HostRow): boolean {
  return alert === 'silent' && alert_seen === seen;
}

/** The fixed text for a request that failed for this reason: its first sentence, and the rest. */
export function describeReason(reason: string | null): { cause: string; fix: string } {
  const found = [...STANDARD_ERRORS].find(([code]) => (PUBLIC_REASONS[code] ?? code) === reason);
  const [cause = '', ...rest] = found?.[1].message.split(/(?<=\.) (?=[A-Z])/) ?? [];
  return { cause, fix: rest.join(' ') };
}

function diagnoseFailure(facts: DeviceFacts): Diagnosis | undefined {
  const { name, now, activity, events } = facts;
  // A wildcard has no row, and any of its hosts may have worked since.
  const isCurrent = (time: number) =>
    activity ? activity.failing === 1 && time >= activity.seen : now - time < DAY_MS;
  const failures = events.filter(
    ({ kind, action, time }) => kind === 'failure' && action !== 'challenge' && isCurrent(time),
  );
  const lock = failures.find(({ details }) => (details.until ?? 0) > now);
  const latest = failures.find(({ reason }) => reason !== 'throttled');

  if (lock) {
    const until = `${formatTime((lock.details.until ?? 0) + 59_999).slice(11, 16)} UTC`;
    const cause =
      latest?.details.login === 'wrong-password'
        ? `a wrong password${replacedHint(facts)}`
        : 'too many failed logins';
    const problem = `Its client, ${lock.client ?? ''}, is locked out until ${until}, after ${cause}.`;
    return fault(
      'locked-out',
      problem,
      'Correct the login on every device at that address, and wait until then.',
    );
  }
  if (!latest) {
    const problem =
      'Its last call was refused, because its client was locked out after too many failed logins.';
    return (
      failures[0] &&
      fault('locked-out', problem, 'That has ended. Check its login, and restart its updates.')
    );
  }

  const { reason, details, client } = latest;
  const isStranger =
    activity?.client && activity.client !== client && details.login === 'unknown-user';
  const subject = isStranger ? `A client at ${client ?? ''}` : 'It';
  if (details.login === 'no-credentials')
    return fault(
      'no-credentials',
      'It sends no password.',
      'Enter its user name and password on the device.',
    );
  if (details.login === 'wrong-password')
    return fault(
      'wrong-password',
      `It sends a wrong password${replacedHint(facts)}.`,
      ENTER_PASSWORD,
    );
  if (details.login === 'unknown-user')
    return fault(
      'unknown-user',
      `${subject} sends an unknown user name or a wrong password.`,
      'Check both on the device.',
    );
  if (details.asked !== undefined) {
    const asked = details.asked === '' ? '' : `, \`${details.asked}\``;
    return fault(
      'wrong-host',
      `It asks for another host than its own${asked}.`,
      `Set the host on the device to \`${name}\`.`,
    );
  }
  if (details.address !== undefined && isPrivate(details.address))
    return fault(
      'private-address',
      `It reports a private address, ${details.address}, which is refused.`,
      SEND_PUBLIC,
    );

  const { cause, fix } = describeReason(reason);
  return fault(
    'failing',
    `Its requests fail: ${cause.replace(/^[A-Z](?=[a-z ])/, (first) => first.toLowerCase())}`,
    fix,
  );
}

/** Mentions a change of its secret, unless the device has worked since. */
function replacedHint({ events, activity, now }: DeviceFacts): string {
  const replaced = events.find(isNewSecret);
  if (!replaced || replaced.time < (activity?.seen ?? 0)) return '';
  const days = Math.floor(now / DAY_MS) - Math.floor(replaced.time / DAY_MS);
  const weekday = new Date(replaced.time).toLocaleDateString('en-US', {
    weekday: 'long',
    timeZone: 'UTC',
  });
  const day =
    days === 0 ? 'today' : `on ${days < 7 ? weekday : formatTime(replaced.time).slice(0, 10)}`;
  return `, perhaps the one replaced ${day}`;
}

function diagnoseSilence({
  name,
  now,
  state,
  addresses,
  activity,
  events,
  base,
}: DeviceFacts): Diagnosis | undefined {
  const seen = activity?.seen ?? 0;
  const reach = 'Check that it is switched on and online, and that its updates are enabled.';
  if (state.status === 'static' && seen === 0) {
    const fix = `Check that it has this URL, and can reach it: \`${base}/nic/update?hostname=${name}\``;
    return { code: 'never-called', tone: 'caution', problem: 'It has never called.', fix };
  }
  // Without delete_txt, no stamp shows that a host was cleared.
  if (state.status === 'cleared' || addresses.length === 0) {
    const isExpired =
      events.find(({ kind }) => kind === 'expire' || kind === 'address')?.kind === 'expire';
    const what = isExpired
      ? 'It has expired, because it stopped calling'
      : 'Its addresses were deleted';
    return {
      code: 'cleared',
      tone: 'caution',
      problem: `${what}.`,
      fix: `Its next update brings it back. ${reach}`,
    };
  }
  if (activity && isSilent(activity)) {
    const problem = `It is silent: it has not called for ${formatSpan(now - seen)}.`;
    return { code: 'silent', tone: 'fault', problem, fix: reach };
  }
  const kind = kindOf(state, now);
  if (state.status !== 'active' || (kind !== 'expiring' && kind !== 'overdue')) return undefined;
  const fate = kind === 'overdue' ? 'are due to be removed' : 'will soon expire';
  const problem = `It last called ${formatAge(Math.max(seen, state.updatedAt), now)}, so its addresses ${fate}.`;
  return { code: 'silent', tone: 'caution', problem, fix: reach };
}

function diagnoseFlips(facts: DeviceFacts): Diagnosis | undefined {
  const pair = ADDRESS_TYPES.map((type) => flippingAddresses(facts, type)).find(Boolean);
  if (!pair) return undefined;
  return fault(
    'shared-login',
    `Its address flips between ${pair.join(' and ')}, so two devices seem to share its login.`,
    'Give the second device a host of its own, or make a new password and enter it on only one.',
  );
}

/** The two addresses that the latest changes went between, unless that has stopped. */
function flippingAddresses({ now, events }: DeviceFacts, type: number): string[] | undefined {
  const since = Math.max(now - FLIPS.withinMs, events.find(isNewSecret)?.time ?? 0);
  const latest = events
    .filter(({ kind, time }) => kind === 'address' && time > since)
    .flatMap(({ time, changes }) => {
      const values = changes.find((change) => change.type === type)?.after?.values;
      const texts = values?.map((data) => formatRecordData(type, data));
      return texts ? { time, text: texts.sort().join(' ') } : [];
    })
    .slice(0, FLIPS.changes);
  const [newest, before, oldest] = [latest[0], latest[1], latest[FLIPS.changes - 1]];
  if (!newest || !before || !oldest || newest.text === before.text) return undefined;
  const alternates = latest.every(({ text }, index) => text === latest[index % 2]?.text);
  const hasStopped =
    now - newest.time > Math.max(FLIPS.leastPauseMs, 2 * (newest.time - oldest.time));
  return alternates && !hasStopped ? [newest.text, before.text] : undefined;
}

function diagnoseAddress({ addresses }: DeviceFacts): Diagnosis | undefined {
  const address = addresses.find(isPrivate);
  if (address === undefined) return undefined;
  const problem = `It reports a private address, ${address}, which cannot be reached from the internet.`;
  return { code: 'private-address', tone: 'caution', problem, fix: SEND_PUBLIC };
}

function isPrivate(text: string): boolean {
  const address = parseAddress(text);
  return address !== undefined && PRIVATE_RANGES.some((range) => prefixContains(range, address));
}

function fault(code: Diagnosis['code'], problem: string, fix: string): Diagnosis {
  return { code, tone: 'fault', problem, fix };
}

function isNewSecret({ action }: HistoryEvent): boolean {
  return action === 'password changed' || action === 'rotated';
}
