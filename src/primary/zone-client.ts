import type { Name } from '../dns/name.js';
import { Type, type ResourceRecord } from '../dns/record.js';
import type { UpdateRecord } from '../dns/update.js';
import { inPieces } from '../dns/wire/request.js';
import { GatewayError } from '../errors/gateway-error.js';
import { recordError } from '../model/problem.js';
import { REQUEST_TIME_MS, type RequestContext } from '../model/request.js';
import { ZoneContent } from '../model/zone-content.js';
import { deadlineIn, type Deadline } from '../util/concurrency.js';
import { ownKeyAuthentication } from './authentication.js';
import type { PrimaryContext } from './context.js';
import type { Lookup } from './lookup.js';
import type { Primary } from './primaries.js';
import { SignedChannel } from './signed-channel.js';
import { ownLookup, readZone } from './zone-reading.js';

/** A change of records may take minutes, so the time limit is for each message by itself. */
export class LongRequestContext implements RequestContext {
  readonly trace = undefined;
  readonly notes = {};

  get deadline(): Deadline {
    return deadlineIn(REQUEST_TIME_MS);
  }
}

/** Talks to the server of one zone, with the gateway's own key. */
export class ZoneClient {
  readonly primary: Primary;
  readonly lookup: Lookup;
  readonly channel: SignedChannel;

  constructor(
    private readonly context: PrimaryContext,
    readonly zone: Name,
  ) {
    const { primaries, ownKey } = context;
    const request = new LongRequestContext();
    const auth = ownKeyAuthentication(ownKey);
    const candidates = auth.keys([]);
    const primary = (this.primary = primaries.require(zone));
    this.lookup = ownLookup(context, request, zone);
    this.channel = new SignedChannel(context, { primary, zone, request, auth, candidates });
  }

  /** Hands the records to `consume` as they come in. It holds one of the few transfer slots. */
  stream<T>(
    consume: (batches: AsyncIterable<readonly ResourceRecord[]>) => Promise<T>,
  ): Promise<T> {
    return this.primary.lists.run(deadlineIn(REQUEST_TIME_MS), () =>
      consume(readZone(this.context, { zone: this.zone, trace: undefined })),
    );
  }

  transfer(onProgress?: (records: number) => void): Promise<ZoneContent> {
    return this.stream(async (batches) => {
      const content = new ZoneContent();
      let count = 0;
      for await (const batch of batches) {
        for (const record of batch) content.add(record);
        onProgress?.((count += batch.length));
      }
      return content;
    });
  }

  /** Whether the prerequisites hold. Only those that are `likely` to are worth merging with others. */
  async holds(prerequisites: readonly UpdateRecord[], { likely = false } = {}): Promise<boolean> {
    if (prerequisites.length === 0) return true;
    const outcome = await this.channel.test(prerequisites, { likely });
    if (outcome === 'refused') throw this.closed();
    return outcome === 'applied';
  }

  /** The same for more than fit one message. */
  async holdsAll(prerequisites: readonly UpdateRecord[]): Promise<boolean> {
    for (const piece of inPieces(prerequisites)) if (!(await this.holds(piece))) return false;
    return true;
  }

  async isSigned(): Promise<boolean> {
    return (await this.lookup.read(this.zone, [Type.DNSKEY])).answers.length > 0;
  }

  /** Whether queries show an update at once, with no signer in between. Callers share one query. */
  async servesAtOnce(): Promise<boolean> {
    const { primary, zone, channel } = this;
    if (primary.mergesSigned(zone)) return true;
    const signing = { key: await channel.proveKey(), deadline: deadlineIn(REQUEST_TIME_MS) };
    return primary.merger.isUnsigned(zone, signing);
  }

  /** The zone's SOA. Throws if the server has no such zone. */
  async soa(): Promise<ResourceRecord> {
    const { answers } = await this.lookup.read(this.zone, [Type.SOA]);
    const soa = answers.find(({ type }) => type === Type.SOA);
    if (soa) return soa;
    throw new GatewayError('no-such-zone', {
      detail: `${this.zone} is not a zone. It is a name inside a zone.`,
    });
  }

  closed(): GatewayError {
    const message = `The DNS server refuses every update of ${this.zone}. The zone is frozen (rndc thaw ${this.zone}), is a secondary, or does not accept updates from the gateway's key.`;
    return recordError('refused', message);
  }
}
