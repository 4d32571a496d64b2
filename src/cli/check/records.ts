import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { formatType } from '../../dns/record.js';
import { droppedValues } from '../../model/device-records.js';
import { collectRRsets } from '../../model/rrsets.js';
import { Stamps } from '../../model/stamps.js';
import type { Lookup } from '../../primary/lookup.js';
import type { Findings } from './findings.js';

/** The steps of `dyndns check` that hold a host's records against `require_rr` and `replace_rr`. */
export async function checkRecords(
  findings: Findings,
  { host, settings, lookup }: { host: Name; settings: Settings; lookup: Lookup },
): Promise<void> {
  const { require_rr: required, replace_rr: replaced } = settings;
  if (required !== undefined && (await lookup.read(host, [required])).answers.length === 0) {
    const message = `${host} has no ${formatType(required)} record, which require_rr asks for.`;
    findings.fail('rules', message, 'Create that record, or leave require_rr empty.');
  }
  if (replaced.length === 0) return;

  const own = [];
  for (const record of (await lookup.read(host, replaced)).answers)
    if (!(await lookup.mayBeSynthesised(record))) own.push(record);
  const before = collectRRsets(own, host, replaced);
  const dropped = droppedValues({ before, after: [] }, new Stamps(settings));
  if (dropped.length === 0) return;
  findings.warn(
    'rules',
    [`The next update of ${host} will remove:`, ...dropped].join('\n  '),
    'To keep such records, set replace_rr = A, AAAA.',
  );
}
