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
import { AliasChain, isReachable, proveLink, type Link } from './alias-chain.js';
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

/** The confirmed plan for a name, or `elsewhere` if the chain of aliases now ends at another name. */
type Step = { readonly zone: Name; readonly plan: HostPlan } | 'elsewhere';

// A round fails when another writer changed the name first, or when queries return stale data.
const MAX_ROUNDS = 24;
// The pause after a failed round, by how many times in a row the queries returned the same records.
const PAUSES_MS = [2, 20, 40, 80, 160, 320, 500, 500, 500, 500, 500];
const REPEATS_BEFORE_DEDUCING = 6;
// Like client errors, these can result from a wrong guess, and they leave the zone unchanged.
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
  { principal, auth, recheckLogin }: Identity,
  { request, intent, dryRun }: Pick<Task, 'request' | 'intent' | 'dryRun'>,
): Promise<HostChange> {
  const isByHost = 'isTarget' in intent && !intent.isTarget;
  const certifies = isByHost ? withoutWildcard(intent.host) : undefined;
  const start = certifies ? challengeName(certifies) : intent.host;
  const chain = new AliasChain(start, context.settings.expand_cnames);
  const options = { principal, recheckLogin, cause: CAUSES[intent.kind], certifies, dryRun };
  return commit(context, options, (pending) => {
    const task = { request, auth, pending, intent, dryRun, certifies, chain, changed: false };
    return new ChangeOperation(context, task).run();
  });
}

/**
 * A compare-and-swap: it guesses the name's records, and sends the change with the guess as its
 * prerequisite. The first guess comes from the cache or from one query. Any failure, even a
 * refusal, may be caused by that guess, so the change then starts again with fresh queries.
 */
class ChangeOperation {
  private readonly host: Name;
  private isCareful = false;
  private failedRounds = 0;
  private hasWarned = false;
  /** Aliases that queries return, but that prerequisites have shown not to be stored. */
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
      throw isLate && !this.task.dryRun ? contended(this.host) : error;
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
      this.cacheLinks(zone);
      if (plan.failure) throw plan.failure;
      const { host } = this;
      const { changed } = this.task;
      return { host, name, aliases: chain.aliases, zone, changed, addresses: plan.addresses };
    }
  }

  /** One attempt, with records from the cache or from a single query. */
  private async tryQuickly(
    name: Name,
    write: HostWrite,
    caller: Caller,
  ): Promise<Step | undefined> {
    const { cache, trackedTypes } = this.context;
    try {
      this.task.chain.check();
      const cached = cache.get(name);
      let guess: Attempt;
      if (cached) {
        const link = cachedLink(name, cached);
        if (link) return this.follow(link);
        guess = { zone: cached.zone, records: cached.records, source: 'cache' };
      } else {
        const lookup = caller.quickLookup(name);
        const seen = await lookup.queryAny(name, trackedTypes);
        if (seen.alias) return this.follow(seen.alias);
        guess = { ...(await this.guessFrom(seen, name, lookup)), source: 'query' };
      }
      const plan = await write.attempt(guess);
      return plan && { zone: guess.zone, plan };
    } catch (error) {
      // Most other errors leave the outcome unknown, and then the update must not be sent again.
      const mayBeWrongGuess = isClientError(error) || hasCode(error, ...RETRIED_CODES);
      if (mayBeWrongGuess) return undefined;
      throw error;
    }
  }

  /** Verifies the aliases, queries and sends again, until the server confirms a guess. */
  private async tryCarefully(name: Name, write: HostWrite, caller: Caller): Promise<Step> {
    const { chain } = this.task;
    this.isCareful = true;
    let previous: Guess | undefined;
    let repeats = 0;
    for (;;) {
      if (!(await this.proveLinks(caller))) {
        await this.pauseBeforeRetry(name, 1);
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
      // If the prerequisites fail for records that queries return, a wildcard is the likeliest
      // cause.
      if (repeats === 1) records = [];
      if (repeats >= REPEATS_BEFORE_DEDUCING) records = await this.deduce(shown, write, caller);
      const { zone } = shown;
      const plan = records && (await write.attempt({ zone, records, source: 'careful' }));
      if (plan) return { zone, plan };
      for (const link of chain.links) link.proof = undefined;
      await this.pauseBeforeRetry(name, repeats);
    }
  }

  /** Pauses before the next round, or gives up. */
  private async pauseBeforeRetry(name: Name, repeats: number): Promise<void> {
    const pause = PAUSES_MS[repeats];
    if (pause === undefined) {
      const detail = `Queries for ${name} keep showing other data than is stored.`;
      throw new GatewayError('contended', { detail });
    }
    if (++this.failedRounds === MAX_ROUNDS) throw contended(name);
    await sleep(pause);
  }

  /**
   * Fallback when queries keep returning stale data: finds the records with prerequisites. Returns
   * undefined if the change needs old values that are still unknown.
   */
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

  /** Verifies each alias of the chain. If one is wrong, cuts the chain before it and returns false. */
  private async proveLinks(caller: Caller): Promise<boolean> {
    const { chain, request } = this.task;
    for (const [index, link] of chain.links.entries()) {
      // A link that only a query confirmed is checked again, since the caller's key may be known by
      // now.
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

  private cacheLinks(targetsZone: Name): void {
    const { cache } = this.context;
    for (const { name, record, zone, proof } of this.task.chain.links) {
      const cameFromCache = zone !== undefined && proof === undefined;
      if (cameFromCache || record.type !== Type.CNAME) continue;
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
    const names = certifies ? [host] : [name, host, withoutWildcard(host)];
    const defaultKeyNames = names.filter(
      (each, at) => names.indexOf(each) === at && isReachable(each),
    );
    return new Caller(this.context, { request, auth, defaultKeyNames });
  }
}

function contended(name: Name): GatewayError {
  return new GatewayError('contended', { detail: `${name} keeps being changed by others.` });
}

function cachedLink(name: Name, { zone, records }: Guess): Link | undefined {
  const [data] = valuesIn(records, Type.CNAME);
  if (data === undefined) return undefined;
  return { name, zone, target: decodeTarget(data), record: { name, type: Type.CNAME, data } };
}
