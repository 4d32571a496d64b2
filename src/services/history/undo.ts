import type { Name } from '../../dns/name.js';
import { GatewayError, invalidError, type Problem } from '../../errors/gateway-error.js';
import { rrsetChanges, type NameChange } from '../../model/change.js';
import { mayChange } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { recordError } from '../../model/problem.js';
import { formatTime } from '../../model/stamp-time.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { EventRow } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import { forEachYielding } from '../../util/yielding.js';
import type { Plan } from '../records/planner/plan.js';
import { Reversal } from '../records/planner/reversal.js';
import type { Records } from '../records/records.js';
import { partsOf, type History, type HistoryEvent } from './history.js';

/** Some events, or all changes of records in a zone since a time. `upTo` leaves out later events. */
export type UndoScope =
  | { readonly ids: readonly number[] }
  | { readonly zone: Name; readonly since: number; readonly upTo?: number | undefined };

export interface UndoOptions {
  readonly principal: Principal;
  readonly dryRun?: boolean | undefined;
  /** Leaves the RRsets that were changed afterwards as they are, and undoes the rest. */
  readonly skipChanged?: boolean | undefined;
}

/** The undo of one zone's events. */
export interface UndoPlan extends Plan {
  readonly undoes: readonly number[];
  readonly skipped: readonly Problem[];
}

const MAX_UNDONE_IDS = 100;
const EVENTS_AT_ONCE = 1000;

export function canUndo({ change_count }: Pick<EventRow, 'change_count'>): boolean {
  return change_count > 0;
}

/** Takes changes back. An undo is an ordinary change, with the rights of whoever asks for it. */
export class Undo {
  constructor(
    private readonly context: Pick<PrimaryContext, 'settings' | 'stamps' | 'clock'>,
    private readonly history: History,
    private readonly records: Records,
  ) {}

  /** Returns a plan for each zone. */
  async run(scope: UndoScope, options: UndoOptions): Promise<UndoPlan[]> {
    return 'ids' in scope
      ? this.undoEvents(scope.ids, options)
      : [await this.undoSince(scope, options)];
  }

  /** No UPDATE spans two zones, so with several each gets a dry run first. */
  private async undoEvents(ids: readonly number[], options: UndoOptions): Promise<UndoPlan[]> {
    if (ids.length > MAX_UNDONE_IDS)
      throw new GatewayError('bad-argument', `Give at most ${MAX_UNDONE_IDS} IDs at once.`);
    const zones = new Map<Name, EventRow[]>();
    for (const id of new Set(ids)) {
      const event = await this.history.event(id, { principal: options.principal, changesEach: 0 });
      const row = await (await this.history.store()).call('findEvent', id);
      if (!row || !canUndo(row)) throw invalidError(whyNotUndoable(event));
      zones.set(row.zone as Name, [...(zones.get(row.zone as Name) ?? []), row]);
    }

    for (const [zone, events] of zones.size > 1 && !options.dryRun ? zones : [])
      await this.undoInZone(zone, events, { ...options, dryRun: true });
    const plans: UndoPlan[] = [];
    for (const [zone, events] of zones) {
      const undoing = this.undoInZone(zone, events, options);
      plans.push(
        await undoing.catch((error: unknown) => explain(error, options.dryRun ? [] : plans)),
      );
    }
    return plans;
  }

  private async undoSince(
    { zone, since, upTo = Infinity }: Extract<UndoScope, { zone: Name }>,
    options: UndoOptions,
  ): Promise<UndoPlan> {
    const store = await this.history.store();
    const doubts = await this.checkReach(store, zone, since);
    const rows: EventRow[] = [];
    const alternatives = [[{ by: 'zone', value: zone } as const]];
    const query = { alternatives, only: 'records', since, limit: EVENTS_AT_ONCE } as const;
    for (let found; !found || found.length === EVENTS_AT_ONCE; rows.push(...found))
      found = await store.call('findEvents', { ...query, before: rows.at(-1) });

    const events = rows.filter((row) => row.id <= upTo && canUndo(row));
    const plan = await this.undoInZone(zone, events, { ...options, ownOnly: true });
    return { ...plan, warnings: [...doubts.map((message) => ({ message })), ...plan.warnings] };
  }

