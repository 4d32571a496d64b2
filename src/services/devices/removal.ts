import { setTimeout as sleep } from 'node:timers/promises';
import type { Name } from '../../dns/name.js';
import { GatewayError, toStandardError } from '../../errors/gateway-error.js';
import { owningHost } from '../../model/challenge-name.js';
import type { Principal } from '../../model/principal.js';
import { commit, type PendingCommit } from '../../primary/commit.js';
import type { PrimaryContext } from '../../primary/context.js';
import { ZoneClient } from '../../primary/zone-client.js';
import { editAccounts, usersFile, withoutLines } from '../accounts/account-store.js';
import type { BuiltinControl } from '../zones/builtin-zone-server.js';
import { requireWritable } from './device-error.js';
import { dropKey, keyFileFor, keysFile } from './device-keys.js';
import { coversOnly, readAround, type Removal } from './removal-plan.js';
import { clearDeviceRecords, findDeviceRecords } from './written-records.js';

// A device may write meanwhile, and a signer or a secondary may be a moment behind.
const PAUSES_MS = [0, 0, 100, 400, 1000, 2000];

/**
 * The records go first: after a failure the key then still tells which devices it served. And they go
 * again at the end, since the device may have checked in before its login was gone.
 */
export async function carryOut(
  context: PrimaryContext,
  removal: Removal,
  { principal, builtin }: { principal: Principal; builtin: BuiltinControl | undefined },
): Promise<{ confirmed: boolean }> {
  const { settings } = context;
  const { host, keys, accounts } = removal;
  const command = `dyndns host remove ${host}`;
  if (accounts.length > 0) await requireWritable(usersFile(settings), command);
  if (keys.length > 0) await requireWritable(keysFile(settings), command);
  const clear = () =>
    commit(context, { principal, cause: 'removal' }, (pending) =>
      clearRecords(context, pending, removal),
    );
  try {
    await clear();
    if (accounts.length > 0) await dropAccounts(context, removal);
    let confirmed = true;
    for (const key of keys)
      confirmed = await dropKey(context, keyFileFor(settings, key, builtin), key);
    if (keys.length + accounts.length > 0) await clear();
    return { confirmed };
  } catch (cause) {
    const why = (cause instanceof GatewayError ? cause : toStandardError(cause)).message;
    const fix = `To finish, try again, or run this on the server:\n  ${command}`;
    throw new GatewayError('unfinished', `${why}\n${host} is not completely removed. ${fix}`, {
      cause,
    });
  }
}

/** An account that has got other hosts or another role since the plan was made stays. */
function dropAccounts({ settings }: PrimaryContext, { host, accounts }: Removal): Promise<void> {
  return editAccounts(settings, (table) => {
    const still = accounts.filter((name) => {
      const account = table.find(name);
      return account?.role === 'device' && coversOnly(account.patterns, host);
    });
    return withoutLines(
      table,
      still.flatMap((name) => table.lineOf(name) ?? []),
    );
  });
}

async function clearRecords(
  context: PrimaryContext,
  pending: PendingCommit,
  { host, zone, goes, unstamped }: Removal,
): Promise<void> {
  if (zone === undefined) return;
  const client = new ZoneClient(context, zone);
  const listed = new Set<Name>([host, ...goes.map(({ name }) => owningHost(name))]);
  const choice = { stamps: context.stamps, isChosen: (name: Name) => listed.has(name), unstamped };
  for (const pause of PAUSES_MS) {
    await sleep(pause);
    const left = findDeviceRecords(
      await client.stream((batches) => readAround(batches, host)),
      choice,
    );
    if (left.length === 0) return;
    await clearDeviceRecords(pending, client.channel, left);
  }
  throw new GatewayError(
    'failed',
    `The records keep coming back, or the server does not serve what it stores. \`dyndns check ${host}\` tests for that.`,
  );
}
