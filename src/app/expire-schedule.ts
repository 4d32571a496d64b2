import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Name } from '../dns/name.js';
import { toStandardError } from '../errors/gateway-error.js';
import { describeExpiry } from '../http/modes/presenter.js';
import { wordOf } from '../http/server/status.js';
import type { Gateway } from '../services/gateway.js';
import { operatorRequest } from './wiring.js';

// The first run comes soon, so that a gateway that is restarted daily still expires hosts. It does
// not come at once, so that after an outage the devices can check in first.
const FIRST_RUN_WITHIN_SECONDS = 3600;

type Options = { readonly log: Logger; readonly signal: AbortSignal };

/** Runs expire over `expire_zones` every `expire_every`, until the signal. */
export async function expireOnSchedule(gateway: Gateway, { log, signal }: Options): Promise<void> {
  const { expire_every, expire_zones } = gateway.settings;
  if (expire_every === undefined) return;
  let pause = Math.min(expire_every, FIRST_RUN_WITHIN_SECONDS);
  while (await sleep(pause * 1000, true, { signal }).catch(() => false)) {
    for (const zone of expire_zones) await expireZone(gateway, zone, { log, signal });
    pause = expire_every;
  }
}

async function expireZone(gateway: Gateway, zone: Name, { log, signal }: Options) {
  if (signal.aborted) return;
  try {
    const request = operatorRequest({ domain: zone, via: 'schedule' });
    const report = await gateway.expire(request, undefined, { dryRun: false, signal });
    for (const { host, stamp } of report.expired)
      log.info({ host, stamp: stamp.text }, 'host expired');
    for (const { host, reason } of report.kept) log.warn({ host, reason }, 'host kept');
    log.info({ zone, detail: describeExpiry(report) }, 'expire');
    if (report.failure) throw report.failure;
  } catch (error) {
    const failure = toStandardError(error);
    const { reason, message, logDetail: detail = message } = failure;
    log.error({ zone, outcome: wordOf(failure), reason, detail }, 'expire failed');
  }
}
