import { childOf, isEncodable, isWildcard, isWithin, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { decodeText, Type, type Bytes, type ResourceRecord } from '../../dns/record.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import {
  CHALLENGE_LABEL,
  isChallengeName,
  isChallengeValue,
  owningHost,
} from '../../model/challenge-name.js';
import type { Principal } from '../../model/principal.js';
import { ADDRESS_TYPES, valuesIn } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import { commit } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import { ZoneClient } from '../../primary/zone-client.js';
import { DEVICE_TYPES } from '../../primary/zone-probe.js';
import type { DesiredState } from '../records/planner/projected-zone.js';
import type { Records } from '../records/records.js';
import { Transaction } from '../records/transaction.js';
import type { DeviceLogins, Login } from './device-logins.js';

/** All that removing a device would take away, and what it would leave. */
export interface Removal {
  readonly host: Name;
  readonly zone: Name | undefined;
  readonly keys: readonly Name[];
  readonly accounts: readonly string[];
  /** The host, if `update_txt` is empty and only its login shows that it is a device. */
  readonly unstamped: Name | undefined;
  readonly records: readonly ResourceRecord[];
  /** The other records at and below the host, and the aliases of it. */
  readonly keptRecords: readonly ResourceRecord[];
  /** These are editors or also cover other hosts, and could bring this one back. */
  readonly keptLogins: readonly Login[];
}

const SIGNATURE_TYPES: readonly number[] = [Type.RRSIG, Type.NSEC, Type.NSEC3];
// With their challenge names and prerequisites, this many fit one message.
const HOSTS_PER_UPDATE = 20;

/** Transfers the zone, and changes nothing. */
export async function planRemoval(
  { settings, stamps }: PrimaryContext,
  host: Name,
  { records, logins }: { records: Records; logins: DeviceLogins },
): Promise<Removal> {
  const covering = (name: Name) => [...logins.keysFor(name), ...logins.accountsFor(name)];
  const isOwn = (login: Login) => isOnlyFor(login, host);
  const own = logins.all.filter(isOwn);
  const keys = own.flatMap(({ kind, hosts }) => (kind === 'key' ? hosts : []));
  const zone = await records.zoneOf(host).catch((error: unknown) => {
    // A login can outlive its zone, or have been made with a typing error.
    if (own.length === 0 || !hasCode(error, 'no-such-zone')) throw error;
    return undefined;
  });
  const nearby = zone ? await records.stream(zone, (batches) => readAround(batches, host)) : [];

  // A host below a key is removed with the key, unless another login covers it.
  const isRemoved = (name: Name) =>
    name === host || (keys.includes(host) && isWithin(name, host) && covering(name).every(isOwn));
  const unstamped = settings.update_txt === '' && covering(host).length > 0 ? host : undefined;
  const texts = new Map<Name, Bytes[]>();
  for (const { name, type, data } of nearby)
    if (type === Type.TXT) texts.set(name, [...(texts.get(name) ?? []), data]);
  const removed = new Set(
    nearby.filter(
      (record) =>
        isEncodable(record.name) &&
        isRemoved(owningHost(record.name)) &&
        isWrittenByDevice(record, { stamps, unstamped, texts: texts.get(record.name) ?? [] }),
    ),
  );
  if (own.length === 0 && removed.size === 0) {
    const alias = nearby.find(({ name, type }) => name === host && type === Type.CNAME);
    const cause = alias
      ? `is an alias of ${decodeTarget(alias.data)}. To remove the device, give that name`
      : 'has no key, no account of its own, and no record that a device has written';
    throw new GatewayError('no-such-device', `${host} ${cause}.`);
  }
  return {
    ...{ host, zone, keys, unstamped },
    accounts: own.filter(({ kind }) => kind === 'account').map(({ name }) => name),
    records: [...removed],
    keptRecords: nearby.filter((record) => !removed.has(record)),
    keptLogins: [...covering(host).filter((login) => !isOwn(login)), ...logins.editorsFor(host)],
  };
}

/** Whether a login is for this host and no other. */
export function isOnlyFor({ hosts }: Login, host: Name): boolean {
  return !isWildcard(host) && hosts.every((pattern) => owningHost(pattern) === host);
}

/** Deletes all that the plan's hosts have written, also since the plan was made. Returns the event's ID. */
export function deleteDeviceRecords(
  context: PrimaryContext,
  { host, zone, records, unstamped }: Removal & { zone: Name },
  principal: Principal,
): Promise<number | undefined> {
  const { stamps } = context;
  const hosts = [...new Set([host, ...records.map(({ name }) => owningHost(name))])];
  const desired: DesiredState = {
    assertedTypes: () => DEVICE_TYPES,
    at(name, existing) {
      const rules = { stamps, unstamped, texts: valuesIn(existing, Type.TXT) };
      return existing.flatMap(({ type, ttl, values: all }) => {
        const values = all.filter((data) => !isWrittenByDevice({ name, type, data }, rules));
        return values.length > 0 ? { type, ttl, values } : [];
      });
    },
  };
  return commit(context, { principal, cause: 'removal' }, async (pending) => {
    const transaction = new Transaction(context, new ZoneClient(context, zone), {
      pending,
      desired,
      desiredNames: () => [],
      children: () => Promise.resolve([]),
    });
    for (let start = 0; start < hosts.length; start += HOSTS_PER_UPDATE) {
      const names = hosts
        .slice(start, start + HOSTS_PER_UPDATE)
        .flatMap((each) => [each, childOf(each, CHALLENGE_LABEL) ?? each]);
      await transaction.apply([...new Set(names)]);
    }
    return pending.undoableEvent;
  });
}

/** A device writes addresses, stamps and challenges. `texts` are the TXT values at the name. */
function isWrittenByDevice(
  { name, type, data }: Omit<ResourceRecord, 'ttl'>,
  rules: { stamps: Stamps; unstamped: Name | undefined; texts: readonly Bytes[] },
): boolean {
  const { stamps, unstamped, texts } = rules;
  if (ADDRESS_TYPES.includes(type)) return name === unstamped || stamps.marksDevice(texts);
  if (type !== Type.TXT) return false;
  if (stamps.kindOf(data)) return true;
  return isChallengeName(name) && isChallengeValue(decodeText(data));
}

/** The records at and below the host, and the aliases that lead there. */
async function readAround(
  batches: AsyncIterable<readonly ResourceRecord[]>,
  host: Name,
): Promise<ResourceRecord[]> {
  const records: ResourceRecord[] = [];
  for await (const batch of batches) {
    for (const record of batch) {
      const { name, type, data } = record;
      const isNear =
        isWithin(name, host) || (type === Type.CNAME && isWithin(decodeTarget(data), host));
      if (isNear && !SIGNATURE_TYPES.includes(type)) records.push(record);
    }
  }
  return records.sort((a, b) => (a.name === b.name ? a.type - b.type : a.name < b.name ? -1 : 1));
}
