import type { Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import { valuesIn, type RRsets } from '../../model/rrsets.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { HostCache, UnacknowledgedUpdates } from './host-cache.js';
import { UNSEEN } from './planner/host-records.js';
import type { PlanRules } from './planner/plan.js';

/** What a warning for the operator is about. */
export interface Warning {
  readonly host: Name;
  readonly zone: Name;
  readonly removed?: readonly string[];
}

/** What the operations on hosts share. */
export interface DdnsContext extends PrimaryContext {
  readonly trackedTypes: readonly number[];
  readonly cache: HostCache;
  readonly unacknowledged: UnacknowledgedUpdates;
  readonly warn: (message: string, fields: Warning) => void;
}

/** The rules for planning a change now to a name that holds these records. */
export function planRules(context: DdnsContext, name: Name, records: RRsets): PlanRules {
  const { settings, stamps, clock, unacknowledged } = context;
  const { replace_rr: replaceTypes, refused_addresses: refusedRanges, record_ttl: ttl } = settings;
  const needsNewStamp = unacknowledged.has(name) || valuesIn(records, Type.TXT).includes(UNSEEN);
  return { stamps, replaceTypes, refusedRanges, ttl, now: clock(), needsNewStamp };
}
