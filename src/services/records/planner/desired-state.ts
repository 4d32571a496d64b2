import type { Name } from '../../../dns/name.js';
import type { Problem } from '../../../errors/gateway-error.js';
import { formatSome } from '../../../model/problem.js';
import type { RRsets } from '../../../model/rrsets.js';

/** What a goal and the checks have to say while a plan is made. */
export class Findings {
  readonly problems: Problem[] = [];
  /** RRsets that are not what the caller expected. */
  readonly outdated: Problem[] = [];
  readonly warnings: Problem[] = [];
  private readonly common = new Map<string, Name[]>();

  /** For a warning that may hold for thousands of names. `sumUp` gives it once. */
  warnOfMany(message: string, name: Name): void {
    const names = this.common.get(message);
    if (names) names.push(name);
    else this.common.set(message, [name]);
  }

  sumUp(): void {
    for (const [message, names] of this.common)
      this.warnings.push({ message: `${formatSome(names.sort())}: ${message}` });
  }
}

/**
 * What a change is to achieve. It is a function of what each name holds, so that the same goal gives
 * a new plan when a device or another writer has come between reading and writing.
 */
export interface DesiredState {
  /** What the name is to hold, if it holds this now. */
  at(name: Name, existing: RRsets, findings?: Findings): RRsets;
  /** The types that success vouches for even where they need no change. ANY is the whole name. */
  assertedTypes(name: Name): readonly number[];
}
