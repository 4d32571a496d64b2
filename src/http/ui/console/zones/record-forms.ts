import { sentenceOf } from '../../../../dns/bad-record.js';
import { isWithin, parseName, ROOT, type Name } from '../../../../dns/name.js';
import { formatRecordData } from '../../../../dns/record-data.js';
import { describeType, EDITABLE_TYPES } from '../../../../dns/record-text/definitions.js';
import { formatType, parseTtl, Type, type Bytes } from '../../../../dns/record.js';
import { hasCode } from '../../../../errors/gateway-error.js';
import { assertMayEdit } from '../../../../model/policy.js';
import { outOfZone } from '../../../../model/problem.js';
import { ADDRESS_TYPES, rrsetOf, type RRset } from '../../../../model/rrsets.js';
import { packRRsets, unpackRRsets } from '../../../../model/zone-content.js';
import type { Edit } from '../../../../services/records/planner/edits.js';
import { editWithPointers } from '../../../../services/records/ptr-records.js';
import { parseTypedType, parseTypedValue } from '../../../../services/records/user-input.js';
import { countOf } from '../../../../util/wording.js';
import { buttons, hiddenFields, postForm } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import { card, empty, recordTable } from '../../../../views/parts.js';
import { describeProblem, formError, invalid, notFound, toFormError } from '../failure.js';
import { linesOf } from '../form.js';
import { link, undoLink, type Call, type Page, type Reply } from '../route.js';
import { TYPE_OPTIONS, valueId } from './record-list.js';
import { chosenZone, nameParser, zoneTask } from './zone-frame.js';

const GONE = 'There is no such record any more.';
const DONE = { add: 'Added', set: 'Saved', delete: 'Deleted' };

export async function addRecordPage(call: Call): Promise<Page> {
  const { form, gateway } = call;
  const zone = await chosenZone(call);
  const name = form.input({
    name: 'name',
    label: 'Name',
    placeholder: 'www',
    required: true,
    hint: markup`With or without <code>.${zone}</code>. For the zone itself, enter <code>@</code>.`,
  });
  const options = TYPE_OPTIONS.filter(([type]) => type !== 'SOA');
  const type = form.select({ name: 'type', label: 'Type', options });
  const ttl = form.input({
    name: 'ttl',
    label: 'TTL (optional)',
    placeholder: String(gateway.settings.record_ttl),
  });
  const fields = [
    markup`<div class="row">${name}${type}${ttl}</div>`,
    valuesField(call, EDITABLE_TYPES, []),
    markup`<div data-for="A AAAA">${pointerBox(call, 'Also add the PTR record')}</div>`,
    buttons('Add record', link('records', { zone })),
  ];
  return zoneTask(zone, 'Add a record', card(undefined, postForm(call, fields)));
}

export async function addRecord(call: Call): Promise<Reply> {
  const { form } = call;
  const zone = await chosenZone(call);
  const { type } = form.parse({ type: parseTypedType });
  const parsed = form.parse({
    name: await nameParser(call, zone),
    ttl: parseOptionalTtl,
    values: (text) => parseValues(type, text, zone),
  });
  return change(call, zone, { action: 'add', type, ...parsed });
}

export async function editRecordPage(call: Call): Promise<Page> {
  const { form } = call;
  const { zone, name, type } = await chosenRRset(call);
  const isOutdated = form.failure?.reason === 'outdated';
  // After other errors the form keeps the RRset that it first showed, so a concurrent change is still detected.
  const rrset =
    form.wasSent && !isOutdated
      ? seenRRset(call, type)
      : await call.gateway.records.readEditable(zone, name, type);
  if (!rrset && !form.wasSent) throw notFound(GONE);
  const fields = [
    seenField(rrset),
    valuesField(call, [type], rrset?.values ?? []),
    form.input({
      name: 'ttl',
      label: 'TTL',
      initial: String(rrset?.ttl ?? ''),
      hint: markup`In seconds, or with a unit as in <code>5m</code> or <code>1h</code>.`,
    }),
    ADDRESS_TYPES.includes(type) && pointerBox(call, 'Also update the PTR records'),
    buttons(isOutdated ? 'Replace with my version' : 'Save', link('records', { zone })),
  ];
  return zoneTask(zone, `Edit ${name} ${formatType(type)}`, [
    isOutdated && card('Now in the zone', rrsetTable(name, rrset)),
    card(isOutdated && 'Your version', postForm(call, fields)),
  ]);
}

export async function editRecord(call: Call): Promise<Reply> {
  const { zone, name, type } = await chosenRRset(call);
  const parsed = call.form.parse({
    values: (text) => parseValues(type, text, zone),
    ttl: parseOptionalTtl,
  });
  return change(
    call,
    zone,
    { action: 'set', name, type, ...parsed },
    { rrset: seenRRset(call, type) },
  );
}

export async function deleteRecordPage(call: Call): Promise<Page> {
  const { zone, name, type } = await chosenRRset(call);
  const rrset = await call.gateway.records.readEditable(zone, name, type);
  const value = chosenValue(call, rrset);
  const title = 'Delete this record?';
  if (!rrset || value === undefined) {
    if (!call.form.failure) throw notFound(GONE);
    return zoneTask(zone, title, card('Now in the zone', rrsetTable(name, rrset)));
  }
  const others = rrset.values.filter((data) => data !== value);
  const fields = [
    seenField(rrset),
    ADDRESS_TYPES.includes(type) && pointerBox(call, 'Also delete its PTR record'),
    buttons('Delete record', link('records', { zone }), { removes: true }),
  ];
  return zoneTask(zone, title, [
    card('To be deleted', rrsetTable(name, { ...rrset, values: [value] })),
    others.length > 0 && card('To be kept', rrsetTable(name, { ...rrset, values: others })),
    postForm(call, fields),
  ]);
}

