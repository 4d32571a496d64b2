import { Connection } from '../dns/client/connection.js';
import type { Name } from '../dns/name.js';
import { Type } from '../dns/record.js';
import { ALGORITHM_NAMES, type TsigKey } from '../dns/tsig-key.js';
import {
  addValue,
  proveRight,
  requireImpossible,
  type ProvableType,
  type UpdateRecord,
} from '../dns/update.js';
import { decodeReply } from '../dns/wire/reply.js';
import { encodeUpdate } from '../dns/wire/request.js';
import type { Clock } from '../dns/wire/tsig.js';
import { hasCode } from '../errors/gateway-error.js';
import { REQUEST_TIME_MS } from '../model/request.js';
import { deadlineIn } from '../util/concurrency.js';
import type { OwnKey } from './authentication.js';
import { KeyFinder } from './key-finder.js';
import { Lookup } from './lookup.js';
import { Primaries, type Primary, type Route } from './primaries.js';
import { PREREQUISITE_FAILURES } from './signed-channel.js';

/** The types that a device's update writes. */
export const DEVICE_TYPES: readonly ProvableType[] = [Type.A, Type.AAAA, Type.TXT];

/** Questions to a DNS server about what it allows in a zone. None of them writes anything. */
export class ZoneProbe {
  constructor(
    readonly primary: Primary,
    readonly zone: Name,
  ) {}

  /** The probe for the zone that holds the name, in the view of the first key that the server knows. */
  static at(primaries: Primaries, name: Name, keys: readonly TsigKey[]): Promise<ZoneProbe> {
    const primary = primaries.require(name);
    return signedOrNot(keys, async (signers) => {
      return new ZoneProbe(primary, await lookupAt(primary, signers).zoneOf(name));
    });
  }

  lookup(keys: readonly TsigKey[]): Lookup {
    return lookupAt(this.primary, keys);
  }

  /** Whether prerequisites hold. Returns undefined if the server does not check them for this key. */
  async holds(key: TsigKey, prerequisites: readonly UpdateRecord[]): Promise<boolean | undefined> {
    const result = await this.send(key, [], prerequisites);
    if (!result.signed) return undefined;
    if (result.rcode === 'NOERROR') return true;
    return PREREQUISITE_FAILURES.includes(result.rcode) ? false : undefined;
  }

  /** Whether an address at the name is refused, though the key has the right to one. */
  async refusesAddress(key: TsigKey, name: Name): Promise<boolean> {
    const address = addValue({ name, type: Type.A, ttl: 0, data: '\0\0\0\0' });
    const result = await this.send(key, [address], [requireImpossible(this.zone)]);
    return result.signed && result.rcode === 'REFUSED';
  }

  /** Whether the server knows the key, which shows by its signing the answer. */
  async knows(key: TsigKey): Promise<boolean> {
    return (await this.send(key, [])).signed;
  }

  /** Those of the types that the key may not change at the name. */
  async deniedTypes(key: TsigKey, name: Name, types = DEVICE_TYPES): Promise<ProvableType[]> {
    const denied: ProvableType[] = [];
    for (const type of types) {
      const result = await this.send(key, [proveRight(name, type)]);
      if (!result.signed || result.rcode !== 'NOERROR') denied.push(type);
    }
    return denied;
  }

  /** Whether the server takes an update of the name that nobody has signed. */
  async takesUnsignedUpdate(name: Name): Promise<boolean> {
    const update = { prerequisites: [], changes: [proveRight(name, Type.A)] };
    // DnsClient cannot send an unsigned update, on purpose.
    const connection = new Connection(this.primary.client.endpoint);
    try {
      const request = encodeUpdate(connection.nextId(), this.zone, update);
      const reply = await connection.exchange(request, {
        deadline: deadlineIn(REQUEST_TIME_MS),
        effect: 'test',
      });
      return decodeReply(reply).rcode === 'NOERROR';
    } finally {
      connection.close();
    }
  }

  /** Whether the server starts a transfer for the key, or for none. */
  async transfers(key: TsigKey | undefined): Promise<boolean> {
    const transfer = this.primary.client.transfer(this.zone, key);
    try {
      await transfer.next();
      return true;
    } catch (error) {
      if (hasCode(error, 'transfer-refused')) return false;
      throw error;
    } finally {
      await transfer.return();
    }
  }

  private send(key: TsigKey, changes: UpdateRecord[], prerequisites: readonly UpdateRecord[] = []) {
    const signing = { key, deadline: deadlineIn(REQUEST_TIME_MS) };
    return this.primary.client.sendUpdate(this.zone, { prerequisites, changes }, signing);
  }
}

export function lookupAt(primary: Primary, keys: readonly TsigKey[]): Lookup {
  return new Lookup(
    primary,
    { deadline: deadlineIn(REQUEST_TIME_MS), trace: undefined },
    { keys, diagnosed: keys },
  );
}

/** Falls back to unsigned queries if the clock is wrong, which the later steps report more clearly. */
export function signedOrNot<T>(
  keys: readonly TsigKey[],
  ask: (keys: readonly TsigKey[]) => Promise<T>,
) {
  return ask(keys).catch((error: unknown) => {
    if (hasCode(error, 'clock-skew')) return ask([]);
    throw error;
  });
}

/** The ways to sign with these keys, whose algorithms may not be stated. */
export function signingKeys(...keys: (OwnKey | undefined)[]): TsigKey[] {
  return keys.flatMap((key) => new KeyFinder(ALGORITHM_NAMES).variantsOf(key));
}

/** Runs `work` with connections to the servers, and closes them. */
export async function withPrimaries<T>(
  { routes, clock = Date.now }: { routes: readonly Route[]; clock?: Clock | undefined },
  work: (primaries: Primaries) => Promise<T>,
): Promise<T> {
  const primaries = new Primaries(routes, { clock });
  try {
    return await work(primaries);
  } finally {
    for (const { client } of primaries.all) client.close();
  }
}
