import { decodeAddress } from '../../dns/address.js';
import { encodeName, isWildcard, type Name } from '../../dns/name.js';
import { Type, type Bytes } from '../../dns/record.js';
import {
  GatewayError,
  toStandardError,
  unlessNoZone,
  type Problem,
} from '../../errors/gateway-error.js';
import { rrsetChanges } from '../../model/change.js';
import { assertMayEdit } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { isRecordError, recordError } from '../../model/problem.js';
import { ADDRESS_TYPES, except, rrsetOf, targetsIn } from '../../model/rrsets.js';
import type { Edit } from './planner/edits.js';
import type { Plan } from './planner/plan.js';
import type { Records } from './records.js';

/** An address whose PTR is to name its host, or to stop naming it. */
interface PtrChange {
  readonly host: Name;
  readonly address: Bytes;
  readonly action: 'add' | 'delete';
  /** The address is being replaced, so a PTR that cannot be removed is only a warning. */
  readonly isOptional: boolean;
}

/**
 * Makes the edits, and keeps the PTR records of their addresses in step. No UPDATE spans two zones,
 * so each gets a dry run before the first is changed. Returns a plan for each zone.
 */
export async function editWithPointers(
  records: Records,
  { zone, edits }: { zone: Name; edits: readonly Edit[] },
  { principal, dryRun }: { principal: Principal; dryRun?: boolean | undefined },
): Promise<Plan[]> {
  const unsuitable = edits.find(
    ({ name, type = Type.A }) => isWildcard(name) || !ADDRESS_TYPES.includes(type),
  );
  if (unsuitable) {
    const message = 'Only the A and AAAA records of a host can have a PTR.';
    throw recordError('invalid', [
      { name: unsuitable.name, type: unsuitable.type, field: 'ptr', message },
    ]);
  }
  const forward = await records.edit(zone, edits, { principal, dryRun: true });
  const reverseEdits = { delete: new Map<Name, Edit[]>(), add: new Map<Name, Edit[]>() };
  const warnings: Problem[] = [];
  for (const pointer of ptrChangesOf(edits, forward)) {
    try {
      const { zone: reverse, edits: more } = await planPtrChange(records, pointer, principal);
      const byZone = reverseEdits[pointer.action];
      byZone.set(reverse, [...(byZone.get(reverse) ?? []), ...more]);
    } catch (error) {
      if (!isRecordError(error) || !pointer.isOptional) throw error;
      const message = `The PTR of the old address ${decodeAddress(pointer.address).text} is left as it is.`;
      warnings.push({ message: `${message} ${error.message}` });
    }
  }
  // Old PTRs go first, since after an interruption only the old addresses lead to them.
  const steps = [...reverseEdits.delete, [zone, edits] as const, ...reverseEdits.add];
  const runSteps = async (options: { dryRun: boolean }) => {
    const plans = new Map<Name, Plan>([[zone, { zone, changes: [], warnings: [] }]]);
    const done = new Set<Name>();
    for (const [each, some] of steps) {
      const plan = await records
        .edit(each, some, { principal, ...options })
        .catch((cause: unknown) => {
          if (options.dryRun || done.size === 0) throw cause;
          const why = (cause instanceof GatewayError ? cause : toStandardError(cause)).message;
          const message = `The change was made in ${[...done].join(' and ')}, but failed in ${each}: ${why}`;
          throw recordError('unfinished', message, { cause });
        });
      const earlier = plans.get(each);
      plans.set(each, {
        zone: each,
        event: [earlier?.event ?? [], plan.event ?? []].flat(),
        changes: [...(earlier?.changes ?? []), ...plan.changes],
        warnings: [
          ...(earlier?.warnings ?? []),
          ...plan.warnings,
          ...(some === edits ? warnings : []),
        ],
      });
      done.add(each);
    }
    return [...plans.values()];
  };
  const planned = await runSteps({ dryRun: true });
  return dryRun ? planned : runSteps({ dryRun: false });
}

/** Where the PTR of an address stands (RFC 1035, 3.5; RFC 3596, 2.5). */
export function reverseName(address: Bytes): Name {
  const bytes = Buffer.from(address, 'latin1');
  if (bytes.length === 4) return `${bytes.reverse().join('.')}.in-addr.arpa` as Name;
  return `${bytes.toString('hex').split('').reverse().join('.')}.ip6.arpa` as Name;
}

function ptrChangesOf(edits: readonly Edit[], { changes }: Plan): PtrChange[] {
  const pointers = new Map<string, PtrChange>();
  const note = (pointer: PtrChange) => pointers.set(`${pointer.host} ${pointer.address}`, pointer);
  const isOptional = edits.some(({ action }) => action === 'set');
  for (const { name: host, type, before, after } of rrsetChanges(changes)) {
    if (!ADDRESS_TYPES.includes(type)) continue;
    for (const address of except(type, before?.values ?? [], after?.values ?? []))
      note({ host, address, action: 'delete', isOptional });
  }
  // Also the addresses that need no change, so that a second run finishes what the first began.
  for (const edit of edits) {
    if (edit.action === 'expect') continue;
    const action = edit.action === 'delete' ? 'delete' : 'add';
    for (const address of edit.values ?? [])
      note({ host: edit.name, address, action, isOptional: false });
  }
  return [...pointers.values()];
}

async function planPtrChange(
  records: Records,
  { host, address, action }: PtrChange,
  principal: Principal,
): Promise<{ zone: Name; edits: Edit[] }> {
  const name = reverseName(address);
  const { text } = decodeAddress(address);
  const type = Type.PTR;
  const failure = (message: string) => recordError('invalid', [{ field: 'ptr', message }]);
  const zone = await records.zoneOf(name).catch(unlessNoZone);
  if (!zone) throw failure(`The DNS server holds no reverse zone for ${text}.`);
  assertMayEdit(principal, zone, [{ name, type }]);
  const existing = await records.readName(zone, name, type);
  const hosts = targetsIn(existing, type);
  if (hosts.length > 0 && !hosts.includes(host))
    throw failure(`The PTR of ${text} names another host, ${hosts.join(', ')}.`);
  const edits: Edit[] = [
    { name, type, action: 'expect', rrset: rrsetOf(existing, type) },
    { name, type, action, values: [encodeName(host)] },
  ];
  return { zone, edits };
}
