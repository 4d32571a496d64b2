import { z } from 'zod';
import { badRecord, sentenceOf, shown } from '../../dns/bad-record.js';
import { parseName, ROOT, type Name } from '../../dns/name.js';
import { parseTtl, parseType } from '../../dns/record.js';
import { hasCode, invalidError } from '../../errors/gateway-error.js';

// What the API's requests may hold. These schemas check them, and describe them in the OpenAPI file.
// A message that starts in lower case follows the name of its key or parameter.

const POWERDNS_TYPES = ['ALIAS', 'LUA'];
const TYPE_NAMES: Record<string, string> = {
  string: 'a string',
  boolean: 'true or false',
  array: 'an array',
};

/**
 * Checks one object of a request. Errors start with `subject`. A key that is null counts as absent,
 * as Go's clients mean it.
 */
export function parse<Schema extends z.ZodObject>(
  schema: Schema,
  value: unknown,
  subject = 'The body',
): z.output<Schema> {
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw invalidError(`${subject}: It must be a JSON object.`);
  const fields: Record<string, unknown> = {};
  for (const key in schema.shape) fields[key] = Reflect.get(value, key) ?? undefined;
  const result = about(subject, () => schema.safeParse(fields, { error: describeWrongType }));
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0] as z.core.$ZodIssue;
  const key = String(path[0]);
  const cause = fields[key] === undefined ? 'not present' : message;
  throw invalidError(`${subject}: ${/^[a-z]/.test(cause) ? `Key '${key}' ${cause}.` : cause}`);
}

export function parseQuery<Schema extends z.ZodObject>(schema: Schema, query: URLSearchParams) {
  const result = schema.safeParse(Object.fromEntries([...query].reverse()));
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0] as z.core.$ZodIssue;
  throw invalidError(`The parameter ${String(path[0])} ${message}.`);
}

/** Puts the subject before an error about a name, a type, a TTL or a record's data. */
export function about<T>(subject: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw hasCode(error, 'bad-record') ? invalidError(`${subject}: ${sentenceOf(error)}`) : error;
  }
}

function describeWrongType(issue: z.core.$ZodRawIssue): string | undefined {
  return issue.code === 'invalid_type' ? `must be ${TYPE_NAMES[issue.expected] ?? ''}` : undefined;
}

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

const text = (max: number) => z.string().max(max, `must have at most ${max} characters`);
/** Its entries are parsed one at a time, with pauses for other requests. */
const listOf = (id: string) => z.array(z.unknown()).meta({ items: { $ref: `#/$defs/${id}` } });
const emptyList = (message: string) => z.array(z.unknown()).max(0, message).optional();
const notTrue = (message: string) =>
  z
    .boolean()
    .refine((value) => !value, message)
    .meta({ const: false })
    .optional();
