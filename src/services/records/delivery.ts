import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { childOf, isEncodable, type Name } from '../../dns/name.js';
import { encodeText, Type, type Bytes } from '../../dns/record.js';
import { addValue, deleteValue, type Update } from '../../dns/update.js';
import { fitsOneMessage, inPieces, MAX_UPDATE_SIZE } from '../../dns/wire/request.js';
import { hasCode, type GatewayError } from '../../errors/gateway-error.js';
import { rrsetChanges, type PackedChange, type RRsetChange } from '../../model/change.js';
import { systemPrincipal } from '../../model/principal.js';
import { recordError } from '../../model/problem.js';
import { sameRRset, sameValues, withRRset, type RRset, type RRsets } from '../../model/rrsets.js';
import { commit, type PendingCommit, type Send } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { ServerOutcome } from '../../primary/signed-channel.js';
import type { ZoneClient } from '../../primary/zone-client.js';
import { deadlineIn, poll, timeLeft } from '../../util/concurrency.js';
import { requireRRset, type PreparedUpdate } from './planner/to-update.js';

const SERVED_WITHIN_MS = 2000;
const SIGNING_MS_PER_NAME = 20;
const MAX_POLL_MS = 100;
// With their NSEC records and the SOA, these need no more than the ten signatures of one slice.
const RRSETS_IN_A_SLICE = 3;
const MARKER_LABEL = '_dyndns-settle';
const MARKER_TRIES = 8;
const MARKER_WAIT_MS = 250;

/** `unconfirmed`: the server said NOERROR, but has not stored all of it. */
export type Delivered = ServerOutcome | 'unconfirmed';

/** Sends changes to a zone one atomic message at a time, and confirms each. */
export class Delivery {
  /** Whether something was stored, and not served in time. After that, nothing is waited for. */
  lags = false;
  /** The longest TTL that the server was seen to serve without capping it. */
  private keptTtl = -1;
  private servesAtOnce: Promise<boolean> | undefined;
  private slices: Promise<boolean> | undefined;

  constructor(
    private readonly context: PrimaryContext,
    private readonly client: ZoneClient,
  ) {}

  /** Whether the server may sign a large change in slices, and lose an update between two of them. */
  signsInSlices(): Promise<boolean> {
    const { primary, zone } = this.client;
    return (this.slices ??= primary.mergesSigned(zone)
      ? Promise.resolve(false)
      : this.client.isSigned());
  }

  fits({ prerequisites, changes }: PreparedUpdate): boolean {
    return fitsOneMessage(this.client.zone, { prerequisites, changes });
  }

  /** Whether the update's prerequisites hold. */
  async test({ prerequisites, contextPrerequisites }: PreparedUpdate): Promise<boolean> {
    return this.client.holdsAll([...prerequisites, ...contextPrerequisites]);
  }

  /** `onAccepted` is called once the server has said NOERROR, whatever happens afterwards. */
  async deliver(prepared: PreparedUpdate, send: Send, onAccepted: () => void): Promise<Delivered> {
    const { client } = this;
    const { prerequisites, contextPrerequisites, effects } = prepared;
    let update: Update = {
      prerequisites: [...prerequisites, ...contextPrerequisites],
      changes: prepared.changes,
    };
    if (!fitsOneMessage(client.zone, update)) {
      if (!this.fits(prepared)) throw tooLarge();
      if (!(await this.client.holdsAll(contextPrerequisites))) return 'conflict';
      update = { prerequisites, changes: prepared.changes };
    }
    const isLarge = effects.length > 1 || [...rrsetChanges(effects)].length > RRSETS_IN_A_SLICE;
    const confirm = async (outcome: ServerOutcome) => {
      if (outcome !== 'applied') return outcome;
      onAccepted();
      return (await this.isConfirmed(prepared)) ? outcome : 'unconfirmed';
    };
    const write = { channel: client.channel, update, changes: effects };
    if (!isLarge || !(await this.signsInSlices())) return confirm(await send(write));
    const marker = { principal: systemPrincipal(), cause: 'marker' } as const;
    return client.primary.merger.pauseWrites(client.zone, async () => {
      const outcome = await confirm(await send({ ...write, alone: true }));
      if (outcome === 'applied')
        await commit(this.context, marker, (pending) => this.wakeSigner(pending));
      return outcome;
    });
  }

