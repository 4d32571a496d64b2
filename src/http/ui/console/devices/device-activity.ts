import { formatRecordData } from '../../../../dns/record-data.js';
import { hasCode } from '../../../../errors/gateway-error.js';
import { ADDRESS_TYPES } from '../../../../model/rrsets.js';
import {
  recentRequests,
  reportOnDevice,
  type DeviceReport,
  type RecentRequest,
} from '../../../../services/history/device-report.js';
import type { DeviceFacts } from '../../../../services/history/diagnosis.js';
import type { HistoryEvent } from '../../../../services/history/history.js';
import { countOf } from '../../../../util/wording.js';
import { activityChart } from '../../../../views/history/activity-chart.js';
import { eventSentence, outcomeLabel, shownTime } from '../../../../views/history/event-parts.js';
import { timeInWords } from '../../../../views/host-parts.js';
import { markup, withCode, type Content } from '../../../../views/markup.js';
import { card, empty, label, table } from '../../../../views/parts.js';
import { readSite } from '../../pages/home-page.js';
import type { Call } from '../route.js';

const MAX_REQUESTS = 10;

/** Returns the error's message if the history is off or fails, since the page works without it. */
export async function readReport(
  { http, gateway, principal }: Call,
  device: Omit<DeviceFacts, 'activity' | 'events' | 'base'>,
): Promise<DeviceReport | string> {
  const site = readSite(http, '');
  const base = typeof site === 'string' ? '' : `${site.scheme}://${site.server}${site.path}`;
  try {
    return await reportOnDevice(gateway.history, { ...device, base }, principal);
  } catch (error) {
    if (!hasCode(error, 'history-off', 'history-failed')) throw error;
    return error.message;
  }
}

export function diagnosisNotice({
  diagnosis: { tone, code, problem, fix },
}: DeviceReport): Content {
  return markup`<p class="notice diagnosis ${tone}" data-diagnosis="${code}"><strong>${withCode(problem)}</strong> ${withCode(fix)}</p>`;
}

export function activityCards(report: DeviceReport): Content {
  const rows = recentRequests(report).slice(0, MAX_REQUESTS).map(requestRow);
  return [
    card('The last seven days', activityChart(report)),
    card(
      'Recent requests',
      rows.length > 0
        ? table('requests', ['Time (UTC)', 'Result', 'From'], rows)
        : empty('No request has been recorded.'),
    ),
  ];
}

function requestRow({ time, client, agent, event, earlier }: RecentRequest): Content[] {
  const repeats =
    earlier &&
    markup` <span class="quiet">Also ${countOf(earlier.count, 'time')} before, since ${shownTime(earlier.since)}.</span>`;
  return [
    timeInWords(time, shownTime(time)),
    event ? describeResult(event) : [label('fine', 'No change'), repeats],
    [
      !!client && [markup`<span class="unit">from </span>`, client],
      !!agent && markup`<span class="line quiet">${agent}</span>`,
    ],
  ];
}

function describeResult(event: HistoryEvent): Content {
  if (event.kind === 'failure')
    return [label('fault', 'Failed'), ' ', eventSentence(event).replace(/^.*? failed\. /, '')];
  const addresses = event.changes
    .filter(({ type }) => ADDRESS_TYPES.includes(type))
    .flatMap(({ type, after }) =>
      (after?.values ?? []).map((data) => formatRecordData(type, data)),
    );
  const text =
    addresses.length > 0 ? markup`<code>${addresses.join(' ')}</code>` : eventSentence(event);
  return [outcomeLabel(event) || label('all', 'Changed'), ' ', text];
}
