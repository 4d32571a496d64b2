import { formatName } from '../../dns/name.js';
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
import { describeExpiry, expireWord, type StreamingPresenter } from './presenter.js';

export class JsonPresenter implements StreamingPresenter {
  constructor(private readonly trace?: readonly string[]) {}

  change(change: HostChange): string {
    return this.finish(describeChange(change));
  }

  challenge(change: HostChange, echo: { fqdn: string; value: string }): string {
    return this.finish({ ...describeChange(change), ...echo });
  }

  view({ host, name, aliases, ipv4, ipv6, ttl, state, overdue }: HostView): string {
    const active = state.status === 'active' ? state : undefined;
    return this.finish({
      code: 'good',
      message: `${name} is ${state.status}.`,
      ...{ host, name, aliases, ipv4, ipv6 },
      ttl: ttl ?? null,
      status: state.status,
      overdue,
      stamp: 'stamp' in state ? state.stamp.text : null,
      updated: timeOrNull(active?.updatedAt),
      expires: timeOrNull(active?.expiresAt),
    });
  }

  /** `code` comes last, so that only a whole list has one. */
  async *list({ zone, batches }: Listing): AsyncIterable<string> {
    let count = 0;
    for await (const records of batches) {
      let text = '';
      for (const { name, ttl, type, data } of records) {
        text += count++ === 0 ? `{"zone":${JSON.stringify(zone)},"records":[\n` : ',\n';
        const record = {
          name: formatName(name).slice(0, -1),
          ttl,
          type: formatType(type),
          data: formatRecordData(type, data),
        };
        text += JSON.stringify(record);
      }
      if (text !== '') yield text;
    }
    const closing = this.finish({ count, code: 'good', message: `${zone} has ${count} records.` });
    yield `\n],${closing.slice(1)}`;
  }

  expire(report: ExpireReport): string {
    const { zone, dryRun, checked, refused, failed, skipped, failure } = report;
    const describe = ({ host, stamp }: ReportedHost) => ({
      host,
      stamp: stamp.text,
      updated: timeOrNull(stamp.time),
    });
    return this.finish({
      code: expireWord(report),
      message: failure?.message ?? describeExpiry(report),
      reason: failure?.code,
      zone,
      dry_run: dryRun,
      ...{ checked, refused, failed, skipped },
      expired: report.expired.map(describe),
      kept: report.kept.map((host) => ({ ...describe(host), reason: host.reason })),
    });
  }

  error(error: GatewayError): string {
    const { message, reason, detail } = error;
    return this.finish({ code: wordOf(error), message, reason, detail });
  }

  private finish(fields: object): string {
    return `${JSON.stringify({ ...fields, trace: this.trace })}\n`;
  }
}

function describeChange(change: HostChange): object {
  const { host, name, aliases, zone, addresses, changed } = change;
  const message = changed ? `${name} was changed.` : `${name} was already up to date.`;
  return { code: changeWord(change), message, host, name, aliases, zone, addresses };
}

function timeOrNull(time: number | undefined): string | null {
  return time === undefined ? null : formatTime(time);
}