  /** Prerequisites confirm the values. A TTL needs a query, and if any was capped, the longest was. */
  private async isConfirmed({ results, effects }: PreparedUpdate): Promise<boolean> {
    const waitMs = SERVED_WITHIN_MS + effects.length * SIGNING_MS_PER_NAME;
    const { zone } = this.client;
    const hasSafeTtl = (effect: PackedChange) =>
      effect.name !== zone &&
      (effect.maxTtl <= this.keptTtl || effect.before.some(({ ttl }) => effect.maxTtl <= ttl));
    // A signer that works in slices has to be waited for after each message.
    const needsNoQuery =
      effects.every(hasSafeTtl) && (await (this.servesAtOnce ??= this.client.servesAtOnce()));
    const queried = needsNoQuery ? [] : rrsetsToQuery(effects, zone);
    const confirmations = await Promise.all([
      ...inPieces(results).map((piece) => this.client.holds(piece, { likely: true })),
      ...queried.map((sample) => this.isServed(sample, waitMs)),
    ]);
    return confirmations.every(Boolean);
  }

  private async isServed(
    { name, type, before, after }: RRsetChange,
    waitMs: number,
  ): Promise<boolean> {
    const deadline = deadlineIn(this.lags ? 0 : waitMs);
    for (let pause = 1; ; pause = Math.min(2 * pause, MAX_POLL_MS)) {
      const served = await this.served(name, type);
      if (served === 'delegated') return true;
      const hasValues = sameValues(served, after);
      if (hasValues && served?.ttl === after?.ttl) {
        this.keptTtl = Math.max(this.keptTtl, served?.ttl ?? 0);
        return true;
      }
      if (hasValues && !sameRRset(served, before)) return false;
      // What was deleted may seem to be there still, by a wildcard.
      if (!after && !(await this.signsInSlices())) return true;
      if (!(await this.client.holds(requireRRset(name, type, after)))) return false;
      if (timeLeft(deadline) === 0) {
        if (hasValues || type === Type.SOA) return false;
        if (after) this.lags = true;
        return true;
      }
      await sleep(pause);
    }
  }

  private async served(name: Name, type: number): Promise<RRset | undefined | 'delegated'> {
    try {
      const { answers, zone = this.client.zone } = await this.client.lookup.read(name, [type]);
      if (zone !== this.client.zone) return 'delegated';
      const records = answers.filter((record) => record.type === type);
      return records[0] && { type, ttl: records[0].ttl, values: records.map(({ data }) => data) };
    } catch (error) {
      if (hasCode(error, 'no-such-zone')) return 'delegated';
      throw error;
    }
  }

  /**
   * Another gateway's update that came between two slices stays unserved until a later write. So
   * a marker is written until one is served, which shows that nothing waits before it.
   */
  private async wakeSigner(pending: PendingCommit): Promise<void> {
    const { zone, channel } = this.client;
    const name = childOf(zone, MARKER_LABEL) ?? zone;
    const type = Type.TXT;
    let present: Bytes[] = [];
    const write = (values: Bytes[]) => {
      const [before, after] = [present, values].map((each) =>
        withRRset([], type, { type, ttl: 0, values: each }),
      ) as [RRsets, RRsets];
      const records = [
        ...present.map((data) => deleteValue(name, type, data)),
        ...values.map((data) => addValue({ name, type, ttl: 0, data })),
      ];
      present = values;
      const update = { prerequisites: [], changes: records };
      // Each value is unique, so the name needs no lock.
      return pending.withLocks([], deadlineIn(0), (send) =>
        send({ channel, update, changes: [{ name, before, after }], alone: true }),
      );
    };
    for (let count = 0, isServed = this.lags; count < MARKER_TRIES && !isServed; count++) {
      const data = encodeText(randomUUID());
      await write([data]);
      isServed = await poll(async () => {
        const served = await this.served(name, Type.TXT);
        return served === 'delegated' || served?.values.includes(data) === true;
      }, MARKER_WAIT_MS);
    }
    if (present.length === 0) return;
    await write([]);
    await this.isServed(
      { name, type: Type.TXT, before: undefined, after: undefined },
      MARKER_WAIT_MS,
    );
  }
}

/** The changed RRset with the longest TTL, and the SOA, which no prerequisite can confirm. */
function rrsetsToQuery(changes: readonly PackedChange[], zone: Name): RRsetChange[] {
  let longest: RRsetChange | undefined;
  const queried: RRsetChange[] = [];
  for (const change of changes) {
    const canBeLonger = change.maxTtl > (longest?.after?.ttl ?? -1);
    if (!isEncodable(change.name) || !(canBeLonger || change.name === zone)) continue;
    for (const rrset of rrsetChanges([change])) {
      if (rrset.type === Type.SOA) queried.push(rrset);
      else if (!longest || (rrset.after?.ttl ?? -1) > (longest.after?.ttl ?? -1)) longest = rrset;
    }
  }
  return longest ? [...queried, longest] : queried;
}

export function tooLarge(): GatewayError {
  const message = `The change does not fit one UPDATE of ${MAX_UPDATE_SIZE} bytes, which holds about 1000 short RRsets. Split it, or use dyndns zone apply.`;
  return recordError('change-too-large', message);
}
