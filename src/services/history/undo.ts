import type { Name } from '../../dns/name.js';
import { GatewayError, hasCode, invalidError, type Problem } from '../../errors/gateway-error.js';
import { rrsetChanges, type NameChange } from '../../model/change.js';
import { mayChange } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { recordError } from '../../model/problem.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { Cursor } from '../../store/event-reads.js';
import type { EventRow } from '../../store/schema.js';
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

export const MAX_UNDONE_IDS = 100;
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

  /** Returns a plan for each zone. No UPDATE spans two, so then each gets a dry run first. */
  async run(scope: UndoScope, options: UndoOptions): Promise<UndoPlan[]> {
    const zones = new Map<Name, EventRow[]>();
    if ('zone' in scope) zones.set(scope.zone, await this.eventsSince(scope));
    for (const event of 'ids' in scope ? await this.eventsOf(scope.ids, options.principal) : [])
      zones.set(event.zone as Name, [...(zones.get(event.zone as Name) ?? []), event]);

    const runAll = async (dryRun: boolean | undefined) => {
      const plans: UndoPlan[] = [];
      for (const [zone, events] of zones) {
        const undoing = this.undoInZone(zone, events, {
          ...options,
          dryRun,
          ownOnly: 'zone' in scope,
        });
        plans.push(await undoing.catch((error: unknown) => explain(error, dryRun ? [] : plans)));
      }
      return plans;
    };
    if (zones.size > 1 && !options.dryRun) await runAll(true);
    return runAll(options.dryRun);
  }

  private async eventsOf(ids: readonly number[], principal: Principal): Promise<EventRow[]> {
    if (ids.length > MAX_UNDONE_IDS)
      throw invalidError(`At most ${MAX_UNDONE_IDS} events can be undone by their IDs at once.`);
    const rows: EventRow[] = [];
    for (const id of new Set(ids)) {
      const event = await this.history.event(id, { principal, changesEach: 0 });
      if (!canUndo(event)) throw invalidError(whyNotUndoable(event));
      rows.push((await (await this.history.store()).call('findEvent', id)) as EventRow);
    }
    return rows;
  }

  private async eventsSince({ zone, since, upTo = Infinity }: Extract<UndoScope, { zone: Name }>) {
    const { settings, clock } = this.context;
    const store = await this.history.store();
    if (since > clock()) throw invalidError('The time to go back to lies in the future.');
    if (since < clock() - settings.history_keep * 1000)
      throw invalidError('The history does not reach back to that time: history_keep is shorter.');

    const rows: EventRow[] = [];
    const alternatives = [[{ by: 'zone', value: zone } as const]];
    for (let before: Cursor | undefined; ; before = rows.at(-1)) {
      const found = await store.call('findEvents', {
        alternatives,
        only: 'records',
        since,
        before,
        limit: EVENTS_AT_ONCE,
      });
      rows.push(...found);
      if (found.length < EVENTS_AT_ONCE)
        return rows.filter((row) => row.id <= upTo && canUndo(row));
    }
  }

  /** With `ownOnly`, what the principal may not change is left out, as in an editor's import. */
  private async undoInZone(
    zone: Name,
    events: readonly EventRow[],
    { principal, dryRun, skipChanged = false, ownOnly }: UndoOptions & { ownOnly: boolean },
  ): Promise<UndoPlan> {
    const store = await this.history.store();
    const keys = ownOnly ? (await this.history.visibilityOf(principal)).partKeys(zone) : undefined;
    const parts: { position: number; changes: NameChange[]; event: EventRow }[] = [];
    for (const event of events)
      for await (const part of partsOf(store, event, keys)) parts.push({ ...part, event });

    const { stamps, clock } = this.context;
    const reversal = new Reversal(stamps, { now: clock(), skipChanged });
    const undoes = new Set<number>();
    await forEachYielding(
      parts.sort((a, b) => a.position - b.position),
      ({ changes, event }) => {
        const isByDevice = event.kind === 'address' || event.action === 'challenge';
        for (const whole of changes) {
          const change = allowedPart(whole, { principal, zone });
          if (change !== whole && !ownOnly)
            throw recordError(
              'forbidden',
              `Event ${event.id} also changed records that this account may not change. Ask an admin.`,
            );
          if (!change) continue;
          reversal.add({ change, isByDevice, isUncertain: event.failed === 1 });
          undoes.add(event.id);
        }
      },
    );

    const ids = [...undoes].sort((a, b) => a - b);
    const plan = await this.records.revert(zone, reversal, { principal, dryRun, undoes: ids });
    return { ...plan, undoes: ids, skipped: [...reversal.conflicts.values()].flat() };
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

/** What is undone already counts as changed, so only a second undo that skips it can finish. */
function explain(cause: unknown, done: readonly UndoPlan[]): never {
  if (!(cause instanceof GatewayError) || (done.length === 0 && !hasCode(cause, 'unfinished')))
    throw cause;
  const made =
    done.length > 0 ? `The undo was made in ${done.map(({ zone }) => zone).join(' and ')}. ` : '';
  const message = `${made}${cause.message} To finish the undo, skip the RRsets that have changed.`;
  throw recordError('unfinished', message, { cause: cause.cause ?? cause });
}
