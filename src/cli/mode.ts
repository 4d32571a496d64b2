import { logCommandChanges } from '../app/change-log.js';
import { withDnsServers } from '../app/dns-access.js';
import { operatorRequest, printWarning, readOwnKey } from '../app/wiring.js';
import type { ErrorCode } from '../errors/codes.js';
import { toStandardError, usageError } from '../errors/gateway-error.js';
import { MODE_PARAMETERS, parameterMeant } from '../http/modes/misspellings.js';
import { MODES, runMode } from '../http/modes/modes.js';
import { JsonPresenter, TextPresenter } from '../http/modes/presenter.js';
import { readCredentials } from '../http/server/credentials.js';
import { Parameters } from '../http/server/parameters.js';
import { writeChunks } from '../http/server/streaming.js';
import type { DdnsRequest } from '../model/request.js';
import { DdnsService } from '../services/ddns/ddns.js';
import { isPlainWord, nearMissOf } from '../util/spelling.js';
import { readSettings, type GlobalOptions } from './common/config-option.js';
import { ProgressLine } from './common/output.js';

const USAGE_REASONS: readonly ErrorCode[] = [
  'mode-invalid',
  'host-missing',
  'parameter-conflict',
  'parameter-misspelt',
  'flag-invalid',
  'dry-run-misplaced',
];

/** `dyndns mode=… key=value…`: one of the five modes, without an HTTP server. Returns the exit code. */
export async function runModeCommand(
  pairs: readonly string[],
  options: GlobalOptions & { readonly commands: readonly string[] },
): Promise<number> {
  const parameters = parseArguments(pairs, options.commands);
  const format = parameters.all(['format'])[0]?.toLowerCase() ?? (options.json ? 'json' : 'text');
  if (format !== 'text' && format !== 'json') throw usageError('format must be text or json.');
  const settings = readSettings(options);
  const { users_file } = settings;
  const logsIn = parameters.has('user') || parameters.has('username');
  const accounts = logsIn && users_file !== undefined ? await openAccounts(users_file) : undefined;
  return withDnsServers(settings, async ({ routes }) => {
    const ownKey = readOwnKey(settings);
    // Views and lists must start quickly, and record nothing.
    const changes = parameters.all(['mode']).some((mode) => !/^\s*(?:view|list)\s*$/i.test(mode));
    const history = changes ? await import('../app/command-history.js') : undefined;
    const recorder = history?.openCommandRecorder(settings);
    const gateway = new DdnsService({
      ...{ settings, routes, ownKey, accounts, journal: recorder },
      warn: printWarning,
      listeners: [logCommandChanges(settings), ...(recorder ? [recorder.onChange] : [])],
    });
    const request = operatorRequest({ results: [] });
    try {
      return await runAndPrint(gateway, { parameters, format, request });
    } finally {
      gateway.close();
      if (recorder) history?.recordModeCommand(recorder, { settings, accounts, request });
      await recorder?.close();
    }
  });
}

async function openAccounts(path: string) {
  const { AccountDirectory } = await import('../services/accounts/account-directory.js');
  return AccountDirectory.open(path, console.error);
}

async function runAndPrint(
  gateway: DdnsService,
  {
    parameters,
    format,
    request,
  }: { parameters: Parameters; format: 'text' | 'json'; request: DdnsRequest },
): Promise<number> {
  const [debugKey] = parameters.all(['debug']);
  const tracing =
    debugKey !== undefined && (await gateway.allowsTrace(operatorRequest({}), debugKey));
  const trace = tracing ? [] : undefined;
  const presenter = format === 'json' ? new JsonPresenter(trace) : new TextPresenter(trace);
  const progress = new ProgressLine(process.stderr);
  const credentials = () => ({
    ...readCredentials(parameters, undefined),
    source: 'operator' as const,
  });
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
        const done = kind === 'update' ? 'changed' : 'cleared';
        const result = changed ? done : 'already up to date';
        console.error(`${host} is an alias of ${name}, which was ${result}. The alias stays.`);
      },
      onProgress: ({ phase, done, total = done }) =>
        progress.show(
          phase === 'reading'
            ? `Reading the zone: ${done} records`
            : `Removing expired hosts: ${done} of ${total}`,
        ),
      request: ({ domain }) =>
        Object.assign(request, { domain, credentials: credentials(), trace }),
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
    // The details are printed, because there is no log and the user is the operator.
    if (failure.logDetail) console.error(failure.logDetail);
    return USAGE_REASONS.includes(failure.code) ? 2 : 1;
  }
}

/** Reads `name=value` arguments. `commands` are what a first word without `=` may have meant. */
function parseArguments(pairs: readonly string[], commands: readonly string[]): Parameters {
  const parameters = new Parameters();
  pairs.forEach((pair, index) => {
    if (!/^[\w-]+=/.test(pair)) {
      const meant = index === 0 ? commandMeant(pair, commands) : flagMeant(pair);
      // The argument is not quoted, because it may be a secret.
      const problem = `Argument ${index + 1} is neither a command nor of the form name=value.`;
      const hint = meant ? `Did you mean ${meant}?` : 'See dyndns --help.';
      throw usageError(`${problem} ${hint}`);
    }
    // Perl's CGI module reads its arguments as parts of a query string, and cron lines rely on that.
    parameters.addEncoded(pair.replaceAll('+', '%2B'));
  });
  for (const name of parameters.names()) {
    if (MODE_PARAMETERS.includes(name)) continue;
    const meant = parameterMeant(name, MODE_PARAMETERS);
    const subject = (meant ?? isPlainWord(name)) ? `The parameter ${name}` : 'A parameter';
    if (meant) throw usageError(`${subject} is unknown. Did you mean ${meant}? Nothing was done.`);
    console.error(`Warning: ${subject} is unknown, and is ignored.`);
  }
  return parameters;
}

function commandMeant(word: string, commands: readonly string[]): string | undefined {
  const meant = nearMissOf(word, [...commands, ...MODES]);
  return meant && `\`dyndns ${commands.includes(meant) ? meant : `mode=${meant}`}\``;
}

function flagMeant(word: string): string | undefined {
  return parameterMeant(word.toLowerCase(), ['dry_run']) && 'dry_run=1';
}
