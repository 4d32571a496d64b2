import type { Principal } from '../../model/principal.js';
import type { HostState } from '../../model/stamps.js';
import { parseRecent } from '../../store/check-ins.js';
import type { HostRow } from '../../store/schema.js';
import { diagnose, type DeviceFacts, type Diagnosis } from './diagnosis.js';
import type { History, HistoryEvent } from './history.js';

export interface DeviceReport extends DeviceFacts {
  readonly diagnosis: Diagnosis;
  /** Whether it has events before those that were read. */
  readonly hasOlderEvents: boolean;
}

/** A change or a failure with its event, or else an unchanged check-in. */
export interface RecentRequest {
  readonly time: number;
  readonly event?: HistoryEvent;
  readonly client?: string | null;
  readonly agent?: string | null | undefined;
  /** The unchanged check-ins directly before this one. */
  readonly earlier?: { readonly count: number; readonly since: number };
}

// A change's event is recorded just before its request is answered.
const SAME_REQUEST_MS = 1000;
const EVENTS = { limit: 100, changesEach: 10 };
// A stamp has whole seconds, and may be moved one ahead.
const STAMP_SLACK_MS = 2000;

/** What the history knows of a device, and why it does not work, if it does not. */
export async function reportOnDevice(
  history: History,
  device: Omit<DeviceFacts, 'activity' | 'events'>,
  principal: Principal,
): Promise<DeviceReport> {
  const { events, next } = await history.page({ name: device.name }, { principal, ...EVENTS });
  const [found] = await history.withActivity([device]);
  const facts = { ...device, events, activity: found?.activity };
  return { ...facts, diagnosis: diagnose(facts), hasOlderEvents: next !== undefined };
}

/** The exact time of a host's last check-in, unless its stamp shows a later one that was not recorded. */
export function exactCheckIn({
  state,
  activity,
}: {
  state: HostState;
  activity?: HostRow | undefined;
}): number | undefined {
  const seen = activity?.seen ?? 0;
  return seen > 0 && seen + STAMP_SLACK_MS >= (state.status === 'active' ? state.updatedAt : 0)
    ? seen
    : undefined;
}

/** Newest first. A run of unchanged check-ins is one entry, so that it hides no change or failure. */
export function recentRequests({ activity, events }: DeviceFacts): RecentRequest[] {
  const change = activity && changeOfLastCheckIn(activity, events);
  const all: RecentRequest[] = events
    .filter(({ kind }) => kind === 'failure' || kind === 'address')
    .map((event) => {
      const agent = event === change ? activity?.agent : event.details.agent;
      return { time: event.time, client: event.client, agent, event };
    });
  if (activity?.seen) {
    const { seen, sampled, client, agent } = activity;
    if (!change) all.push({ time: seen, client, agent });
    // Of the check-ins before the last, only the times are kept.
    const before = parseRecent(activity).slice(seen === sampled ? 1 : 0);
    all.push(...before.filter(({ changed }) => !changed).map(({ time }) => ({ time })));
  }

  const requests: RecentRequest[] = [];
  for (const request of all.sort((a, b) => b.time - a.time)) {
    const later = requests.at(-1);
    if (!later || later.event || request.event) requests.push(request);
    else {
      const earlier = { count: (later.earlier?.count ?? 0) + 1, since: request.time };
      requests[requests.length - 1] = { ...later, earlier };
    }
  }
  return requests;
}

/** Returns undefined if the last check-in changed nothing. */
function changeOfLastCheckIn(activity: HostRow, events: readonly HistoryEvent[]) {
  const { seen, sampled } = activity;
  const event = events.find(({ kind, time }) => kind === 'address' && time <= seen);
  if (!event || seen - event.time > SAME_REQUEST_MS) return undefined;
  // Check-ins within moments of each other share the sample of the first.
  const hasChanged = seen === sampled ? parseRecent(activity)[0]?.changed : event.time > sampled;
  return hasChanged ? event : undefined;
}
