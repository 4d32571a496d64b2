import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatProblem } from '../../../src/model/problem.js';
import { Stamps } from '../../../src/model/stamps.js';
import { DesiredZone } from '../../../src/services/records/planner/desired-zone.js';
import { Edits } from '../../../src/services/records/planner/edits.js';
import { planChanges } from '../../../src/services/records/planner/plan.js';
import { ProjectedZone } from '../../../src/services/records/planner/projected-zone.js';
import { prepareUpdate } from '../../../src/services/records/planner/to-update.js';
import { randomZone } from '../../e2e/records-model.js';
import { applyUpdate, contentOf, linesOf } from '../../support/model-zone.js';
import { ADMIN, editOf } from '../../support/records.js';
import { seededRandom } from '../../support/zones.js';

const ZONE = 'z.test';
const settings = {
  update_txt: 'up',
  delete_txt: 'gone',
  expire_after: 0,
  record_ttl: 60,
  replace_rr: [],
};
const context = { settings, stamps: new Stamps(settings) };
const DEVICE = ['home 60 A 192.0.2.7', 'home 60 TXT "up 2026-06-01T12:00:00Z"'];
const START = [
  ...['@ 300 NS ns.z.test.', 'ns 300 A 192.0.2.53', 'www 300 A 192.0.2.1', 'a.b 300 TXT "deep"'],
  ...['alias 300 CNAME www.z.test.', 'sub 300 NS ns.invalid.', ...DEVICE],
].sort();

/** Plans a desired state, and sends its update to a zone in memory that has the lines `stored`. */
async function run(desired, names, { existing = START, stored = existing } = {}) {
  const projected = new ProjectedZone(ZONE, contentOf(ZONE, existing), desired, () => names);
  const { changes, findings } = await planChanges(context, projected, projected.names());
  const prepared = prepareUpdate([...projected.names()], { projected, desired, serial: 2 });
  const prerequisites = [...prepared.prerequisites, ...prepared.contextPrerequisites];
  const zone = contentOf(ZONE, stored);
  const applied = applyUpdate(zone, { prerequisites, changes: prepared.changes });
  const lines = linesOf(ZONE, zone);
  const difference = (sign, own, other) =>
    own.filter((line) => !other.includes(line)).map((line) => sign + line);
  return {
    ...{ changes, applied, lines, problems: findings.problems.map(formatProblem) },
    confirmed: applyUpdate(zone, { prerequisites: prepared.results, changes: [] }),
    diff: [...difference('-', stored, lines), ...difference('+', lines, stored)],
  };
}

function edit(lines, options = {}) {
  const edits = new Edits(
    context,
    lines.map((line) => editOf(ZONE, line)),
  );
  return run(edits, edits.names, options);
}

function apply(lines, { principal = ADMIN, existing = START } = {}) {
  const content = contentOf(ZONE, lines);
  const existingApex = () => contentOf(ZONE, existing).get(ZONE);
  const desired = new DesiredZone(context.stamps, {
    zone: ZONE,
    content,
    principal,
    children: [],
    existingApex,
  });
  return run(desired, [...content.names()], { existing });
}

describe('edits', () => {
  // prettier-ignore
  test.each([
    [['add www A 192.0.2.2'], ['+www 300 A 192.0.2.2']],
    [['add www A 192.0.2.1'], []],
    [['set new A 192.0.2.2'], ['+new 60 A 192.0.2.2']],
    [['set www A ttl=9 192.0.2.1'], ['-www 300 A 192.0.2.1', '+www 9 A 192.0.2.1']],
    [['delete www A 192.0.2.9'], []],
    [['add new A 192.0.2.2', 'delete new'], []],
    [['set www CNAME a.b.z.test.', 'delete www A'], ['-www 300 A 192.0.2.1', '+www 60 CNAME a.b.z.test.']],
    [['set home TXT note'], ['+home 60 TXT "note"']],
    [['delete home TXT'], []],
    [['set @ MX 1 mx.z.test.', 'set mx A 192.0.2.2'], ['+@ 60 MX 1 mx.z.test.', '+mx 60 A 192.0.2.2']],
  ])('%j changes %j', async (lines, diff) => {
    expect(await edit(lines)).toMatchObject({ problems: [], applied: true, confirmed: true, diff });
  });

  test.each([
    ['add www CNAME ns.z.test.', /a CNAME must be alone/],
    ['add alias TXT note', /a CNAME must be alone/],
    ['add alias CNAME ns.z.test.', /only one record/],
    ['set home A 192.0.2.2', /belongs to a device/],
    ['delete @ NS', /cannot be without NS/],
    ['delete ns A', /needs an address/],
    ['set @ MX 1 none.z.test.', /has no address/],
    ['set @ MX 1 alias.z.test.', /is an alias/],
    ['set x.sub A 192.0.2.2', /never be served/],
    ['set b NS ns.invalid.', /would hide the TXT record of a.b/],
    ['set *.w NS ns.invalid.', /wildcard cannot/],
    [`set www DS 1 13 1 ${'AB'.repeat(20)}`, /needs NS records/],
  ])('%s is refused', async (line, cause) => {
    expect((await edit([line])).problems).toEqual([expect.stringMatching(cause)]);
  });

  test.each([
    ['set www A 192.0.2.2', 'www 300 A 192.0.2.3', false],
    ['set www A 192.0.2.2', 'www 60 TXT "up 2026-06-01T12:00:00Z"', false],
    ['set new A 192.0.2.2', 'new 60 CNAME www.z.test.', false],
    ['set x.b A 192.0.2.2', 'b 60 NS ns.invalid.', false],
    ['set x.b A 192.0.2.2', 'b 60 DNAME elsewhere.invalid.', false],
    ['set www A 192.0.2.2', 'www 60 MX 1 ns.z.test.', true],
    ['set www A 192.0.2.2', 'other 60 A 192.0.2.3', true],
  ])('%s, after another writer has added %s, is applied: %s', async (line, added, applied) => {
    expect(await edit([line], { stored: [...START, added] })).toMatchObject({ applied });
  });
});

describe('a whole zone', () => {
  test('replaces all but devices, challenges, and the name servers if it has none', async () => {
    const challenge = '_acme-challenge 60 TXT "token"';
    const source = ['www 300 A 192.0.2.2', 'home 300 A 192.0.2.3'];
    expect((await apply(source, { existing: [...START, challenge] })).lines).toEqual([
      '@ 300 NS ns.z.test.',
      challenge,
      ...DEVICE,
      'ns 300 A 192.0.2.53',
      source[0],
    ]);
  });

  test("from an editor deletes only the editor's records", async () => {
    const principal = { role: 'editor', patterns: [`*.b.${ZONE}`] };
    expect((await apply([], { principal })).diff).toEqual(['-a.b 300 TXT "deep"']);
  });

  test('is reached from any other by one update, after which nothing is left to do', async () => {
    await fc.assert(
      fc.asyncProperty(fc.nat(), async (seed) => {
        const random = seededRandom(seed);
        const zone = () => linesOf(ZONE, contentOf(ZONE, randomZone(ZONE, random, 8)));
        const [existing, lines] = [zone(), zone()];
        expect(await apply(lines, { existing })).toMatchObject({
          problems: [],
          confirmed: true,
          lines,
        });
        expect((await apply(lines, { existing: lines })).changes).toEqual([]);
      }),
    );
  });
});