  /** Throws if changes since then have been deleted. Returns warnings if some may never have been recorded. */
  private async checkReach(store: Store, zone: Name, since: number): Promise<string[]> {
    const { settings, clock } = this.context;
    const time = formatTime(since);
    if (since > clock())
      throw new GatewayError('bad-argument', `The value of since, ${time}, lies in the future.`);
    if (since < clock() - settings.history_keep * 1000)
      throw invalidError(`The history does not reach back to ${time}: history_keep is shorter.`);
    const { oldest, trimmed } = await store.call('findReach', zone);
    if (trimmed !== undefined && since <= trimmed) {
      const earliest = new Date(trimmed + 1).toISOString();
      throw invalidError(
        `The history does not reach back to ${time}: later changes in ${zone} have been deleted, because of history_size or history_keep. The earliest time to go back to is ${earliest}.`,
      );
    }

    const alternatives = [[{ by: 'time' } as const]];
    const [gap] = await store.call('findEvents', { alternatives, only: 'gaps', since, limit: 1 });
    const facts = [
      oldest === undefined && 'The history is empty.',
      oldest !== undefined && oldest > since && `The history begins at ${formatTime(oldest)}.`,
      gap && `The history has a gap at ${formatTime(gap.time)}.`,
    ].filter(Boolean);
    const doubt = `Changes that it lacks are not undone, so ${zone} may differ from what it was at ${time}.`;
    return facts.length > 0 ? [[...facts, doubt].join(' ')] : [];
  }

  /** With `ownOnly`, what the principal may not change is left out, as in an editor's import. */
  private async undoInZone(
    zone: Name,
    events: readonly EventRow[],
    { principal, dryRun, skipChanged = false, ownOnly }: UndoOptions & { ownOnly?: boolean },
  ): Promise<UndoPlan> {
    const store = await this.history.store();
    const keys = ownOnly ? (await this.history.visibilityOf(principal)).partKeys(zone) : undefined;
    const parts: { position: number; changes: NameChange[]; event: EventRow }[] = [];
    for (const event of events) {
      for await (const { position, changes: all } of partsOf(store, event, keys)) {
        const changes = all.flatMap((change) => allowedPart(change, { principal, zone }) ?? []);
        if (!ownOnly && all.some((change, index) => change !== changes[index]))
          throw recordError(
            'forbidden',
            `Event ${event.id} changed records that this account may not change. Ask an admin.`,
          );
        if (changes.length > 0) parts.push({ position, changes, event });
      }
    }

    const { stamps, clock } = this.context;
    const reversal = new Reversal(stamps, { now: clock(), skipChanged });
    parts.sort((a, b) => a.position - b.position);
    await forEachYielding(parts, ({ changes, event }) => {
      const isByDevice = event.kind === 'address' || event.action === 'challenge';
      for (const change of changes)
        reversal.add({ change, isByDevice, isUncertain: event.failed === 1 });
    });

    const undoes = [...new Set(parts.map(({ event }) => event.id))].sort((a, b) => a - b);
    const plan = await this.records.revert(zone, reversal, { principal, dryRun, undoes });
    return { ...plan, undoes, skipped: [...reversal.conflicts.values()].flat() };
  }
}

/** The change itself if the principal may take all of it back. */
function allowedPart(
  change: NameChange,
  { principal, zone }: { principal: Principal; zone: Name },
): NameChange | undefined {
  if (principal.role === 'admin') return change;
  const { name } = change;
  const all = [...rrsetChanges([change])];
  const allowed = all.filter(({ type }) => mayChange(principal, zone, name, type));
  if (allowed.length === all.length) return change;
  const [before, after] = [
    allowed.flatMap((each) => each.before ?? []),
    allowed.flatMap((each) => each.after ?? []),
  ];
  return allowed.length > 0 ? { name, before, after } : undefined;
}

function whyNotUndoable({ id, kind, action, zone }: HistoryEvent): string {
  const opening = `Event ${id} changed no records, so there is nothing to undo.`;
  return kind === 'zone' && action === 'removed'
    ? `${opening} To bring the zone back, run: dyndns zone restore ${zone ?? ''}`
    : opening;
}

/** Makes an error say in which zones the undo was made before it. */
function explain(cause: unknown, done: readonly UndoPlan[]): never {
  if (!(cause instanceof GatewayError) || done.length === 0) throw cause;
  const made = `The undo was made in ${done.map(({ zone }) => zone).join(' and ')}.`;
  throw recordError('unfinished', `${made} ${cause.message}`, { cause: cause.cause ?? cause });
}
