import { readOwnKey } from '../../app/wiring.js';
import { withGateway } from '../../app/with-gateway.js';
import { changeKeyFile } from '../../backends/bind/key-change.js';
import { appendKey, generateKey, replaceKey } from '../../backends/bind/key-file.js';
import { DEVICE_GRANT } from '../../backends/bind/named-conf.js';
import type { Settings } from '../../config/keywords.js';
import { isWildcard, isWithin, parentOf, parseKeyName, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { ZoneProbe } from '../../primary/zone-probe.js';
import { followAliases } from '../../services/ddns/alias-chain.js';
import {
  keysFile,
  noSuchKey,
  readDeviceKeys,
  statementOf,
  UNCONFIRMED,
} from '../../services/devices/device-keys.js';
import { parseHostArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult } from '../common/output.js';
import { describeDevice, publicUrl } from '../guide/device-report.js';
import { withKeyServer } from './key-server.js';

type DeviceOptions = GlobalOptions & { readonly url?: string };

/** `dyndns key add HOST` */
export async function addKey(hostText: string, options: DeviceOptions): Promise<void> {
  const settings = readSettings(options);
  const host = parseHostArgument(hostText, settings);
  const base = publicUrl(options, settings);
  if (isWildcard(host)) {
    const message = `A key covers the names below its own, so add one for ${parentOf(host)}.`;
    throw new GatewayError('usage', message);
  }
  refuseOwnKey(host, settings);
  const key = generateKey(host);
  await withKeyServer(settings, host, async ({ primaries, keys, file, localBase }) => {
    const target = await followAliases(primaries, host, { settings, keys });
    if (target !== host)
      throw failed(`${host} is an alias, so updates go to ${target}. Add a key for that name.`);
    const probe = await ZoneProbe.at(primaries, host, keys);
    await changeKeyFile(file, (text, statements) => {
      if (statements.some((statement) => statement.key.name === host))
        throw failed(`${host} already has a key; \`dyndns key rotate\` gives it a new secret.`);
      const accept = async () => {
        if ((await probe.deniedTypes(key, host, [Type.A, Type.AAAA])).length < 2) return;
        const hint = `Add \`${DEVICE_GRANT}\` to its update-policy, or thaw it if it is frozen.`;
        throw failed(`The zone ${probe.zone} does not let the new key change ${host}. ${hint}`);
      };
      return { text: appendKey(text, key), isLive: () => probe.knows(key), accept };
    });
    const device = { key, zone: probe.zone, base: base ?? localBase, confirmed: !!file.reload };
    printDevice(`Added a key for ${host} and the names below it.`, device, { settings, options });
  });
}

/** `dyndns key rotate HOST` */
export async function rotateKey(hostText: string, options: DeviceOptions): Promise<void> {
  const settings = readSettings(options);
  const base = publicUrl(options, settings);
  const old = findKey(hostText, settings);
  const { name } = old;
  // A device may state the algorithm, so only the secret changes.
  const key = { ...old, secret: generateKey(name).secret };
  await withKeyServer(settings, name, async ({ primaries, keys, file, localBase }) => {
    const probe = await ZoneProbe.at(primaries, name, keys);
    await changeKeyFile(file, (text, statements) => ({
      text: replaceKey(text, statementOf(name, statements), key),
      isLive: () => probe.knows(key),
    }));
    const device = { key, zone: probe.zone, base: base ?? localBase, confirmed: !!file.reload };
    printDevice(`Gave the key of ${name} a new secret.`, device, { settings, options });
  });
}

/** `dyndns key remove HOST` */
export async function removeKey(hostText: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  const { name } = findKey(hostText, settings);
  const confirmed = await withGateway(settings, ({ devices }) => devices.dropKey(name));
  const summary = `Removed the key of ${name}. Its records stay until they expire or are deleted.`;
  printResult(
    options,
    { host: name, removed: true, confirmed },
    confirmed ? summary : `${summary}\n${UNCONFIRMED}`,
  );
}

/** `dyndns key list [HOST]` */
export function listKeys(hostText: string | undefined, options: GlobalOptions): void {
  const settings = readSettings(options);
  keysFile(settings);
  const top = hostText === undefined ? undefined : parseHostArgument(hostText, settings);
  const keys = readDeviceKeys(settings)
    .filter(({ name }) => top === undefined || isWithin(name, top))
    .map(({ name, algorithm }) => ({ host: name, algorithm }));
  printResult(options, keys, keys.map(({ host, algorithm }) => `${host}\t${algorithm}`).join('\n'));
}

function printDevice(
  summary: string,
  { key, zone, base, confirmed }: { key: TsigKey; zone: Name; base: string; confirmed: boolean },
  { settings, options }: { settings: Settings; options: GlobalOptions },
): void {
  const { name: host, algorithm } = key;
  const secret = key.secret.toString('base64');
  // Under `both`, a request without a user names the gateway's key.
  const namesUser = settings.auth_mode === 'both';
  const { url, text } = describeDevice({ base, host, zone, user: host, secret }, settings, {
    namesUser,
  });
  const state = confirmed ? ' The DNS server has it.' : `\n${UNCONFIRMED}`;
  printResult(
    options,
    { host, zone, algorithm, secret, url, confirmed },
    `${summary}${state}\n\n${text}`,
  );
}

/** A key that was added by hand may have a name that is no host's. */
function findKey(text: string, settings: Settings) {
  keysFile(settings);
  const keys = readDeviceKeys(settings);
  const named = (wanted: Name | undefined) => keys.find(({ name }) => name === wanted);
  const key = named(parseKeyName(text)) ?? named(parseHostArgument(text, settings));
  if (!key) throw noSuchKey(parseHostArgument(text, settings));
  refuseOwnKey(key.name, settings);
  return key;
}

function refuseOwnKey(name: Name, settings: Settings): void {
  if (name === readOwnKey(settings)?.name)
    throw failed(`${name} is the gateway's own key, which this command does not change.`);
}

function failed(message: string): GatewayError {
  return new GatewayError('failed', message);
}
