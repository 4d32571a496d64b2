import { isWithin, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { Type, type Bytes } from '../../dns/record.js';
import { isDevice } from '../../model/device-records.js';
import type { Stamps } from '../../model/stamps.js';
import type { ZoneContent } from '../../model/zone-content.js';

/** What a zone holds, without DNSSEC records. */
export interface ZoneCounts {
  readonly records: number;
  readonly names: number;
  /** The names whose newest stamp is that of an update. */
  readonly devices: number;
}

export function countZone(content: ZoneContent, stamps: Stamps): ZoneCounts {
  let [records, devices] = [0, 0];
  for (const name of content.names()) {
    const rrsets = content.get(name);
    for (const { values } of rrsets) records += values.length;
    if (isDevice(rrsets, stamps)) devices++;
  }
  return { records, names: content.size, devices };
}

export function valuesAt(content: ZoneContent, name: Name, wanted: number): readonly Bytes[] {
  return content.get(name).find(({ type }) => type === wanted)?.values ?? [];
}

/**
 * The names at and below a zone's apex that hold more than any zone or delegation does: SOA, NS, DS
 * and the name servers' addresses. The stamp of a deleted host does not count.
 */
export function namesInUse(content: ZoneContent, apex: Name, stamps: Stamps): Name[] {
  const servers = valuesAt(content, apex, Type.NS).map(decodeTarget);
  const isBasic = (name: Name, type: number, data: Bytes) => {
    if (type === Type.A || type === Type.AAAA) return servers.includes(name);
    if (type === Type.TXT) return stamps.read(data)?.kind === 'delete';
    return name === apex && (type === Type.SOA || type === Type.NS || type === Type.DS);
  };
  return [...content.names()].filter(
    (name) =>
      isWithin(name, apex) &&
      content
        .get(name)
        .some(({ type, values }) => !values.every((data) => isBasic(name, type, data))),
  );
}
