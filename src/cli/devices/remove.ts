import { createInterface } from 'node:readline/promises';
import { withGateway } from '../../app/with-gateway.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import { UNCONFIRMED } from '../../services/devices/device-keys.js';
import type { Devices } from '../../services/devices/devices.js';
import { parseHostArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { describeFailure } from '../common/failure.js';
import { printResult } from '../common/output.js';
import { formatRemoval, removalData } from './removal-report.js';

type RemoveOptions = GlobalOptions & { readonly dryRun?: boolean; readonly yes?: boolean };

/** `dyndns host remove HOST` */
export async function removeHost(hostText: string, options: RemoveOptions): Promise<void> {
  const settings = readSettings(options);
  const host = parseHostArgument(hostText, settings);
  const principal = systemPrincipal();
  const run = <T>(work: (devices: Devices) => Promise<T>) =>
    withGateway(settings, ({ devices }) =>
      work(devices).catch((error: unknown) => explain(error, host)),
    );
  // Each step by itself, so that the built-in BIND is not held while the question waits.
  const removal = await run((devices) => devices.planRemoval(host, { principal }));
  const data = { ...removalData(removal), dry_run: options.dryRun ?? false };
  const list = formatRemoval(removal);
  if (options.dryRun) {
    printResult(options, data, `${list}\n\nThis was a dry run. Nothing was changed.`);
    return;
  }
  if (!options.yes) await confirm(list);
  const { confirmed } = await run((devices) => devices.remove(removal, { principal }));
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
    throw new GatewayError(
      'usage',
      'Cannot ask for confirmation without a terminal. Add --yes. Nothing was changed.',
    );
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.on('close', () => resolve('')));
  const answer = await Promise.race([
    terminal.question('Remove all this? [y/N] ').catch(() => ''),
    closed,
  ]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new GatewayError('failed', 'Nothing was changed.');
}

function explain(error: unknown, host: string): never {
  if (!hasCode(error, 'unfinished')) throw error;
  const why = describeFailure(error.cause).message;
  throw new GatewayError(
    'failed',
    `${why}\n${host} is not completely removed. Run the command again to finish.`,
  );
}
