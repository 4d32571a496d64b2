import { GatewayError } from '../../errors/gateway-error.js';
import { nearMissOf } from '../../util/spelling.js';
import { SECRET_PARAMETERS, USER_PARAMETERS } from '../server/credentials.js';
import { isNo, isYes, type Parameters } from '../server/parameters.js';
import { ADDRESS_PARAMETERS } from './address-values.js';
import { HOST_PARAMETERS } from './host-parameters.js';

// Devices send all kinds of parameters, so an unknown one is refused only where ignoring it could
// change the wrong thing.

/** The parameters of the five modes. */
export const MODE_PARAMETERS = [
  ...['mode', 'domain', 'dry_run', 'offline', 'format', 'debug'],
  ...HOST_PARAMETERS,
  ...ADDRESS_PARAMETERS,
  ...USER_PARAMETERS,
  ...SECRET_PARAMETERS,
];

const KNOWN = new Set([...MODE_PARAMETERS, 'system', 'wildcard', 'mx', 'backmx', 'online']);

/** What other programs call our parameters. */
const SYNONYMS: Record<string, RegExp> = {
  dry_run: /^(?:dry|simulat(?:e|ion)|pretend|preview|noop|whatif)$/,
  domain: /^zone$/,
  ip: /^(?:my|new|wan)?(?:ip(?:v?4)?(?:addr(?:ess)?)?|addr(?:ess)?)$/,
  ipv6: /^(?:(?:my|new|wan)?ipv?6(?:addr(?:ess)?)?|aaaa)$/,
  ipv6prefix: /^(?:ipv?6)?(?:lan)?(?:prefix|net)$/,
};
// Only for expire: a device may send such a word for reasons of its own.
const TRIAL_NAME = /^(?:test|check|trial)[_-]?(?:run|only|mode)?$/;

/** The one among our `names` that an unknown parameter seems to stand for. */
export function parameterMeant(unknown: string, names: readonly string[]): string | undefined {
  const bare = unknown.replace(/[_-]/g, '');
  return names.find((name) => SYNONYMS[name]?.test(bare)) ?? nearMissOf(unknown, names);
}

/** Refuses a near miss of one of `names`, if its value `matters`. */
export function refuseMisspelt(
  parameters: Parameters,
  names: readonly string[],
  matters: (value: string) => boolean,
): void {
  for (const unknown of parameters.names()) {
    const nearest = KNOWN.has(unknown) ? undefined : parameterMeant(unknown, names);
    if (nearest && parameters.all([unknown]).some(matters)) throw misspelt(nearest);
  }
}

/** Refuses any spelling of `dry_run`, for a change that has no dry run. */
export function refuseDryRun(parameters: Parameters): void {
  if (parameters.flag('dry_run', { bare: true })) throw new GatewayError('dry-run-misplaced');
  refuseMisspelt(parameters, ['dry_run'], (value) => !isNo(value));
}

/** Whether an update asks to take the host offline. */
export function asksOffline(parameters: Parameters): boolean {
  refuseMisspelt(parameters, ['offline'], isYes);
  return parameters.flag('offline', { bare: false });
}

/** Refuses misspellings that would turn a dry run into a real one, or expire another zone. */
export function refuseMisspeltExpire(parameters: Parameters): void {
  const isSet = (value: string) => !isNo(value);
  if (!parameters.flag('dry_run', { bare: true })) {
    const trials = [...parameters.names()].filter((name) => TRIAL_NAME.test(name));
    if (parameters.all(trials).some(isSet)) throw misspelt('dry_run');
    refuseMisspelt(parameters, ['dry_run'], isSet);
  }
  if (!parameters.has('domain')) refuseMisspelt(parameters, ['domain'], Boolean);
}

function misspelt(nearest: string): GatewayError {
  return new GatewayError('parameter-misspelt', {
    nearest,
    logDetail: `A parameter resembles ${nearest}.`,
  });
}
