import { formatName, type Name } from '../dns/name.js';
import { isSameKey, type TsigKey } from '../dns/tsig-key.js';
import {
  formatUpdate,
  isWrite,
  requireImpossible,
  type Update,
  type UpdateRecord,
} from '../dns/update.js';
import type { Rcode } from '../dns/wire/reply.js';
import { GatewayError } from '../errors/gateway-error.js';
import type { Outcome } from '../model/event.js';
import type { RequestContext } from '../model/request.js';
import type { Deadline } from '../util/concurrency.js';
import type { Authentication, KeyCandidates } from './authentication.js';
import type { PrimaryContext } from './context.js';
import type { Primary } from './primaries.js';

interface ChannelOptions {
  readonly primary: Primary;
  readonly zone: Name;
  readonly request: RequestContext;
  readonly auth: Authentication;
  readonly candidates: KeyCandidates;
}

/** What the server answers to an update. A lost reply is an error. */
export type ServerOutcome = Exclude<Outcome, 'unknown'>;

export interface SendOptions {
  /** Changes that write nothing, and need the same rights as the update. By default, its own. */
  readonly proof?: () => UpdateRecord[];
  readonly deadline?: Deadline;
  /** It gets a message of its own, and is not merged with other updates. */
  readonly alone?: boolean;
}

export const PREREQUISITE_FAILURES: readonly Rcode[] = [
  'NXRRSET',
  'YXRRSET',
  'NXDOMAIN',
  'YXDOMAIN',
];

/** Sends one request's updates for one zone, signed with whichever of its keys the server knows. */
export class SignedChannel {
  readonly primary: Primary;
  readonly zone: Name;
  /** The key that the server has shown to know. */
  provenKey: TsigKey | undefined;
  private search: Promise<TsigKey | string> | undefined;

  constructor(
    private readonly context: PrimaryContext,
    private readonly options: ChannelOptions,
  ) {
    this.primary = options.primary;
    this.zone = options.zone;
  }

  /** Whether the zone has recently accepted an update with the proven key. */
  get wasAllowed(): boolean {
    return (
      this.provenKey !== undefined && this.context.recentUpdates.has(this.zone, this.provenKey.name)
    );
  }

  /** Finds the key that the server knows. Changes nothing. */
  async proveKey(): Promise<TsigKey> {
    if (this.provenKey) return this.provenKey;
    const { candidates, auth } = this.options;
    const found = await (this.search ??= this.context.keyFinder.search(candidates, this.options));
    if (typeof found === 'string') throw auth.unknownKey(found);
    this.accept(found);
    return found;
  }

  /** Tests prerequisites and rights. It is merged with other updates only if it is `likely` to pass. */
  test(
    prerequisites: readonly UpdateRecord[],
    { proof = [], likely = false }: { proof?: UpdateRecord[]; likely?: boolean } = {},
  ): Promise<ServerOutcome> {
    const update = { prerequisites, changes: proof };
    if (isWrite(update)) throw new TypeError('a test must not write');
    return this.sendSigned(update, { alone: !likely });
  }

  /** Whether the server refuses these changes outright. It makes none of them. */
  async refuses(changes: readonly UpdateRecord[]): Promise<boolean> {
    const update = { prerequisites: [requireImpossible(this.zone)], changes };
    const signing = { key: await this.proveKey(), deadline: this.options.request.deadline };
    const result = await this.primary.client.sendUpdate(this.zone, update, signing);
    // The key is proven, so an unsigned rejection is how Knot reports a missing right.
    return !result.signed || result.rcode === 'REFUSED';
  }

  /** Only `commit` may call this with an update that writes. */
  async sendSigned(update: Update, options: SendOptions): Promise<ServerOutcome> {
    const { keyFinder, recentUpdates } = this.context;
    const { zone, candidates, request } = this.options;
    const { proof = () => [...update.changes], deadline = request.deadline, alone } = options;
    const { client, merger } = this.primary;
    const submit = (key: TsigKey, what: Update) =>
      alone
        ? client.sendUpdate(zone, what, { key, deadline })
        : merger.submitUpdate(zone, what, { key, deadline });
    request.trace?.push(
      `update of ${formatName(zone)}`,
      ...formatUpdate(update).map((line) => `  ${line}`),
    );

    const untried = this.search ? undefined : keyFinder.likeliest(candidates);
    let key = this.provenKey ?? untried ?? (await this.proveKey());
    let result = await submit(key, update);
    if (!result.signed) {
      const tried = key;
      key = await this.proveKey();
      if (!isSameKey(key, tried)) result = await submit(key, update);
    }
    // On Knot, another client's malformed update can fail ours. SERVFAIL means nothing was applied.
    if (result.signed && result.rcode === 'SERVFAIL') result = await submit(key, update);
    request.trace?.push(
      `signed with ${key.name} (${key.algorithm}): ${result.signed ? result.rcode : result.rejection}`,
    );

    if (result.signed) {
      this.accept(key);
      if (result.rcode === 'NOERROR') recentUpdates.add(zone, key.name);
      return this.interpret(result.rcode);
    }
    // The server knows the key, but the rejection is unsigned. Either Knot is reporting a missing
    // right, or the reply is forged and may hide an applied change. A second update that writes
    // nothing decides.
    const second = await submit(key, {
      prerequisites: [requireImpossible(zone)],
      changes: proof(),
    });
    if (!second.signed || second.rcode === 'REFUSED') return 'refused';
    throw new GatewayError('unverified', {
      logDetail: `the DNS server's unsigned ${result.rejection} was not confirmed by a second try`,
    });
  }

  private accept(key: TsigKey): void {
    this.options.auth.accepted();
    this.options.request.notes.key = key.name;
    this.provenKey = key;
  }

  private interpret(rcode: Rcode): ServerOutcome {
    if (rcode === 'NOERROR') return 'applied';
    if (rcode === 'REFUSED') return 'refused';
    if (PREREQUISITE_FAILURES.includes(rcode)) return 'conflict';
    const detail = `The update of ${this.options.zone} got ${rcode}.`;
    throw new GatewayError(
      rcode === 'NOTAUTH' || rcode === 'NOTZONE' ? 'no-such-zone' : 'server-failure',
      { detail },
    );
  }
}
