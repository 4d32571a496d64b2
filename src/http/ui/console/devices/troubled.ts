import type { Name } from '../../../../dns/name.js';
import { hasCode } from '../../../../errors/gateway-error.js';
import { describeReason } from '../../../../services/history/diagnosis.js';
import { troubledDevices, type TroubledDevices } from '../../../../services/notify/attention.js';
import type { HostRow } from '../../../../store/schema.js';
import { formatAge } from '../../../../util/wording.js';
import { timeInWords } from '../../../../views/host-parts.js';
import { markup, type Content } from '../../../../views/markup.js';
import { table } from '../../../../views/parts.js';
import { link, type Call } from '../route.js';

export type Trouble = keyof TroubledDevices;

/** A device that needs a look. */
export interface AttentionRow extends Pick<HostRow, 'name' | 'zone'> {
  readonly why: string;
  readonly when: Content;
}

export const TROUBLES = { failing: 'Failing', silent: 'Silent' } as const;

export async function troubledRows({
  gateway,
  principal,
}: Call): Promise<Record<Trouble, AttentionRow[]>> {
  const now = gateway.clock();
  const { failing, silent } = await troubledDevices(gateway.history, principal, now);
  const row = ({ name, zone }: HostRow, why: string, time: number) => ({
    ...{ name, zone, why },
    when: timeInWords(time, formatAge(time, now)),
  });
  return {
    failing: failing.map((host) =>
      row(host, describeReason(host.failure_reason).cause, host.failure_time),
    ),
    silent: silent.map((host) => row(host, `It last called from ${host.client ?? ''}.`, host.seen)),
  };
}

/** There are none if the history is off or fails, since the list of devices works without it. */
export async function troubledIn(call: Call, zone: Name): Promise<Record<Trouble, AttentionRow[]>> {
  const inZone = (row: AttentionRow) => row.zone === zone;
  try {
    const { failing, silent } = await troubledRows(call);
    return { failing: failing.filter(inZone), silent: silent.filter(inZone) };
  } catch (error) {
    if (!hasCode(error, 'history-off', 'history-failed')) throw error;
    return { failing: [], silent: [] };
  }
}

/** A device outside `zones` has no page, so its link leads to its history. */
export function attentionTable(rows: readonly AttentionRow[], zones: readonly string[]): Content {
  const cells = rows.map(({ name, zone, why, when }) => {
    const hasPage = zone !== null && zones.includes(zone);
    const href = hasPage ? link('device', { zone, host: name }) : link('history', { name });
    return [markup`<a href="${href}">${name}</a>`, why, when];
  });
  return table('attention', ['Device', 'Why', 'When'], cells);
}
