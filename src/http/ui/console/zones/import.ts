import type { Name } from '../../../../dns/name.js';
import { readZoneFile } from '../../../../dns/zone-file/reader.js';
import { GatewayError, hasCode } from '../../../../errors/gateway-error.js';
import { firstProblems } from '../../../../model/problem.js';
import type { ZonePlan } from '../../../../services/records/apply.js';
import type { ZoneSource } from '../../../../services/records/zone-source.js';
import { decodeTextFile } from '../../../../util/text-file.js';
import { countOf, formatCount } from '../../../../util/wording.js';
import { buttons, postForm } from '../../../../views/forms.js';
import { markup } from '../../../../views/markup.js';
import { card } from '../../../../views/parts.js';
import { describeProblem, formError, invalid, toFormError } from '../failure.js';
import type { Form } from '../form.js';
import { link, undoLink, type Call, type Page, type Reply } from '../route.js';
import { describeChanges, planCards } from './import-plan.js';
import { chosenZone, zoneTab } from './zone-frame.js';

// The file travels with each form, and one import changes only about 1,000 RRsets.
const MAX_FILE_BYTES = 2 * 2 ** 20;
const MAX_RECORDS = 50_000;
const LIMITS = `${MAX_FILE_BYTES / 2 ** 20} MiB and ${formatCount(MAX_RECORDS)} records`;
const TOO_LARGE = `The console takes a zone file of up to ${LIMITS}. For a larger one, use dyndns zone apply.`;

// UTF-16, or a browser's line ends, can double a file. The box may be full beside it.
export const IMPORT_LIMIT = { bytes: 4 * MAX_FILE_BYTES, message: TOO_LARGE };

export async function importPage(call: Call): Promise<Page> {
  const { form, principal } = call;
  const zone = await chosenZone(call);
  const text = sentText(form);
  const scope = principal.role === 'admin' ? 'the zone' : 'your names in the zone';
  const fields = [
    markup`<p>This makes ${scope} match a zone file. You see the changes before they are made. The addresses of devices stay as they are.</p>`,
    form.textarea({
      name: 'text',
      label: 'Paste the zone file',
      rows: 10,
      value: isTooLarge(text) ? '' : text,
      placeholder: 'www  3600  IN  A   192.0.2.1\n@    3600  IN  MX  10 mail',
    }),
    form.file({
      name: 'file',
      label: 'Or upload it',
      hint: `Up to ${LIMITS}. A file replaces the text above.`,
    }),
    form.checkbox({
      name: 'keep',
      label: 'Keep the records that are not in the file',
      hint: 'Without this, they are deleted. Records with a name and type that the file has are always replaced.',
    }),
    form.checkbox({
      name: 'devices',
      label: 'Restore devices',
      hint: 'If the file is an export, this adds back the devices that the zone has lost.',
    }),
    buttons('Show the changes'),
  ];
  return zoneTab(zone, 'import', {
    body: card(undefined, postForm(call, fields, { uploads: true })),
  });
}

/** Shows the plan, or makes the one that was shown. The file travels with the form: nothing is stored. */
export async function importFile(call: Call): Promise<Reply> {
  const { form, gateway } = call;
  if (form.text('step') === 'edit') return importPage(call);
  const zone = await chosenZone(call);
  const text = sentText(form);
  if (text.trim() === '') throw invalid('Paste a zone file, or choose one.', 'text');
  if (isTooLarge(text)) throw invalid(TOO_LARGE, 'text');
  const reader = () =>
    readZoneFile({ path: 'zone file', text }, { zone, defaultTtl: gateway.settings.record_ttl });
  try {
    return await gateway.records.withSource({ zone, reader, maxRecords: MAX_RECORDS }, (source) =>
      applyOrPreview(call, { zone, source, text }),
    );
  } catch (error) {
    const failure = toFormError(error, 'text');
    if (failure.kind) throw failure;
    const problems = (failure.problems ?? []).map((each) => ({
      ...each,
      field: each.field && 'text',
    }));
    throw new GatewayError(failure.code, failure.message, { problems });
  }
}

async function applyOrPreview(
  call: Call,
  { zone, source, text }: { zone: Name; source: ZoneSource; text: string },
): Promise<Reply> {
  const { form, gateway, principal } = call;
  const options = { principal, devices: form.isChecked('devices'), keep: form.isChecked('keep') };
  if (form.text('step') === 'apply') {
    try {
      const confirmed = { ...options, exactly: form.text('plan'), force: form.isChecked('force') };
      return await reportImport(await gateway.records.apply(zone, source, confirmed), source);
    } catch (error) {
      form.failure = askAgain(error);
    }
  }
  const plan = await gateway.records.apply(zone, source, { ...options, dryRun: true, force: true });
  return zoneTab(zone, 'import', { body: await planCards(call, plan, text) });
}

/** The failure to show with a new plan. Throws any that a new plan does not help with. */
function askAgain(error: unknown): GatewayError {
  const outdated =
    'The zone was changed after you saw the plan, so nothing was imported. This is the new plan.';
  const needsForce = 'Nothing was imported. Mark this box to go on.';
  if (hasCode(error, 'outdated')) return formError(error.code, outdated);
  if (hasCode(error, 'needs-force')) return formError(error.code, needsForce, 'force');
  throw error;
}

async function reportImport(plan: ZonePlan, source: ZoneSource): Promise<Reply> {
  const { counts } = await describeChanges(plan);
  const text = `Imported the file: ${countOf(counts['+'], 'record')} added, ${countOf(counts['-'], 'record')} deleted.`;
  // The file's own warnings come first, and were shown with the plan.
  const warnings = firstProblems(plan.warnings.slice(source.warnings.length)).map(describeProblem);
  return {
    goTo: link('records', { zone: plan.zone }),
    flash: { text, warnings, undo: undoLink([plan]) },
  };
}

function sentText(form: Form): string {
  return form.exact('file') || decodeTextFile(Buffer.from(form.exact('text')));
}

function isTooLarge(text: string): boolean {
  return Buffer.byteLength(text) > MAX_FILE_BYTES;
}
