import { Semaphore, type Deadline } from '../../util/concurrency.js';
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
  readonly resolve: (result: UpdateResult) => void;
  readonly reject: (error: unknown) => void;
}

/** The updates for one zone and one key. */
interface Queue {
  readonly id: string;
  readonly zone: Name;
  readonly key: TsigKey;
  readonly waiting: Waiting[];
  inFlight: number;
}

// With a second message in flight, the server and the gateway work at the same time.
const MAX_IN_FLIGHT = 2;
const WORTH_ANOTHER_MESSAGE = 16;
// Fewer than the client allows in flight, so that a burst in a signed zone delays no other zone.
const SINGLE_WRITES = { slots: 24, queue: Infinity, what: 'updates of signed zones' };

/**
 * A server syncs its journal once per UPDATE, however many names it changes. So an update is sent
 * at once if none is in flight for its zone and key, and those that arrive meanwhile are sent
 * together in the next message.
 *
 * Callers must not submit two updates for one name at once, because all prerequisites of a message
 * are checked before any of its changes (RFC 2136, 3.2).
 *
 * Writes to a signed zone are not merged, unless `mergesSigned` allows it. BIND's inline signer
 * processes a large change in slices, and fails to serve an update that arrives between two of
 * them.
 */
export class UpdateMerger {
  private readonly queues = new Map<string, Queue>();
  private readonly pauses = new Map<Name, Promise<unknown>>();
  private readonly signedZones: SignedZones;
  private readonly singleWrites = new Semaphore(SINGLE_WRITES);

  constructor(
    private readonly client: DnsClient,
    private readonly mergesSigned: (zone: Name) => boolean,
  ) {
    // On the same connection, BIND would hold an update's reply until the query's is acknowledged.
    this.signedZones = new SignedZones(client.secondClient);
  }

  /** Resolves with the result that this update would have got in a message of its own. */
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
      const queue = this.queues.get(id) ?? { id, zone, key, waiting: [], inFlight: 0 };
      if (queue.inFlight === 0) this.queues.set(id, queue);
      queue.waiting.push({ update, deadline, resolve, reject });
      this.advance(queue);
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

  private advance(queue: Queue): void {
    const enough = queue.inFlight === 0 ? 1 : WORTH_ANOTHER_MESSAGE;
    if (queue.waiting.length < enough || queue.inFlight === MAX_IN_FLIGHT) return;
    queue.inFlight++;
    void this.dispatch(queue, takeOneMessage(queue.waiting)).then(() => {
      queue.inFlight--;
      this.advance(queue);
      if (queue.inFlight === 0) this.queues.delete(queue.id);
    });
  }

  private async dispatch(queue: Queue, batch: Waiting[]): Promise<void> {
    const { zone, key } = queue;
    const writes = batch.filter(({ update }) => isWrite(update));
    const mayMerge =
      writes.length < 2 ||
      this.mergesSigned(zone) ||
      (await this.signedZones.isUnsigned(zone, { key, deadline: firstDeadline(writes) }));
    if (mayMerge) return this.send(queue, batch);
    for (const { update, deadline, resolve, reject } of writes)
      this.sendSingly(zone, update, { key, deadline }).then(resolve, reject);
    return this.send(
      queue,
      batch.filter(({ update }) => !isWrite(update)),
    );
  }

  private async send(queue: Queue, candidates: Waiting[]): Promise<void> {
    const batch: Waiting[] = [];
    for (const waiting of candidates) {
      if (hasTimeToSend(waiting.deadline)) batch.push(waiting);
      else waiting.reject(outOfTime());
    }
    if (batch.length === 0) return;

    let result: UpdateResult;
    try {
      const update = mergeUpdates(batch.map((waiting) => waiting.update));
      const deadline = firstDeadline(batch);
      result = await this.client.sendUpdate(queue.zone, update, { key: queue.key, deadline });
    } catch (error) {
      for (const waiting of batch) waiting.reject(error);
      return;
    }
    if (batch.length === 1 || (result.signed && result.rcode === 'NOERROR')) {
      for (const waiting of batch) waiting.resolve(result);
      return;
    }
    // A failed message changed nothing and does not say which update failed, so it is bisected.
    const half = batch.length >> 1;
    await Promise.all([
      this.send(queue, batch.slice(0, half)),
      this.send(queue, batch.slice(half)),
    ]);
  }
}

function firstDeadline(batch: readonly Waiting[]): Deadline {
  return Math.min(...batch.map(({ deadline }) => deadline)) as Deadline;
}

function takeOneMessage(waiting: Waiting[]): Waiting[] {
  let size = 0;
  const overflow = waiting.findIndex(
    ({ update }) => (size += updateSize(update)) > MAX_UPDATE_SIZE,
  );
  return waiting.splice(0, overflow === -1 ? waiting.length : Math.max(1, overflow));
}
