import { formatName } from '../../dns/name.js';
import { formatRecordData } from '../../dns/record-data.js';
import { formatType } from '../../dns/record.js';
import { changeData, diffLines, rrsetChanges } from '../../model/change.js';
import { formatProblem } from '../../model/problem.js';
import type { Plan } from '../../services/records/planner/plan.js';
import { printLines } from '../common/output.js';

const COLOURS = { '+': '\x1b[32m', '-': '\x1b[31m' };
const PLAIN = '\x1b[0m';
// One very long name should not push all other lines to the right.
const MAX_NAME_COLUMN = 48;

/** Prints each deleted record with `-` and each added one with `+`. Returns a line that sums them up. */
export function printDiff(
  { zone, changes }: Plan,
  { dryRun }: { dryRun?: boolean | undefined },
): string {
  const { stdout } = process;
  const hasColours = stdout.isTTY && stdout.hasColors();
  const longest = changes.reduce((width, { name }) => Math.max(width, name.length + 1), 0);
  const width = Math.min(longest, MAX_NAME_COLUMN);
  const tally = { added: 0, changed: 0, deleted: 0 };
  function* lines() {
    for (const change of rrsetChanges(changes)) {
      const { name, type, before, after } = change;
      tally[before && after ? 'changed' : after ? 'added' : 'deleted']++;
      for (const { sign, ttl, data } of diffLines(change)) {
        const line = `${sign} ${formatName(name).padEnd(width)} ${String(ttl).padStart(6)}  ${formatType(type).padEnd(5)}  ${formatRecordData(type, data)}`;
        yield hasColours ? COLOURS[sign] + line + PLAIN : line;
      }
    }
  }
  printLines(lines());
  const parts = Object.entries(tally).filter(([, count]) => count > 0);
  if (parts.length === 0) return `${zone}: nothing to change.`;
  const counts = parts.map(([what, count], index) => {
    const noun = index > 0 ? '' : count === 1 ? ' RRset' : ' RRsets';
    return `${count}${noun} ${dryRun && index === 0 ? 'would be ' : ''}${what}`;
  });
  return `${zone}: ${counts.join(', ')}.${dryRun ? ' This was a dry run.' : ''}`;
}

/** A plan for `--json`. */
export function planData({ zone, changes, warnings, event }: Plan) {
  return {
    zone,
    changes: Array.from(rrsetChanges(changes), changeData),
    warnings: warnings.map(formatProblem),
    event,
  };
}

/** Says on a terminal how to take the changes back. */
export function printUndoHint(plans: readonly Plan[]): void {
  const ids = plans.flatMap(({ event }) => event ?? []);
  if (ids.length > 0 && process.stderr.isTTY)
    console.error(`To undo it: dyndns undo ${ids.join(' ')}`);
}
