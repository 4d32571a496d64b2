import type { Name } from '../dns/name.js';
import type { Update } from '../dns/update.js';
import { GatewayError, leavesOutcomeUnknown } from '../errors/gateway-error.js';
import type { NameChange } from '../model/change.js';
import type { JournalEntry, JournalSubject, Outcome } from '../model/event.js';
import { assertMayWrite, type Purpose } from '../model/policy.js';
import type { Deadline } from '../util/concurrency.js';
import type { Identity } from './authentication.js';
import type { PrimaryContext } from './context.js';
import type { SendOptions, ServerOutcome, SignedChannel } from './signed-channel.js';

/** One atomic UPDATE, and what it does. */
export interface Write extends SendOptions {
  readonly channel: SignedChannel;
  readonly update: Update;
  /** It is empty if the update only proves a right or a prerequisite. */
  readonly changes: readonly NameChange[];
}

type CommitOptions = Purpose & Pick<Identity, 'recheckLogin'> & Pick<JournalSubject, 'undoes'>;

export type Send = (write: Write) => Promise<ServerOutcome>;

/** Records changes in the journal ahead of `Send`, for a caller that must not wait for it then. */
export type RecordAhead = (changes: readonly NameChange[]) => Promise<void>;

/**
 * The one way to change records. It checks the policy, locks the names, sends the updates, and tells
 * the listeners how it ended. `work` may send several: a new plan after a conflict, or the parts of a
 * large change. They all make one event. A dry run, and a commit with nothing to change, make none.
 */
export async function commit<T>(
  context: PrimaryContext,
  options: CommitOptions & { readonly dryRun?: boolean | undefined },
  work: (pending: PendingCommit) => Promise<T>,
): Promise<T> {
  const pending = new PendingCommit(context, options);
  let reason: string | undefined;
  try {
    return await work(pending);
  } catch (error) {
    reason = error instanceof GatewayError ? error.reason : 'internal';
    throw error;
  } finally {
    if (!options.dryRun) pending.finish(reason);
  }
}

const noRecord: RecordAhead = () => Promise.resolve();

export class PendingCommit {
  /** The changes that the server has answered with NOERROR. */
  applied: NameChange[] = [];
  /** The changes whose reply was lost. */
  unknown: NameChange[] = [];
  /** That of the last attempt. It counts only if nothing was changed, or may have been. */
  private lastOutcome: Outcome | undefined;
  private zone: Name | undefined;
  private keyName: string | undefined;
  /** Its entry in the journal, once it has recorded a change there. */
  entry: JournalEntry | undefined;

  constructor(
    private readonly context: PrimaryContext,
    private readonly purpose: CommitOptions,
  ) {}

  /** Its ID in the history, if it has made a change and recorded all of it. */
  get undoableEvent(): number | undefined {
    return this.applied.length > 0 && this.entry?.warning === undefined
      ? this.entry?.id
      : undefined;
  }

  /** Throws unless the policy allows it. Each update is checked anyway, so this only refuses sooner. */
  authorize(zone: Name, rrsets: Parameters<typeof assertMayWrite>[2]): void {
    // An alias may be moved to another zone while a device's change is repeated.
    if (zone !== this.zone && this.applied.length > 0) this.finish();
    this.zone = zone;
    try {
      assertMayWrite(this.purpose, zone, rrsets);
    } catch (error) {
      this.lastOutcome = 'refused';
      throw error;
    }
  }

  /**
   * Only `work` can send. It has the names to itself, so it may read, plan and send again. The locks
   * are given up while the journal is written, so that no device waits for that. The prerequisites
   * catch a change that comes in between.
   */
  withLocks<T>(
    names: readonly Name[],
    deadline: Deadline,
    work: (send: Send, record: RecordAhead) => Promise<T>,
  ): Promise<T> {
    const { journal, locks } = this.context;
    const { principal, cause, undoes } = this.purpose;
    if (!journal || principal.via === 'device' || cause === 'marker')
      return locks.run(names, deadline, () => work((write) => this.send(write), noRecord));

    return locks.runYielding(names, deadline, async (waitUnlocked) => {
      const withdrawals = new Map<readonly NameChange[], () => void>();
      const record: RecordAhead = async (changes) => {
        if (changes.length === 0 || withdrawals.has(changes)) return;
        this.entry ??= journal.open({ principal, cause, undoes, zone: this.zone as Name });
        const recording = this.entry
          .record(changes)
          .then((withdraw) => withdrawals.set(changes, withdraw));
        // An entry that has failed does not wait for the store again.
        await (this.entry.warning === undefined ? waitUnlocked(recording) : recording);
      };
      const send: Send = async (write) => {
        this.authorize(write.channel.zone, write.update.changes);
        await record(write.changes);
        return this.send(write, () => withdrawals.delete(write.changes));
      };
      try {
        return await work(send, record);
      } finally {
        for (const withdraw of withdrawals.values()) withdraw();
      }
    });
  }

  finish(reason?: string): void {
    const { zone, applied, unknown, keyName, purpose, entry } = this;
    const outcome =
      unknown.length > 0 ? 'unknown' : applied.length > 0 ? 'applied' : this.lastOutcome;
    const changes = unknown.length > 0 ? applied.concat(unknown) : applied;
    entry?.close({ outcome, changes, reason });
    if (zone === undefined || outcome === undefined) return;
    // Devices seldom name their key, so its name is known only once the server has accepted it.
    const isKey = purpose.principal.kind === 'key' && keyName !== undefined;
    [this.applied, this.unknown, this.lastOutcome, this.entry] = [[], [], undefined, undefined];
    this.context.emit({
      kind: 'records',
      action: 'changed',
      principal: isKey ? { ...purpose.principal, name: keyName } : purpose.principal,
      zone,
      cause: purpose.cause,
      outcome,
      changes,
      unknownCount: unknown.length,
      reason,
      entry,
    });
  }

  /** `onMade` is called if the changes were made, or may have been. */
  private async send(write: Write, onMade?: () => void): Promise<ServerOutcome> {
    const { channel, update, changes } = write;
    this.authorize(channel.zone, update.changes);
    // A request may have waited for the lock while its device was removed, and must not bring it
    // back.
    if (changes.length > 0 && this.purpose.recheckLogin) await this.purpose.recheckLogin();
    try {
      const outcome = await channel.sendSigned(update, write);
      if (outcome === 'applied') {
        this.applied.push(...changes);
        this.lastOutcome = undefined;
        onMade?.();
      } else if (changes.length > 0) this.lastOutcome = outcome;
      return outcome;
    } catch (error) {
      if (!leavesOutcomeUnknown(error)) throw error;
      this.unknown.push(...changes);
      onMade?.();
      throw error;
    } finally {
      this.keyName = channel.provenKey?.name;
    }
  }
}
