import { isEncodable, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { requireType } from '../../dns/update.js';
import { GatewayError, toStandardError } from '../../errors/gateway-error.js';
import { PackedChange } from '../../model/change.js';
import { mayUpdateHost } from '../../model/policy.js';
import { REQUEST_TIME_MS, type DdnsRequest } from '../../model/request.js';
import { valuesIn } from '../../model/rrsets.js';
import { isOverdue, type Stamp } from '../../model/stamps.js';
import { ZoneContent } from '../../model/zone-content.js';
import type { Identity } from '../../primary/authentication.js';
import { Caller } from '../../primary/caller.js';
import { commit, type PendingCommit } from '../../primary/commit.js';
import type { SignedChannel } from '../../primary/signed-channel.js';
import { readZone } from '../../primary/zone-reading.js';
import { deadlineIn, inParallel } from '../../util/concurrency.js';
import { forEachYielding } from '../../util/yielding.js';
import { planRules, type DdnsContext } from './host-context.js';
import { planHostChange } from './planner/plan.js';
import { proveRights, toUpdate } from './planner/to-update.js';

export interface ExpireProgress {
  readonly phase: 'reading' | 'clearing';
  /** Records read, or hosts dealt with. */
  readonly done: number;
  readonly total?: number;
}

export interface ExpireOptions {
  readonly dryRun: boolean;
  readonly onProgress?: ((progress: ExpireProgress) => void) | undefined;
  /** Ends the run early, after the hosts under way. */
  readonly signal?: AbortSignal | undefined;
}

export interface ReportedHost {
  readonly host: Name;
  readonly stamp: Stamp;
}

/** `changed`: it was updated after the transfer, or it lacks the `require_rr` record. */
export type KeptReason = 'unreadable' | 'future' | 'changed';

/** Names a host only once the server has confirmed the caller's right to it. */
export interface ExpireReport {
  readonly zone: Name;
  readonly dryRun: boolean;
  /** Hosts with an update stamp. */
  checked: number;
  /** Cleared, or in a dry run due to be. */
  readonly expired: ReportedHost[];
  readonly kept: (ReportedHost & { readonly reason: KeptReason })[];
  /** Hosts that are due, and that the caller may not clear. */
  refused: number;
  /** Hosts that are due, and whose clearing failed, has an unknown outcome or was not reached. */
  failed: number;
  /**
   * Hosts that are not listed: one with an odd stamp outside the caller's rights, or an unencodable
   * name.
   */
  skipped: number;
  /** Why the run as a whole is a failure. */
  failure: GatewayError | undefined;
}

interface Candidate extends ReportedHost {
  readonly status: 'due' | 'unreadable' | 'future';
}

// Enough to fill the merged messages, few enough that a device's update never waits long.
const HOSTS_IN_FLIGHT = 256;

/** Clears the hosts of one zone whose update stamp is too old. */
export class ExpireOperation {
  private readonly report: ExpireReport;
  private readonly channel: SignedChannel;
  private readonly hosts = new ZoneContent();

  constructor(
    private readonly context: DdnsContext,
    private readonly request: DdnsRequest,
    private readonly identity: Identity,
    private readonly options: ExpireOptions & { readonly zone: Name },
  ) {
    const { zone, dryRun } = options;
    const counts = { checked: 0, refused: 0, failed: 0, skipped: 0 };
    this.report = { zone, dryRun, ...counts, expired: [], kept: [], failure: undefined };
    // A trace of every host would be as large as the zone.
    const untraced = { ...request, trace: undefined };
    const caller = new Caller(context, {
      request: untraced,
      auth: identity.auth,
      defaultKeyNames: [zone],
    });
    this.channel = caller.channel(zone, zone);
  }

  async run(): Promise<ExpireReport> {
    const { report } = this;
    const key = await this.channel.proveKey();
    const { expiries } = this.context.primaries.require(report.zone);
    await expiries.run(this.request.deadline, async () => {
      await this.readHosts(key);
      const candidates = await this.findCandidates();
      const options = {
        principal: this.identity.principal,
        cause: 'expire',
        dryRun: report.dryRun,
      } as const;
      await commit(this.context, options, (pending) => this.expireAll(pending, candidates));
    });
    const byHost = (a: ReportedHost, b: ReportedHost) => (a.host < b.host ? -1 : 1);
    report.expired.sort(byHost);
    report.kept.sort(byHost);
    if (report.refused > 0) report.failure ??= new GatewayError('hosts-refused');
    return report;
  }

  /** Reads all of the zone before anything is cleared, since the transfer may be cut off. */
  private async readHosts(callersKey: TsigKey): Promise<void> {
    const { context, identity, options } = this;
    const batches = readZone(context, {
      zone: options.zone,
      trace: this.request.trace,
      callersKey,
    });
    let done = 0;
    for await (const records of batches) {
      if (options.signal?.aborted) throw stopped();
      for (const record of records) {
        if (
          context.trackedTypes.includes(record.type) &&
          mayUpdateHost(identity.principal, record.name)
        )
          this.hosts.add(record);
      }
      options.onProgress?.({ phase: 'reading', done: (done += records.length) });
    }
  }

  private async findCandidates(): Promise<Candidate[]> {
    const { context, report } = this;
    const candidates: Candidate[] = [];
    const now = context.clock();
    await forEachYielding(this.hosts.names(), (host) => {
      const state = context.stamps.classify(valuesIn(this.hosts.get(host), Type.TXT), now);
      if (state.status === 'static' || state.status === 'cleared') return;
      report.checked++;
      if (state.status === 'active' && !isOverdue(state, now)) return;
      candidates.push({
        host,
        stamp: state.stamp,
        status: state.status === 'active' ? 'due' : state.status,
      });
    });
    this.request.trace?.push(
      `${report.checked} hosts with a timestamp, ${candidates.length} to check again`,
    );
    return candidates;
  }

  private async expireAll(pending: PendingCommit, candidates: Candidate[]): Promise<void> {
    const { report, options } = this;
    let done = 0;
    let halt: GatewayError | undefined;
    await inParallel(candidates, HOSTS_IN_FLIGHT, async (candidate) => {
      if (options.signal?.aborted) halt ??= stopped();
      try {
        if (halt) throw halt;
        await this.expireHost(pending, candidate);
      } catch (error) {
        const failure = toStandardError(error);
        report.failure ??= failure;
        report[candidate.status === 'due' ? 'failed' : 'skipped']++;
        // One host's failure does not stop the run, but an unavailable server does.
        if (failure.kind === 'unavailable') halt = failure;
      }
      options.onProgress?.({ phase: 'clearing', done: ++done, total: candidates.length });
    });
  }

  private async expireHost(
    pending: PendingCommit,
    { host, stamp, status }: Candidate,
  ): Promise<void> {
    const { context, report, channel } = this;
    if (!isEncodable(host)) {
      report.skipped++;
      return;
    }
    const records = this.hosts.get(host);
    const plan = planHostChange(
      { kind: 'delete', host },
      records,
      planRules(context, host, records),
    );
    const proof = () => proveRights(host, plan);
    const { require_rr } = context.settings;
    const clearing = toUpdate(host, plan);
    const required = require_rr === undefined ? [] : [requireType(host, require_rr)];
    const prerequisites = status === 'due' ? [...clearing.prerequisites, ...required] : [];
    const writes = status === 'due' && !report.dryRun;
    const update = { prerequisites, changes: writes ? clearing.changes : proof() };
    const changes = writes
      ? [new PackedChange({ name: host, before: records, after: plan.after })]
      : [];

    const deadline = deadlineIn(REQUEST_TIME_MS);
    const outcome = await pending.withLocks([host], deadline, async (send) => {
      const first = await send({ channel, update, changes, proof, deadline });
      if (!report.dryRun) context.cache.invalidate(host);
      if (first !== 'conflict') return first;
      // RFC 2136 lets a server check prerequisites before rights, so the right is still unproven.
      const rightOnly = { prerequisites: [], changes: proof() };
      const second = await send({ channel, update: rightOnly, changes: [], deadline });
      return second === 'applied' ? 'conflict' : 'refused';
    });

    if (outcome === 'refused') report[status === 'due' ? 'refused' : 'skipped']++;
    else if (status !== 'due') report.kept.push({ host, stamp, reason: status });
    else if (outcome === 'conflict') report.kept.push({ host, stamp, reason: 'changed' });
    else report.expired.push({ host, stamp });
  }
}

function stopped(): GatewayError {
  return new GatewayError('overloaded', { detail: 'The gateway is stopping.' });
}
