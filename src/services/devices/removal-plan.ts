import { isWildcard, isWithin, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { owningHost } from '../../model/challenge-name.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { Records } from '../records/records.js';
import type { DeviceLogins, Login } from './device-logins.js';
import { findDeviceRecords } from './written-records.js';

/** All that removing a device would take away, and what it would leave. */
export interface Removal {
  readonly host: Name;
  readonly zone: Name | undefined;
  readonly keys: readonly Name[];
  readonly accounts: readonly string[];
  /** The host, if its addresses go although no stamps are written. */
  readonly unstamped: Name | undefined;
  readonly goes: readonly ResourceRecord[];
  /** The other records at and below the host, and the aliases of it. */
  readonly stays: readonly ResourceRecord[];
  /** These are editors or also cover other hosts, and could bring this one back. */
  readonly otherLogins: readonly Login[];
}

// The server keeps these up by itself.
const SIGNING_TYPES: readonly number[] = [Type.RRSIG, Type.NSEC, Type.NSEC3];

export async function planRemoval(
  { settings, stamps }: PrimaryContext,
  host: Name,
  { records: engine, logins }: { records: Records; logins: DeviceLogins },
): Promise<Removal> {
  const covering = (name: Name) => [...logins.keysFor(name), ...logins.accountsFor(name)];
  const isOwn = ({ hosts }: Login) => coversOnly(hosts, host);
  const own = logins.all.filter(isOwn);
  const keys = own.flatMap(({ kind, hosts }) => (kind === 'key' ? hosts : []));
  const zone = await engine.zoneOf(host).catch((error: unknown) => {
    // A login can outlive its zone, or have been made with a typing error.
    if (own.length === 0 || !hasCode(error, 'no-such-zone')) throw error;
    return undefined;
  });
  const records = zone ? await engine.stream(zone, (batches) => readAround(batches, host)) : [];

  const isChosen = (name: Name) =>
    name === host || (keys.includes(host) && isWithin(name, host) && covering(name).every(isOwn));
  const unstamped = settings.update_txt === '' && covering(host).length > 0 ? host : undefined;
  const goes = findDeviceRecords(records, { stamps, isChosen, unstamped }).flatMap(
    ({ written }) => written,
  );
  if (own.length === 0 && goes.length === 0) {
    const alias = records.find(({ name, type }) => name === host && type === Type.CNAME);
    const cause = alias
      ? `is an alias of ${decodeTarget(alias.data)}. To remove the device, give that name`
      : 'has no key, no account of its own, and no record that a device has written';
    throw new GatewayError('no-such-device', `${host} ${cause}.`);
  }
  const going = new Set(goes);
  return {
    ...{ host, zone, keys, unstamped, goes },
    accounts: own.filter(({ kind }) => kind === 'account').map(({ name }) => name),
    stays: records.filter((record) => !going.has(record)),
    otherLogins: [...covering(host).filter((login) => !isOwn(login)), ...logins.editorsFor(host)],
  };
}

/** Whether a login is for this host and no other. */
export function coversOnly(patterns: readonly Name[], host: Name): boolean {
  return (
    !isWildcard(host) &&
    patterns.length > 0 &&
    patterns.every((pattern) => owningHost(pattern) === host)
  );
}

/** The records at and below the host, and the aliases that lead there. */
export async function readAround(
  batches: AsyncIterable<readonly ResourceRecord[]>,
  host: Name,
): Promise<ResourceRecord[]> {
  const records: ResourceRecord[] = [];
  for await (const batch of batches) {
    for (const record of batch) {
      const { name, type, data } = record;
      const isNear =
        isWithin(name, host) || (type === Type.CNAME && isWithin(decodeTarget(data), host));
      if (isNear && !SIGNING_TYPES.includes(type)) records.push(record);
    }
  }
  return records.sort((a, b) => (a.name === b.name ? a.type - b.type : a.name < b.name ? -1 : 1));
}
