import {
  childOf,
  isWildcard,
  isWithin,
  parentOf,
  withoutWildcard,
  type Name,
} from '../dns/name.js';
import { Type } from '../dns/record.js';
import { GatewayError, type Problem } from '../errors/gateway-error.js';
import { challengeName, hostBehindServiceLabels, owningHost } from './challenge-name.js';
import type { Cause } from './event.js';
import type { Principal, Rights } from './principal.js';
import { recordError } from './problem.js';
import type { RRsets } from './rrsets.js';

// Every answer to "may this principal do that?" is in this file. Front ends ask it only to decide
// what to show.

const SUBTREE_TYPES: readonly number[] = [Type.NS, Type.DS, Type.DNAME];
const CHALLENGE_TYPES: readonly number[] = [Type.TXT, Type.CNAME];

/** What a change is, as far as the right to it depends on more than its names and types. */
export interface Purpose {
  readonly principal: Principal;
  readonly cause: Cause;
  /** For a challenge that was asked for by its host, that host. */
  readonly certifies?: Name | undefined;
}

type RRsetNames = Iterable<{ readonly name: Name; readonly type?: number | undefined }>;

/** Throws unless the principal may write these. They are the names that aliases lead to. */
export function assertMayWrite(purpose: Purpose, zone: Name, rrsets: RRsetNames): void {
  const { principal, cause } = purpose;
  if (principal.role === 'admin') return;
  if (cause === 'removal' || cause === 'marker') assertAdmin(principal, 'do this');
  if (cause === 'edit') {
    assertMayEdit(principal, zone, rrsets);
    return;
  }
  let previous: Name | undefined;
  for (const { name } of rrsets) {
    if (name === previous) continue;
    previous = name;
    const missing =
      cause === 'challenge'
        ? missingForChallenge(purpose, name)
        : !mayUpdateHost(principal, name) && name;
    if (missing)
      throw new GatewayError('no-right', { detail: `The account does not cover ${missing}.` });
  }
}

/** Whether the gateway lets the principal update, delete or expire the host. The DNS server decides after it. */
export function mayUpdateHost(principal: Principal, name: Name): boolean {
  return principal.kind !== 'account' || patternsCover(principal, name);
}

/** A challenge's value proves control of every host that it can be read for, so each must be covered. */
function missingForChallenge({ principal, certifies }: Purpose, written: Name): Name | undefined {
  const has = (name: Name) => mayUpdateHost(principal, name);
  const host = certifies ?? hostBehindServiceLabels(written);
  if (!has(host)) return host;
  if (!has(written) && !(certifies && has(owningHost(written)))) return written;
  // A value at a wildcard also answers the challenge of the name above it.
  const above = withoutWildcard(written);
  return above === written || has(above) || has(challengeName(above)) ? undefined : above;
}

/** `*.name` leaves out the challenge name of `name`, which would give a certificate for that. */
export function patternsCover({ role, patterns }: Rights, name: Name): boolean {
  if (role === 'admin') return true;
  const parent = parentOf(owningHost(name));
  return patterns.some((pattern) =>
    isWildcard(pattern) ? isWithin(parent, parentOf(pattern)) : name === pattern,
  );
}

/** Whether an editor or admin may edit the name. A host's challenge name goes with the host. */
export function editorCovers(rights: Rights, name: Name): boolean {
  if (rights.role !== 'editor') return rights.role === 'admin';
  return patternsCover(rights, name) || patternsCover(rights, owningHost(name));
}

/** Whether the account may see the zone, because one of its names may lie in it. */
export function seesZone(rights: Rights, zone: Name, allZones: readonly Name[] = []): boolean {
  if (rights.role !== 'editor') return rights.role === 'admin';
  const liesDeeper = (name: Name) =>
    allZones.some((other) => other !== zone && isWithin(other, zone) && isWithin(name, other));
  return rights.patterns.some(
    (pattern) =>
      (isWithin(pattern, zone) && !liesDeeper(pattern)) ||
      (isWildcard(pattern) && isWithin(zone, parentOf(pattern))),
  );
}

/** Whether an account that sees the zone may read this RRset of it. */
export function mayRead(rights: Rights, zone: Name, name: Name, type: number): boolean {
  return editorCovers(rights, name) || (name === zone && (type === Type.SOA || type === Type.NS));
}

/** The RRsets of a name that an account that sees the zone may read. */
export function readable(rights: Rights, zone: Name, name: Name, rrsets: RRsets): RRsets {
  return editorCovers(rights, name)
    ? rrsets
    : rrsets.filter(({ type }) => mayRead(rights, zone, name, type));
}

/** Whether the account may use the API and the console. */
export function maySignIn({ role }: Rights): boolean {
  return role !== 'device';
}

export function mayChange(rights: Rights, zone: Name, name: Name, type: number): boolean {
  return rights.role === 'admin' || whyForbidden(rights, zone, name, type) === undefined;
}

/** Throws unless the account may change all of these. Without a type, only the name is checked. */
export function assertMayEdit(rights: Rights, zone: Name, rrsets: RRsetNames): void {
  if (rights.role === 'admin') return;
  const problems: Problem[] = [];
  for (const { name, type } of rrsets) {
    const message = whyForbidden(rights, zone, name, type ?? Type.ANY);
    if (message !== undefined) problems.push({ name, type, field: 'name', message });
  }
  if (problems.length > 0) throw recordError('forbidden', problems);
}

/** Throws unless the account is an admin. `action` follows "Only an admin may". */
export function assertAdmin({ role }: Rights, action: string): void {
  if (role !== 'admin') throw recordError('forbidden', `Only an admin may ${action}.`);
}

/** An account may change its own password, and an admin that of any account. */
export function assertMaySetPassword(principal: Principal, account: string): void {
  assertSelfOrAdmin(principal, account, "change another account's password");
}

export function assertMaySetMail(principal: Principal, account: string): void {
  assertSelfOrAdmin(principal, account, "change another account's mail address");
}

function assertSelfOrAdmin(principal: Principal, account: string, action: string): void {
  if (principal.kind !== 'account' || principal.name !== account) assertAdmin(principal, action);
}

/** The problem, without details about a name outside the account's rights. */
export function redactProblem(rights: Rights, problem: Problem): Problem {
  if (problem.about === undefined || editorCovers(rights, problem.about as Name)) return problem;
  const { name, type } = problem;
  const message =
    'It cannot be made, because of the records at a name that is not yours. Ask an admin.';
  return { ...(name !== undefined && { name }), type, message };
}

function whyForbidden(rights: Rights, zone: Name, name: Name, type: number): string | undefined {
  if (!editorCovers(rights, name)) return "The name is outside this account's patterns.";
  if (name === zone && (type === Type.SOA || type === Type.NS))
    return "Only an admin may change a zone's SOA and NS records.";
  const below = childOf(name, '*');
  if (SUBTREE_TYPES.includes(type) && below !== undefined && !editorCovers(rights, below))
    return `It affects all names below it, so the account also needs the pattern ${below}.`;
  // The wildcard would answer the challenge, and so give a certificate, for the name above it.
  if (
    isWildcard(name) &&
    CHALLENGE_TYPES.includes(type) &&
    !editorCovers(rights, challengeName(name))
  )
    return `It would also answer for ${challengeName(name)}, so the account also needs the pattern ${withoutWildcard(name)}.`;
  return undefined;
}
