import { encodeName, parentOf, type Name } from '../../../dns/name.js';
import { Type, type Bytes } from '../../../dns/record.js';
import {
  addValue,
  deleteType,
  deleteValue,
  requireNoType,
  requireValue,
  type UpdateRecord,
} from '../../../dns/update.js';
import { PackedChange } from '../../../model/change.js';
import {
  ADDRESS_TYPES,
  changedTypes,
  except,
  rrsetOf,
  withSerial,
  writtenValues,
  type RRset,
  type RRsets,
} from '../../../model/rrsets.js';
import { cutIn, type DesiredState, type ProjectedZone } from './projected-zone.js';

/** The parts of the UPDATE for some names. */
export interface PreparedUpdate {
  /** What it does, name by name. */
  readonly effects: PackedChange[];
  /** Without these, the change could overwrite another writer's or be dropped. */
  readonly prerequisites: UpdateRecord[];
  /** These catch a device, delegation or DNAME that has appeared since the names were read. */
  readonly contextPrerequisites: UpdateRecord[];
  readonly changes: UpdateRecord[];
  /** These hold once the server has stored all of it. */
  readonly results: UpdateRecord[];
}

// No prerequisite says "nothing but these types", so a new CNAME checks for the usual ones.
const USUAL_TYPES = [Type.A, Type.AAAA, Type.TXT, Type.MX, Type.SRV, Type.CAA, Type.HTTPS];
// RFC 6761, 6.4
const PLACEHOLDER_SERVER = encodeName('stand-in.invalid' as Name);

interface PrepareOptions {
  readonly projected: ProjectedZone;
  /** The desired state of `projected`, or a step on the way to it. */
  readonly desired: DesiredState;
  /** For a new SOA. */
  readonly serial: number;
}

/** The UPDATE that takes these names from their last reading to the desired state. */
export function prepareUpdate(names: readonly Name[], options: PrepareOptions): PreparedUpdate {
  const { projected, desired } = options;
  const update: PreparedUpdate = {
    effects: [],
    prerequisites: [],
    contextPrerequisites: [],
    changes: [],
    results: [],
  };
  const additions: UpdateRecord[] = [];
  const ancestors = new Set<Name>();
  for (const name of names) {
    const before = projected.existing.get(name);
    const after = desired.at(name, before);
    const changed = changedTypes(before, after);
    const asserted = desired.assertedTypes(name);
    if (changed.length + asserted.length === 0) continue;
    if (changed.length > 0)
      update.effects.push(new PackedChange({ name, before, after }, changed.length));
    const touched = changed.concat(
      asserted.filter((type) => type !== Type.ANY && !changed.includes(type)),
    );
    const adds = touched.some((type) => rrsetOf(after, type));

    if (before.length === 0) update.prerequisites.push(requireNoType(name, Type.ANY));
    else addPrerequisites(update, { name, before, after, touched, adds, zone: projected.zone });
    if (adds)
      for (let step = name; step !== projected.zone;) ancestors.add((step = parentOf(step)));

    for (const type of changed) {
      const [old, wanted] = [rrsetOf(before, type), rrsetOf(after, type)];
      if (old && wanted && type === Type.NS && name === projected.zone) {
        additions.push(...swapApexNs(name, old, wanted));
      } else {
        if (old && type !== Type.SOA) update.changes.push(...deletions(name, old, wanted));
        if (wanted) additions.push(...add(name, toWrite(old, wanted, options.serial)));
      }
      update.results.push(...requireRRset(name, type, wanted));
    }
    if (after.length === 0 && asserted.includes(Type.ANY))
      update.results.push(requireNoType(name, Type.ANY));
  }
  for (const name of ancestors) update.contextPrerequisites.push(...requireNoCut(name, projected));
  // The deletions go first: a server drops or refuses a CNAME or DNAME while old records are in its way.
  return { ...update, changes: [...update.changes, ...additions] };
}

interface ExistingName {
  readonly zone: Name;
  readonly name: Name;
  readonly before: RRsets;
  readonly after: RRsets;
  readonly touched: readonly number[];
  readonly adds: boolean;
}

function addPrerequisites(
  update: PreparedUpdate,
  { zone, name, before, after, touched, adds }: ExistingName,
): void {
  const asRead = (type: number) => requireRRset(name, type, rrsetOf(before, type));
  update.prerequisites.push(...touched.flatMap(asRead));
  // An RRset that is there rules out a CNAME by itself.
  const rulesOutCname = touched.some((type) => type === Type.CNAME || rrsetOf(before, type));
  if (adds && !rulesOutCname) update.prerequisites.push(...asRead(Type.CNAME));

  const watched = new Set<number>();
  if (touched.some((type) => ADDRESS_TYPES.includes(type))) watched.add(Type.TXT);
  if (adds && name !== zone) watched.add(Type.NS);
  if (rrsetOf(after, Type.CNAME) && !rrsetOf(before, Type.CNAME))
    for (const type of USUAL_TYPES) watched.add(type);
  for (const type of watched)
    if (!touched.includes(type)) update.contextPrerequisites.push(...asRead(type));
}

/** Prerequisites which say that this is the RRset, or that there is none. */
export function requireRRset(name: Name, type: number, rrset: RRset | undefined): UpdateRecord[] {
  // Every update of a device changes the SOA.
  if (type === Type.SOA) return [];
  return rrset?.values.map((data) => requireValue(name, type, data)) ?? [requireNoType(name, type)];
}

function requireNoCut(name: Name, projected: ProjectedZone): UpdateRecord[] {
  const { zone, existing } = projected;
  // A known cut has been checked already, and a long change may add or remove it at any moment.
  if (cutIn(existing.get(name), name, zone) ?? cutIn(projected.at(name), name, zone)) return [];
  const types = name === zone ? [Type.DNAME] : [Type.NS, Type.DNAME];
  return types.map((type) => requireNoType(name, type));
}

function deletions(name: Name, old: RRset, wanted: RRset | undefined): UpdateRecord[] {
  const gone = old.ttl === wanted?.ttl ? except(old.type, old.values, wanted.values) : old.values;
  if (gone.length === old.values.length) return [deleteType(name, old.type)];
  return gone.map((data) => deleteValue(name, old.type, data));
}

function toWrite(old: RRset | undefined, wanted: RRset, serial: number): RRset {
  const values = writtenValues(old, wanted);
  if (wanted.type !== Type.SOA) return { ...wanted, values };
  return { ...wanted, values: values.map((data) => withSerial(data, serial)) };
}

function add(name: Name, { type, ttl, values }: RRset): UpdateRecord[] {
  return values.map((data) => addValue({ name, type, ttl, data }));
}

/** Servers ignore the deletion of a zone's NS RRset, and of its last value (RFC 2136, 3.4.2). */
function swapApexNs(name: Name, old: RRset, wanted: RRset): UpdateRecord[] {
  const remove = (values: readonly Bytes[]) =>
    values.map((data) => deleteValue(name, Type.NS, data));
  const insert = (values: readonly Bytes[]) => add(name, { ...wanted, values });
  if (old.ttl === wanted.ttl) {
    const gone = except(Type.NS, old.values, wanted.values);
    return [...insert(writtenValues(old, wanted)), ...remove(gone)];
  }
  // Knot takes a new TTL only with a new value.
  return [
    ...insert([PLACEHOLDER_SERVER]),
    ...remove(old.values),
    ...insert(wanted.values),
    ...remove([PLACEHOLDER_SERVER]),
  ];
}
