import type { Name } from '../../dns/name.js';
import type { NameChange } from '../../model/change.js';
import type { Cause } from '../../model/event.js';
import type { Principal, Role } from '../../model/principal.js';
import { changedTypes, type RRsets } from '../../model/rrsets.js';
import { packRRsets, unpackRRsets } from '../../model/zone-content.js';
import type { NewEvent, NewPart } from '../../store/event-writes.js';
import type { EventKind } from '../../store/schema.js';
import { forEachYielding } from '../../util/yielding.js';

// How events and their changes are written in the store. It is a stored format: only add to it.

/** Why a login failed, as far as the gateway knows. */
export type LoginFault = 'no-credentials' | 'wrong-password' | 'unknown-user';

/** What only some kinds of events have. */
export interface Details {
  readonly undoes?: readonly number[] | undefined;
  /** The account that the event is about, with its rights. */
  readonly account?: string;
  readonly role?: Role;
  readonly patterns?: readonly Name[];
  /** Of a failed request. */
  readonly agent?: string | undefined;
  readonly protocol?: string;
  readonly login?: LoginFault | undefined;
  /** The host that it asked for, if that was not its own. Empty if the name could be a secret. */
  readonly asked?: string | undefined;
  readonly address?: string | undefined;
  /** When its client may log in again. */
  readonly until?: number | undefined;
  /** Where a damaged store was moved to. */
  readonly file?: string;
}

export const KIND_OF_CAUSE = {
  ...{ edit: 'records', removal: 'records', challenge: 'records', marker: 'records' },
  ...{ update: 'address', delete: 'address', expire: 'expire' },
} as const satisfies Record<Cause, EventKind>;

const NAMES_PER_PART = 500;

/** An event that has succeeded, with nothing optional set. */
export function newEvent(
  kind: EventKind,
  time: number,
  by?: Pick<Principal, 'name' | 'via' | 'client'>,
): NewEvent {
  // One literal gives all events the same shape, which is quicker to make and to copy.
  return {
    time,
    first_time: time,
    count: 1,
    kind,
    action: null,
    actor: by?.name || null,
    via: by?.via ?? null,
    client: by?.client ?? null,
    zone: null,
    name: null,
    outcome: 'applied',
    reason: null,
    failed: 0,
    by_person: 0,
    token: null,
    changes: null,
    change_count: 0,
    details: null,
  };
}

/** A line for each name, with the RRsets that change: in wire format and base64, before and after. */
export function encodeChange({ name, before, after }: NameChange): string {
  const types = changedTypes(before, after);
  const side = (rrsets: RRsets) =>
    Buffer.from(packRRsets(rrsets.filter(({ type }) => types.includes(type))), 'latin1').toString(
      'base64',
    );
  return `${name} ${side(before)} ${side(after)}`;
}

export function decodeChanges(text: string): NameChange[] {
  return text === '' ? [] : text.split('\n').map((line) => new StoredChange(line));
}

/** It stays packed, since an undo may hold a million. */
class StoredChange implements NameChange {
  readonly name: Name;
  private readonly sides: readonly string[];

  constructor(line: string) {
    const [name, ...sides] = line.split(' ');
    this.name = name as Name;
    this.sides = sides.map((side) => Buffer.from(side, 'base64').toString('latin1'));
  }

  get before(): RRsets {
    return unpackRRsets(this.sides[0] ?? '');
  }

  get after(): RRsets {
    return unpackRRsets(this.sides[1] ?? '');
  }
}

export function toPart(part: number, changes: readonly NameChange[]): NewPart {
  return {
    part,
    names: changes.map(({ name }) => name),
    changes: changes.map(encodeChange).join('\n'),
  };
}

/** All of an event's changes, in parts that are quick to read. */
export async function toParts(changes: readonly NameChange[]): Promise<NewPart[]> {
  const parts: NewPart[] = [];
  const count = Math.ceil(changes.length / NAMES_PER_PART);
  await forEachYielding(Array(count).keys(), (index) => {
    const start = index * NAMES_PER_PART;
    parts.push(toPart(index + 1, changes.slice(start, start + NAMES_PER_PART)));
  });
  return parts;
}
