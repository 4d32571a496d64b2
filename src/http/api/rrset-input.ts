import { formatName, ROOT, type Name } from '../../dns/name.js';
import { parseRecordData } from '../../dns/record-data.js';
import { formatType, Type, type Bytes } from '../../dns/record.js';
import { invalidError, type GatewayError } from '../../errors/gateway-error.js';
import { distinct } from '../../model/rrsets.js';
import type { Edit } from '../../services/records/planner/edits.js';
import { mapYielding } from '../../util/yielding.js';
import { about, ChangeType, NewRecord, parse, Patch, RRsetContents, RRsetKey } from './requests.js';

const OnlyRecords = RRsetContents.pick({ records: true });

/** One entry of a request's `rrsets`. Each error names it. */
export class RRsetInput {
  readonly name: Name;
  readonly type: number;
  readonly subject: string;

  constructor(
    readonly entry: unknown,
    index: number,
  ) {
    ({ name: this.name, type: this.type } = parse(RRsetKey, entry, `rrsets[${index}]`));
    this.subject = `RRset ${formatName(this.name)} IN ${formatType(this.type)}`;
  }

  async values(records: readonly unknown[] | undefined): Promise<Bytes[]> {
    const { type, subject } = this;
    const values = await mapYielding(records ?? this.missing('records'), (record) => {
      const { content } = parse(NewRecord, record, `A record of ${subject}`);
      return about(subject, () => parseRecordData(type, content, { origin: ROOT, strict: true }));
    });
    if (distinct(type, values).length < values.length)
      throw this.error('Duplicate record in RRset.');
    return values;
  }

  missing(key: string): never {
    throw this.error(`Key '${key}' not present.`);
  }

  error(message: string): GatewayError {
    return invalidError(`${this.subject}: ${message}`);
  }
}

/** The edits that a PATCH stands for. */
export function readEdits(body: unknown): Promise<Edit[]> {
  const replaced = new Set<string>();
  return mapYielding(parse(Patch, body).rrsets, async (entry, index) => {
    const rrset = new RRsetInput(entry, index);
    const edit = await toEdit(rrset);
    if (edit.action !== 'set') return edit;
    // The second would drop the records of the first.
    if (replaced.has(rrset.subject)) throw rrset.error('Duplicate RRset with changetype REPLACE.');
    replaced.add(rrset.subject);
    return edit;
  });
}

async function toEdit(rrset: RRsetInput): Promise<Edit> {
  const { name, type, entry, subject } = rrset;
  const { changetype } = parse(ChangeType, entry, subject);
  const single = (records: unknown[] | undefined) => {
    if (records?.length === 1) return rrset.values(records);
    throw rrset.error(`${changetype} takes exactly one record.`);
  };
  if (changetype === 'DELETE')
    return { action: 'delete', name, type: type === Type.ANY ? undefined : type };
  if (changetype === 'PRUNE') {
    const values = await single(parse(OnlyRecords, entry, subject).records);
    return { action: 'delete', name, type, values };
  }
  const { ttl, records, comments } = parse(RRsetContents, entry, subject);
  if (changetype === 'EXTEND')
    return { action: 'add', name, type, ttl, values: await single(records) };
  // It replaces only the comments, with none.
  if (comments && !records) return { action: 'add', name, type, values: [] };
  const values = await rrset.values(records);
  return { action: 'set', name, type, values, ttl: ttl ?? rrset.missing('ttl') };
}
