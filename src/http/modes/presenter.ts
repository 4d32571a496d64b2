import { escapeByte, formatName, type Name } from '../../dns/name.js';
import { describeRecord, formatRecord } from '../../dns/record-data.js';
import type { GatewayError } from '../../errors/gateway-error.js';
import { formatTime } from '../../model/stamp-time.js';
import type { HostChange } from '../../services/ddns/change.js';
import type { Listing } from '../../services/ddns/ddns.js';
import type { ExpireReport, ReportedHost } from '../../services/ddns/expire.js';
import type { HostView } from '../../services/ddns/view.js';
import { changeWord, wordOf } from '../server/status.js';

/** Renders the results of the five modes in one format, each followed by any debug trace. */
export type Presenter = {
  change(change: HostChange, mode: 'update' | 'delete'): string;
  view(view: HostView): string | Promise<string>;
  expire(report: ExpireReport): string;
  error(error: GatewayError): string;
} &
  // `list` yields nothing before the transfer's first records, so that an error can still be sent.
  ({ list(listing: Listing): AsyncIterable<string> } | { listPage(zone: Name): Promise<string> });

/** Scripts may read these lines of the text reply, so they keep their words. */
const KEPT_REASONS = {
  unreadable: 'its stamp is unreadable',
  future: 'its stamp is in the future',
  changed: 'it changed meanwhile, or lacks the required record',
} as const;

/** The reply word for an expire run. */
export function expireWord({ failure, dryRun, expired }: ExpireReport): string {
  return failure ? wordOf(failure) : dryRun || expired.length === 0 ? 'nochg' : 'good';
}

/** An expire run's counts in a sentence. */
export function describeExpiry(report: ExpireReport): string {
  const { zone, checked, dryRun, expired, kept, refused, failed, skipped } = report;
  const others = Object.entries({ kept: kept.length, refused, failed, skipped })
    .filter(([, count]) => count > 0)
    .map(([what, count]) => `, ${count} ${what}`);
  const verb = dryRun ? 'would expire (dry run)' : 'expired';
  return `${zone}: ${checked} checked, ${expired.length} ${verb}${others.join('')}`;
}

/** `good` or `nochg`, and the addresses that were set. */
export function changeLine(change: HostChange): string {
  return `${changeWord(change)} ${change.addresses.join(',')}`.trimEnd();
}

export class TextPresenter {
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
      for (const record of records) text += `${formatRecord(record)}\n`;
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

export class JsonPresenter {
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
      for (const record of records) {
        text += count++ === 0 ? `{"zone":${JSON.stringify(zone)},"records":[\n` : ',\n';
        text += JSON.stringify({
          ...describeRecord(record),
          name: formatName(record.name).slice(0, -1),
        });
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
