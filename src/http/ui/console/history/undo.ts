import { hash } from 'node:crypto';
import { hasCode } from '../../../../errors/gateway-error.js';
import { firstProblems } from '../../../../model/problem.js';
import { parseEventId, parseSince } from '../../../../services/history/filter.js';
import type { UndoPlan, UndoScope } from '../../../../services/history/undo.js';
import { historyOff } from '../../../../store/location.js';
import { countOf } from '../../../../util/wording.js';
import { buttons, hiddenFields, htmlForm, postForm, textField } from '../../../../views/forms.js';
import { diffTable, shownTime } from '../../../../views/history/event-parts.js';
import { describeEvent } from '../../../../views/history/event-text.js';
import { markup, type Content } from '../../../../views/markup.js';
import {
  backLink,
  card,
  heading,
  listOf,
  notice,
  warningsNotice,
} from '../../../../views/parts.js';
import { describeProblem, formError, toFormError } from '../failure.js';
import { link, undoLink, type Call, type Page, type Reply } from '../route.js';
import { describeChanges } from '../zones/import-plan.js';
import { chosenZone } from '../zones/zone-frame.js';

/** The preview. Its link has some events' IDs, or a zone and perhaps a time. */
export async function undoPage(call: Call): Promise<Page> {
  const { query, gateway, principal } = call;
  if (!gateway.history.isOn) throw historyOff(gateway.settings);
  const zone = query.has('id') ? undefined : await chosenZone(call);
  const back = link('history', { zone });
  const page = (title: string, body: Content): Page => ({
    title,
    section: 'history',
    isWide: true,
    heading: heading(backLink('History', back), title),
    body,
  });
  const timeForm =
    zone &&
    card(undefined, [
      markup`<p>This undoes all changes of records in <strong>${zone}</strong> since a time. Devices keep their addresses, and the logins of removed devices do not come back. You see the changes before they are made.</p>`,
      htmlForm('fields', { action: 'undo' }, [
        hiddenFields({ zone }),
        textField({
          name: 'since',
          label: 'Go back to: 2h, 3d, or a time in UTC such as 2026-03-01 14:00',
          value: query.get('since') ?? undefined,
          required: true,
        }),
        markup`<button class="secondary">Show the changes</button>`,
      ]),
    ]);
  const title = zone ? 'Go back in time' : 'Undo this change?';
  if (zone && !query.get('since')) return page(title, timeForm);

  let scope: UndoScope;
  try {
    scope = await chosenScope(call);
  } catch (error) {
    if (!zone || !hasCode(error, 'bad-argument')) throw error;
    call.form.failure = toFormError(error);
    return page(title, timeForm);
  }
  const plans = await gateway.undo.run(scope, { principal, dryRun: true, skipChanged: true });
  const skipped = plans.flatMap((plan) => plan.skipped);
  const hasChanges = plans.some(({ changes }) => changes.length > 0);

  // What is confirmed is what was shown: not a later time, later events, or other conflicts.
  const shown = hiddenFields({
    since: 'since' in scope ? new Date(scope.since).toISOString() : undefined,
    plan: fingerprintOf(plans),
  });
  return page(title, [
    timeForm,
    'since' in scope
      ? markup`<p>${countOf(plans[0]?.undoes.length ?? 0, 'event')} since ${shownTime(scope.since)} UTC.</p>`
      : await Promise.all([...new Set(scope.ids)].map((id) => undoneEvent(call, id))),
    skipped.length > 0 &&
      notice('caution', [
        markup`<span class="message"><strong>These cannot be undone, and stay as they are:</strong></span>`,
        listOf(skipped.map(describeProblem)),
      ]),
    warningsNotice(firstProblems(plans.flatMap((plan) => plan.warnings)).map(describeProblem)),
    await Promise.all(plans.map((plan) => planCard(plan, plans.length > 1))),
    hasChanges
      ? postForm(call, [shown, buttons(skipped.length > 0 ? 'Undo the rest' : 'Undo', back)])
      : notice('plain', 'There is nothing to undo.'),
  ]);
}

export async function undo(call: Call): Promise<Reply> {
  const { gateway, principal, form } = call;
  const scope = await chosenScope(call);
  const preview = await gateway.undo.run(scope, { principal, dryRun: true, skipChanged: true });
  if (form.text('plan') !== fingerprintOf(preview))
    throw formError(
      'outdated',
      'The records were changed after you saw the plan, so nothing was undone. This is the new plan.',
    );

  const upTo = preview[0]?.undoes.at(-1);
  const skipChanged = preview.some(({ skipped }) => skipped.length > 0);
  const plans = await gateway.undo.run('zone' in scope ? { ...scope, upTo } : scope, {
    principal,
    skipChanged,
  });
  const count = plans
    .flatMap(({ changes }) => changes)
    .reduce((sum, { rrsetCount }) => sum + rrsetCount, 0);
  const warnings = firstProblems(plans.flatMap((plan) => [...plan.skipped, ...plan.warnings])).map(
    describeProblem,
  );
  const flash = {
    text: `Undone: ${countOf(count, 'RRset')} put back.`,
    warnings,
    undo: undoLink(plans),
  };
  return { goTo: link('history', { zone: plans[0]?.zone }), flash };
}

async function undoneEvent({ gateway, principal }: Call, id: number): Promise<Content> {
  const event = await gateway.history.event(id, { principal, changesEach: 0 });
  const { time, actor, action } = event;
  return [
    markup`<p><a href="${link('event', { id: String(id) })}">Event ${id}</a>, at ${shownTime(time)} UTC${!!actor && ` by ${actor}`}: ${describeEvent(event)}</p>`,
    action === 'removal' &&
      notice(
        'caution',
        "The device's records come back, but its login does not. To let it update again, give it a new account or key.",
      ),
  ];
}

async function chosenScope(call: Call): Promise<UndoScope> {
  const { query, form, gateway } = call;
  if (query.has('id')) return { ids: (query.get('id') ?? '').split(',').map(parseEventId) };
  const since = form.text('since') || (query.get('since') ?? '');
  return { zone: await chosenZone(call), since: parseSince(since, gateway.clock()) };
}

/** An undo's values come from its events, so the events and the names show whether the plan is another. */
function fingerprintOf(plans: readonly UndoPlan[]): string {
  const outline = plans.map(({ undoes, changes, skipped }) => [
    undoes,
    changes.map(({ name }) => name),
    skipped.map(describeProblem),
  ]);
  return hash('sha256', JSON.stringify(outline), 'base64url');
}

async function planCard(plan: UndoPlan, namesZone: boolean): Promise<Content> {
  const { rows, summary, isCut } = await describeChanges({ ...plan, fitsOneMessage: false });
  return (
    rows.length > 0 &&
    card(namesZone ? `${plan.zone}: ${summary}` : summary, [
      diffTable(rows),
      isCut && markup`<p class="hint">These are only the first ${rows.length}.</p>`,
    ])
  );
}
