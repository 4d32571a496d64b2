import type { Name } from '../dns/name.js';
import type { Update } from '../dns/update.js';
import { leavesOutcomeUnknown } from '../errors/gateway-error.js';
import type { NameChange } from '../model/change.js';
import type { Outcome } from '../model/event.js';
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

type CommitOptions = Purpose & Pick<Identity, 'recheckLogin'>;

export type Send = (write: Write) => Promise<ServerOutcome>;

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
  try {
    return await work(pending);
  } finally {
    if (!options.dryRun) pending.finish();
  }
}

export class PendingCommit {
  /** The changes that the server has answered with NOERROR. */
  applied: NameChange[] = [];
  /** The changes whose reply was lost. */
  unknown: NameChange[] = [];
  /** That of the last attempt. It counts only if nothing was changed, or may have been. */
  private lastOutcome: Outcome | undefined;
  private zone: Name | undefined;
  private keyName: string | undefined;

  constructor(
    private readonly context: PrimaryContext,
    private readonly purpose: CommitOptions,
  ) {}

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

  /** Only `work` can send. It has the names to itself, so it may read, plan and send again. */
  withLocks<T>(
    names: readonly Name[],
    deadline: Deadline,
    work: (send: Send) => Promise<T>,
  ): Promise<T> {
    return this.context.locks.run(names, deadline, () => work((write) => this.send(write)));
  }

  finish(): void {
    const { zone, applied, unknown, keyName, purpose } = this;
    const outcome =
      unknown.length > 0 ? 'unknown' : applied.length > 0 ? 'applied' : this.lastOutcome;
    if (zone === undefined || outcome === undefined) return;
    // Devices seldom name their key, so its name is known only once the server has accepted it.
    const isKey = purpose.principal.kind === 'key' && keyName !== undefined;
    [this.applied, this.unknown, this.lastOutcome] = [[], [], undefined];
    this.context.emit({
      kind: 'records',
      action: 'changed',
      principal: isKey ? { ...purpose.principal, name: keyName } : purpose.principal,
      zone,
      cause: purpose.cause,
      outcome,
      changes: unknown.length > 0 ? applied.concat(unknown) : applied,
      unknownCount: unknown.length,
    });
  }

  private async send(write: Write): Promise<ServerOutcome> {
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
      } else if (changes.length > 0) this.lastOutcome = outcome;
      return outcome;
    } catch (error) {
      if (leavesOutcomeUnknown(error)) this.unknown.push(...changes);
      throw error;
    } finally {
      this.keyName = channel.provenKey?.name;
    }
  }
}
