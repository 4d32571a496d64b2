import { isOverdue, type HostState } from './stamps.js';

export type HostKind = 'active' | 'expiring' | 'overdue' | 'cleared' | 'static' | 'odd';

const EXPIRING_SHARE = 0.25;

/** A host is expiring in the last quarter of its life, and then overdue until expire clears it. */
export function kindOf(state: HostState, now: number): HostKind {
  if (state.status === 'unreadable' || state.status === 'future') return 'odd';
  if (state.status !== 'active') return state.status;
  if (isOverdue(state, now)) return 'overdue';
  return shareLeft(state, now) < EXPIRING_SHARE ? 'expiring' : 'active';
}

/** The part of a host's life that remains, from 0 to 1. */
export function shareLeft(
  { updatedAt, expiresAt }: Extract<HostState, { status: 'active' }>,
  now: number,
): number {
  if (expiresAt === undefined) return 1;
  return Math.min(1, Math.max(0, (expiresAt - now) / (expiresAt - updatedAt)));
}
