import type { Principal } from '../../model/principal.js';
import type { HostState } from '../../model/stamps.js';
import type { HostRow } from '../../store/schema.js';
import { diagnose, type DeviceFacts, type Diagnosis } from './diagnosis.js';
import type { History } from './history.js';

export interface DeviceReport extends DeviceFacts {
  readonly diagnosis: Diagnosis;
  /** Whether it has events before those that were read. */
  readonly hasOlderEvents: boolean;
}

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
