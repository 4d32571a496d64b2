import { LRUCache } from 'lru-cache';
import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { sliceOf, type Slice } from '../../mirror/paging.js';
import { nameMatcher } from '../../mirror/search.js';
import type { HostPage, HostQuery, ListedHost, Snapshot } from '../../mirror/snapshot.js';
import { SNAPSHOT_LIMITS, type Snapshots } from '../../mirror/snapshots.js';
import type { ZoneIndex } from '../../mirror/zone-index.js';
import { assertAdmin, covers } from '../../model/policy.js';
import type { Principal, Rights } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import { generateSecret } from '../../util/secret.js';
import { fileVersion } from '../../util/text-file.js';
import { forEachYielding } from '../../util/yielding.js';
import { setPasswordHash } from '../accounts/account-changes.js';
import { editAccounts, usersFile, withLines } from '../accounts/account-store.js';
import { formatAccount } from '../accounts/accounts-file.js';
import { hashGenerated } from '../accounts/password.js';
import type { Records } from '../records/records.js';
import type { BuiltinControl } from '../zones/builtin-zone-server.js';
import type { Zones } from '../zones/zones.js';
import { requireWritable } from './device-error.js';
import { dropKey, keyFileFor } from './device-keys.js';
import { DeviceLogins, type Login } from './device-logins.js';
import { assertNameAvailable, requireAccountLogins } from './name-availability.js';
import { planRemoval, type Removal } from './removal-plan.js';
import { carryOut } from './removal.js';
import { findUnused, type DeviceStatus } from './status.js';

const MANAGE_DEVICES = 'add, change or remove devices';

interface Parts {
  readonly records: Records;
  readonly snapshots: Snapshots;
  readonly zones: Zones;
  readonly builtin: BuiltinControl | undefined;
}

export interface DeviceQuery extends Pick<HostQuery, 'search' | 'page' | 'kind' | 'sort'> {
  readonly rights: Rights;
  /** The page of `unused`. */
  readonly unusedPage?: number | undefined;
}

export interface DevicePage {
  /** The time that the states are for. */
  readonly now: number;
  /** The hosts with a stamp, by default the silent ones first. */
  readonly hosts: HostPage<DeviceStatus>;
  /** The logins that have never checked in. A device that was just added is here. */
  readonly unused: Slice<Login>;
}

/** What a device logs in with. The password is stored only as a hash, so it can be shown only now. */
export interface DeviceAccount {
  readonly account: string;
  readonly password: string;
  readonly hosts: readonly Name[];
}

interface KnownLogins {
  readonly logins: DeviceLogins;
  readonly unused: WeakMap<ZoneIndex, Login[]>;
}

/**
 * Devices as a whole: their logins together with their records.
 */
export class Devices {
  /** By the versions of the two files. A large fleet's take too long to read for each page. */
  private readonly known = new LRUCache<string, KnownLogins>({
    max: 1,
    ttl: SNAPSHOT_LIMITS.unusedMs,
    ttlAutopurge: true,
    updateAgeOnGet: true,
  });

  constructor(
    private readonly context: PrimaryContext,
    private readonly parts: Parts,
  ) {}

  /** A zone's devices, as far as `rights` may see them. */
  async page(zone: Name, { rights, unusedPage, ...query }: DeviceQuery): Promise<DevicePage> {
    const snapshot = await this.parts.snapshots.open(zone, { rights });
    const known = await this.readLogins();
    const page = await snapshot.hosts({
      ...query,
      sort: query.sort ?? 'silent',
      withoutStatic: true,
    });
    const items = page.items.map((host) => ({
      ...host,
      logins: visibleTo(rights, known.logins, host.name),
    }));
    const matches = nameMatcher(query.search ?? '');
    const unused: Login[] = [];
    await forEachYielding(await this.unusedIn(snapshot, known), (login) => {
      const hosts = login.hosts.filter((host) => covers(rights, host));
      if (hosts.length > 0 && (matches(login.name) || hosts.some(matches)))
        unused.push({ ...login, hosts });
    });
    return { now: snapshot.now, hosts: { ...page, items }, unused: sliceOf(unused, unusedPage) };
  }

  /** One name of a zone. Before its first check-in a device has logins, and no `host`. */
  async find(
    zone: Name,
    name: Name,
    { rights }: { rights: Rights },
  ): Promise<{ now: number; host: ListedHost | undefined; logins: Login[] }> {
    const snapshot = await this.parts.snapshots.open(zone, { rights });
    const { logins } = await this.readLogins();
    return {
      now: snapshot.now,
      host: snapshot.host(name),
      logins: covers(rights, name) ? visibleTo(rights, logins, name) : [],
    };
  }

