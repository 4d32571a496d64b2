import { dirname, isAbsolute, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { withGateway } from '../../app/with-gateway.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { parseType } from '../../dns/record.js';
import { MAX_ZONE_FILE_SIZE, readZoneFile } from '../../dns/zone-file/reader.js';
import { usageError } from '../../errors/gateway-error.js';
import { globMatcher, toAsciiPattern } from '../../mirror/search.js';
import { systemPrincipal } from '../../model/principal.js';
import { formatProblem, isRecordError } from '../../model/problem.js';
import type { Progress, ZonePlan } from '../../services/records/apply.js';
import type { Records } from '../../services/records/records.js';
import { ZoneSource } from '../../services/records/zone-source.js';
import { readStandardInput, readTextFile } from '../../util/text-file.js';
import { parseZoneArgument } from '../common/arguments.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult, printWarnings, ProgressLine } from '../common/output.js';
import { planData, printDiff, printUndoHint } from './diff.js';

export const EXIT_DIFFERS = 3;

export type ApplyFlags = GlobalOptions & {
  readonly dryRun?: boolean;
  readonly exitCode?: boolean;
  readonly force?: boolean;
  readonly devices?: boolean;
  readonly ignore?: readonly string[];
};

/** `dyndns zone apply ZONE FILE`. Returns the exit code. */
export async function applyFile(
  zoneText: string,
  file: string,
  flags: ApplyFlags,
): Promise<number> {
  const settings = readSettings(flags);
  const zone = parseZoneArgument(zoneText);
  checkFlags(flags);
  limitGarbage();
  const source = await readSourceFile(zone, file, settings);
  const plan = await withGateway(settings, ({ records }) =>
    applyAndShow(records, { zone, source }, flags),
  );
  if (flags.json) printResult(flags, { ...zonePlanData(plan), dry_run: flags.dryRun ?? false }, '');
  return flags.exitCode && plan.changes.length > 0 ? EXIT_DIFFERS : 0;
}

/** V8 would let garbage reach three times the live data, which is much for a million records. */
export function limitGarbage(): void {
  setFlagsFromString('--heap-growing-percent=35');
}

export function checkFlags({ exitCode, dryRun, ignore = [] }: ApplyFlags): void {
  if (exitCode && !dryRun) throw usageError('--exit-code needs --dry-run.');
  ignore.forEach(parseIgnore);
}

/** Applies a source to a zone. Unless the output is JSON, it prints the plan first and the outcome last. */
export async function applyAndShow(
  records: Records,
  { zone, source }: { zone: Name; source: ZoneSource },
  flags: ApplyFlags,
): Promise<ZonePlan> {
  const { dryRun, json } = flags;
  const progress = new ProgressLine(process.stderr);
  let outcome = '';
  let warned = 0;
  const plan = await records
    .apply(zone, source, {
      ...desiredZoneOptions(zone, flags),
      dryRun,
      // A check for drift reports a difference however large it is.
      force: flags.force ?? flags.exitCode,
      onProgress: (state) => progress.show(formatProgress(zone, state)),
      onPlan(planned) {
        progress.clear();
        if (json) return;
        outcome = printDiff(planned, { dryRun });
        printWarnings(planned.warnings);
        warned = planned.warnings.length;
      },
    })
    .finally(() => progress.clear());
  if (json) return plan;
  printWarnings(plan.warnings.slice(warned));
  console.log(outcome);
  printUndoHint([plan]);
  if (dryRun && !plan.atomic)
    console.log('This change needs several updates. If it is interrupted, run it again to finish.');
  return plan;
}

export function desiredZoneOptions(zone: Name, { devices, ignore = [] }: ApplyFlags) {
  return { principal: systemPrincipal(), devices, ignores: ignoreRule(zone, ignore) };
}

export function zonePlanData(plan: ZonePlan) {
  return { ...planData(plan), atomic: plan.atomic, needs_force: plan.dangers.map(formatProblem) };
}

function formatProgress(zone: Name, progress: Progress): string {
  return progress.step === 'reading'
    ? `Reading ${zone}: ${progress.records} records`
    : `Changing ${zone}: ${progress.names} of ${progress.total} names`;
}

/** A pattern is matched against the full name, and against the name without the zone. */
function ignoreRule(zone: Name, patterns: readonly string[]) {
  const rules = patterns.map(parseIgnore);
  if (rules.length === 0) return undefined;
  return (name: Name, type: number) => {
    const relative = name === zone ? '@' : name.slice(0, -zone.length - 1);
    return rules.some(
      (rule) => (rule.type ?? type) === type && (rule.matches(name) || rule.matches(relative)),
    );
  };
}

function parseIgnore(text: string) {
  const [pattern = '', typeText, ...rest] = text.split(':');
  const type = typeText === undefined ? undefined : parseType(typeText);
  if (pattern === '' || rest.length > 0 || (typeText !== undefined && type === undefined))
    throw usageError("--ignore takes NAME or NAME:TYPE, such as '*.lab' or 'www:TXT'.");
  return { type, matches: globMatcher(toAsciiPattern(pattern.replace(/\.$/, ''))) };
}

/** Reads a zone file, or standard input for `-`, with the files that it includes. */
async function readSourceFile(
  zone: Name,
  file: string,
  { record_ttl }: Settings,
): Promise<ZoneSource> {
  const limit = { maxBytes: MAX_ZONE_FILE_SIZE };
  const source =
    file === '-'
      ? { path: 'standard input', text: await readStandardInput(limit) }
      : { path: file, text: readTextFile(file, limit) };
  const include = (named: string, from: string) => {
    const path = isAbsolute(named) ? named : join(dirname(from), named);
    return { path, text: readTextFile(path, limit) };
  };
  try {
    return await ZoneSource.read(zone, () =>
      readZoneFile(source, { zone, defaultTtl: record_ttl, include }),
    );
  } catch (error) {
    if (!isRecordError(error)) throw error;
    throw usageError(`${error.message}\nNothing was changed.`);
  }
}
