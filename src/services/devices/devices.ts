import { LRUCache } from 'lru-cache';
import type { Settings } from '../../config/keywords.js';
import { isWildcard, parseHostName, type Name } from '../../dns/name.js';
import { proveRight } from '../../dns/update.js';
import {
  failedError,
  GatewayError,
  hasCode,
  invalidError,
  toStandardError,
  unlessNoZone,
} from '../../errors/gateway-error.js';
import { sliceOf, type Slice } from '../../mirror/paging.js';
import { nameMatcher } from '../../mirror/search.js';
import type { HostPage, HostQuery, ListedHost, Snapshot } from '../../mirror/snapshot.js';
import { SNAPSHOT_LIMITS, type Snapshots } from '../../mirror/snapshots.js';
import type { ZoneIndex } from '../../mirror/zone-index.js';
import { isChallengeName } from '../../model/challenge-name.js';
import { assertAdmin, editorCovers } from '../../model/policy.js';
import type { ChangeOptions, Rights } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import { ZoneClient } from '../../primary/zone-client.js';
import { DEVICE_TYPES } from '../../primary/zone-probe.js';
import { whyNotReplaceable } from '../../util/locked-file.js';
import { fileVersion } from '../../util/text-file.js';
import { forEachYielding } from '../../util/yielding.js';
import { type AccountService, usersFile } from '../accounts/account-service.js';
import type { DeviceChange } from '../accounts/fields.js';
import type { Records } from '../records/records.js';
import type { Zones } from '../zones/zones.js';
import { qualifiedName, requireLogin } from './device-input.js';
import { KeyService, keysFile } from './device-keys.js';
import { DeviceLogins, type Login, findUnused, type DeviceStatus } from './device-logins.js';
import { type NewPatterns, warnOfStaticRecords, assertUnused } from './existing-records.js';
import { type Removal, planRemoval, isOnlyFor, deleteDeviceRecords } from './removal.js';
import type { SilenceLimits } from './silence-limits.js';

const MANAGE_DEVICES = 'add, change or remove devices';

