import { escapeByte, formatName } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import type { GatewayError } from '../../errors/gateway-error.js';
import { formatTime } from '../../model/stamp-time.js';
import type { HostChange } from '../../services/ddns/change.js';
import type { Listing } from '../../services/ddns/ddns.js';
import type { ExpireReport, ReportedHost } from '../../services/ddns/expire.js';
import type { HostView } from '../../services/ddns/view.js';
import { changeWord } from '../server/protocol.js';
import { wordOf } from '../server/status.js';
import { describeExpiry, expireWord, KEPT_REASONS, type StreamingPresenter } from './presenter.js';

/** `good` or `nochg`, and the addresses that were set. */
export function changeLine(change: HostChange): string {
  return `${changeWord(change)} ${change.addresses.join(',')}`.trimEnd();
}

export class TextPresenter implements StreamingPresenter {
  constructor(private readonly trace?: readonly string[]) {}

  change(change: HostChange): string {
    return this.finish([changeLine(change)]);
  }

  view({ host, name, aliases, ipv4, ipv6, ttl, state, overdue }: HostView): string {
    const links = aliases.map((alias, index) => `alias ${alias} -> ${aliases[index + 1] ?? name}`);
    const expiresAt = state.status === 'active' ? state.expiresAt : undefined;
    return this.finish([
      `host ${host}`,
      ...links,
      ...ipv4.map((address) => `ipv4 ${address}`),
      ...ipv6.map((address) => `ipv6 ${address}`),
      ...(ttl === undefined ? [] : [`ttl ${ttl}`]),
      `status ${state.status}`,
      ...('stamp' in state ? [`stamp ${printable(state.stamp.text)}`] : []),
      ...(expiresAt === undefined ? [] : [`expires ${formatTime(expiresAt)}`]),
      ...(overdue ? ['overdue yes'] : []),
    ]);
  }

  /** A zone file. Its last line shows that it is whole, even where HTTP/1.0 cannot. */
  async *list({ zone, batches }: Listing): AsyncIterable<string> {
    let count = 0;
    for await (const records of batches) {
      let text = '';
      for (const { name, ttl, type, data } of records) {
        text += `${formatName(name)}\t${ttl}\tIN\t${formatType(type)}\t${formatRecordData(type, data)}\n`;
      }
      count += records.length;
      yield text;
    }
    yield this.finish([`; end of ${zone}: ${count} records`]);
  }

  expire(report: ExpireReport): string {
    const verb = report.dryRun ? 'would expire' : 'expired';
    const stampOf = ({ stamp }: ReportedHost) => `(${printable(stamp.text)})`;
    return this.finish([
      expireWord(report),
      ...(report.failure ? [report.failure.message] : []),
      describeExpiry(report),
      ...report.expired.map((host) => `${verb} ${host.host} ${stampOf(host)}`),
      ...report.kept.map(
        (host) => `kept ${host.host}: ${KEPT_REASONS[host.reason]} ${stampOf(host)}`,
      ),
    ]);
  }

  error(error: GatewayError): string {
    return this.finish([wordOf(error), error.message]);
  }

  private finish(lines: string[]): string {
    return [...lines, ...(this.trace ?? []).map((line) => `; ${line}`)].join('\n') + '\n';
  }
}

// A TXT value must not start a line of its own, or drive a terminal.
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, escapeByte);
}
