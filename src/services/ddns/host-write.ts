import type { Name } from '../../dns/name.js';
import { requireType, type Update, type UpdateRecord } from '../../dns/update.js';
import { GatewayError, leavesOutcomeUnknown } from '../../errors/gateway-error.js';
import { owningHost } from '../../model/challenge-name.js';
import type { NameChange } from '../../model/change.js';
import type { DdnsRequest, Intent } from '../../model/request.js';
import { chooseZone, SERVED_ZONE } from '../../model/zone-rules.js';
import type { Authentication } from '../../primary/authentication.js';
import type { Caller } from '../../primary/caller.js';
import type { PendingCommit, Send } from '../../primary/commit.js';
import { checkAccess, explainRefusal, mayBreakCheckNames } from '../../primary/refused-update.js';
import { mayLieIn, requireLink, type AliasChain, type Link } from './alias-chain.js';
import type { Guess } from './host-cache.js';
import { planRules, type DdnsContext } from './host-context.js';
import { hasUnseen, withoutUnseen } from './planner/host-records.js';
import { planHostChange, type HostPlan } from './planner/plan.js';
import { proveRights, requireServed, toUpdate } from './planner/to-update.js';
import { confirmValues } from './stored-records.js';

/** One change to a host, and who asked for it. */
export interface Task {
  readonly request: DdnsRequest;
  readonly auth: Authentication;
  readonly pending: PendingCommit;
  readonly intent: Intent;
  /** A dry run gets every refusal that the change would get, and writes nothing. */
  readonly dryRun: boolean;
  /** For a certificate's challenge, the host that it is for. */
  readonly certifies: Name | undefined;
  readonly chain: AliasChain;
  /** Whether an attempt has changed a name, though it may have had to be repeated. */
  changed: boolean;
}

/** A guess, and where it came from. */
export interface Attempt extends Guess {
  /** A `careful` guess has verified aliases, and a refusal of it is diagnosed. */
  readonly source: 'cache' | 'query' | 'careful';
}

/** Sends the change for the name at the end of the alias chain, with a guess as its prerequisite. */
export class HostWrite {
  private readonly name: Name;
  private wasRefused = false;

  constructor(
    private readonly context: DdnsContext,
    private readonly task: Task,
    private readonly caller: Caller,
    private readonly send: Send,
  ) {
    this.name = task.chain.end;
  }

  plan(records: Guess['records']): HostPlan {
    const { context, name, task } = this;
    return planHostChange(task.intent, records, planRules(context, name, records));
  }

  /** Returns the plan once the server has confirmed it, or undefined if the guess may be wrong. */
  async attempt(guess: Attempt): Promise<HostPlan | undefined> {
    const { context, task, name, caller } = this;
    const { zone, records, source } = guess;
    this.checkZone(zone);
    task.pending.authorize(zone, [{ name }]);
    const serving = requireServed(name, zone);
    for (const link of task.chain.links) {
      if (this.isInSameZone(link, zone)) serving.push(...requireLink(link, zone));
      else if (source !== 'careful') return undefined;
      else if (link.proof === 'wildcard') throw await this.unproven(link, zone);
    }

    const plan = this.plan(records);
    const { prerequisites, changes } = toUpdate(name, plan);
    const type = context.settings.require_rr;
    const required = type === undefined ? [] : await this.requireRecord(zone, type);
    const proof = () => proveRights(name, plan);
    const { dryRun } = task;
    const writes = !dryRun && plan.after !== records;
    const update: Update = {
      prerequisites: [...serving, ...required, ...prerequisites],
      changes: dryRun ? proof() : changes,
    };
    const channel = caller.channel(name, zone);
    const outcome = await this.send({
      channel,
      update,
      proof,
      changes: writes ? [changeAt(name, plan)] : [],
    }).catch((error: unknown) => {
      if (leavesOutcomeUnknown(error) && writes) context.unacknowledged.add(name);
      throw error;
    });

    if (outcome === 'conflict') context.cache.invalidate(name);
    if (outcome !== 'applied') {
      if (source !== 'careful') return undefined;
      if (outcome === 'refused' && (await checkAccess(caller, { name, zone, update }, proof()))) {
        if (this.wasRefused) throw await explainRefusal(caller, { name, zone, update });
        // The zone may have been thawed just now.
        this.wasRefused = true;
        return this.attempt(guess);
      }
      if (required.length > 0 && (await channel.test(required, { proof: proof() })) === 'conflict')
        throw this.requiredMissing();
      return undefined;
    }

    if (dryRun && mayBreakCheckNames(changes) && (await channel.refuses(changes)))
      throw new GatewayError('check-names', { detail: `The host is ${name}.` });
    task.changed ||= plan.changed;
    if (writes) {
      context.unacknowledged.delete(name);
      if (!(await confirmValues(channel, name, plan))) return undefined;
    }
    if (writes || source !== 'cache') this.updateCache(guess, writes ? plan.after : records);
    return plan;
  }

