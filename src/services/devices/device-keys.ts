import { existsSync } from 'node:fs';
import { changeKeyFile, runReloadCommand, type KeyFile } from '../../backends/bind/key-change.js';
import { readKeyFile, replaceKey, type KeyStatement } from '../../backends/bind/key-file.js';
import { serverOf } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { GatewayError, hasCode, isClientError } from '../../errors/gateway-error.js';
import type { PrimaryContext } from '../../primary/context.js';
import { LongRequestContext } from '../../primary/zone-client.js';
import { ZoneProbe } from '../../primary/zone-probe.js';
import { ownLookup } from '../../primary/zone-reading.js';
import type { BuiltinControl } from '../zones/builtin-zone-server.js';

/** What to say of a change to the key file that no server was told of. */
export const UNCONFIRMED =
  'Not active yet: reload_command is not set. Reload the DNS server, so that it reads keys_file again.';

/** The keys of `keys_file`. Until the first is added, the file need not exist. */
export function readDeviceKeys({ keys_file }: Settings): TsigKey[] {
  return keys_file !== undefined && existsSync(keys_file) ? readKeyFile(keys_file) : [];
}

export function keysFile({ keys_file }: Settings): string {
  if (keys_file !== undefined) return keys_file;
  const fix = 'add a line such as `keys_file = devices.keys` to the settings';
  throw new GatewayError('usage', `keys_file is not set: ${fix}.`);
}

/** `keys_file`, with the way to reload the DNS server that has the host. */
export function keyFileFor(
  settings: Settings,
  host: Name,
  builtin: BuiltinControl | undefined,
): KeyFile {
  const path = keysFile(settings);
  const command = settings.reload_command;
  if (builtin && typeof serverOf(settings, host) !== 'object')
    return { path, reload: () => builtin.reload() };
  return { path, reload: command === undefined ? undefined : () => runReloadCommand(command) };
}

/** Takes a key out of the file. Gives whether the DNS server has confirmed that it is gone. */
export async function dropKey(
  context: PrimaryContext,
  file: KeyFile,
  name: Name,
): Promise<boolean> {
  const { zone, servers } = await findJudges(context, name);
  const isKnown = async (key: TsigKey) => {
    const answers = servers.map((primary) => new ZoneProbe(primary, zone).knows(key));
    return (await Promise.all(answers)).includes(true);
  };
  await changeKeyFile(file, (text, statements) => {
    const statement = statementOf(name, statements);
    return {
      text: replaceKey(text, statement),
      isLive: async () => !(await isKnown(statement.key)),
    };
  });
  return file.reload !== undefined;
}

async function findJudges(context: PrimaryContext, name: Name) {
  const { primaries } = context;
  try {
    const zone = await ownLookup(context, new LongRequestContext(), name).zoneOf(name);
    return { zone, servers: [primaries.require(name)] };
  } catch (error) {
    if (!isClientError(error) && !hasCode(error, 'server-failure')) throw error;
    // BIND judges the key before the zone, so a key can be removed after its zone.
    return { zone: name, servers: primaries.all };
  }
}

export function statementOf(name: Name, statements: readonly KeyStatement[]): KeyStatement {
  const statement = statements.find(({ key }) => key.name === name);
  if (statement) return statement;
  throw noSuchKey(name);
}

export function noSuchKey(name: Name): GatewayError {
  const message = `There is no key for ${name}; \`dyndns key list\` shows those there are.`;
  return new GatewayError('failed', message);
}
