import type { Name } from '../dns/name.js';
import type { Update } from '../dns/update.js';
import { leavesOutcomeUnknown } from '../errors/gateway-error.js';
import type { NameChange } from '../model/change.js';
import type { Outcome } from '../model/event.js';
import { assertMayWrite, type Purpose } from '../model/policy.js';
import type { Deadline } from '../util/deadline.js';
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
  /** What the server has taken so far, or may have. */
  changes: NameChange[] = [];
  /** How many of them the server has confirmed. */
  confirmed = 0;
  outcome: Outcome | undefined;
  private zone: Name | undefined;
  private keyName: string | undefined;

  constructor(
    private readonly context: PrimaryContext,
    private readonly purpose: CommitOptions,
  ) {}

  /** Throws unless the policy allows it. Each update is checked anyway, so this only refuses sooner. */
  authorize(zone: Name, rrsets: Parameters<typeof assertMayWrite>[2]): void {
    // An alias may be moved to another zone while a device's change is repeated.
    if (zone !== this.zone && this.changes.length > 0) this.finish();
    this.zone = zone;
    try {
      assertMayWrite(this.purpose, zone, rrsets);
    } catch (error) {
      this.record('refused');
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
    const { zone, outcome, changes, keyName, purpose } = this;
    if (zone === undefined || outcome === undefined) return;
    const { cause } = purpose;
    // Devices seldom name their key, so its name is known only once the server has accepted it.
    const isKey = purpose.principal.kind === 'key' && keyName !== undefined;
    const principal = isKey ? { ...purpose.principal, name: keyName } : purpose.principal;
    this.changes = [];
    this.confirmed = 0;
    this.outcome = undefined;
    this.context.emit({
      kind: 'records',
      action: 'changed',
      principal,
      zone,
      cause,
      outcome,
      changes,
    });
  }

  private async send(write: Write): Promise<ServerOutcome> {
    const { channel, update, changes } = write;
    this.authorize(channel.zone, update.changes);
    // Otherwise a request that has waited for a device's removal would bring the device back.
    if (changes.length > 0 && this.purpose.recheckLogin) await this.purpose.recheckLogin();
    try {
      const outcome = await channel.sendSigned(update, write);
      if (outcome === 'applied' && changes.length === 0) this.record(undefined);
      else if (changes.length > 0) this.record(outcome, outcome === 'applied' ? changes : []);
      return outcome;
    } catch (error) {
      if (changes.length > 0 && leavesOutcomeUnknown(error)) this.record('unknown', changes);
      throw error;
    } finally {
      this.keyName = channel.provenKey?.name;
    }
  }

  /** The last attempt counts, but none takes back what was made or may have been. */
  private record(outcome: Outcome | undefined, made: readonly NameChange[] = []): void {
    if (this.changes.length === 0 || outcome === 'unknown') this.outcome = outcome;
    for (const change of made) this.changes.push(change);
    if (outcome === 'applied') this.confirmed += made.length;
  }
}
