import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { describeCause, GatewayError, hasCode, toStandardError } from '../errors/gateway-error.js';
import type { Gateway } from '../services/gateway.js';
import type { Recorder } from '../services/history/recording/recorder.js';
import { Watcher } from '../services/notify/watcher.js';
import { Mutex } from '../util/concurrency.js';
import { countOf } from '../util/wording.js';

interface Job {
  readonly everyMs: () => number | Promise<number>;
  readonly run: () => Promise<void>;
  readonly mutex: Mutex;
}

const TICK_MS = 1000;
const HOUR_MS = 3_600_000;
// A message that is cut off is sent again later.
const STOP_WAIT_MS = 1000;

/** The work that `dyndns serve` does for the history and the notifications. No job waits for another. */
export function watchOnSchedule(gateway: Gateway, recorder: Recorder, log: Logger) {
  const { settings, clock, notifier } = gateway;
  const watcher = new Watcher(gateway, recorder);
  const stopping = new AbortController();
  const warn = (message: string) => log.warn(message);
  const job = (everyMs: Job['everyMs'], run: Job['run']): Job => ({
    everyMs,
    run,
    mutex: new Mutex(),
  });

  const jobs = [
    job(
      () => watcher.sweepEveryMs(),
      () => watcher.sweep(),
    ),
    ...(recorder.wants('server.down') || recorder.wants('server.up')
      ? [
          job(
            () => 5000,
            () => watcher.watchServers(),
          ),
        ]
      : []),
    // A host is expiring for the last quarter of its life.
    job(
      () => Math.min(HOUR_MS, (settings.expire_after * 1000) / 16 || HOUR_MS),
      () => watcher.watchExpiry(),
    ),
    job(
      () => Math.min(HOUR_MS, (settings.history_keep * 1000) / 4),
      async () => {
        const count = await watcher.trim();
        if (count > 0)
          warn(
            `${countOf(count, 'notification')} that no gateway has sent in two days were deleted.`,
          );
      },
    ),
    job(
      () => 0,
      async () => {
        await recorder.retry();
        await watcher.review();
        await notifier.run(recorder.store, warn);
      },
    ),
  ];

  const attempt = (work: () => Promise<void>) =>
    work().catch((error: unknown) => {
      if (stopping.signal.aborted) return;
      const failure = error instanceof GatewayError ? error : toStandardError(error);
      if (hasCode(error, 'history-failed')) recorder.noteFailure(error);
      else log.error({ detail: describeCause(failure) }, 'watching failed');
    });

  const { signal } = stopping;
  const loops = jobs.map(async ({ everyMs, run, mutex }) => {
    let last = -Infinity;
    do {
      await attempt(async () => {
        if (Math.abs(clock() - last) < (await everyMs()) - TICK_MS / 2) return;
        last = clock();
        await mutex.run(run).catch((error: unknown) => {
          // It runs as soon as the store is back. Any other fault would only fill the log.
          if (hasCode(error, 'history-failed')) last = -Infinity;
          throw error;
        });
      });
    } while (await sleep(TICK_MS, true, { signal }).catch(() => false));
  });

  return {
    /** Runs every job once, and waits for the messages that are due. */
    async runNow() {
      for (const { run, mutex } of jobs) await attempt(() => mutex.run(run));
      await notifier.idle();
    },

    async stop() {
      stopping.abort();
      notifier.stop();
      const finish = () =>
        Promise.race([
          Promise.all([...loops, notifier.idle()]),
          sleep(STOP_WAIT_MS, undefined, { ref: false }),
        ]);
      await finish();
      notifier.abort();
      await finish();
    },
  };
}
