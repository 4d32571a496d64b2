import { withGateway } from '../../app/with-gateway.js';
import { sentenceOf, shown } from '../../dns/bad-record.js';
import { parentOf, type Name } from '../../dns/name.js';
import { parseTtl, Type, type Bytes } from '../../dns/record.js';
import { failedError, hasCode, usageError } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import type { Edit } from '../../services/records/planner/edits.js';
import { editWithPointers } from '../../services/records/ptr-records.js';
import {
  parseTypedName,
  parseTypedType,
  parseTypedValue,
} from '../../services/records/user-input.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { describeFailure } from '../common/failure.js';
import { printResult, printWarnings } from '../common/output.js';
import { planData, printDiff, printUndoHint } from './diff.js';

type EditOptions = GlobalOptions & {
  readonly ttl?: string;
  readonly zone?: string;
  readonly ptr?: boolean;
  readonly dryRun?: boolean;
};

/** `dyndns record add`, `set` and `delete` */
export async function editRecords(
  action: 'add' | 'set' | 'delete',
  nameText: string,
  typeText: string | undefined,
  data: readonly string[],
  options: EditOptions,
): Promise<void> {
  const settings = readSettings(options);
  const { ttl: ttlText, dryRun = false } = options;
  const chosen = options.zone === undefined ? undefined : parseZoneArgument(options.zone);
  const origin = chosen ?? settings.default_zone;
  const name = parseTypedName(nameText, origin);
  const type = typeText === undefined ? undefined : parseTypedType(typeText);
  const ttl = ttlText === undefined ? undefined : parseTtl(ttlText);

  const plans = await withGateway(settings, async ({ records }) => {
    // A zone's DS record is in its parent.
    const zone =
      chosen ??
      (await records
        .zoneHolding(type === Type.DS ? parentOf(name) : name)
        .catch((error: unknown) => {
          throw withHint(error, nameText, origin);
        }));
    const values = type === undefined ? [] : parseValues(type, data, origin ?? zone);
    const edit: Edit =
      action === 'delete' || type === undefined
        ? { name, type, action: 'delete', values: values.length > 0 ? values : undefined }
        : { name, type, action, ttl, values };
    const editOptions = { principal: systemPrincipal(), dryRun };
    return options.ptr
      ? editWithPointers(records, { zone, edits: [edit] }, editOptions)
      : [await records.edit(zone, [edit], editOptions)];
  });
  if (options.json) {
    printResult(options, { dry_run: dryRun, zones: plans.map(planData) }, '');
    return;
  }
  for (const plan of plans) {
    console.log(printDiff(plan, { dryRun }));
    printWarnings(plan.warnings);
  }
  printUndoHint(plans);
  if (action === 'delete' && plans.every(({ changes }) => changes.length === 0))
    printWarnings([{ name, type, message: 'There is no such record. See dyndns record list.' }]);
}

function withHint(error: unknown, typed: string, origin: Name | undefined): unknown {
  const isForeign = hasCode(error, 'no-such-zone');
  if (!isForeign || origin === undefined || !/\.[^.]+$/.test(typed)) return error;
  const hint = `A name with a dot in it is complete. Did you mean ${typed}.${origin}?`;
  return failedError(`${describeFailure(error).message}\n${hint}`);
}

function parseValues(type: number, texts: readonly string[], origin: Name): Bytes[] {
  const parse = (text: string) => parseTypedValue(type, text, origin);
  try {
    return texts.map(parse);
  } catch (error) {
    if (!hasCode(error, 'bad-record') || texts.length < 2) throw error;
    const hint = `Each argument is one value, so put quotes around one with spaces: ${shown(texts.join(' '))}`;
    throw usageError(`${sentenceOf(error)}\n${hint}`);
  }
}
