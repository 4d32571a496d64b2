import { logCommandChanges } from '../../app/change-log.js';
import { withDnsServers } from '../../app/dns-access.js';
import { operatorRequest, printWarning, readOwnKey } from '../../app/wiring.js';
import type { ErrorCode } from '../../errors/codes.js';
import { GatewayError, toStandardError } from '../../errors/gateway-error.js';
import { runMode } from '../../http/modes/modes.js';
import { JsonPresenter, TextPresenter } from '../../http/modes/presenter.js';
import { readCredentials } from '../../http/server/credentials.js';
import type { Parameters } from '../../http/server/parameters.js';
import { writeChunks } from '../../http/server/streaming.js';
import { Accounts } from '../../services/accounts/accounts.js';
import { DdnsService } from '../../services/ddns/ddns.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { ProgressLine } from '../common/progress.js';
import { parseArguments } from './arguments.js';

const USAGE_REASONS: readonly ErrorCode[] = [
  'mode-invalid',
  'host-missing',
  'parameter-conflict',
  'parameter-misspelt',
  'flag-invalid',
  'dry-run-misplaced',
];

/** `dyndns mode=… key=value…`: one of the five modes, without an HTTP server. Gives the exit code. */
export async function runModeCommand(
  pairs: readonly string[],
  options: GlobalOptions & { readonly commands: readonly string[] },
): Promise<number> {
  const parameters = parseArguments(pairs, options.commands);
  const format = parameters.all(['format'])[0]?.toLowerCase() ?? (options.json ? 'json' : 'text');
  if (format !== 'text' && format !== 'json')
    throw new GatewayError('usage', 'format must be text or json.');
  const settings = readSettings(options);
  const { users_file } = settings;
  const logsIn = parameters.has('user') || parameters.has('username');
  const accounts =
    logsIn && users_file !== undefined ? await Accounts.open(users_file, console.error) : undefined;
  return withDnsServers(settings, ({ routes }) => {
    const ownKey = readOwnKey(settings);
    const gateway = new DdnsService({
      settings,
      routes,
      ownKey,
      accounts,
      warn: printWarning,
      listeners: [logCommandChanges(settings)],
    });
    return runAndPrint(gateway, parameters, format).finally(() => gateway.close());
  });
}

async function runAndPrint(
  gateway: DdnsService,
  parameters: Parameters,
  format: 'text' | 'json',
): Promise<number> {
  const [debugKey] = parameters.all(['debug']);
  const tracing =
    debugKey !== undefined && (await gateway.allowsTrace(operatorRequest({}), debugKey));
  const trace = tracing ? [] : undefined;
  const presenter = format === 'json' ? new JsonPresenter(trace) : new TextPresenter(trace);
  const progress = new ProgressLine(process.stderr);
  let exitCode = 0;
  const print = (body: string) => {
    progress.clear();
    process.stdout.write(body.endsWith('\n') ? body : `${body}\n`);
  };
  try {
    await runMode({
      gateway,
      parameters,
      presenter,
      sender: { client: operatorRequest({}).client, checkClient: () => undefined },
      summary: { outcome: 'ok' },
      onChange({ host, name, changed }, { kind }) {
        if (name === host) return;
        const fate = !changed
          ? 'was already up to date'
          : kind === 'update'
            ? 'was changed'
            : 'was cleared';
        console.error(`${host} is an alias of ${name}, which ${fate}. The alias stays.`);
      },
      onProgress: ({ phase, done, total = done }) =>
        progress.show(
          phase === 'reading'
            ? `Reading the zone: ${done} records`
            : `Removing expired hosts: ${done} of ${total}`,
        ),
      request: ({ domain }) => {
        const credentials = {
          ...readCredentials(parameters, undefined),
          source: 'operator' as const,
        };
        return operatorRequest({ domain, credentials, trace });
      },
      send(body, failure) {
        print(body);
        if (failure?.logDetail) console.error(failure.logDetail);
        if (failure) exitCode = 1;
      },
      async stream(chunks) {
        await writeChunks(chunks, process.stdout);
      },
    });
    return exitCode;
  } catch (error) {
    const failure = toStandardError(error);
    print(presenter.error(failure));
    // There is no log to hold the specifics, and whoever runs the program is the operator.
    if (failure.logDetail) console.error(failure.logDetail);
    return USAGE_REASONS.includes(failure.code) ? 2 : 1;
  }
}
