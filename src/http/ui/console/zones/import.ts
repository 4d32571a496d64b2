import type { Name } from '../../../../dns/name.js';
import { readZoneFile } from '../../../../dns/zone-file/reader.js';
import { GatewayError, hasCode } from '../../../../errors/gateway-error.js';
import { rrsetOf } from '../../../../model/rrsets.js';
import type { ApplyOptions, ZonePlan } from '../../../../services/records/apply.js';
import { ZoneSource } from '../../../../services/records/zone-source.js';
import { decodeTextFile } from '../../../../util/text-file.js';
import { countOf, formatCount } from '../../../../util/wording.js';
import { buttons, postForm } from '../../../../views/forms.js';
import { markup } from '../../../../views/markup.js';
import { card } from '../../../../views/parts.js';
import { describeProblem, formError, invalid, toFormError } from '../failure.js';
import type { Form } from '../form.js';
import { link, type Call, type Page, type Reply } from '../route.js';
import { describeChanges, planCards } from './import-plan.js';
import { chosenZone, zoneTab } from './zone-frame.js';

// Devices wait while a file is parsed, so these are far below the limits of `dyndns zone apply`.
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
  const { form, gateway, principal } = call;
  const step = form.text('step');
  if (step === 'edit') return importPage(call);
  const zone = await chosenZone(call);
  const text = sentText(form);
  try {
    const source = readSource(call, zone, text);
    const isAbsent = (name: Name, type: number) => !rrsetOf(source.content.get(name), type);
    const apply = (options: Partial<ApplyOptions>) =>
      gateway.records.apply(zone, source, {
        principal,
        devices: form.isChecked('devices'),
        ignores: form.isChecked('keep') ? isAbsent : undefined,
        ...options,
      });
    if (step === 'apply') {
      try {
        const plan = await apply({ exactly: form.text('plan'), force: form.isChecked('force') });
        return reportImport(plan, source);
      } catch (error) {
        form.failure = askAgain(error);
      }
    }
    const plan = await apply({ dryRun: true, force: true });
    return zoneTab(zone, 'import', { body: planCards(call, plan, text) });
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

/** The failure to show with a new plan. Throws any that a new plan does not help with. */
function askAgain(error: unknown): GatewayError {
  const outdated =
    'The zone was changed after you saw the plan, so nothing was imported. This is the new plan.';
  const needsForce = 'Nothing was imported. Mark this box to go on.';
  if (hasCode(error, 'outdated')) return formError(error.code, outdated);
  if (hasCode(error, 'needs-force')) return formError(error.code, needsForce, 'force');
  throw error;
}

function reportImport(plan: ZonePlan, source: ZoneSource): Reply {
  const { counts } = describeChanges(plan);
  const text = `Imported the file: ${countOf(counts['+'], 'record')} added, ${countOf(counts['-'], 'record')} deleted.`;
  const aboutFile = new Set(source.warnings);
  const warnings = plan.warnings.filter((warning) => !aboutFile.has(warning)).map(describeProblem);
  return { goTo: link('records', { zone: plan.zone }), flash: { text, warnings } };
}

function sentText(form: Form): string {
  return form.exact('file') || decodeTextFile(Buffer.from(form.exact('text')));
}

function isTooLarge(text: string): boolean {
  return Buffer.byteLength(text) > MAX_FILE_BYTES;
}

function readSource({ gateway }: Call, zone: Name, text: string): ZoneSource {
  if (text.trim() === '') throw invalid('Paste a zone file, or choose one.', 'text');
  if (isTooLarge(text)) throw invalid(TOO_LARGE, 'text');
  const options = { zone, defaultTtl: gateway.settings.record_ttl };
  return new ZoneSource(zone, function* () {
    let records = 0;
    for (const item of readZoneFile({ path: 'zone file', text }, options)) {
      // One short $GENERATE line can stand for a million records.
      if (item.kind === 'record' && ++records > MAX_RECORDS) throw invalid(TOO_LARGE, 'text');
      yield item;
    }
  });
}
