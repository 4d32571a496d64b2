import { diffLines, rrsetChanges } from '../../../../model/change.js';
import { firstProblems } from '../../../../model/problem.js';
import type { ZonePlan } from '../../../../services/records/apply.js';
import type { Plan } from '../../../../services/records/planner/plan.js';
import { countOf } from '../../../../util/wording.js';
import { forEachYielding } from '../../../../util/yielding.js';
import { hiddenFields, postForm } from '../../../../views/forms.js';
import { diffTable, diffRows } from '../../../../views/history/event-parts.js';
import { markup, type Content } from '../../../../views/markup.js';
import { card, copyable, listOf, notice, warningsNotice } from '../../../../views/parts.js';
import { describeProblem } from '../failure.js';
import type { Call } from '../route.js';

// A plan that can be confirmed is shown in full. Of a larger one, only this much is.
const PREVIEW = { rows: 200, bytes: 2 ** 16 };

/** The plan as a diff, with its warnings and the form that confirms it. */
export async function planCards(call: Call, plan: ZonePlan, text: string): Promise<Content> {
  const { zone, changes, warnings, dangers, fitsOneMessage } = plan;
  const { form, gateway } = call;
  const { rows, summary, isCut } = await describeChanges(plan);
  const canApply = changes.length > 0 && fitsOneMessage;
  const repeated = hiddenFields({
    text,
    keep: form.text('keep'),
    devices: form.text('devices'),
    plan: canApply ? gateway.records.fingerprint(plan) : undefined,
  });
  const fields = [
    repeated,
    canApply &&
      dangers.length > 0 && [
        notice('fault', listOf(dangers.map(describeProblem))),
        form.checkbox({ name: 'force', label: 'I have checked this, and it is what I want' }),
      ],
    markup`<div class="buttons">
      ${canApply && markup`<button name="step" value="apply">Apply these changes</button>`}
      <button class="secondary" name="step" value="edit">Back to the file</button>
    </div>`,
  ];
  return [
    warningsNotice(
      firstProblems(warnings).map((warning) => `Warning: ${describeProblem(warning)}`),
    ),
    !fitsOneMessage &&
      card('Too large for the console', [
        markup`<p>The console makes all changes in one step, which holds about 1,000 RRsets. Import the file in parts and keep the other records, or run this on the server:</p>`,
        copyable(`dyndns zone apply ${zone} FILE`),
      ]),
    changes.length === 0
      ? notice('fine', 'The zone matches the file already. There is nothing to change.')
      : card(summary, [
          diffTable(rows),
          isCut && markup`<p class="hint">These are only the first ${rows.length}.</p>`,
        ]),
    postForm(call, fields, { uploads: true }),
  ];
}

export async function describeChanges({
  zone,
  changes,
  fitsOneMessage,
}: Plan & { fitsOneMessage: boolean }) {
  const counts = { '+': 0, '-': 0 };
  const rows: Content[][] = [];
  let bytes = 0;
  await forEachYielding(rrsetChanges(changes), (change) => {
    const isFull = !fitsOneMessage && (rows.length >= PREVIEW.rows || bytes > PREVIEW.bytes);
    if (!isFull) rows.push(...diffRows(zone, change));
    for (const { sign, data } of diffLines(change)) {
      counts[sign]++;
      bytes += data.length;
    }
  });
  return {
    rows,
    counts,
    summary: `${countOf(counts['+'], 'record')} to add, ${countOf(counts['-'], 'record')} to delete`,
    isCut: rows.length < counts['+'] + counts['-'],
  };
}
