import { isIPv4 } from 'node:net';
import { isLoopback, listenedAddresses } from '../../backends/bind/ports.js';
import type { Name } from '../../dns/name.js';
import { decodeSoa, formatRecordData } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { hasCode, isClientError, isStandardError } from '../../errors/gateway-error.js';
import { Primary } from '../../primary/primaries.js';
import { DEVICE_TYPES, ZoneProbe } from '../../primary/zone-probe.js';
import type { Findings } from './findings.js';

/** One way of asking the server. */
interface Asker {
  readonly probe: ZoneProbe;
  readonly keys: readonly TsigKey[];
}

/** The step of `dyndns check` that looks for other copies of the zone in the server's views. */
export class ViewCheck {
  constructor(
    private readonly findings: Findings,
    private readonly probe: ZoneProbe,
    private readonly name: Name,
  ) {}

  /** `keys` are known to the server. The first is the one that updates are signed with. */
  async run([key, otherKey]: readonly [TsigKey, ...TsigKey[]]): Promise<void> {
    const { findings, probe } = this;
    const { zone } = probe;
    const own = { probe, keys: [key] };
    const share = `define the zone in one view only, and in each other write:\nzone "${zone}" { in-view "THAT_VIEW"; };`;
    const complaints: [message: string, hint: string][] = [];

    const unsigned = await this.compare(own, { probe, keys: [] });
    if (unsigned === 'differs')
      complaints.push([
        `The view depends on the key: ${key.name} changes another copy of ${zone} than unsigned queries from this machine see.`,
        `If everyone should see the devices, ${share}`,
      ]);
    if (unsigned === 'closed')
      complaints.push([
        `The view or allow-query depends on the key: this machine sees ${zone} only with ${key.name}.`,
        `If everyone should see the devices, open allow-query, or ${share}`,
      ]);
    if (otherKey && (await this.compare(own, { probe, keys: [otherKey] })) !== 'same')
      complaints.push([
        `The keys ${key.name} and ${otherKey.name} reach different views, so list and expire miss this device.`,
        `Name both keys in the match-clients of one view, or ${share}`,
      ]);
    const source = unsigned === 'same' ? await this.findOtherSource(own) : undefined;
    if (source)
      complaints.push([
        `The view depends on the address: queries from ${source} see another copy of ${zone}, which the gateway does not change.`,
        `If everyone should see the devices, ${share}`,
      ]);

    for (const [message, hint] of complaints) findings.warn('views', message, hint);
    if (complaints.length > 0) return;
    findings.ok(
      'views',
      'This machine sees one copy of the zone. If other addresses get another view,\nchanges reach that only through in-view: see docs/own-bind.md.',
    );
  }

  /** An address of this machine that the server, if it is on this machine, gives another view. */
  private async findOtherSource(own: Asker): Promise<string | undefined> {
    const { endpoint } = this.probe.primary.client;
    const addresses = listenedAddresses('0.0.0.0');
    if (!isIPv4(endpoint.host) || !(isLoopback(endpoint.host) || addresses.includes(endpoint.host)))
      return undefined;
    // No interface has 127.0.0.2, so BIND's `localhost` does not match it.
    for (const localAddress of ['127.0.0.2', ...addresses]) {
      const primary = new Primary({ endpoint: { ...endpoint, localAddress } }, []);
      try {
        const other = { probe: new ZoneProbe(primary, this.probe.zone), keys: [] };
        if ((await this.compare(own, other)) === 'differs') return localAddress;
      } catch (error) {
        // Not every system can send from each of these.
        if (!isStandardError(error)) throw error;
      } finally {
        primary.client.close();
      }
    }
    return undefined;
  }

  /** Asks the first before and after the second, so that a change meanwhile is no difference. */
  private async compare(first: Asker, second: Asker): Promise<'same' | 'differs' | 'closed'> {
    const [before, other, after] = [
      await this.see(first),
      await this.see(second),
      await this.see(first),
    ];
    if (!before || !after) return other ? 'differs' : 'same';
    if (!other) return 'closed';
    const isBetween = before.serial <= other.serial && other.serial <= after.serial;
    const isOdd = before.records === after.records && other.records !== before.records;
    return isBetween && !isOdd ? 'same' : 'differs';
  }

  private async see({ probe, keys }: Asker) {
    const lookup = probe.lookup(keys);
    try {
      const apex = (await lookup.read(probe.zone, [Type.SOA, Type.NS])).answers;
      const soa = apex.find(({ type }) => type === Type.SOA);
      const { answers } = await lookup.read(this.name, DEVICE_TYPES);
      const lines = [...apex, ...answers]
        .filter((record) => record !== soa)
        .map(({ type, data }) => formatRecordData(type, data));
      const records = [await lookup.zoneOf(this.name), ...lines.sort()].join('\n');
      return soa && { serial: decodeSoa(soa.data).serial, records };
    } catch (error) {
      if (isClientError(error) || hasCode(error, 'server-failure')) return undefined;
      throw error;
    }
  }
}
