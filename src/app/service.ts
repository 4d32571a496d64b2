import type { Logger } from 'pino';
import { findInsecureSettings } from '../config/consistency.js';
import type { Settings } from '../config/keywords.js';
import type { Clock } from '../dns/wire/tsig.js';
import { describeCause } from '../errors/gateway-error.js';
import { createApp } from '../http/app.js';
import { Listener } from '../http/server/listener.js';
import type { ChangeListener } from '../model/event.js';
import { systemPrincipal } from '../model/principal.js';
import { AccountDirectory } from '../services/accounts/account-directory.js';
import { Gateway, type GatewayOptions } from '../services/gateway.js';
import { Recorder } from '../services/history/recording/recorder.js';
import { historyOff } from '../store/location.js';
import type { Tracer } from '../util/tracing.js';
import { readCertificate } from './certificate.js';
import { logChanges } from './change-log.js';
import { expireOnSchedule } from './expire-schedule.js';
import { watchOnSchedule } from './watch-schedule.js';
import { readOwnKey, routesOf } from './wiring.js';

interface ServiceOptions {
  readonly log: Logger;
  readonly lostLines?: () => number;
  readonly builtin?: GatewayOptions['builtin'];
  readonly tracer?: Tracer | undefined;
  readonly clock?: Clock;
  readonly signingClock?: GatewayOptions['signingClock'];
  readonly onChange?: ChangeListener;
}

/** Starts the gateway with its listeners and its schedule. */
export async function startService(
  settings: Settings,
  { log, lostLines = () => 0, builtin, tracer, clock = Date.now, ...options }: ServiceOptions,
) {
  const { users_file, metrics_listen } = settings;
  const certificate = readCertificate(settings);
  const accounts =
    users_file === undefined
      ? undefined
      : await AccountDirectory.open(users_file, (message) => log.error(message));
  const recorder = Recorder.open(settings, { clock, warn: (message) => log.warn(message) });
  // Loaded only when wanted: prom-client takes several megabytes.
  const metrics = metrics_listen && new (await import('./metrics.js')).Metrics(lostLines, recorder);
  const gateway = new Gateway({
    settings,
    routes: routesOf(settings),
    ownKey: readOwnKey(settings),
    accounts,
    builtin,
    recorder,
    clock,
    signingClock: options.signingClock,
    onExchange: metrics?.onExchange,
    warn: (message, fields) => log.warn(fields, message),
    listeners: [logChanges(settings, log), metrics?.onChange, options.onChange].filter(
      (each) => !!each,
    ),
  });
  await gateway.zones
    .completeCatalog(systemPrincipal())
    .catch((error: unknown) => log.error({ detail: describeCause(error) }, 'catalog not updated'));
  const handler = createApp({ gateway, log, tracer, onRequest: metrics?.onRequest }).callback();

  const listeners: Listener[] = [];
  let metricsListener: Listener | undefined;
  const closeListeners = () =>
    Promise.all([...listeners, metricsListener].map(async (each) => each?.close()));
  try {
    for (const endpoint of settings.listen)
      listeners.push(await Listener.open({ endpoint, handler, certificate, log }));
    if (metrics)
      metricsListener = await Listener.open({
        endpoint: metrics_listen,
        handler: metrics.handler,
        log,
      });
  } catch (error) {
    await closeListeners();
    await recorder?.close();
    throw error;
  }
  for (const warning of findInsecureSettings(settings)) log.warn(warning);

  if (!recorder && settings.notify.length > 0)
    log.warn(`No notification is sent. ${historyOff(settings).message}`);
  const watch = recorder && watchOnSchedule(gateway, recorder, log);
  const stopping = new AbortController();
  const schedule = expireOnSchedule(gateway, { log, signal: stopping.signal });
  return {
    urls: listeners.map(({ url }) => url),
    metricsUrl: metricsListener && `${metricsListener.url}/metrics`,
    /** Looks for silent devices and sends what is due, without waiting for the schedule. */
    watchNow: async () => watch?.runNow(),

    /** Reads the certificate again. If that fails, the old one stays. */
    reload() {
      try {
        const renewed = readCertificate(settings);
        if (!renewed) return;
        for (const listener of listeners) listener.renew(renewed);
        log.info('certificate reloaded');
      } catch (error) {
        log.error(`${describeCause(error)} The old certificate stays in use.`);
      }
    },
    /** Finishes the requests under way. */
    async stop() {
      stopping.abort();
      await Promise.all([closeListeners(), schedule, watch?.stop()]);
      gateway.close();
      await recorder?.close();
    },
  };
}
