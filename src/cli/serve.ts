import { setFlagsFromString } from 'node:v8';
import { createLogger } from '../app/logger.js';
import { chooseProtocol } from '../app/otel-variables.js';
import { startService } from '../app/service.js';
import { usesBuiltinServer } from '../config/consistency.js';
import type { Settings } from '../config/keywords.js';
import { readSettings, type GlobalOptions } from './common/config-option.js';
import { localUrl } from './guide/urls.js';

const LOG_FLUSH_MS = 1000;

/** `dyndns serve`: runs until SIGTERM or SIGINT. With `init` it is what `npm start` runs. */
export async function serve(options: GlobalOptions & { readonly init?: boolean }): Promise<void> {
  // On a machine with memory to spare, V8 lets garbage reach three times the live data.
  setFlagsFromString('--heap-growing-percent=10');
  if (!options.init) return run(options);
  const { initIfNeeded } = await import('./init/init.js');
  const { reportConsole } = await import('./init/report.js');
  const { formatWelcome } = await import('./guide/guide.js');
  let unshown = await initIfNeeded(options);
  try {
    await run(options, async (settings, base) => {
      const { text } = await reportConsole({ settings, admin: unshown?.admin }, options, base);
      const paragraphs = [formatWelcome(settings, { base, options }), text].filter(Boolean);
      // Not through the log, which never holds a secret.
      console.log(`\n${paragraphs.join('\n\n')}\n`);
      unshown = undefined;
    });
  } finally {
    // After a failed start, the next one finds the set-up in place and cannot show the password.
    if (unshown?.admin) console.log(`${(await reportConsole(unshown, options)).text ?? ''}\n`);
  }
}

async function run(
  options: GlobalOptions,
  welcome?: (settings: Settings, base: string) => Promise<void>,
): Promise<void> {
  const settings = readSettings(options);
  const { log, lostLines } = createLogger(settings.log_level);
  const warn = (message: string) => log.warn(message);
  const protocol = chooseProtocol(process.env, warn);
  const tracer = protocol && (await (await import('../app/otel.js')).startTracer(protocol, warn));
  const builtin = usesBuiltinServer(settings)
    ? await (await import('../app/builtin.js')).serveBuiltin(settings, log)
    : undefined;
  const stopSignal = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  let service: Awaited<ReturnType<typeof startService>> | undefined;
  try {
    service = await startService(settings, { log, lostLines, builtin, tracer });
    const { urls, metricsUrl } = service;
    process.on('SIGHUP', () => {
      service?.reload();
      builtin?.reloadAndLog();
    });
    const base = localUrl(urls[0] ?? '');
    await builtin?.share(base);
    for (const url of urls) log.info({ url }, 'listening');
    if (metricsUrl) log.info({ url: metricsUrl }, 'metrics');
    await welcome?.(settings, base);

    await stopSignal;
    log.info('stopping');
  } finally {
    // In this order, since the requests under way need their DNS server.
    await service?.stop();
    await builtin?.stop();
    await tracer?.stop();
    // A log that nobody reads, or an export to a dead collector, would keep the process alive.
    setTimeout(() => process.exit(), LOG_FLUSH_MS).unref();
  }
}
