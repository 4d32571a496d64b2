import { createInterface } from 'node:readline/promises';
import { withGateway } from '../../app/with-gateway.js';
import { formatRecordData } from '../../dns/record-data.js';
import { type ResourceRecord, formatType } from '../../dns/record.js';
import { failedError, usageError } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import { UNCONFIRMED } from '../../services/devices/device-keys.js';
import type { Removal } from '../../services/devices/removal.js';
import { waitUntilUnlocked } from '../../util/locked-file.js';
import { parseHostArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { formatTable, printResult } from '../common/output.js';

type RemoveOptions = GlobalOptions & { readonly dryRun?: boolean; readonly yes?: boolean };

/** `dyndns host remove HOST` */
export async function removeHost(hostText: string, options: RemoveOptions): Promise<void> {
  const settings = readSettings(options);
  const host = parseHostArgument(hostText, settings);
  const principal = systemPrincipal();
  await Promise.all([settings.users_file, settings.keys_file].map(waitUntilUnlocked));
  // Two runs of the gateway, so that the built-in BIND is free while the question waits.
  const removal = await withGateway(settings, ({ devices }) =>
    devices.planRemoval(host, { principal }),
  );
  const data = { ...removalData(removal), dry_run: options.dryRun ?? false };
  const list = formatRemoval(removal);
  if (options.dryRun) {
    printResult(options, data, `${list}\n\nThis was a dry run. Nothing was changed.`);
    return;
  }
  if (!options.yes) await confirm(list);
  const { confirmed } = await withGateway(settings, ({ devices }) =>
    devices.remove(removal, { principal }),
  );
  const lines = [
    ...(options.yes ? [list, ''] : []),
    `Removed ${host}.`,
    ...(confirmed ? [] : [UNCONFIRMED]),
  ];
  printResult(options, { ...data, confirmed }, lines.join('\n'));
}

async function confirm(list: string): Promise<void> {
  console.error(`${list}\n`);
  if (!process.stdin.isTTY)
    throw usageError(
      'Cannot ask for confirmation without a terminal. Add --yes. Nothing was changed.',
    );
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.on('close', () => resolve('')));
  const answer = await Promise.race([
    terminal.question('Remove all this? [y/N] ').catch(() => ''),
    closed,
  ]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw failedError('Nothing was changed.');
}

function formatRemoval({ keys, accounts, records, keptRecords, keptLogins }: Removal): string {
  const section = (title: string, logins: string[], listed: readonly ResourceRecord[]) => {
    const rows = listed.map(describeRecord).map(({ name, type, data }) => ['', name, type, data]);
    const lines = [
      ...logins.map((text) => `  ${text}`),
      ...(rows.length > 0 ? [formatTable(rows)] : []),
    ];
    return lines.length > 0 ? [[title, ...lines].join('\n')] : [];
  };
  const own = [
    ...keys.map((name) => `the key ${name}`),
    ...accounts.map((name) => `the account ${name}`),
  ];
  const others = keptLogins.map(({ kind, name }) =>
    kind === 'editor'
      ? `the editor ${name}, who can create this host again`
      : `the ${kind} ${name}, which also covers other hosts and can create this one again`,
  );
  return [
    ...section('To be removed:', own, records),
    ...section('To be kept:', others, keptRecords),
  ].join('\n');
}

function removalData({ host, zone, keys, accounts, records, keptRecords, keptLogins }: Removal) {
  return {
    ...{ host, zone: zone ?? null, keys, accounts },
    records: records.map(describeRecord),
    kept_records: keptRecords.map(describeRecord),
    kept_logins: keptLogins,
  };
}

function describeRecord({ name, type, data }: ResourceRecord) {
  return { name, type: formatType(type), data: formatRecordData(type, data) };
}
