import type { Name } from '../../../dns/name.js';
import type { Problem } from '../../../errors/gateway-error.js';
import { PackedChange } from '../../../model/change.js';
import { changedTypes } from '../../../model/rrsets.js';
import type { PrimaryContext } from '../../../primary/context.js';
import { Checks } from './checks.js';
import { Findings, type ProjectedZone } from './projected-zone.js';

/** The difference between a zone and a desired state. */
export interface Plan {
  readonly zone: Name;
  readonly changes: readonly PackedChange[];
  readonly warnings: readonly Problem[];
  /** Its ID in the history, or one for each of its steps, if it has changed anything and can be undone. */
  readonly event?: number | readonly number[] | undefined;
}

/** Works out and checks the changes at these names. It sends no query. */
export async function planChanges(
  context: Pick<PrimaryContext, 'settings' | 'stamps'>,
  projected: ProjectedZone,
  names: Iterable<Name>,
): Promise<{ changes: PackedChange[]; findings: Findings }> {
  const findings = new Findings();
  const checks = new Checks(context, projected, findings);
  const changes: PackedChange[] = [];
  for (const name of names) {
    if (checks.slice.isOver()) await checks.slice.next();
    const before = projected.existing.get(name);
    const after = projected.desired.at(name, before, findings);
    const types = changedTypes(before, after);
    if (types.length === 0) continue;
    await checks.checkName({ name, before, after });
    changes.push(new PackedChange({ name, before, after }, types.length));
  }
  await checks.checkNewCuts();
  await findings.summarize();
  return { changes, findings };
}
