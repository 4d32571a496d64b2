import { formatRecordData } from '../../../../dns/record-data.js';
import { hasCode } from '../../../../errors/gateway-error.js';
import { ADDRESS_TYPES } from '../../../../model/rrsets.js';
import { reportOnDevice, type DeviceReport } from '../../../../services/history/device-report.js';
import type { DeviceFacts } from '../../../../services/history/diagnosis.js';
import { parseRecent } from '../../../../store/check-ins.js';
import { activityChart } from '../../../../views/history/activity-chart.js';
import { shownTime } from '../../../../views/history/event-parts.js';
import { describeEvent } from '../../../../views/history/event-text.js';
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
  const rows = recentRequests(report).map(({ time, result, client, agent }) => [
    timeInWords(time, shownTime(time)),
    result,
    [client ?? undefined, agent && markup`<span class="line quiet">${agent}</span>`],
  ]);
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

interface Request {
  readonly time: number;
  readonly result: Content;
  readonly client: string | null;
  readonly agent: string | undefined;
}

/** Changes and failures are events. Of the unchanged check-ins, only the times of the latest are kept. */
function recentRequests({ activity, events }: DeviceReport): Request[] {
  const requests = events.flatMap((event): Request[] => {
    const { kind, time, client, changes, details } = event;
    if (kind === 'failure')
      return [
        {
          time,
          client,
          agent: details.agent,
          result: [
            label('fault', 'Failed'),
            ' ',
            describeEvent(event).replace(/^.*? failed\. /, ''),
          ],
        },
      ];
    if (kind !== 'address') return [];
    const addresses = changes
      .filter(({ type }) => ADDRESS_TYPES.includes(type))
      .flatMap(({ type, after }) =>
        (after?.values ?? []).map((data) => formatRecordData(type, data)),
      );
    const text =
      addresses.length > 0 ? markup`<code>${addresses.join(' ')}</code>` : describeEvent(event);
    return [{ time, client, agent: undefined, result: [label('all', 'Changed'), ' ', text] }];
  });

  for (const { time, changed } of activity ? parseRecent(activity) : [])
    if (!changed)
      requests.push({ time, result: label('fine', 'No change'), client: null, agent: undefined });
  return requests.sort((a, b) => b.time - a.time).slice(0, MAX_REQUESTS);
}
