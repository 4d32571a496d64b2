import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { DdnsRequest, Intent } from '../../model/request.js';
import type { HostChange } from '../../services/ddns/change.js';
import type { DdnsService } from '../../services/ddns/ddns.js';
import type { ExpireOptions } from '../../services/ddns/expire.js';
import { isYes, type Parameters } from '../server/parameters.js';
import { summariseChanges, summariseError, type Summary } from '../server/status.js';
import { readAddresses, type Sender } from './address-parameters.js';
import { readDomain, readHost } from './host-parameters.js';
import { refuseDryRun, refuseMisspelt, refuseMisspeltExpire } from './misspellings.js';
import { describeExpiry, expireWord, type Presenter } from './presenter.js';

export const MODES = ['view', 'list', 'update', 'delete', 'expire'] as const;

export type Mode = (typeof MODES)[number];

/** One call of a mode, over HTTP or from the command line. */
export interface ModeCall extends Pick<ExpireOptions, 'onProgress' | 'signal'> {
  readonly gateway: DdnsService;
  readonly parameters: Parameters;
  readonly sender: Sender;
  readonly summary: Summary;
  readonly presenter: Presenter;
  request(options: { changes: boolean; domain: Name | undefined }): DdnsRequest;
  /** `failure` is set if the body reports one, as expire's may. */
  send(body: string, failure?: GatewayError): void;
  stream(chunks: AsyncIterable<string>): Promise<void>;
  onChange?(change: HostChange, intent: Intent): void;
}

export function readMode(parameters: Parameters): Mode {
  const [first, ...others] = parameters.filled(['mode']).map((text) => text.trim().toLowerCase());
  if (others.some((other) => other !== first)) throw new GatewayError('parameter-conflict');
  const mode = MODES.find((each) => each === first);
  if (!mode) throw new GatewayError('mode-invalid');
  return mode;
}

/** Runs one of dyndns.pl's five modes and sends its result. Errors are thrown. */
export async function runMode(call: ModeCall): Promise<void> {
  const { gateway, parameters, presenter, summary } = call;
  const mode = (summary.mode = readMode(parameters));
  const host = (summary.host = readHost(parameters, gateway.settings.default_zone));
  const domain = (summary.zone = readDomain(parameters));
  const dryRun = parameters.flag('dry_run', { bare: true });
  const request = call.request({ changes: mode !== 'view' && mode !== 'list', domain });

  if (mode === 'list') {
    if ('listPage' in presenter)
      call.send(await presenter.listPage(await gateway.listedZone(request, host)));
    else await gateway.list(request, host, (listing) => call.stream(presenter.list(listing)));
  } else if (mode === 'expire') {
    refuseMisspeltExpire(parameters);
    const { onProgress, signal } = call;
    const report = await gateway.expire(request, host, { dryRun, onProgress, signal });
    if (report.failure) summariseError(summary, report.failure);
    summary.outcome = expireWord(report);
    summary.detail = [describeExpiry(report), summary.detail].filter(Boolean).join('; ');
    call.send(presenter.expire(report), report.failure);
  } else if (host === undefined) {
    throw new GatewayError('host-missing');
  } else if (mode === 'view') {
    call.send(await presenter.view(await gateway.view(request, host)));
  } else {
    refuseDryRun(parameters);
    const intent: Intent = mode === 'delete' ? { kind: mode, host } : readUpdate(call, host);
    const change = await gateway.change(request, intent);
    summariseChanges(summary, [change]);
    call.send(presenter.change(change, intent.kind === 'update' ? 'update' : 'delete'));
    call.onChange?.(change, intent);
  }
}

function readUpdate({ gateway, parameters, sender }: ModeCall, host: Name): Intent {
  // A dyndns2 client sends this whatever URL it is given.
  refuseMisspelt(parameters, ['offline'], isYes);
  if (parameters.all(['offline']).some(isYes)) return { kind: 'offline', host };
  const addresses = readAddresses(parameters, {
    sender,
    hostCount: 1,
    missing: gateway.settings.missing_address,
    absentIsAuto: parameters.has('key'),
    replaceTypes: gateway.settings.replace_rr,
  });
  return { kind: 'update', host, ...addresses };
}
