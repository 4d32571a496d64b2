import { withGateway } from '../../app/with-gateway.js';
import type { Settings } from '../../config/keywords.js';
import { childOf, isWithin, parseKeyName, type Name } from '../../dns/name.js';
import { systemPrincipal } from '../../model/principal.js';
import {
  keysFile,
  UNCONFIRMED,
  readUsableKeys,
  type DeviceKey,
  noSuchKey,
} from '../../services/devices/device-keys.js';
import { waitUntilUnlocked } from '../../util/locked-file.js';
import { parseHostArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult, printWarnings } from '../common/output.js';
import { describeDevice, publicUrl, configuredUrl } from '../guide/urls.js';

type DeviceOptions = GlobalOptions & { readonly url?: string };

/** `dyndns key add HOST` */
export async function addKey(hostText: string, options: DeviceOptions): Promise<void> {
  const settings = readSettings(options);
  const host = parseHostArgument(hostText, settings);
  const print = keyPrinter(`Added a key for ${host} and the names below it.`, settings, options);
  await withGateway(settings, async ({ keys, devices }, servedAt) => {
    await keys.add(host, { principal: systemPrincipal(), show: (key) => print(key, servedAt) });
    const patterns = [host, childOf(host, '*') ?? host];
    printWarnings(await devices.warnOfStaticRecords({ patterns }));
  });
}

/** `dyndns key rotate HOST` */
export async function rotateKey(hostText: string, options: DeviceOptions): Promise<void> {
  const settings = readSettings(options);
  const name = await findKey(hostText, settings);
  const print = keyPrinter(`Gave the key of ${name} a new secret.`, settings, options);
  await withGateway(settings, ({ keys }, servedAt) =>
    keys.rotate(name, { principal: systemPrincipal(), show: (key) => print(key, servedAt) }),
  );
}

/** `dyndns key remove HOST` */
export async function removeKey(hostText: string, options: GlobalOptions): Promise<void> {
  const settings = readSettings(options);
  const name = await findKey(hostText, settings);
  const confirmed = await withGateway(settings, ({ keys }) =>
    keys.remove(name, { principal: systemPrincipal() }),
  );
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
  const keys = readUsableKeys(settings)
    .filter(({ name }) => top === undefined || isWithin(name, top))
    .map(({ name, algorithm }) => ({ host: name, algorithm }));
  printResult(options, keys, keys.map(({ host, algorithm }) => `${host}\t${algorithm}`).join('\n'));
}

/** Throws at once for a bad `--url` or without `keys_file`, before anything is changed. */
function keyPrinter(summary: string, settings: Settings, options: DeviceOptions) {
  const publicBase = publicUrl(options, settings);
  keysFile(settings);
  return ({ key, zone, confirmed }: DeviceKey, servedAt: string | undefined) => {
    const base = publicBase ?? servedAt ?? configuredUrl(settings);
    const { name: host, algorithm } = key;
    const secret = key.secret.toString('base64');
    // Under `both`, a request without a user names the gateway's key.
    const namesUser = settings.auth_mode === 'both';
    const login = { base, host, zone, user: host, secret };
    const { url, text } = describeDevice(login, settings, { namesUser });
    const state = confirmed ? ' The DNS server has it.' : `\n${UNCONFIRMED}`;
    const data = { host, zone, algorithm, secret, url, confirmed };
    printResult(options, data, `${summary}${state}\n\n${text}`);
  };
}

/** A key that was added by hand may have a name that is not a host name. */
async function findKey(text: string, settings: Settings): Promise<Name> {
  await waitUntilUnlocked(keysFile(settings));
  const names = readUsableKeys(settings).map(({ name }) => name);
  const name =
    names.find((each) => each === parseKeyName(text)) ?? parseHostArgument(text, settings);
  if (names.includes(name)) return name;
  throw noSuchKey(name);
}
