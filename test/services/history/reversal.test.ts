import { expect, test } from 'vitest';
import { formatProblem } from '../../../src/model/problem.js';
import { Stamps } from '../../../src/model/stamps.js';
import { Findings } from '../../../src/services/records/planner/projected-zone.js';
import { Reversal } from '../../../src/services/records/planner/reversal.js';
import { contentOf, linesOf } from '../../support/model-zone.js';

const [ZONE, NAME] = ['z.test', 'x.z.test'];
const stamps = new Stamps({ update_txt: 'seen', delete_txt: 'gone', expire_after: 86_400 });
const stamp = (word, year) => `60 TXT "${word} ${year}-01-01T00:00:00Z"`;
const [OLD, LATER, NEW, GONE] = [
  stamp('seen', 2020),
  stamp('seen', 2025),
  stamp('seen', 2026),
  stamp('gone', 2021),
];
const [A1, A2, A3, A4] = [1, 2, 3, 4].map((last) => `60 A 192.0.2.${last}`);
const [NOTE, ALIAS] = ['60 TXT "note"', '60 CNAME y.z.test.'];

const zoneOf = (lines) =>
  contentOf(
    ZONE,
    lines.map((line) => `x ${line}`),
  );

/** Each change is `[before, after, flags]`, the oldest first. */
function revert(changes, present, skipChanged = false) {
  const reversal = new Reversal(stamps, { now: Date.parse('2026-01-01'), skipChanged });
  for (const [before, after, flags] of changes) {
    const change = { name: NAME, before: zoneOf(before).get(NAME), after: zoneOf(after).get(NAME) };
    reversal.add({ change, ...flags });
  }
  const [zone, findings] = [zoneOf(present), new Findings()];
  zone.set(NAME, reversal.at(NAME, zone.get(NAME), findings));
  return { lines: linesOf(ZONE, zone).map((line) => line.slice(2)), findings };
}

const [unsure, byDevice] = [{ isUncertain: true }, { isByDevice: true }];

// prettier-ignore
test.each([
  ['a chain of changes', [[[], [A1]], [[A1], [A2]]], [A2, NOTE], [NOTE], []],
  ['a swap of a CNAME', [[[ALIAS], [A1, NOTE]]], [A1, NOTE], [ALIAS], []],
  ['a later value', [[[A1], [A2]]], [A2, A3], [A2, A3], ['A']],
  ['a change in between', [[[A1], [A2]], [[A3], [A4]]], [A4], [A3], ['A']],
  ['an earlier change, behind one that is stuck', [[[A1], [A2]], [[A2], [A3]]], [A2], [A2], ['A']],
  ['a change that may not have been made', [[[A1], [A2]], [[A2], [A3], unsure]], [A2], [A1], []],
  ['a CNAME, if the address that replaced it stays', [[[ALIAS], [A1]]], [A2], [A2], ['A', 'CNAME']],
  ['an address, if a CNAME has come', [[[A1], []]], [ALIAS], [ALIAS], ['A']],
  ['an address that a device has taken', [[[], [A1]]], [A1, OLD], [A1, OLD], ['A']],
  ['a text beside a newer stamp', [[[OLD], [OLD, NOTE]]], [A1, LATER, NOTE], [A1, LATER], []],
  ['an expiry', [[[A1, OLD], [GONE]]], [GONE, NOTE], [A1, NOTE, NEW], []],
  ['an expiry of a name that is static now', [[[A1, OLD], [GONE]]], [], [], ['A', 'TXT']],
  ["a device's update", [[[A1], [A2], byDevice]], [A2, LATER], [A1, LATER], []],
  ["a device's first update", [[[A1], [A2, OLD], byDevice]], [A2, LATER], [A1], []],
])('taking back %s', (_, changes, present, expected, conflicts) => {
  const { lines, findings } = revert(changes, present);
  expect(lines).toEqual(expected);
  expect(findings.outdated.map((problem) => /^\S+ (\w+):/.exec(formatProblem(problem))[1]).sort()).toEqual(conflicts);
  expect(revert(changes, present, true)).toMatchObject({ lines, findings: { outdated: [], skipped: findings.outdated } });
});
