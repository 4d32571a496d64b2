import { setTimeout as sleep } from 'node:timers/promises';
import { withoutWildcard, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import { GatewayError, hasCode, isClientError } from '../../errors/gateway-error.js';
import { challengeName } from '../../model/challenge-name.js';
import type { Cause } from '../../model/event.js';
import type { Intent } from '../../model/request.js';
import { collectRRsets, valuesIn } from '../../model/rrsets.js';
import type { Identity } from '../../primary/authentication.js';
import { Caller } from '../../primary/caller.js';
import { commit } from '../../primary/commit.js';
import type { Lookup, LookupResult } from '../../primary/lookup.js';
import { AliasChain, isReachable, type Link } from './alias-chain.js';
import { proveLink } from './alias-proof.js';
import type { Guess } from './host-cache.js';
import type { DdnsContext } from './host-context.js';
import { HostWrite, type Attempt, type Task } from './host-write.js';
import { sameRecords } from './planner/host-records.js';
import { needsUnseenValues, type HostPlan } from './planner/plan.js';
import { requireServed } from './planner/to-update.js';
import { deduceRecords } from './stored-records.js';

/** A change that the DNS server has confirmed with its signature. */
export interface HostChange {
  readonly host: Name;
  /** The name that was changed, which aliases may have led to. */
  readonly name: Name;
  readonly aliases: readonly Name[];
  readonly zone: Name;
  readonly changed: boolean;
  /** The addresses that were set, IPv4 first. */
  readonly addresses: readonly string[];
}

/** The name holds the confirmed plan, or the chain of aliases now ends elsewhere. */
type Step = { readonly zone: Name; readonly plan: HostPlan } | 'elsewhere';

// A round is lost when another writer got its change in, or when queries lag.
const MAX_ROUNDS = 24;
// The pause after a lost round, by how often in a row queries have shown the same.
const PAUSES_MS = [2, 20, 40, 80, 160, 320, 500, 500, 500, 500, 500];
const REPEATS_BEFORE_DEDUCING = 6;
// Beside the client errors, these may come of a wrong guess and leave the zone as it was.
const RETRIED_CODES = ['unreachable', 'server-failure', 'own-key-rejected'] as const;
const LAG_WARNING =
  'the DNS server keeps serving other records than it stores; run dyndns check on this host';

const CAUSES = {
  update: 'update',
  delete: 'delete',
  offline: 'delete',
  present: 'challenge',
  cleanup: 'challenge',
} as const satisfies Record<Intent['kind'], Cause>;

/** Carries out one intent, in one commit. */
export function changeHost(
  context: DdnsContext,
  { principal, auth }: Identity,
  { request, intent, mode }: Pick<Task, 'request' | 'intent' | 'mode'>,
): Promise<HostChange> {
  const isByHost = 'isTarget' in intent && !intent.isTarget;
  const certifies = isByHost ? withoutWildcard(intent.host) : undefined;
  const start = certifies ? challengeName(certifies) : intent.host;
  const chain = new AliasChain(start, context.settings.expand_cnames);
  const options = { principal, cause: CAUSES[intent.kind], certifies, dryRun: mode === 'rehearse' };
  return commit(context, options, (pending) => {
    const task = { request, auth, pending, intent, mode, certifies, chain, changed: false };
    return new ChangeOperation(context, task).run();
  });
}

/**
 * A compare-and-swap: it guesses what the name holds, and sends the change on the prerequisite that
 * the guess is right. The first guess is cheap. Whatever goes wrong with it, even a refusal, may be
 * the fault of that guess, so the change then starts over with fresh queries.
 */
class ChangeOperation {
  private readonly host: Name;
  private isCareful = false;
  private lostRounds = 0;
  private hasWarned = false;
  /** Aliases that queries show and prerequisites deny. */
  private readonly falseLinks: Link[] = [];

  constructor(
    private readonly context: DdnsContext,
    private readonly task: Task,
  ) {
    this.host = task.certifies ?? task.intent.host;
  }

  run(): Promise<HostChange> {
    return this.walk().catch((error: unknown) => {
      // A 4xx promises that nothing was changed.
      const isLate = this.task.changed && isClientError(error);
      throw isLate && this.task.mode === 'apply' ? contended(this.host) : error;
    });
  }

  private async walk(): Promise<HostChange> {
    const { chain, request, pending } = this.task;
    for (;;) {
      const name = chain.end;
      const caller = this.caller(name);
      const step = await pending.withLocks([name], request.deadline, async (send) => {
        const write = new HostWrite(this.context, this.task, caller, send);
        const quick = this.isCareful ? undefined : await this.tryQuickly(name, write, caller);
        return quick ?? this.tryCarefully(name, write, caller);
      });
      if (step === 'elsewhere') continue;
      const { zone, plan } = step;
      this.rememberLinks(zone);
      if (plan.failure) throw plan.failure;
      const { host } = this;
      const { changed } = this.task;
      return { host, name, aliases: chain.aliases, zone, changed, addresses: plan.addresses };
    }
  }

  /** One try, from memory or else a single query. */
  private async tryQuickly(
    name: Name,
    write: HostWrite,
    caller: Caller,
  ): Promise<Step | undefined> {
    const { cache, trackedTypes } = this.context;
    try {
      this.task.chain.check();
      const remembered = cache.get(name);
      let guess: Attempt;
      if (remembered) {
        const link = rememberedLink(name, remembered);
        if (link) return this.follow(link);
        guess = { zone: remembered.zone, records: remembered.records, source: 'memory' };
      } else {
        const lookup = caller.quickLookup(name);
        const seen = await lookup.queryAny(name, trackedTypes);
        if (seen.alias) return this.follow(seen.alias);
        guess = { ...(await this.guessFrom(seen, name, lookup)), source: 'glance' };
      }
      const plan = await write.attempt(guess);
      return plan && { zone: guess.zone, plan };
    } catch (error) {
      // Most other errors leave an update's fate unknown, and then it must not be sent again.
      const mayBeMisled = isClientError(error) || hasCode(error, ...RETRIED_CODES);
      if (mayBeMisled) return undefined;
      throw error;
    }
  }

  /** Rounds of queries, with each alias proven first, until the server confirms a guess. */
  private async tryCarefully(name: Name, write: HostWrite, caller: Caller): Promise<Step> {
    const { chain } = this.task;
    this.isCareful = true;
    let previous: Guess | undefined;
    let repeats = 0;
    for (;;) {
      if (!(await this.proveLinks(caller))) {
        await this.loseRound(name, 1);
        return 'elsewhere';
      }
      chain.check();
      const lookup = caller.lookup(name);
      const seen = await lookup.read(name, this.context.trackedTypes);
      const { alias } = seen;
      if (
        alias &&
        !this.falseLinks.some((link) => link.name === name && link.target === alias.target)
      )
        return this.follow(alias);

      const shown = await this.guessFrom(seen, name, lookup);
      repeats = previous && sameRecords(shown.records, previous.records) ? repeats + 1 : 0;
      previous = shown;
      let records: Guess['records'] | undefined = shown.records;
      // Records that queries show and prerequisites deny most often come from a wildcard.
      if (repeats === 1) records = [];
      if (repeats >= REPEATS_BEFORE_DEDUCING) records = await this.deduce(shown, write, caller);
      const { zone } = shown;
      const plan = records && (await write.attempt({ zone, records, source: 'careful' }));
      if (plan) return { zone, plan };
      for (const link of chain.links) link.proof = undefined;
      await this.loseRound(name, repeats);
    }
  }

  /** Pauses before the next round, or gives up. */
  private async loseRound(name: Name, repeats: number): Promise<void> {
    const pause = PAUSES_MS[repeats];
    if (pause === undefined) {
      const detail = `Queries for ${name} keep showing other data than is stored.`;
      throw new GatewayError('contended', { detail });
    }
    if (++this.lostRounds === MAX_ROUNDS) throw contended(name);
    await sleep(pause);
  }

  /** Does without queries, which do not catch up. Gives nothing if the change cannot. */
  private async deduce({ zone, records: shown }: Guess, write: HostWrite, caller: Caller) {
    const { cache, stamps, warn } = this.context;
    const { chain, intent } = this.task;
    const name = chain.end;
    const channel = caller.channel(name, zone);
    const { types, after } = write.plan(shown);
    const records =
      (await channel.test(requireServed(name, zone))) === 'applied'
        ? await deduceRecords(channel, name, {
            types,
            candidates: [shown, cache.lastRecords(name), after],
            stamps,
          })
        : undefined;
    if (!this.hasWarned && !(records && sameRecords(records, shown))) {
      this.hasWarned = true;
      warn(LAG_WARNING, { host: name, zone });
    }
    return records && !needsUnseenValues(intent, records) ? records : undefined;
  }

  /** Proves the links that lead here. Gives false if one is false, and ends the chain before it. */
  private async proveLinks(caller: Caller): Promise<boolean> {
    const { chain, request } = this.task;
    for (const [index, link] of chain.links.entries()) {
      // The name of the caller's key may only just have turned up, so a query's word is not kept.
      if (link.proof === 'prerequisite') continue;
      const { holds, proof, zone } = await proveLink(caller, link);
      Object.assign(link, { proof, zone });
      if (holds) continue;
      request.trace?.push(`${link.name} is not an alias of ${link.target}`);
      this.context.cache.invalidate(link.name);
      if (proof === 'prerequisite') this.falseLinks.push(link);
      chain.links.length = index;
      return false;
    }
    return true;
  }

  private follow(link: Link): Step {
    this.task.request.trace?.push(`${link.name} is an alias of ${link.target}`);
    this.task.chain.links.push(link);
    return 'elsewhere';
  }

  private rememberLinks(targetsZone: Name): void {
    const { cache } = this.context;
    for (const { name, record, zone, proof } of this.task.chain.links) {
      const cameFromMemory = zone !== undefined && proof === undefined;
      if (cameFromMemory || record.type !== Type.CNAME) continue;
      const records = [{ type: Type.CNAME, ttl: 0, values: [record.data] }];
      cache.set(name, { zone: zone ?? targetsZone, records }, { queried: true });
    }
  }

  private async guessFrom(seen: LookupResult, name: Name, lookup: Lookup): Promise<Guess> {
    return {
      zone: seen.zone ?? (await lookup.zoneOf(name)),
      records: collectRRsets(seen.answers, name, this.context.trackedTypes),
    };
  }

  private caller(name: Name): Caller {
    const { request, auth, certifies } = this.task;
    const { host } = this;
    const names = certifies ? [host] : [name, host, withoutWildcard(host)].filter(isReachable);
    return new Caller(this.context, { request, auth, defaultKeyNames: [...new Set(names)] });
  }
}

function contended(name: Name): GatewayError {
  return new GatewayError('contended', { detail: `${name} keeps being changed by others.` });
}

function rememberedLink(name: Name, { zone, records }: Guess): Link | undefined {
  const [data] = valuesIn(records, Type.CNAME);
  if (data === undefined) return undefined;
  return { name, zone, target: decodeTarget(data), record: { name, type: Type.CNAME, data } };
}
