import type { Name } from '../../../dns/name.js';
import type { Problem } from '../../../errors/gateway-error.js';
import { formatSome } from '../../../model/problem.js';
import type { RRsets } from '../../../model/rrsets.js';
import { sortYielding, ascending } from '../../../util/yielding.js';

/** The problems and warnings that come up while a plan is made. */
export class Findings {
  readonly problems: Problem[] = [];
  /** RRsets that are not what the caller expected. */
  readonly outdated: Problem[] = [];
  readonly warnings: Problem[] = [];
  private readonly common = new Map<string, Name[]>();

  /** For a warning that may hold for thousands of names. `summarize` adds it once. */
  warnOfMany(message: string, name: Name): void {
    const names = this.common.get(message);
    if (names) names.push(name);
    else this.common.set(message, [name]);
  }

  async summarize(): Promise<void> {
    for (const [message, names] of this.common)
      this.warnings.push({
        message: `${formatSome(await sortYielding(names, ascending))}: ${message}`,
      });
  }
}

/**
 * What a change is to achieve. It is a function of what each name holds, so that it can be
 * planned again when a device or another writer has come between reading and writing.
 */
export interface DesiredState {
  /** The records that the name should have, given those that it has. */
  at(name: Name, existing: RRsets, findings?: Findings): RRsets;
  /** The types that get a prerequisite even if they need no change. ANY is the whole name. */
  assertedTypes(name: Name): readonly number[];
}
