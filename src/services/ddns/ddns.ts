import type { Settings } from '../../config/keywords.js';
import type { DnsClientOptions } from '../../dns/client/client.js';
import { ROOT, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import type { Clock } from '../../dns/wire/tsig.js';
import { GatewayError, toStandardError } from '../../errors/gateway-error.js';
import type { ChangeListener, Journal } from '../../model/event.js';
import type { DdnsRequest, Intent } from '../../model/request.js';
import { Stamps } from '../../model/stamps.js';
import type { Identity, OwnKey } from '../../primary/authentication.js';
import { KeyFinder } from '../../primary/key-finder.js';
import { NameLocks } from '../../primary/name-locks.js';
import { Primaries, type Primary, type Route } from '../../primary/primaries.js';
import { RecentUpdateCache } from '../../primary/recent-updates.js';
import { findWholeZone, readZone, zoneHintOf, zoneSubject } from '../../primary/zone-reading.js';
import { deadlineIn } from '../../util/concurrency.js';
import type { AccountDirectory } from '../accounts/account-directory.js';
import { LoginLimit } from '../accounts/login-limit.js';
import { Logins } from '../accounts/logins.js';
import { changeHost, type HostChange } from './change.js';
import { ExpireOperation, type ExpireOptions, type ExpireReport } from './expire.js';
import { HostCache, UnacknowledgedUpdates } from './host-cache.js';
import type { DdnsContext } from './host-context.js';
import { trackedTypes } from './planner/host-records.js';
import { viewHost, type HostView } from './view.js';

export interface DdnsOptions {
  readonly settings: Settings;
  readonly routes: readonly Route[];
  readonly ownKey?: OwnKey | undefined;
  readonly accounts?: AccountDirectory | undefined;
  readonly clock?: Clock;
  /** The time in TSIG signatures, which must agree with the DNS server's. By default it is `clock`. */
  readonly signingClock?: Clock | undefined;
  readonly onExchange?: DnsClientOptions['onExchange'];
  readonly warn: DdnsContext['warn'];
  readonly listeners?: readonly ChangeListener[];
  readonly journal?: Journal | undefined;
}

/** A zone as it streams in. The stream throws if the transfer is cut short. */
export interface Listing {
  readonly zone: Name;
  readonly batches: AsyncIterable<readonly ResourceRecord[]>;
}

const READY_TIME_MS = 2000;

/**
 * The operations that every device protocol uses. `dyndns mode=…` loads only these, to start
 * quickly.
 */
export class DdnsService {
  readonly settings: Settings;
  readonly stamps: Stamps;
  readonly clock: Clock;
  protected readonly context: DdnsContext;
  protected readonly logins: Logins;
  protected readonly listeners: ChangeListener[];

  constructor(protected readonly options: DdnsOptions) {
    const { settings, routes, ownKey, accounts, onExchange, clock = Date.now } = options;
    this.settings = settings;
    this.stamps = new Stamps(settings);
    this.clock = clock;
    this.listeners = [...(options.listeners ?? [])];
    this.context = {
      settings,
      clock,
      ownKey,
      stamps: this.stamps,
      trackedTypes: trackedTypes(settings.replace_rr),
      primaries: new Primaries(routes, { clock: options.signingClock ?? clock, onExchange }),
      keyFinder: new KeyFinder(settings.tsig_algorithms),
      locks: new NameLocks(),
      recentUpdates: new RecentUpdateCache(clock),
      cache: new HostCache(clock),
      unacknowledged: new UnacknowledgedUpdates(),
      warn: options.warn,
      journal: options.journal,
      emit: (event) => this.listeners.forEach((listener) => listener(event)),
    };
    const limit = new LoginLimit(settings.auth_failure_limit, clock);
    this.logins = new Logins({ settings, ownKey, accounts, limit });
  }

  /** Makes each change independently, under one login. Throws only if the login fails. */
  changeEach(
    request: DdnsRequest,
    intents: readonly Intent[],
  ): Promise<(HostChange | GatewayError)[]> {
    return this.logins.run(request, this.primariesOf(intents), (identity) =>
      Promise.all(intents.map((intent) => this.runChange(request, identity, intent))),
    );
  }

  /** For a protocol with one result for all hosts: changes none unless each passes a dry run. */
  changeAll(request: DdnsRequest, intents: readonly Intent[]): Promise<HostChange[]> {
    return this.logins.run(request, this.primariesOf(intents), async (identity) => {
      const runAll = async (options?: { dryRun: boolean }) => {
        const results = await Promise.all(
          intents.map((intent) => this.runChange(request, identity, intent, options)),
        );
        const failure = results.find((result) => result instanceof GatewayError);
        if (failure) throw failure;
        return results as HostChange[];
      };
      if (intents.length > 1) await runAll({ dryRun: true });
      return runAll();
    });
  }

  async change(request: DdnsRequest, intent: Intent): Promise<HostChange> {
    return (await this.changeAll(request, [intent]))[0] as HostChange;
  }

  view(request: DdnsRequest, host: Name): Promise<HostView> {
    const { requests } = this.context.primaries.require(host);
    return requests.run(request.deadline, () => viewHost(this.context, request, host));
  }

  /** Streams a zone to `consume`, which occupies one of the few transfer slots until it is done. */
  async list<T>(
    request: DdnsRequest,
    host: Name | undefined,
    consume: (listing: Listing) => Promise<T>,
  ): Promise<T> {
    const { context } = this;
    const zone = await this.listedZone(request, host);
    return context.primaries
      .require(zone)
      .lists.run(request.deadline, () =>
        consume({ zone, batches: readZone(context, { zone, trace: request.trace }) }),
      );
  }

  /** The zone that a list is about, if the caller may see it. */
  async listedZone(request: DdnsRequest, host: Name | undefined): Promise<Name> {
    const access = this.settings.domain_list_key;
    const { source, secret } = request.credentials;
    if (access === 'off') throw new GatewayError('list-off');
    // Whoever runs the program can read the key in its settings.
    if (access !== 'open' && !(source === 'operator' && secret === undefined)) {
      if (secret === undefined)
        throw new GatewayError('login-failed', { logDetail: 'no list key' });
      if (!(await this.logins.checkAccessKey(request, secret, access.key))) {
        throw new GatewayError('login-failed', { logDetail: 'wrong list key' });
      }
    }
    const namesNoZone = (request.domain ?? host ?? zoneHintOf(request)) === undefined;
    const asked = namesNoZone ? { ...request, domain: this.settings.default_zone } : request;
    return findWholeZone(this.context, asked, { subject: zoneSubject(asked, host) });
  }

  async expire(
    request: DdnsRequest,
    host: Name | undefined,
    options: ExpireOptions,
  ): Promise<ExpireReport> {
    const { context } = this;
    if (this.settings.expire_after === 0) throw new GatewayError('expire-off');
    const subject = zoneSubject(request, host);
    return this.logins.run(request, this.primariesOf([{ host: subject }]), async (identity) => {
      try {
        const zone = await findWholeZone(context, request, { subject, auth: identity.auth });
        const report = await new ExpireOperation(context, request, identity, {
          ...options,
          zone,
        }).run();
        if (!options.dryRun) context.journal?.noteExpiry(zone);
        return report;
      } catch (error) {
        throw identity.auth.failed(toStandardError(error));
      }
    });
  }

  /** Whether a caller who sent this as `debug` may see a trace. */
  async allowsTrace(
    request: Pick<DdnsRequest, 'client' | 'deadline'>,
    given: string,
  ): Promise<boolean> {
    const access = this.settings.allow_debug_key;
    if (typeof access === 'string') return access === 'open';
    return given !== '' && this.logins.checkAccessKey(request, given, access.key);
  }

  /** Asks each DNS server a question. Any answer shows that it is up, a refusal too. */
  probe(): Promise<{ server: string; up: boolean }[]> {
    const deadline = deadlineIn(READY_TIME_MS);
    return Promise.all(
      this.context.primaries.all.map(async ({ label, client }) => {
        const reply = client.query({ name: ROOT, type: Type.SOA }, { deadline });
        return { server: label, up: await reply.then(Boolean, () => false) };
      }),
    );
  }

  close(): void {
    for (const { client } of this.context.primaries.all) client.close();
  }

  private async runChange(
    request: DdnsRequest,
    identity: Identity,
    intent: Intent,
    { dryRun = false } = {},
  ): Promise<HostChange | GatewayError> {
    let result: HostChange | GatewayError;
    try {
      const { requests } = this.context.primaries.require(intent.host);
      result = await requests.run(request.deadline, () =>
        changeHost(this.context, identity, { request, intent, dryRun }),
      );
    } catch (error) {
      result = identity.auth.failed(toStandardError(error));
    }
    if (!dryRun || result instanceof GatewayError)
      request.results?.push({ intent, principal: identity.principal, result });
    return result;
  }

  private primariesOf(subjects: readonly { host: Name }[]): Primary[] {
    const found = subjects.map(({ host }) => this.context.primaries.find(host));
    return found.filter((primary) => primary !== undefined);
  }
}
