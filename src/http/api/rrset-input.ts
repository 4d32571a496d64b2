import { badRecord, sentenceOf, shown } from '../../dns/bad-record.js';
import { formatName, parseName, ROOT, type Name } from '../../dns/name.js';
import { parseRecordData } from '../../dns/record-data.js';
import { formatType, parseType, Type, type Bytes } from '../../dns/record.js';
import { parseTtl } from '../../dns/ttl.js';
import { hasCode } from '../../errors/gateway-error.js';
import { distinct } from '../../model/rrsets.js';
import type { Edit } from '../../services/records/planner/edits.js';
import { JsonFields } from './json-fields.js';

const POWERDNS_TYPES = ['ALIAS', 'LUA'];
// As in PowerDNS. Any other character is most often a tool's slip, as in `@.example.org.`.
const WRITABLE_NAME = /^(?:\*\.)?[\w/.-]*$/;

/** A name as the API takes it: in full, with its final dot. */
export function parseFullName(text: string): Name {
  if (text.endsWith('.')) return parseName(text, ROOT);
  throw badRecord(`the name ${shown(text)} is not canonical: it must end in a dot`);
}

export function parseTypeName(text: string): number {
  const type = parseType(text);
  if (type !== undefined) return type;
  if (!POWERDNS_TYPES.includes(text.toUpperCase()))
    throw badRecord(`${shown(text)} is an unknown type`);
  throw badRecord(`${text} is a type of PowerDNS only, which a DNS update cannot hold`);
}

/** One entry of a request's `rrsets`. Each error names it. */
export class RRsetInput {
  readonly name: Name;
  readonly type: number;
  readonly fields: JsonFields;

  constructor(value: unknown, index: number) {
    const fields = (this.fields = new JsonFields(value, `rrsets[${index}]`));
    this.name = this.parsed(parseFullName, fields.string('name') ?? fields.missing('name'));
    this.type = this.parsed(parseTypeName, fields.string('type') ?? fields.missing('type'));
    fields.subject = `RRset ${formatName(this.name)} IN ${formatType(this.type)}`;
  }

  ttl(): number | undefined {
    const ttl = this.fields.any('ttl');
    if (ttl === undefined) return undefined;
    const text = typeof ttl === 'number' || typeof ttl === 'string' ? String(ttl) : '';
    if (/^\d+$/.test(text)) return this.parsed(parseTtl, text);
    throw this.fields.refuse("Key 'ttl' must be a whole number of seconds, 0 or more.");
  }

  /** The values to write. Without `records` there is no list, which differs from an empty one. */
  newValues(): Bytes[] | undefined {
    const { fields } = this;
    if (!WRITABLE_NAME.test(fields.string('name') ?? ''))
      throw fields.refuse(
        'The name contains unsupported characters. Use letters, digits, _, - and /, and * only as the first label.',
      );
    if (fields.list('comments')?.length)
      throw fields.refuse('A DNS update cannot hold comments. Leave them out.');
    return this.values();
  }

  values(): Bytes[] | undefined {
    const { fields, type } = this;
    const values = fields.list('records')?.map((record) => this.value(record));
    if (values && distinct(type, values).length < values.length)
      throw fields.refuse('Duplicate record in RRset.');
    return values;
  }

  private value(entry: unknown): Bytes {
    const record = new JsonFields(entry, `A record of ${this.fields.subject}`);
    if (record.flag('disabled'))
      throw record.refuse('A DNS update cannot hold a disabled record. Delete it instead.');
    if (record.flag('set-ptr'))
      throw record.refuse('set-ptr is not supported. Set the PTR record in its own zone.');
    return this.parsed(
      (text) => parseRecordData(this.type, text, { origin: ROOT, strict: true }),
      record.string('content') ?? record.missing('content'),
    );
  }

  private parsed<T>(parse: (text: string) => T, text: string): T {
    try {
      return parse(text);
    } catch (error) {
      throw hasCode(error, 'bad-record') ? this.fields.refuse(sentenceOf(error)) : error;
    }
  }
}

/** The edits that a PATCH stands for. */
export function readEdits(body: JsonFields): Edit[] {
  const replaced = new Set<string>();
  return (body.list('rrsets') ?? body.missing('rrsets')).map((value, index) => {
    const rrset = new RRsetInput(value, index);
    const edit = toEdit(rrset);
    const { fields } = rrset;
    if (edit.action !== 'set') return edit;
    // The second would drop the records of the first.
    if (replaced.has(fields.subject))
      throw fields.refuse('Duplicate RRset with changetype REPLACE.');
    replaced.add(fields.subject);
    return edit;
  });
}

function toEdit(rrset: RRsetInput): Edit {
  const { name, type, fields } = rrset;
  const changetype = (fields.string('changetype') ?? fields.missing('changetype')).toUpperCase();
  const single = (values: Bytes[] | undefined) => {
    if (values?.length === 1) return values;
    throw fields.refuse(`${changetype} takes exactly one record.`);
  };
  switch (changetype) {
    case 'DELETE':
      return { action: 'delete', name, type: type === Type.ANY ? undefined : type };
    case 'PRUNE':
      return { action: 'delete', name, type, values: single(rrset.values()) };
    case 'EXTEND':
      return { action: 'add', name, type, ttl: rrset.ttl(), values: single(rrset.newValues()) };
    case 'REPLACE': {
      const values = rrset.newValues();
      if (values)
        return { action: 'set', name, type, ttl: rrset.ttl() ?? fields.missing('ttl'), values };
      // It replaces only the comments, with none.
      if (fields.list('comments')) return { action: 'add', name, type, values: [] };
      return fields.missing('records');
    }
    default:
      throw fields.refuse('Changetype not understood. Use REPLACE, DELETE, EXTEND or PRUNE.');
  }
}
