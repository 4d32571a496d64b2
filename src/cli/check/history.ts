import { operatorRequest } from '../../app/wiring.js';
import type { Name } from '../../dns/name.js';
import { hasCode, isStandardError } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import { formatSome } from '../../model/problem.js';
import type { Gateway } from '../../services/gateway.js';
import { reportOnDevice } from '../../services/history/device-report.js';
import {
  describeFailingTarget,
  storeProblems,
  troubledDevices,
} from '../../services/notify/attention.js';
import { describeStore, historyOff } from '../../store/location.js';
import { formatAge } from '../../util/wording.js';
import { configuredUrl } from '../guide/urls.js';
import type { Check } from './findings.js';

/** The steps of `dyndns check` that read the history: the store, the targets, and the devices. */
export async function checkHistory(check: Check, gateway: Gateway): Promise<void> {
  const { findings, settings, host } = check;
  const { history, notifier } = gateway;
  if (!history.recorder) {
    const { message } = historyOff(settings);
    if (settings.notify.length > 0)
      findings.fail('notify', 'No notification is sent without the history.', message);
    else findings.ok('history', message);
    return;
  }

  const now = gateway.clock();
  const problems = await storeProblems(history, now);
  for (const { isFailure, message, hint } of problems)
    findings[isFailure ? 'fail' : 'warn']('history', message, hint);
  if (problems.some(({ isFailure }) => isFailure)) return;
  findings.ok(
    'history',
    `The history is kept in ${describeStore(history.recorder.store.data.location)}.`,
  );

  try {
    for (const target of await notifier.failingTargets()) {
      const message = describeFailingTarget(target, now);
      findings.warn('notify', message, 'Correct the target, and then run: dyndns notify test');
    }
    await (host === undefined ? checkDevices(check, gateway) : checkDevice(check, gateway, host));
  } catch (error) {
    if (!hasCode(error, 'history-failed')) throw error;
    findings.fail(
      'history',
      error.message,
      'dyndns serve moves a damaged file aside once it meets the damage.',
    );
  }
}

async function checkDevices({ findings }: Check, { history, clock }: Gateway): Promise<void> {
  const { failing, silent } = await troubledDevices(history, systemPrincipal(), clock());
  for (const [word, hosts] of Object.entries({ Failing: failing, Silent: silent })) {
    const names = hosts.map(({ name }) => name as Name);
    if (names[0])
      findings.warn(
        'device',
        `${word}: ${formatSome(names)}.`,
        `To see why, run: dyndns check ${names[0]}`,
      );
  }
}

async function checkDevice(
  { findings, settings, keyOf, accountOf }: Check,
  gateway: Gateway,
  host: Name,
) {
  // The other steps report a server that fails. What the history knows still holds.
  const view = await gateway.view(operatorRequest({}), host).catch((error: unknown) => {
    if (!isStandardError(error)) throw error;
    return error.code === 'no-such-host' ? undefined : 'unknown';
  });
  const {
    state = { status: 'static' },
    ipv4 = [],
    ipv6 = [],
  } = typeof view === 'object' ? view : {};
  const base = settings.public_url ?? configuredUrl(settings);
  const device = { name: host, now: gateway.clock(), state, addresses: [...ipv4, ...ipv6], base };
  const { diagnosis, activity } = await reportOnDevice(gateway.history, device, systemPrincipal());

  const { code, problem, fix } = diagnosis;
  const hasLogin = (keyOf(host) ?? accountOf(host)) !== undefined;
  const restsOnZone = code === 'never-called' || code === 'cleared';
  if ((restsOnZone && view === 'unknown') || (code === 'never-called' && !hasLogin)) return;
  const last = activity?.seen
    ? ` It last checked in ${formatAge(activity.seen, device.now)}, from ${activity.client ?? ''}.`
    : '';
  // A device that was just added has not had its chance yet.
  if (code === 'working' || code === 'never-called')
    findings.ok('device', `${host}: ${problem}${last} ${fix}`.trim());
  else findings.warn('device', `${host}: ${problem}`, fix);
}
