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
const FLIPS = { changes: 4, withinMs: 2 * DAY_MS };
const ENTER_PASSWORD = 'Enter its password on the device, or make a new one.';
const SEND_PUBLIC =
  'Let it send no address, or `auto`, so that the one it calls from is used. If that is private too, ask the provider for a public one.';

export function diagnose(facts: DeviceFacts): Diagnosis {
  return (
    diagnoseFailure(facts) ??
    diagnoseSilence(facts) ??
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
  const fault = (code: Diagnosis['code'], problem: string, fix: string) =>
    ({ code, tone: 'fault', problem, fix }) as const;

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
  const replaced = events.find(
    ({ action }) => action === 'password changed' || action === 'rotated',
  );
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
  if (state.status === 'cleared') {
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
  const problem = `It last called ${formatAge(Math.max(seen, state.updatedAt), now)}, and is ${kind}.`;
  return { code: 'silent', tone: 'caution', problem, fix: reach };
}

function diagnoseAddress({ now, addresses, events }: DeviceFacts): Diagnosis | undefined {
  for (const type of ADDRESS_TYPES) {
    const recent = events
      .filter(({ kind, time }) => kind === 'address' && now - time < FLIPS.withinMs)
      .flatMap(({ changes }) => changes.filter((change) => change.type === type && change.after))
      .map(({ after }) =>
        (after?.values ?? [])
          .map((data) => formatRecordData(type, data))
          .sort()
          .join(' '),
      )
      .slice(0, FLIPS.changes);
    const [first, second] = recent;
    const flips =
      recent.length === FLIPS.changes &&
      first !== second &&
      recent.every((each, index) => each === recent[index % 2]);
    if (!flips) continue;
    const problem = `Its address flips between ${first ?? ''} and ${second ?? ''}, so two devices seem to share its login.`;
    return {
      code: 'shared-login',
      tone: 'fault',
      problem,
      fix: 'Give the second device a host of its own, or make a new password and enter it on only one.',
    };
  }

  const address = addresses.find(isPrivate);
  if (address === undefined) return undefined;
  const problem = `It reports a private address, ${address}, which cannot be reached from the internet.`;
  return { code: 'private-address', tone: 'caution', problem, fix: SEND_PUBLIC };
}

function isPrivate(text: string): boolean {
  const address = parseAddress(text);
  return address !== undefined && PRIVATE_RANGES.some((range) => prefixContains(range, address));
}
