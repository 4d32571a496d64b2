import { badRecord, shown } from '../../dns/bad-record.js';
import { closestZone, isWithin, parseName, ROOT, type Name } from '../../dns/name.js';
import { parseRecordData } from '../../dns/record-data.js';
import { isMetaType, parseType, Type, type Bytes } from '../../dns/record.js';

// What people type into a command or a form. Each function throws `bad-record`.

/** A name with a dot in it is complete. One without lies in `zone`, and `@` is the zone itself. */
export function parseTypedName(text: string, zone: Name | undefined): Name {
  if (text.includes('.')) return parseName(text, ROOT);
  if (zone !== undefined) return parseName(text, zone);
  throw badRecord(`${shown(text)} is not a full name, and default_zone is not set`);
}

/** For a form of one zone. A name is complete only if it ends in that zone, or in a dot. */
export function parseNameInZone(text: string, zone: Name, zones: ReadonlySet<Name>): Name {
  const complete = parseName(text, ROOT);
  if (isWithin(complete, zone)) return complete;
  const name = parseName(text, zone);
  const other = text.includes('.') && name !== complete && closestZone(complete, zones);
  if (!other) return name;
  throw badRecord(`${complete} is in the zone ${other}. Choose that zone, or enter ${name}`);
}

export function parseTypedType(text: string): number {
  const type = parseType(text);
  if (type !== undefined && !isMetaType(type)) return type;
  throw badRecord(`${shown(text)} is not a record type such as A, MX or TXT`);
}

/** TXT needs no quotes. A target with a dot in it is complete, and one without lies in `origin`. */
export function parseTypedValue(type: number, text: string, origin: Name): Bytes {
  // Word processors and phones put these in place of plain ones.
  const isText = type === Type.TXT || type === Type.SPF;
  if ((isText ? /^[“”„]/ : /^[^"]*[“”„]/).test(text))
    throw badRecord('the value has typographic quotation marks: use plain double quotes (")');
  return parseRecordData(type, text, { origin, dottedIsAbsolute: true, bareText: true });
}
