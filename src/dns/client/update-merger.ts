import type { Deadline } from '../../util/deadline.js';
import { Semaphore } from '../../util/semaphore.js';
import type { Name } from '../name.js';
import { keyIdentity, type TsigKey } from '../tsig-key.js';
import { isWrite, mergeUpdates, type Update } from '../update.js';
import { MAX_UPDATE_SIZE, updateSize } from '../wire/request.js';
import {
  hasTimeToSend,
  outOfTime,
  type DnsClient,
  type Signing,
  type UpdateResult,
} from './client.js';
import { SignedZones } from './signed-zones.js';
import { traceExchange } from './spans.js';

interface Waiting {
  readonly update: Update;
  readonly deadline: Deadline;
  readonly resolve: (verdict: UpdateResult) => void;
  readonly reject: (error: unknown) => void;
}

/** The updates for one zone and one key. */
interface Lane {
  readonly id: string;
  readonly zone: Name;
  readonly key: TsigKey;
  readonly waiting: Waiting[];
  messagesOut: number;
}

// With a second message under way, the server and the gateway work at the same time, not in turns.
const MAX_MESSAGES_OUT = 2;
const WORTH_ANOTHER_MESSAGE = 16;
// Fewer than the client keeps in flight, so that a burst in a signed zone holds up no other zone.
const SINGLE_WRITES = { slots: 24, queue: Infinity, what: 'updates of signed zones' };

/**
 * A server syncs its journal once per UPDATE, however many names it changes. So an update goes out
 * at once if its lane is free, and all that arrive meanwhile leave together in the next message.
 *
 * Callers must keep two updates for one name from being here at once: a message's prerequisites are
 * all judged before any of its changes (RFC 2136, 3.2).
 *
 * Writes to a signed zone go one to a message, unless `mergesSigned` allows more. BIND's inline signer
 * takes a large change in slices, and leaves an update that arrives between two of them unserved.
 */
export class UpdateMerger {
  private readonly lanes = new Map<string, Lane>();
  private readonly pauses = new Map<Name, Promise<unknown>>();
  private readonly signedZones: SignedZones;
  private readonly singleWrites = new Semaphore(SINGLE_WRITES);

  constructor(
    private readonly client: DnsClient,
    private readonly mergesSigned: (zone: Name) => boolean,
  ) {
    // On the same connection, BIND would hold an update's reply until the query's is acknowledged.
    this.signedZones = new SignedZones(client.aside);
  }

  /** Resolves with the verdict that this update would have got in a message of its own. */
  submitUpdate(zone: Name, update: Update, signing: Signing): Promise<UpdateResult> {
    return traceExchange('update', this.client.endpoint, () => this.enqueue(zone, update, signing));
  }

  private enqueue(zone: Name, update: Update, signing: Signing): Promise<UpdateResult> {
    const pause = this.pauses.get(zone);
    if (pause && isWrite(update)) return pause.then(() => this.enqueue(zone, update, signing));
    if (this.signedZones.has(zone) && isWrite(update))
      return this.sendSingly(zone, update, signing);
    const { key, deadline } = signing;
    return new Promise((resolve, reject) => {
      const id = `${zone} ${keyIdentity(key)}`;
      const lane = this.lanes.get(id) ?? { id, zone, key, waiting: [], messagesOut: 0 };
      if (lane.messagesOut === 0) this.lanes.set(id, lane);
      lane.waiting.push({ update, deadline, resolve, reject });
      this.advance(lane);
    });
  }

  /** Whether the server has just said that the zone has no DNSKEY. */
  async isUnsigned(zone: Name, signing: Signing): Promise<boolean> {
    return !this.signedZones.has(zone) && this.signedZones.isUnsigned(zone, signing);
  }

  /** Keeps further writes to the zone waiting while `work`, which sends its own, runs. */
  async pauseWrites<T>(zone: Name, work: () => Promise<T>): Promise<T> {
    for (let other; (other = this.pauses.get(zone));) await other;
    const working = work();
    const resume = () => this.pauses.delete(zone);
    this.pauses.set(zone, working.then(resume, resume));
    return working;
  }

  private sendSingly(zone: Name, update: Update, signing: Signing): Promise<UpdateResult> {
    return this.singleWrites.run(signing.deadline, () =>
      this.client.sendUpdate(zone, update, signing),
    );
  }

  private advance(lane: Lane): void {
    const enough = lane.messagesOut === 0 ? 1 : WORTH_ANOTHER_MESSAGE;
    if (lane.waiting.length < enough || lane.messagesOut === MAX_MESSAGES_OUT) return;
    lane.messagesOut++;
    void this.dispatch(lane, takeMessageful(lane.waiting)).then(() => {
      lane.messagesOut--;
      this.advance(lane);
      if (lane.messagesOut === 0) this.lanes.delete(lane.id);
    });
  }

  private async dispatch(lane: Lane, batch: Waiting[]): Promise<void> {
    const { zone, key } = lane;
    const writes = batch.filter(({ update }) => isWrite(update));
    const mayMerge =
      writes.length < 2 ||
      this.mergesSigned(zone) ||
      (await this.signedZones.isUnsigned(zone, { key, deadline: firstDeadline(writes) }));
    if (mayMerge) return this.send(lane, batch);
    for (const { update, deadline, resolve, reject } of writes)
      this.sendSingly(zone, update, { key, deadline }).then(resolve, reject);
    return this.send(
      lane,
      batch.filter(({ update }) => !isWrite(update)),
    );
  }

  private async send(lane: Lane, candidates: Waiting[]): Promise<void> {
    const batch: Waiting[] = [];
    for (const waiting of candidates) {
      if (hasTimeToSend(waiting.deadline)) batch.push(waiting);
      else waiting.reject(outOfTime());
    }
    if (batch.length === 0) return;

    let verdict: UpdateResult;
    try {
      const update = mergeUpdates(batch.map((waiting) => waiting.update));
      const deadline = firstDeadline(batch);
      verdict = await this.client.sendUpdate(lane.zone, update, { key: lane.key, deadline });
    } catch (error) {
      for (const waiting of batch) waiting.reject(error);
      return;
    }
    if (batch.length === 1 || (verdict.signed && verdict.rcode === 'NOERROR')) {
      for (const waiting of batch) waiting.resolve(verdict);
      return;
    }
    // A refusal does not say whose it is, and has changed nothing: halve until it stands alone.
    const half = batch.length >> 1;
    await Promise.all([this.send(lane, batch.slice(0, half)), this.send(lane, batch.slice(half))]);
  }
}

function firstDeadline(batch: readonly Waiting[]): Deadline {
  return Math.min(...batch.map(({ deadline }) => deadline)) as Deadline;
}

function takeMessageful(waiting: Waiting[]): Waiting[] {
  let size = 0;
  const overflow = waiting.findIndex(
    ({ update }) => (size += updateSize(update)) > MAX_UPDATE_SIZE,
  );
  return waiting.splice(0, overflow === -1 ? waiting.length : Math.max(1, overflow));
}
