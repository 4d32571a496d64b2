import type { Name } from '../../dns/name.js';
import { describeCause, hasCode, isStandardError } from '../../errors/gateway-error.js';
import type { Snapshots } from '../../mirror/snapshots.js';
import { editorCovers } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { damagedFiles } from '../../store/location.js';
import type { HostRow } from '../../store/schema.js';
import { countOf, formatAge } from '../../util/wording.js';
import { isSilent } from '../history/diagnosis.js';
import { scanHosts, type History } from '../history/history.js';
import type { ZoneList } from '../zones/zone-list.js';
import type { FailingTarget } from './notifier.js';

/** The devices that need a look, as far as the reader may see them. */
export interface TroubledDevices {
  /** The latest failure first. */
  readonly failing: readonly HostRow[];
  /** The latest to go silent first. */
  readonly silent: readonly HostRow[];
}

export interface ExpiringHost {
  readonly name: Name;
  readonly zone: Name;
  readonly expiresAt: number;
}

/** Something that is wrong with the store, and what to do. */
export interface StoreProblem {
  readonly isFailure: boolean;
  readonly message: string;
  readonly hint: string;
}

const WEEK_MS = 7 * 86_400_000;
const PROBE_MS = 8000;

export async function troubledDevices(
  history: History,
  principal: Principal,
  now: number,
): Promise<TroubledDevices> {
  const [failing, silent]: [HostRow[], HostRow[]] = [[], []];
  await scanHosts(await history.store(), 'troubled', (host) => {
    if (!editorCovers(principal, host.name as Name)) return;
    const isFailing =
      host.failing === 1 &&
      (now - host.failure_time < WEEK_MS || (host.alert === 'failing' && host.seen > 0));
    if (isFailing) failing.push(host);
    else if (isSilent(host)) silent.push(host);
  });
  return {
    failing: failing.sort((a, b) => b.failure_time - a.failure_time),
    silent: silent.sort((a, b) => b.seen - a.seen),
  };
}

/** The next to expire first. A zone that cannot be read is left out. */
export async function expiringHosts(
  { history, zones, snapshots }: { history: History; zones: ZoneList; snapshots: Snapshots },
  rights: Principal,
): Promise<ExpiringHost[]> {
  const found: ExpiringHost[][] = [];
  for (const zone of await history.expiringZones()) {
    try {
      if (rights.role !== 'admin' && !(await zones.isVisibleTo(rights, zone))) continue;
      const hosts = await (await snapshots.open(zone, { rights })).expiring();
      found.push(hosts.map((host) => ({ ...host, zone })));
    } catch (error) {
      if (!isStandardError(error)) throw error;
    }
  }
  return found.flat().sort((a, b) => a.expiresAt - b.expiresAt);
}

/** For an admin. It tries a write that changes nothing, and looks for what was lost in the last week. */
export async function storeProblems(history: History, now: number): Promise<StoreProblem[]> {
  const { recorder } = history;
  if (!recorder) return [];
  const problems: StoreProblem[] = [];
  const add = (message: string, hint: string, isFailure = false) =>
    problems.push({ isFailure, message, hint });
  const reportGap = ({ count, time }: { count: number; time: number }) =>
    add(
      `The history has a gap from ${formatAge(time, now)}: ${countOf(count, 'event')} could not be recorded.`,
      'The log says why.',
    );

  try {
    const store = await history.store();
    await store.call('probe', undefined, { timeoutMs: PROBE_MS });
    const query = {
      alternatives: [[{ by: 'time' } as const]],
      only: 'gaps',
      since: now - WEEK_MS,
      limit: 5,
    } as const;
    (await store.call('findEvents', query)).filter(({ count }) => count > 0).forEach(reportGap);
  } catch (error) {
    if (!hasCode(error, 'history-failed')) throw error;
    add(
      describeCause(error),
      'Until that is mended, devices and changes work, but nothing can be undone and nobody is notified.',
      true,
    );
  }

  const { pending } = recorder;
  const waiting = pending.files();
  for (const name of waiting) {
    const update = await pending.read(name);
    const event = update === 'damaged' ? undefined : update?.event;
    if (event?.kind === 'gap' && event.count > 0) reportGap(event);
  }
  if (waiting.length > 0)
    add(
      `${countOf(waiting.length, 'event')} in ${pending.path} could not be recorded yet.`,
      'They are added once the store works.',
    );
  for (const file of damagedFiles(recorder.store.data.location))
    add(
      `A damaged history was moved to ${file}.`,
      'Delete it, or move it elsewhere, once you no longer need it.',
    );
  return problems;
}

export function describeFailingTarget(
  { target, cause, since }: FailingTarget,
  now: number,
): string {
  return `Notifications to ${target} fail: ${cause}. The oldest is from ${formatAge(since, now)}.`;
}
