import { randomUUID } from 'node:crypto';
import type { NotificationType } from '../../../config/history-values.js';
import { countRRsets, namesOf, type NameChange } from '../../../model/change.js';
import type { JournalEntry, JournalSubject } from '../../../model/event.js';
import { UNSETTLED } from '../../../store/event-rules.js';
import type { NewPart } from '../../../store/event-writes.js';
import type { EntryUpdate } from '../../../store/operations.js';
import type { NewNotice } from '../../../store/outbox.js';
import type { EventWriter } from './event-writer.js';
import { addressItem } from '../notice-items.js';
import { KIND_OF_CAUSE, newEvent, toPart, toParts, type Details } from '../stored-events.js';

const NOT_RECORDED = 'The history has not recorded this change, so it cannot be undone for now.';
const NAMES_IN_NOTICE = 10;
const MAX_UNDONE_LISTED = 100;

interface EntryContext {
  readonly writer: EventWriter;
  readonly time: number;
  readonly wants: (type: NotificationType) => boolean;
}

type Result = Parameters<JournalEntry['close']>[0];

/** The event of one commit. It is `unknown` from its first part until it is closed. */
export class CommitEntry implements JournalEntry {
  id: number | undefined;
  warning: string | undefined;
  private readonly event: EntryUpdate['event'];
  private parts: NewPart[] = [];
  private withdrawn: number[] = [];
  private lastPart = 0;
  private nextWrite: Promise<number | undefined> | undefined;

  constructor(
    private readonly context: EntryContext,
    private readonly subject: JournalSubject,
  ) {
    const { principal, zone, cause, undoes } = subject;
    const kind = KIND_OF_CAUSE[cause];
    const details: Details | undefined = undoes && { undoes: undoes.slice(-MAX_UNDONE_LISTED) };
    this.event = {
      ...newEvent(kind, context.time, principal),
      ...{ zone, token: randomUUID(), outcome: 'unknown', reason: UNSETTLED, failed: 1 },
      action: undoes ? 'undo' : cause,
      by_person: Number(kind !== 'address' && cause !== 'challenge'),
      details: details ? JSON.stringify(details) : null,
    };
  }

  async record(changes: readonly NameChange[]): Promise<() => void> {
    const { writer } = this.context;
    if (writer.hasJustFailed) this.warning = NOT_RECORDED;
    if (this.warning !== undefined) return () => undefined;
    const part = ++this.lastPart;
    this.parts.push(toPart(part, changes));
    this.event.change_count += countAll(changes);
    this.nextWrite ??= writer.write(() => this.takeUpdate()).catch(() => undefined);
    this.id = await this.nextWrite;
    if (this.id === undefined) this.warning = NOT_RECORDED;
    return () => void this.withdrawn.push(part);
  }

  close({ outcome, changes, reason }: Result): void {
    Object.assign(this.event, {
      outcome: outcome ?? 'failed',
      reason: reason ?? null,
      failed: Number(outcome !== 'applied' || reason !== undefined),
      change_count: countAll(changes),
    });
    const ending = {
      notice: changes.length > 0 ? this.noticeOf(changes) : undefined,
      hosts: this.subject.cause === 'removal' ? { removed: namesOf(changes) } : undefined,
    };
    const whole = async (): Promise<EntryUpdate> => {
      return { event: this.event, parts: await toParts(changes), withdrawn: 'all', ...ending };
    };
    const hasAllParts = this.id !== undefined && this.warning === undefined;
    this.context.writer.finish(
      whole,
      hasAllParts ? () => ({ ...this.takeUpdate(), ...ending }) : undefined,
    );
  }

  private takeUpdate(): EntryUpdate {
    const { event, parts, withdrawn } = this;
    [this.parts, this.withdrawn, this.nextWrite] = [[], [], undefined];
    return { event, parts, withdrawn, continues: this.id !== undefined };
  }

  private noticeOf(changes: readonly NameChange[]): NewNotice | undefined {
    const { wants, time } = this.context;
    const { kind, actor, via, outcome, change_count } = this.event;
    const { zone } = this.subject;
    if (kind === 'records' && wants('records.changed')) {
      const names = [...new Set(namesOf(changes.slice(0, NAMES_IN_NOTICE)))];
      return {
        type: 'records.changed',
        time,
        items: [{ zone, actor, via, outcome, change_count, names }],
      };
    }
    if (kind === 'expire' && wants('device.expired'))
      return {
        type: 'device.expired',
        time,
        items: changes.map(({ name }) => ({ host: name, zone })),
      };
    const items =
      kind === 'address' && wants('device.address')
        ? changes.flatMap((change) => addressItem(zone, change))
        : [];
    return items.length > 0 ? { type: 'device.address', time, items } : undefined;
  }
}

function countAll(changes: readonly NameChange[]): number {
  return changes.reduce((sum, change) => sum + countRRsets(change), 0);
}
