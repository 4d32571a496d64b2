import type { Settings } from '../../config/keywords.js';
import { childOf, parentOf, ROOT, type Name, closestZone } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { ListedHost, Snapshot } from '../../mirror/snapshot.js';
import { patternsCover } from '../../model/policy.js';
import type { HostRow } from '../../store/schema.js';
import { forEachYielding } from '../../util/yielding.js';
import { readAccounts } from '../accounts/account-service.js';
import type { Account } from '../accounts/accounts-file.js';
import { exactCheckIn } from '../history/device-report.js';
import { readUsableKeys } from './device-keys.js';

/** A key of `keys_file`, a device's account, or an editor's. */
export interface Login {
  readonly kind: 'key' | 'account' | 'editor';
  readonly name: string;
  /** A key's own name, or an account's patterns. */
  readonly hosts: readonly Name[];
}

/** The devices' keys and accounts, found by the hosts that they cover. Editors and admins are not devices. */
export class DeviceLogins {
  readonly all: Login[] = [];
  private readonly keys = new Map<Name, Login>();
  private readonly accounts = new Map<Name, Login[]>();
  private readonly editors: Account[] = [];

  static async read(settings: Settings, ownKey: Name | undefined): Promise<DeviceLogins> {
    const logins = new DeviceLogins();
    for (const { name } of readUsableKeys(settings)) {
      // A key that was added by hand may have a name that is not a host name.
      if (name !== ownKey && name.includes('.')) logins.add({ kind: 'key', name, hosts: [name] });
    }
    await forEachYielding(await readAccounts(settings), (account) => {
      const { name, role, patterns } = account;
      if (role === 'device') logins.add({ kind: 'account', name, hosts: patterns });
      else if (role === 'editor') logins.editors.push(account);
    });
    return logins;
  }

  /** The closest key, and every account, that cover the host. */
  of(host: Name): Login[] {
    return [...this.keysFor(host).slice(0, 1), ...this.accountsFor(host)];
  }

  /** The keys at and above the host, the closest first. */
  keysFor(host: Name): Login[] {
    return ancestry(host).flatMap((name) => this.keys.get(name) ?? []);
  }

  editorsFor(host: Name): Login[] {
    return this.editors
      .filter((editor) => patternsCover(editor, host))
      .map(({ name, patterns }) => ({ kind: 'editor', name, hosts: patterns }));
  }

  accountsFor(host: Name): Login[] {
    const wildcards = ancestry(parentOf(host)).flatMap((name) => childOf(name, '*') ?? []);
    return [
      ...new Set([host, ...wildcards].flatMap((pattern) => this.accounts.get(pattern) ?? [])),
    ];
  }

  private add(login: Login): void {
    this.all.push(login);
    for (const host of login.hosts) {
      if (login.kind === 'key') this.keys.set(host, login);
      else if (!this.accounts.get(host)?.push(login)) this.accounts.set(host, [login]);
    }
  }
}

function ancestry(name: Name): Name[] {
  return name === ROOT ? [] : [name, ...ancestry(parentOf(name))];
}

export interface DeviceStatus extends ListedHost {
  /** The closest key, and every account, that cover it. */
  readonly logins: readonly Login[];
  /** What the history knows of its calls. */
  readonly activity?: HostRow | undefined;
}

/**
 * The logins for these zones, or for the names `inNoZone`, that cover no host with a stamp. It looks at
 * the whole of each zone, whatever its reader may see.
 */
export async function findUnused(
  logins: DeviceLogins,
  snapshots: readonly Snapshot[],
  inNoZone: readonly Name[] = [],
): Promise<Login[]> {
  const used = new Set<Login>();
  const zones: { zone: Name; cuts: Set<Name> }[] = [];
  for (const { zone, index } of snapshots) {
    const cuts = new Set([zone]);
    await forEachYielding(index.entries, ({ name, kinds, stamp }) => {
      if (kinds.some(({ type }) => type === Type.NS)) cuts.add(name);
      if (stamp) for (const login of logins.of(name)) used.add(login);
    });
    zones.push({ zone, cuts });
  }
  const outside = new Set(inNoZone);
  const isConcerned = (host: Name) =>
    outside.has(host) || zones.some(({ zone, cuts }) => closestZone(host, cuts) === zone);
  const unused: Login[] = [];
  await forEachYielding(logins.all, (login) => {
    if (!used.has(login) && login.hosts.some(isConcerned)) unused.push(login);
  });
  return unused;
}

/** Whether the host has certainly not checked in since that time. */
export function isSilentSince(host: DeviceStatus, since: number, restampMs: number): boolean {
  const { name, state, logins } = host;
  const exact = exactCheckIn(host);
  if (state.status === 'active') return (exact ?? state.updatedAt + restampMs) <= since;
  // A cleared host is still expected for as long as a key or an account is named for it.
  const isExpected = logins.some(({ hosts }) => hosts.includes(name));
  return state.status === 'cleared' && isExpected && (exact ?? state.stamp.time ?? since) <= since;
}
