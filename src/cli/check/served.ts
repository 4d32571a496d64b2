import { setTimeout as sleep } from 'node:timers/promises';
import { isEncodable, isWithin, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { requireNoType, requireValue, type UpdateRecord } from '../../dns/update.js';
import { MAX_UPDATE_SIZE, updateSize } from '../../dns/wire/request.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { collectRRsets, valuesIn, type RRsets } from '../../model/rrsets.js';
import { Stamps } from '../../model/stamps.js';
import { ZoneContent } from '../../model/zone-content.js';
import { DEVICE_TYPES, type ZoneProbe } from '../../primary/zone-probe.js';
import { requireAsRead } from '../../services/ddns/planner/to-update.js';
import { deadlineIn, timeLeft } from '../../util/deadline.js';
import type { Findings } from './findings.js';
import type { Subject } from './subject.js';

// A working signer or secondary catches up well within this time.
const PATIENCE_MS = 2500;
const POLL_MS = 100;
// What holds back changes holds back those of all hosts, so a sample shows it.
const MAX_DEVICES = 10_000;

/** The step of `dyndns check` that holds what the server answers against what it stores. */
export class ServedCheck {
  constructor(
    private readonly findings: Findings,
    private readonly subject: Subject,
    private readonly probe: ZoneProbe,
    private readonly key: TsigKey,
  ) {}

  /** `transfer` is how the zone can be read, if it can. */
  async run(hosts: readonly Name[], transfer: { key: TsigKey | undefined } | undefined) {
    const { zone } = this.probe;
    // A zone that refuses all updates tells nothing, and has failed another step.
    if ((await this.probe.holds(this.key, [])) === undefined) return;
    const named = [...new Set([...hosts, zone])].filter((name) => isWithin(name, zone));
    const devices = transfer ? await this.readDevices(transfer.key) : [];
    const stale = (await this.findFirst(named)) ?? (await this.findAmong(devices));
    if (stale === undefined) {
      const others = devices.length > 0 ? ` and ${devices.length} of the zone's devices` : '';
      this.findings.ok(
        'served',
        `The server serves what it stores for ${named.join(', ')}${others}.`,
      );
      return;
    }
    this.findings.fail(
      'served',
      `The server stores other records for ${stale} than it serves, so changes do not reach the public.`,
      `With inline signing the signer is stuck: look for missing key files in BIND's log, and run: rndc dnssec -status ${zone}\n` +
        `On a secondary the transfers fail: set dns_server to the primary, and run: rndc retransfer ${zone}\n` +
        'On PowerDNS, store the records as dig prints them.',
    );
  }

  /** The stamped hosts of the zone, and those that keys and accounts name, as they are served. */
  private async readDevices(key: TsigKey | undefined): Promise<[Name, RRsets][]> {
    const { primary, zone } = this.probe;
    const hosts = new ZoneContent();
    for await (const records of primary.client.transfer(zone, key)) {
      for (const record of records) {
        if (DEVICE_TYPES.some((type) => type === record.type)) hosts.add(record);
      }
    }
    const stamps = new Stamps(this.subject.settings);
    const names = new Set(this.subject.knownHosts.filter((name) => isWithin(name, zone)));
    for (const name of hosts.names()) {
      const isStamped = valuesIn(hosts.get(name), Type.TXT).some((data) => stamps.read(data));
      if (isStamped && isEncodable(name)) names.add(name);
    }
    const stride = Math.ceil(names.size / MAX_DEVICES);
    return [...names]
      .filter((_, index) => index % stride === 0)
      .map((name) => [name, hosts.get(name)]);
  }

  /** Tests many hosts in one message, and halves those that fail until a host stands alone. */
  private async findAmong(devices: readonly [Name, RRsets][]): Promise<Name | undefined> {
    const prerequisites = devices.flatMap(([name, records]) => requireRecords(name, records));
    const fits = updateSize({ prerequisites, changes: [] }) <= MAX_UPDATE_SIZE;
    if (fits && (await this.holds(prerequisites))) return undefined;
    // The host may just have changed since the transfer.
    if (devices.length <= 1)
      return fits ? this.findFirst(devices.map(([name]) => name)) : undefined;
    const half = devices.length >> 1;
    return (await this.findAmong(devices.slice(0, half))) ?? this.findAmong(devices.slice(half));
  }

  private async findFirst(names: readonly Name[]): Promise<Name | undefined> {
    for (const name of names) {
      const deadline = deadlineIn(PATIENCE_MS);
      while (!(await this.isServedAsStored(name))) {
        if (timeLeft(deadline) === 0) return name;
        await sleep(POLL_MS);
      }
    }
    return undefined;
  }

  private async isServedAsStored(name: Name): Promise<boolean> {
    const { probe, key } = this;
    const lookup = probe.lookup([key]);
    const isApex = name === probe.zone;
    const seen = await lookup
      .read(name, isApex ? [...DEVICE_TYPES, Type.NS] : DEVICE_TYPES)
      .catch((error: unknown) => {
        if (!hasCode(error, 'no-such-zone')) throw error;
      });
    // A name in a child zone is not this zone's to serve.
    if (!seen || (await lookup.zoneOf(name)) !== probe.zone) return true;
    const { alias, answers } = seen;
    const shown = alias ? [alias.record] : answers.filter(({ type }) => type === Type.NS);
    const prerequisites = shown.map((each) => requireValue(each.name, each.type, each.data));
    if (!alias) {
      const records = collectRRsets(answers, name, DEVICE_TYPES);
      prerequisites.push(requireNoType(name, Type.CNAME), ...requireRecords(name, records));
    }
    if (await this.holds(prerequisites)) return true;
    const [answer] = answers;
    const isWildcards = answer !== undefined && (await lookup.mayBeSynthesised(answer));
    return isWildcards && this.holds([requireNoType(name, Type.ANY)]);
  }

  private async holds(prerequisites: readonly UpdateRecord[]): Promise<boolean> {
    const holds = await this.probe.holds(this.key, prerequisites);
    if (holds !== undefined) return holds;
    const detail = `The server no longer checks update prerequisites for ${this.probe.zone}.`;
    throw new GatewayError('server-failure', { detail });
  }
}

function requireRecords(name: Name, records: RRsets): UpdateRecord[] {
  return DEVICE_TYPES.flatMap((type) => requireAsRead(name, type, valuesIn(records, type)));
}
