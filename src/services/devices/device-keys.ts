import { existsSync } from 'node:fs';
import {
  changeKey,
  changeKeyNote,
  finishKeyChange,
  runReloadCommand,
  unfinishedKeys,
  type KeyFile,
} from '../../backends/bind/key-change.js';
import { generateKey, readKeyFile } from '../../backends/bind/key-file.js';
import { DEVICE_GRANT } from '../../backends/bind/named-conf.js';
import { serverOf } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { isWildcard, parentOf, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import {
  failedError,
  GatewayError,
  hasCode,
  isClientError,
  usageError,
} from '../../errors/gateway-error.js';
import { assertAdmin } from '../../model/policy.js';
import type { ChangeOptions, Principal } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import { signingKeys, ZoneProbe } from '../../primary/zone-probe.js';
import { fileVersion } from '../../util/text-file.js';
import { changeFields, findFieldsFault, type DeviceChange } from '../accounts/fields.js';
import { followAliases } from '../ddns/alias-chain.js';
import type { BuiltinControl } from '../zones/builtin-zone-server.js';

/** The warning for a change of the key file that no DNS server was asked to load. */
export const UNCONFIRMED =
  'Not active yet: reload_command is not set. Reload the DNS server, so that it reads keys_file again.';

export interface DeviceKey {
  readonly key: TsigKey;
  readonly zone: Name;
  /** Whether the DNS server was seen to have the key. */
  readonly confirmed: boolean;
}

interface NewKeyOptions extends ChangeOptions {
  /** The change counts as finished only once this has shown the secret. */
  readonly show: (key: DeviceKey) => void;
}

/** The keys of `keys_file`. Until the first is added, the file need not exist. */
export function readDeviceKeys({ keys_file }: Settings): TsigKey[] {
  return keys_file !== undefined && existsSync(keys_file) ? readKeyFile(keys_file) : [];
}

/** The same, with those whose removal was interrupted: the DNS server may still accept them. */
export function readUsableKeys(settings: Settings): TsigKey[] {
  const unfinished = settings.keys_file === undefined ? [] : unfinishedKeys(settings.keys_file);
  const keys = readDeviceKeys(settings);
  return [...keys, ...unfinished.filter(({ name }) => !keys.some((key) => key.name === name))];
}

/** Makes a test of whether `keys_file` has a key. It reads the file again only when that has changed. */
export function hasDeviceKey(settings: Settings): (name: string) => boolean {
  const { keys_file } = settings;
  let known = { version: '', names: new Set<string>() };
  return (name) => {
    const version = keys_file === undefined ? '' : fileVersion(keys_file);
    try {
      if (version !== known.version)
        known = { version, names: new Set(readDeviceKeys(settings).map((key) => key.name)) };
    } catch {
      // `dyndns check` reports a broken file.
      known.version = version;
    }
    return known.names.has(name);
  };
}

export function keysFile({ keys_file }: Settings): string {
  if (keys_file !== undefined) return keys_file;
  const hint = 'add a line such as `keys_file = devices.keys` to the settings';
  throw usageError(`keys_file is not set: ${hint}.`);
}

/** Every change of `keys_file`. If one is interrupted, the same call finishes it. */
export class KeyService {
  constructor(
    private readonly context: PrimaryContext,
    private readonly builtin: BuiltinControl | undefined,
  ) {}

  async add(host: Name, { principal, show }: NewKeyOptions): Promise<void> {
    const { primaries, settings, ownKey } = this.context;
    const file = this.fileFor(host, principal);
    if (isWildcard(host)) {
      const message = `A key covers the names below its own, so add one for ${parentOf(host)}.`;
      throw usageError(message);
    }
    const target = await followAliases(primaries, host, { settings, keys: signingKeys(ownKey) });
    if (target !== host)
      throw failedError(
        `${host} is an alias, so updates go to ${target}. Add a key for that name.`,
      );
    const probe = await this.probeAt(host);
    const { key } = await changeKey(file, host, ({ stored, unfinished }) => {
      if (stored && !unfinished)
        throw failedError(
          `${host} already has a key; \`dyndns key rotate\` gives it a new secret.`,
        );
      const key = stored ?? generateKey(host);
      const verify = async () => {
        if ((await probe.deniedTypes(key, host, [Type.A, Type.AAAA])).length < 2) return;
        const hint = `Add \`${DEVICE_GRANT}\` to its update-policy, or thaw it if it is frozen.`;
        throw failedError(
          `The zone ${probe.zone} does not let the new key change ${host}. ${hint}`,
        );
      };
      return { key, isLoaded: () => probe.knows(key), verify };
    });
    show({ key, zone: probe.zone, confirmed: file.reload !== undefined });
    await this.finish('added', host, principal);
  }

  async rotate(name: Name, { principal, show }: NewKeyOptions): Promise<void> {
    const file = this.fileFor(name, principal);
    const probe = await this.probeAt(name);
    const { key } = await changeKey(file, name, ({ stored }) => {
      if (!stored) throw noSuchKey(name);
      // A device may state the algorithm, so only the secret changes.
      const key = { ...stored, secret: generateKey(name).secret };
      return { key, isLoaded: () => probe.knows(key) };
    });
    show({ key, zone: probe.zone, confirmed: file.reload !== undefined });
    await this.finish('rotated', name, principal);
  }

  async setDeviceFields(
    name: Name,
    change: DeviceChange,
    { principal }: ChangeOptions,
  ): Promise<void> {
    const { path } = this.fileFor(name, principal);
    const fault = findFieldsFault(change);
    if (fault) throw usageError(`Cannot change ${name}: ${fault}.`);
    if (!(await changeKeyNote(path, name, (words) => changeFields(words, change))))
      throw noSuchKey(name);
    this.context.emit({ kind: 'key', action: 'changed', principal, name });
  }

  /** Removes a key and leaves its records. Returns whether the DNS server was seen to reject it. */
  async remove(name: Name, { principal }: ChangeOptions): Promise<boolean> {
    const confirmed = await this.revoke(name, { principal });
    await this.finish('removed', name, principal);
    return confirmed;
  }

  /** The first half of `remove`. The key stops working, and is listed until `finish` is called. */
  async revoke(name: Name, { principal }: ChangeOptions): Promise<boolean> {
    const file = this.fileFor(name, principal);
    const probes = await this.probeAt(name).then(
      (probe) => [probe],
      (error: unknown) => {
        if (!isClientError(error) && !hasCode(error, 'server-failure')) throw error;
        // BIND verifies the key before it looks for the zone, so a key can be removed after its zone.
        return this.context.primaries.all.map((primary) => new ZoneProbe(primary, name));
      },
    );
    await changeKey(file, name, ({ stored, unfinished }) => {
      const key = stored ?? unfinished;
      if (!key) throw noSuchKey(name);
      const isLoaded = async () =>
        !(await Promise.all(probes.map((probe) => probe.knows(key)))).includes(true);
      return { key, removes: true, isLoaded };
    });
    return file.reload !== undefined;
  }

  finish(action: 'added' | 'rotated' | 'removed', name: Name, principal: Principal): Promise<void> {
    this.context.emit({ kind: 'key', action, principal, name });
    return finishKeyChange(keysFile(this.context.settings), name);
  }

  /** `keys_file`, with the way to reload the name's DNS server. Throws if the key may not be changed. */
  private fileFor(name: Name, principal: Principal): KeyFile {
    const { builtin } = this;
    const { settings, ownKey } = this.context;
    assertAdmin(principal, 'manage keys');
    if (name === ownKey?.name)
      throw failedError(`${name} is the gateway's own key, which this command does not change.`);
    const [path, command] = [keysFile(settings), settings.reload_command];
    if (builtin && typeof serverOf(settings, name) !== 'object')
      return { path, reload: () => builtin.reload() };
    return { path, reload: command === undefined ? undefined : () => runReloadCommand(command) };
  }

  private async probeAt(name: Name): Promise<ZoneProbe> {
    const { primaries, ownKey } = this.context;
    return ZoneProbe.at(primaries, name, signingKeys(ownKey));
  }
}

export function noSuchKey(name: Name): GatewayError {
  return failedError(`There is no key for ${name}; \`dyndns key list\` shows those there are.`);
}