  private updateCache({ zone, source }: Attempt, records: Guess['records']): void {
    const { cache } = this.context;
    cache.set(this.name, { zone, records }, { queried: source !== 'cache' });
    if (hasUnseen(records)) cache.invalidate(this.name);
  }

  private async unproven(link: Link, targetsZone: Name): Promise<GatewayError> {
    const { caller } = this;
    await caller.channel(this.name, targetsZone).proveKey();
    const isFrozen = link.zone !== undefined && caller.channel(link.name, link.zone).wasAllowed;
    return new GatewayError(isFrozen ? 'frozen' : 'alias-unproven', {
      detail: `The alias is ${link.name}.`,
    });
  }

  /** Whether the link can be a prerequisite of this zone's update. */
  private isInSameZone(link: Link, zone: Name): boolean {
    const { primaries } = this.context;
    return mayLieIn(link, zone) && primaries.find(link.name) === primaries.find(this.name);
  }

  private checkZone(served: Name): void {
    const { name, task } = this;
    const subject = task.certifies ? owningHost(name) : name;
    const chosen = chooseZone(subject, this.context.settings.dns_domain, task.request);
    if (chosen !== SERVED_ZONE && chosen !== served) {
      throw new GatewayError('wrong-zone', {
        detail: `${name} is served from ${served}, not ${chosen}.`,
      });
    }
    task.request.trace?.push(`the zone of ${name} is ${served}`);
  }

  /**
   * The prerequisite for `require_rr`. A challenge name has no records of its own, so its host must
   * have that one. If the host lies in another zone, it is confirmed there beforehand.
   */
  private async requireRecord(zone: Name, type: number): Promise<UpdateRecord[]> {
    const { caller, name } = this;
    const host = this.task.certifies;
    if (host === undefined) return [requireType(name, type)];
    const { primaries } = this.context;
    const lookup = caller.lookup(host);
    const hostsZone = await lookup.zoneOf(host);
    const required = [requireType(host, type)];
    if (hostsZone === zone && primaries.find(host) === primaries.find(name)) return required;

    await caller.channel(name, zone).proveKey();
    let exists = await caller.confirm(host, hostsZone, required);
    if (exists === undefined) {
      const shown = (await lookup.read(host, [type])).answers.find((each) => each.type === type);
      exists = shown !== undefined && !(await lookup.mayBeSynthesised(shown));
    }
    if (exists) return [];
    throw this.requiredMissing();
  }

  private requiredMissing(): GatewayError {
    const detail = `It is missing for ${this.task.certifies ?? this.name}.`;
    return new GatewayError('required-missing', { detail });
  }
}

/** Leaves out values that no query returned. Most often that is our own last stamp. */
function changeAt(name: Name, { before, after }: HostPlan): NameChange {
  return { name, before: withoutUnseen(before), after: withoutUnseen(after) };
}