export async function deleteRecord(call: Call): Promise<Reply> {
  const { zone, name, type } = await chosenRRset(call);
  const rrset = seenRRset(call, type);
  const value = chosenValue(call, rrset);
  if (value === undefined) throw notFound(GONE);
  return change(call, zone, { action: 'delete', name, type, values: [value] }, { rrset });
}

/** The RRset that the link names. Its forms are shown only to an account that may change it. */
async function chosenRRset(call: Call): Promise<{ zone: Name; name: Name; type: number }> {
  const { query, principal } = call;
  const zone = await chosenZone(call);
  const name = parseName(query.get('name') ?? '', ROOT);
  const type = parseTypedType(query.get('type') ?? '');
  if (!isWithin(name, zone)) throw notFound(outOfZone(zone));
  assertMayEdit(principal, zone, [{ name, type }]);
  return { zone, name, type };
}

/** Keeps an RRset in its form. It is never empty, so that a lost field cannot mean "no records". */
function seenField(rrset: RRset | undefined): Content {
  const packed = Buffer.from(packRRsets(rrset ? [rrset] : []), 'latin1');
  return hiddenFields({ seen: packed.toString('base64url') || '=' });
}

/** The RRset as the submitted form showed it. The change is made only if it is still the same. */
function seenRRset({ form }: Call, type: number): RRset | undefined {
  if (!form.isChecked('seen')) throw invalid('The form is incomplete. Open the page again.');
  const packed = Buffer.from(form.text('seen'), 'base64url').toString('latin1');
  return rrsetOf(unpackRRsets(packed), type);
}

/** Makes the edit, and redirects to the records of its name. */
async function change(
  { gateway: { records }, principal, form }: Call,
  zone: Name,
  edit: Exclude<Edit, { action: 'expect' }> & { type: number; values: readonly Bytes[] },
  expected?: { rrset: RRset | undefined },
): Promise<Reply> {
  const { action, name, type, values } = edit;
  const edits: Edit[] = expected ? [{ action: 'expect', name, type, ...expected }, edit] : [edit];
  // The checkbox is hidden for other types, but stays checked.
  const withPointers = form.isChecked('ptr') && ADDRESS_TYPES.includes(type);
  const changing = withPointers
    ? editWithPointers(records, { zone, edits }, { principal })
    : records.edit(zone, edits, { principal }).then((plan) => [plan]);
  const plans = await changing.catch((error: unknown) => {
    const failure = toFormError(error, 'values');
    if (failure.reason !== 'outdated') throw failure;
    const message =
      'Someone else has changed these records since you opened the form. Your change was not made.';
    throw formError('outdated', message);
  });
  const changed = plans.filter(({ changes }) => changes.length > 0).map((plan) => plan.zone);
  const reverse = changed.filter((each) => each !== zone).join(' and ');
  const text = [
    changed.includes(zone)
      ? `${DONE[action]} ${countOf(values.length, `${formatType(type)} record`)} at ${name}.`
      : `Nothing had to change at ${name}.`,
    reverse && `Also changed the PTR in ${reverse}.`,
  ].join(' ');
  const warnings = plans.flatMap((plan) => plan.warnings).map(describeProblem);
  const q = action === 'delete' || name === zone ? undefined : name;
  return {
    goTo: link('records', { zone, q }),
    flash: { text: text.trim(), warnings, undo: undoLink(plans) },
  };
}

function valuesField({ form }: Call, types: readonly number[], values: readonly Bytes[]): Content {
  const [type = Type.A] = types;
  return form.textarea({
    name: 'values',
    label: 'Values, one on each line',
    initial: values
      .map((data) => formatRecordData(type, data))
      .sort()
      .join('\n'),
    rows: Math.min(12, Math.max(3, values.length + 1)),
    required: true,
    hint: types.map(typeHint),
  });
}

function typeHint(type: number): Content {
  const name = formatType(type);
  const { hint, example } = describeType(type) ?? { hint: '\\# length hex', example: '\\# 2 abcd' };
  const note = type === Type.TXT && ' (quotes are optional)';
  return markup`<p data-for="${name}">Format of ${name}: <code>${hint}</code>${note}<br>Example: <code>${example}</code></p>`;
}

function pointerBox({ form }: Call, label: string): Content {
  return form.checkbox({ name: 'ptr', label, hint: 'The DNS server must hold the reverse zone.' });
}

function rrsetTable(name: Name, rrset: RRset | undefined): Content {
  if (!rrset) return empty('The records were deleted.');
  const { type, ttl, values } = rrset;
  return recordTable(values.toSorted().map((data) => ({ name, type, ttl, data })));
}

function chosenValue({ query }: Call, rrset: RRset | undefined): Bytes | undefined {
  return rrset?.values.find((data) => valueId(rrset.type, data) === query.get('value'));
}

function parseOptionalTtl(text: string): number | undefined {
  return text === '' ? undefined : parseTtl(text);
}

function parseValues(type: number, text: string, zone: Name): Bytes[] {
  const lines = linesOf(text);
  // An empty list would delete the RRset, which only the delete page may do, after asking.
  if (lines.length === 0) throw invalid('Enter a value.');
  return lines.map((line, index) => {
    try {
      return parseTypedValue(type, line, zone);
    } catch (error) {
      if (!hasCode(error, 'bad-record')) throw error;
      // That example starts with the type, which this field does not take. The hint has its own.
      const sentence = sentenceOf(error).replace(/ \(example: [^]*\)\.$/, '.');
      throw invalid(lines.length === 1 ? sentence : `Value ${index + 1}: ${sentence}`);
    }
  });
}
