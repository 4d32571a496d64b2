import { Type } from '../dns/record.js';
import type { HostKind } from '../model/host-kind.js';
import type { HostState } from '../model/stamps.js';
import type { ZoneTable } from './zone-table.js';

/** `life` puts the next to expire first, and `silent` those that most need a look. */
export type HostOrder = 'name' | 'name-reversed' | 'life' | 'newest' | 'address' | 'silent';

const SILENT_FIRST: readonly HostKind[] = [
  ...(['overdue', 'expiring', 'cleared'] as const),
  ...(['odd', 'active', 'static'] as const),
];
// Later than any time that a stamp can hold: its year has four digits.
const END_OF_TIME = 2 ** 48;

/** What a host is sorted by, before its name. Hosts that lack it come last. */
export function rankOf(
  order: HostOrder,
  table: ZoneTable,
  node: number,
  { state, kind }: { state: HostState; kind: HostKind },
): number | string {
  const time = state.status === 'static' ? undefined : state.stamp.time;
  switch (order) {
    case 'name':
    case 'name-reversed':
      return 0;
    case 'life':
      return state.status === 'active' ? state.updatedAt : END_OF_TIME;
    case 'newest':
      return -(time ?? -END_OF_TIME);
    case 'silent':
      return SILENT_FIRST.indexOf(kind) * END_OF_TIME + (time ?? 0);
    case 'address': {
      const [ipv4] = table.values(node, Type.A);
      if (ipv4) return `4${ipv4}`;
      const [ipv6] = table.values(node, Type.AAAA);
      return ipv6 ? `6${ipv6}` : 'none';
    }
  }
}