  /** Makes an account, named like the host, that may update this host and no other. */
  async add(
    host: Name,
    { principal }: { principal: Principal },
  ): Promise<DeviceAccount & { zone: Name }> {
    const { settings } = this.context;
    assertAdmin(principal, MANAGE_DEVICES);
    requireAccountLogins(settings);
    const { logins } = await this.readLogins();
    const zone = await assertNameAvailable(this.context, host, { ...this.parts, logins });
    await requireWritable(usersFile(settings), `dyndns user add ${host} ${host}`);
    const password = generateSecret();
    const line = formatAccount(host, hashGenerated(password), { role: 'device', patterns: [host] });
    await editAccounts(settings, (accounts) => {
      if (!accounts.lineOf(host)) return withLines(accounts, [line]);
      throw new GatewayError('taken', `${host} is taken: an account has this name.`);
    });
    this.context.emit({ kind: 'device', action: 'added', principal, zone, name: host });
    return { zone, account: host, password, hosts: [host] };
  }

  /** Gives a device's account a new password. The old one stops working at once. */
  async renewPassword(
    account: string,
    { principal }: { principal: Principal },
  ): Promise<DeviceAccount> {
    const { settings } = this.context;
    assertAdmin(principal, MANAGE_DEVICES);
    const { logins } = await this.readLogins();
    const named = logins.all.filter(({ name }) => name === account.toLowerCase());
    const login = named.find(({ kind }) => kind === 'account');
    if (!login) {
      const message = named[0]
        ? `${named[0].name} has a key and no password. To renew the key, run this on the server:\n  dyndns key rotate ${named[0].name}`
        : 'No device has an account of this name.';
      throw new GatewayError('no-such-device', message);
    }
    const { name, hosts } = login;
    await requireWritable(usersFile(settings), `dyndns user passwd ${name}`);
    const password = generateSecret();
    await setPasswordHash(settings, name, hashGenerated(password));
    this.context.emit({ kind: 'device', action: 'password renewed', principal, name: name });
    return { account: name, password, hosts };
  }

  /** What removing the host would take away and leave. It changes nothing. */
  async planRemoval(host: Name, { principal }: { principal: Principal }): Promise<Removal> {
    assertAdmin(principal, MANAGE_DEVICES);
    const { logins } = await this.readLogins();
    return planRemoval(this.context, host, { records: this.parts.records, logins });
  }

  /** Unless `confirmed`, a key is out of `keys_file` but the DNS server has not been told. */
  async remove(
    removal: Removal,
    { principal }: { principal: Principal },
  ): Promise<{ confirmed: boolean }> {
    assertAdmin(principal, MANAGE_DEVICES);
    const outcome = await carryOut(this.context, removal, {
      principal,
      builtin: this.parts.builtin,
    });
    const { zone, host } = removal;
    this.context.emit({ kind: 'device', action: 'removed', principal, zone, name: host });
    return outcome;
  }

  /** Removes a key and leaves its records. Gives whether the DNS server has confirmed that it is gone. */
  dropKey(name: Name): Promise<boolean> {
    return dropKey(this.context, keyFileFor(this.context.settings, name, this.parts.builtin), name);
  }

  private async readLogins(): Promise<KnownLogins> {
    const { settings, ownKey } = this.context;
    const files = [settings.users_file, settings.keys_file];
    const version = files.map((path) => path && fileVersion(path)).join();
    const known = this.known.get(version) ?? {
      logins: await DeviceLogins.read(settings, ownKey?.name),
      unused: new WeakMap(),
    };
    this.known.set(version, known);
    return known;
  }

  private async unusedIn(snapshot: Snapshot, { logins, unused }: KnownLogins): Promise<Login[]> {
    // Without stamps, nothing shows whether a device has checked in.
    if (this.context.settings.update_txt === '') return [];
    const found = unused.get(snapshot.index) ?? (await findUnused(logins, [snapshot]));
    unused.set(snapshot.index, found);
    return found;
  }
}

/** A host's logins, without those of their other hosts that are not the reader's. */
function visibleTo(rights: Rights, logins: DeviceLogins, name: Name): Login[] {
  return logins
    .of(name)
    .map((login) => ({ ...login, hosts: login.hosts.filter((host) => covers(rights, host)) }));
}
