import { isEncodable, type Name } from '../../dns/name.js';
import { decodeText, Type, type ResourceRecord } from '../../dns/record.js';
import { deleteValue, proveRight } from '../../dns/update.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { isChallengeName, isChallengeValue, owningHost } from '../../model/challenge-name.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { collectRRsets, valuesIn } from '../../model/rrsets.js';
import type { Stamps } from '../../model/stamps.js';
import type { PendingCommit } from '../../primary/commit.js';
import type { SignedChannel } from '../../primary/signed-channel.js';
import { deadlineIn } from '../../util/deadline.js';
import { inParallel } from '../../util/in-parallel.js';
import { requireAsRead } from '../ddns/planner/to-update.js';

/** What one name holds, and the part of it that a device has written. */
export interface DeviceRecords {
  readonly name: Name;
  readonly all: readonly ResourceRecord[];
  readonly written: readonly ResourceRecord[];
}

const NAMES_IN_FLIGHT = 256;

/**
 * Finds the addresses, stamps and challenges of the hosts that `isChosen`. An address without an
 * update stamp is static, but at `unstamped`: a host that is known as a device where no stamps are written.
 */
export function findDeviceRecords(
  records: readonly ResourceRecord[],
  {
    stamps,
    isChosen,
    unstamped,
  }: { stamps: Stamps; isChosen: (host: Name) => boolean; unstamped: Name | undefined },
): DeviceRecords[] {
  const byName = new Map<Name, ResourceRecord[]>();
  for (const record of records) {
    if (!isEncodable(record.name) || !isChosen(owningHost(record.name))) continue;
    byName.set(record.name, [...(byName.get(record.name) ?? []), record]);
  }
  return [...byName].flatMap(([name, all]) => {
    const isStamp = ({ type, data }: ResourceRecord) =>
      type === Type.TXT && stamps.read(data) !== undefined;
    const isDevice =
      name === unstamped || stamps.marksDevice(all.filter(isStamp).map(({ data }) => data));
    const written = all.filter((record) => {
      if (record.type === Type.A || record.type === Type.AAAA) return isDevice;
      return (
        isStamp(record) ||
        (record.type === Type.TXT &&
          isChallengeName(name) &&
          isChallengeValue(decodeText(record.data)))
      );
    });
    return written.length > 0 ? [{ name, all, written }] : [];
  });
}

/** Deletes what devices have written, at each name that is still as it was read. */
export async function clearDeviceRecords(
  pending: PendingCommit,
  channel: SignedChannel,
  names: readonly DeviceRecords[],
): Promise<void> {
  await inParallel(names, NAMES_IN_FLIGHT, async ({ name, all, written }) => {
    // The stamp is what makes the addresses a device's.
    const types = [...new Set([Type.TXT, ...written.map(({ type }) => type)])];
    const existing = collectRRsets(all, name, types);
    const update = {
      prerequisites: types.flatMap((type) => requireAsRead(name, type, valuesIn(existing, type))),
      changes: written.map(({ type, data }) => deleteValue(name, type, data)),
    };
    const after = collectRRsets(
      all.filter((record) => !written.includes(record)),
      name,
      types,
    );
    const changes = [{ name, before: existing, after }];
    const proof = () => [proveRight(name, Type.TXT)];
    const deadline = deadlineIn(REQUEST_TIME_MS);
    const outcome = await pending.withLocks([name], deadline, (send) =>
      send({ channel, update, changes, proof, deadline }),
    );
    if (outcome === 'refused')
      throw new GatewayError('hosts-refused', {
        detail: `${name} was not cleared. The zone may also be frozen.`,
      });
  });
}
