import { builtinZones } from '../../backends/bind/builtin/zones.js';
import { DEVICE_GRANT, zoneGrant } from '../../backends/bind/named-conf.js';
import { isLoopback } from '../../backends/bind/ports.js';
import { usesBuiltinServer } from '../../config/consistency.js';
import { decodeAddress } from '../../dns/address.js';
import { childOf, isStrictHostName, isWithin, withoutWildcard, type Name } from '../../dns/name.js';
import { decodeTarget } from '../../dns/record-data.js';
import { formatType, Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { rulesFind } from '../../model/zone-rules.js';
import type { Lookup } from '../../primary/lookup.js';
import { DEVICE_TYPES, type ZoneProbe } from '../../primary/zone-probe.js';
import type { Findings } from './findings.js';
import { KeyCheck } from './keys.js';
import { checkRecords } from './records.js';
import { checkIsPrimary } from './secondary.js';
import { ServedCheck } from './served.js';
import { checkSigning } from './signing.js';
import type { Subject } from './subject.js';
import { ViewCheck } from './views.js';

/** Stands for any host when none is named. */
const SAMPLE_LABEL = 'dyndns-check';

/** The steps of `dyndns check` within one zone that the server has. */
export class ZoneCheck {
  /** Keys whose queries the server refuses. The later steps could only repeat that. */
  private readonly shutOut = new Set<TsigKey>();

  constructor(
    private readonly findings: Findings,
    private readonly subject: Subject,
    private readonly probe: ZoneProbe,
  ) {}

  /** `given` is the host as it was typed, or else the name below which one is tested. */
  async run(given: Name): Promise<void> {
    const { host, ownKey, settings } = this.subject;
    const name = host ?? childOf(given, SAMPLE_LABEL) ?? given;
    this.checkRules(name);
    const keys = new KeyCheck(this.findings, this.subject, this.probe);
    const stated = host && keys.findDeviceKey(host);
    if (!host && !ownKey) {
      const hint =
        'Test one with: dyndns check HOST' + (settings.keys_file ? '' : ' --secret-stdin');
      this.findings.warn('key', 'The gateway has no key of its own, so no key was tested.', hint);
    }
    const own = ownKey && (await keys.checkKey(ownKey));
    const device = stated && (await keys.checkKey(stated));
    if (keys.clock === 'right') this.findings.ok('clock', 'The clocks agree within five minutes.');
    const known = [device, own].filter((key) => key !== undefined);
    await this.checkNameServers(this.probe.lookup(known));
    if (host)
      await checkRecords(this.findings, { host, settings, lookup: this.probe.lookup(known) });

    const ownMay = own && (await this.checkUpdateRight(own, name, zoneGrant(own.name)));
    const deviceMay = device && (await this.checkUpdateRight(device, name, grantFor(device, name)));
    if (deviceMay) await this.checkChallengeRight(device, name);
    const writer = deviceMay ? device : ownMay && own;
    if (host && writer) await this.checkHostName(writer, host);

    const transfersUnsigned = await this.probe.transfers(undefined);
    // A key that failed above would only fail here again. Expire may use a caller's key; list cannot.
    const transfer =
      (own ?? !ownKey)
        ? await this.checkTransferRight({
            keys: settings.domain_list_key === 'off' ? [own, device] : [own],
            transfersUnsigned,
          })
        : undefined;
    await this.checkOpenDoors(name, { transfersUnsigned });

    const { findings, subject, probe } = this;
    const [key, ...otherKeys] = known.filter((each) => !this.shutOut.has(each));
    const isBuiltin = usesBuiltinServer(settings) && builtinZones(settings).includes(probe.zone);
    if (!isBuiltin) await checkIsPrimary(findings, probe, key);
    if (!key) return;
    await new ServedCheck(findings, subject, probe, key).run(host ? [given, host] : [], transfer);
    if (!isBuiltin) await new ViewCheck(findings, probe, name).run([key, ...otherKeys]);
    await checkSigning(findings, probe, key);
  }

  /** `init` gives the name server a loopback address when it knows no other. */
  private async checkNameServers(lookup: Lookup): Promise<void> {
    const { settings } = this.subject;
    const { builtin_listen, builtin_secondaries } = settings;
    const { zone } = this.probe;
    const isPublic = [...builtin_listen, ...builtin_secondaries].some(
      ({ host }) => !isLoopback(host),
    );
    if (!isPublic || !builtinZones(settings).includes(zone)) return;
    for (const record of (await lookup.read(zone, [Type.NS])).answers) {
      const server = decodeTarget(record.data);
      if (!isWithin(server, zone)) continue;
      const { answers } = await lookup.read(server, [Type.A]);
      if (!answers.some(({ data }) => isLoopback(decodeAddress(data).text))) continue;
      const message = `The zone's name server ${server} has a loopback address.`;
      this.findings.warn(
        'zone',
        message,
        `Set its public address: dyndns record set ${server} A ADDRESS`,
      );
    }
  }

  private checkRules(host: Name): void {
    const { settings } = this.subject;
    const { zone } = this.probe;
    if (rulesFind(zone, host, settings.dns_domain)) {
      this.findings.ok('rules', `dns_domain finds that zone for ${this.describe(host)}.`);
      return;
    }
    const kinds = settings.dns_domain.map(({ kind }) => kind);
    const message = `The rules in dns_domain alone do not find the zone ${zone} for ${this.describe(host)}.`;
    const orElse = kinds.includes('domain-parameter') ? `, or add domain=${zone} to the URL` : '';
    // These rules take the zone from the name in the device's URL, which is not known here.
    const mayWork = kinds.includes('server-name') || kinds.includes('server-labels');
    this.findings[mayWork ? 'warn' : 'fail']('rules', message, `Set dns_domain = soa${orElse}.`);
  }

  private async checkUpdateRight(key: TsigKey, name: Name, grant: string): Promise<boolean> {
    const { update_txt, delete_txt } = this.subject.settings;
    const needed = DEVICE_TYPES.filter((type) => type !== Type.TXT || update_txt || delete_txt);
    const denied = await this.probe.deniedTypes(key, name, needed);
    const what = (types: readonly number[]) =>
      `${types.map(formatType).join(', ')} at ${this.describe(name)}.`;
    if (denied.length === 0)
      this.findings.ok('update', `The key ${key.name} may change ${what(needed)}`);
    else if (await this.probe.lookup([]).refusesKey(this.probe.zone, key)) {
      this.shutOut.add(key);
      const message = `The server refuses queries of the key ${key.name}, and therefore its updates.`;
      this.findings.fail('update', message, `Add to allow-query: key "${key.name}";`);
    } else {
      const { zone } = this.probe;
      const hint = `Add to the update-policy of ${zone}: ${grant}\nIf the zone is frozen: rndc thaw ${zone}`;
      // A key for one address family still serves a device that has only that one.
      const isUsable = denied.length === 1 && denied[0] !== Type.TXT;
      this.findings[isUsable ? 'warn' : 'fail'](
        'update',
        `The key ${key.name} may not change ${what(denied)}`,
        hint,
      );
    }
    return denied.length === 0;
  }

  private async checkHostName(key: TsigKey, host: Name): Promise<void> {
    if (isStrictHostName(host) || !(await this.probe.refusesAddress(key, host))) return;
    this.findings.fail(
      'update',
      `The server's check-names allows no address at ${host}, only at names of letters, digits and hyphens.`,
      `Rename the host, or add to the zone ${this.probe.zone}: check-names ignore;`,
    );
  }

  private async checkChallengeRight(key: TsigKey, host: Name): Promise<void> {
    const name = childOf(withoutWildcard(host), '_acme-challenge');
    if (!name || (await this.probe.deniedTypes(key, name, [Type.TXT])).length === 0) return;
    const hint = `If the device needs certificates, add: grant "${key.name}" name ${name}. TXT;`;
    this.findings.warn('update', `The key ${key.name} may not change ${name}.`, hint);
  }

  /** Gives the key, or the lack of one, with which the zone can be transferred. */
  private async checkTransferRight(options: {
    keys: (TsigKey | undefined)[];
    transfersUnsigned: boolean;
  }): Promise<{ key: TsigKey | undefined } | undefined> {
    const { settings, ownKey } = this.subject;
    const { zone } = this.probe;
    for (const key of [...options.keys.filter(Boolean), undefined]) {
      if (!(key ? await this.probe.transfers(key) : options.transfersUnsigned)) continue;
      this.findings.ok('transfer', `The gateway may transfer ${zone}, for list and expire.`);
      return { key };
    }
    const isUnused = settings.domain_list_key === 'off' && settings.expire_after === 0;
    const who = ownKey ? `key "${ownKey.name}";` : "the gateway's address";
    this.findings[isUnused ? 'warn' : 'fail'](
      'transfer',
      `The server refuses to transfer ${zone}, so list and expire cannot work.`,
      `Add to the zone's allow-transfer: ${who}`,
    );
    return undefined;
  }

  private async checkOpenDoors(name: Name, { transfersUnsigned }: { transfersUnsigned: boolean }) {
    const { zone } = this.probe;
    const updates = await this.probe.takesUnsignedUpdate(name);
    if (updates) {
      this.findings.fail(
        'access',
        `The server accepts updates of ${zone} without any key, at least from this machine.`,
        'BIND: replace allow-update with an update-policy.\nPowerDNS: empty allow-dnsupdate-from, ' +
          'whose default allows loopback, and set TSIG-ALLOW-DNSUPDATE on the zone.',
      );
    }
    if (transfersUnsigned) {
      this.findings.warn(
        'access',
        `The server transfers ${zone} without any key: to this machine, and perhaps to anyone.`,
        "Limit allow-transfer to the gateway's key and your secondaries. Before 9.20, BIND's default is anyone.",
      );
    }
    if (!updates && !transfersUnsigned)
      this.findings.ok('access', 'The server refuses updates and transfers without a key.');
  }

  private describe(name: Name): string {
    return this.subject.host ? name : `hosts in ${name.replace(`${SAMPLE_LABEL}.`, '')}`;
  }
}

function grantFor(key: TsigKey, host: Name): string {
  return isWithin(host, key.name) ? DEVICE_GRANT : `grant "${key.name}" name ${host}. A AAAA TXT;`;
}