/** It may also come as a string of digits. */
const wholeNumber = (min: number, message: string) =>
  z.preprocess(
    (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
    z.number(message).min(min, message).refine(Number.isInteger, message).meta({ type: 'integer' }),
  );

const fullName = text(1024).transform(parseFullName).describe('A full name with its final dot.');
const ttl = wholeNumber(0, 'must be a whole number of seconds, 0 or more').transform((seconds) =>
  parseTtl(BigInt(seconds).toString()),
);
const records = listOf('NewRecord').max(10_000, 'has more records than an RRset can hold');

export const NewRecord = z
  .object({
    disabled: notTrue('A DNS update cannot hold a disabled record. Delete it instead.'),
    'set-ptr': notTrue('The key set-ptr is not supported. Set the PTR record in its own zone.'),
    // The longest data, with each byte escaped.
    content: text(300_000).describe(
      'The data as in a zone file. A name needs its final dot, and TXT its quotes.',
    ),
  })
  .meta({ id: 'NewRecord' });

export const RRsetKey = z.object({ name: fullName, type: text(64).transform(parseTypeName) });

/** The rest of an RRset that is to be written. */
export const RRsetContents = z.object({
  // As in PowerDNS. Any other character is most often a tool's mistake, as in `@.example.org.`.
  name: z
    .string()
    .regex(
      /^(?:\*\.)?[\w/.-]*$/,
      'The name contains unsupported characters. Use letters, digits, _, - and /, and * only as the first label.',
    ),
  comments: emptyList('A DNS update cannot hold comments. Leave them out.').meta({
    type: ['array', 'null'],
  }),
  ttl: ttl.optional().describe('REPLACE needs it.'),
  records: records.optional().describe('EXTEND adds, and PRUNE removes, exactly one.'),
});

export const ChangeType = z.object({
  changetype: z.preprocess(
    (value) => (typeof value === 'string' ? value.toUpperCase() : value),
    z.enum(
      ['REPLACE', 'DELETE', 'EXTEND', 'PRUNE'],
      'Changetype not understood. Use REPLACE, DELETE, EXTEND or PRUNE.',
    ),
  ),
});

/** The entries of `rrsets` as a whole. They are parsed in parts, since a DELETE ignores the contents. */
export const RRSET_ENTRIES = [
  RRsetContents.extend(RRsetKey.shape).extend(ChangeType.shape).meta({ id: 'Change' }),
  RRsetKey.extend({ ttl, records }).meta({ id: 'NewRRset' }),
];

export const Patch = z.object({ rrsets: listOf('Change') });

const kind = text(64)
  .regex(
    /^(?:native|master|primary)$/i,
    'The kind must be Native or Master. A secondary zone takes no DNS updates.',
  )
  .meta({ description: 'Native or Master. They mean the same here.', pattern: undefined });
const tsigKeys = emptyList(
  "TSIG keys cannot be set here. They belong in the DNS server's configuration.",
);

/** Settings are ignored, unless that would change who gets the zone or where it comes from. */
export const ZoneBody = z.object({
  kind: kind.optional(),
  masters: emptyList('Only a secondary zone has masters, and that takes no DNS updates.'),
  presigned: notTrue('A presigned zone takes no DNS updates. Use dnssec instead.'),
  master_tsig_key_ids: tsigKeys,
  slave_tsig_key_ids: tsigKeys,
  catalog: text(1024).optional(),
  dnssec: z.boolean().optional(),
  nameservers: z
    .array(z.unknown())
    .max(1000, 'must have at most 1000 names')
    .pipe(z.array(z.string('must hold only strings').pipe(fullName)))
    .meta({ items: { type: 'string' } })
    .optional(),
  rrsets: listOf('NewRRset').optional(),
  zone: z.string().optional().describe('A zone file, in place of rrsets.'),
});

export const NewZone = ZoneBody.extend({ name: fullName, kind }).meta({ id: 'NewZone' });

const trueByDefault = (description: string) =>
  z
    .stringbool({ truthy: ['true'], falsy: ['false'], error: 'must be true or false' })
    .default(true)
    .meta({ type: 'boolean', description });

export const ZoneListQuery = z.object({
  zone: fullName.optional().describe('Only the zone of this name, with its final dot.'),
  dnssec: trueByDefault('With false, dnssec and edited_serial are left out.'),
});

export const NewZoneQuery = z.object({
  rrsets: trueByDefault('With false, the reply has no records.'),
});

export const ZoneQuery = NewZoneQuery.extend({
  rrset_name: z.string().optional().describe('Only the records at this name.'),
  rrset_type: z.string().optional().describe('Together with rrset_name: only this type.'),
});

export const SearchQuery = z.object({
  q: z
    .string('must have 1 to 255 characters')
    .min(1)
    .max(255)
    .describe('A whole name or content without its final dot. * and ? are wildcards.'),
  max: wholeNumber(1, 'must be a number, 1 or more').default(100).describe('The most results.'),
  object_type: z
    .enum(['all', 'zone', 'record', 'comment'], 'must be one of all, zone, record, comment')
    .default('all')
    .describe('What to find.'),
});

export const FlushQuery = z.object({ domain: z.string('is missing').pipe(fullName) });