interface Parts {
  readonly records: Records;
  readonly snapshots: Snapshots;
  readonly zones: Zones;
  readonly accounts: AccountService;
  readonly keys: KeyService;
  readonly silenceLimits: () => Promise<SilenceLimits>;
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

/** Devices as a whole: their logins together with their records. */
export class Devices {
  /** Keyed by the versions of the two files. Large ones take too long to read for each page. */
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
      const hosts = login.hosts.filter((host) => editorCovers(rights, host));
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
      logins: editorCovers(rights, name) ? visibleTo(rights, logins, name) : [],
    };
  }

  silenceLimits(): Promise<SilenceLimits> {
    return this.parts.silenceLimits();
  }

  /** Makes an account, named like the host, that may update this host and no other. */
  async add(host: Name, { principal }: ChangeOptions): Promise<DeviceAccount & { zone: Name }> {
    assertAdmin(principal, MANAGE_DEVICES);
    assertAccountsWork(this.context.settings);
    const zone = await this.requireAvailable(host);
    await assertWritable(usersFile(this.context.settings), `dyndns user add ${host} ${host}`);
    const { password = '' } = await this.parts.accounts
      .add({ name: host, role: 'device', patterns: [host] }, { principal })
      .catch((error: unknown) => {
        if (!hasCode(error, 'invalid')) throw error;
        throw new GatewayError('taken', `${host} is taken: an account has this name.`);
      });
    this.context.emit({ kind: 'device', action: 'added', principal, zone, name: host });
    return { zone, account: host, password, hosts: [host] };
  }

  /** For a login that is new or covers more than before. */
  warnOfStaticRecords(options: NewPatterns): Promise<string[]> {
    return warnOfStaticRecords(this.context, this.parts, options);
  }

  /** Gives a device's account a new password. The old one stops working at once. */
  async renewPassword(
    account: string,
    { principal, replaces }: ChangeOptions & { replaces?: string },
  ): Promise<DeviceAccount> {
    assertAdmin(principal, MANAGE_DEVICES);
    await assertWritable(usersFile(this.context.settings), `dyndns user passwd ${account}`);
    const {
      name,
      patterns,
      password = '',
    } = await this.parts.accounts.setPassword(account, { principal, replaces });
    this.context.emit({ kind: 'device', action: 'password renewed', principal, name });
    return { account: name, password, hosts: patterns };
  }

  /** `name` is the device's key or account, or one of its hosts. Returns the login that was changed. */
  async setFields(name: string, change: DeviceChange, options: ChangeOptions): Promise<Login> {
    assertAdmin(options.principal, MANAGE_DEVICES);
    const { settings } = this.context;
    const login = await requireLogin((await this.readLogins()).logins, name, settings);
    const path = login.kind === 'key' ? keysFile(settings) : usersFile(settings);
    await assertWritable(path, `dyndns device set ${qualifiedName(login)} …`);
    const service = login.kind === 'key' ? this.parts.keys : this.parts.accounts;
    await service.setDeviceFields(login.name as Name, change, options);
    return login;
  }

  /** What removing the host would take away and leave. It changes nothing. */
  async planRemoval(host: Name, { principal }: ChangeOptions): Promise<Removal> {
    assertAdmin(principal, MANAGE_DEVICES);
    const { logins } = await this.readLogins();
    return planRemoval(this.context, host, { records: this.parts.records, logins });
  }

  /**
   * The logins are revoked first, so that the device cannot write after its records are deleted.
   * They are deleted from their files last, so that a new plan after an interruption finds the same
   * hosts. Unless `confirmed`, the DNS server was not reloaded and may still accept a key.
   */
  async remove(
    removal: Removal,
    { principal }: ChangeOptions,
  ): Promise<{ confirmed: boolean; event: number | undefined }> {
    assertAdmin(principal, MANAGE_DEVICES);
    const { context, parts } = this;
    const { host, zone, keys } = removal;
    const command = `dyndns host remove ${host}`;
    // An account stays if it has got other hosts or another role since the plan was made.
    const { logins } = await this.readLogins();
    const accounts = removal.accounts.filter((name) =>
      logins.all.some(
        (each) => each.kind === 'account' && each.name === name && isOnlyFor(each, host),
      ),
    );
    if (accounts.length > 0) await assertWritable(usersFile(context.settings), command);
    if (keys.length > 0) await assertWritable(keysFile(context.settings), command);
    let confirmed = true;
    let event: number | undefined;
    try {
      if (zone) await this.assertUpdatable(zone, host);
      // A password that nobody learns revokes the account.
      for (const name of accounts) await parts.accounts.setPassword(name, { principal });
      for (const name of keys) confirmed = await parts.keys.revoke(name, { principal });
      if (zone) event = await deleteDeviceRecords(context, { ...removal, zone }, principal);
      for (const name of accounts) await parts.accounts.remove(name, { principal });
      for (const name of keys) await parts.keys.finish('removed', name, principal);
    } catch (cause) {
      const why = (cause instanceof GatewayError ? cause : toStandardError(cause)).message;
      const message = `${why}\n${host} is not completely removed. Try again to finish, or run this on the server:\n  ${command}`;
      throw new GatewayError('unfinished', message, { cause });
    }
    context.emit({ kind: 'device', action: 'removed', principal, zone, name: host });
    return { confirmed, event };
  }

  /** The zone of a host that a new device can have. Throws if its first update would fail or do harm. */
  private async requireAvailable(host: Name): Promise<Name> {
    const { records, zones } = this.parts;
    const isHost = parseHostName(host) === host && host.includes('.');
    if (!isHost || isWildcard(host) || isChallengeName(host))
      throw invalidError('A device needs the full name of one host, such as nas.example.org.');
    const zone = await records.zoneOf(host).catch(unlessNoZone);
    if (!zone)
      throw invalidError(
        `${host} is in none of this gateway's zones. Check the spelling, or add the zone first.`,
      );
    if (!(await zones.has(zone)))
      throw invalidError(
        `${host} is in ${zone}, which is not one of this gateway's zones. Add ${zone} to the setting zones.`,
      );
    const { logins } = await this.readLogins();
    const login = logins.of(host).find(({ hosts }) => hosts.includes(host));
    if (login)
      throw new GatewayError('taken', `${host} is taken: it has the ${login.kind} ${login.name}.`);
    assertUnused(this.context, host, await records.readName(zone, host));
    await this.assertUpdatable(zone, host);
    return zone;
  }

  private async assertUpdatable(zone: Name, host: Name): Promise<void> {
    const client = new ZoneClient(this.context, zone);
    const proof = DEVICE_TYPES.map((type) => proveRight(host, type));
    if ((await client.channel.test([], { proof })) === 'refused')
      throw failedError(client.closed().message);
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

/** A host's logins, listing only those of their hosts that the reader may see. */
function visibleTo(rights: Rights, logins: DeviceLogins, name: Name): Login[] {
  return logins.of(name).map((login) => ({
    ...login,
    hosts: login.hosts.filter((host) => editorCovers(rights, host)),
  }));
}

function assertAccountsWork({ auth_mode, users_file }: Settings): void {
  if (auth_mode === 'remote' && users_file !== undefined) return;
  const message =
    auth_mode === 'remote'
      ? 'users_file is not set, so there are no accounts. Set it'
      : `With auth_mode = ${auth_mode}, a device cannot log in with an account. Set auth_mode = remote and users_file`;
  throw new GatewayError('no-accounts', `${message} in the settings, and restart the gateway.`);
}

/** `command` does the same from a shell. */
async function assertWritable(path: string, command: string): Promise<void> {
  const cause = await whyNotReplaceable(path);
  if (cause === undefined) return;
  const hint = `Run this on the server, as a user who may write that file:\n  ${command}`;
  throw new GatewayError(
    'read-only',
    `Cannot write ${path}: ${cause}. Nothing was changed.\n${hint}`,
  );
}
