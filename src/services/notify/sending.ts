import { hash } from 'node:crypto';
import type { NotifyTarget } from '../../config/history-values.js';

export const SEND_TIMEOUT_MS = 15_000;
export const NO_ANSWER = 'it did not answer in time';
const MAX_CAUSE_LENGTH = 200;

/** Why a message was not delivered. */
export interface SendFailure {
  /** Worded to follow a colon. It has no secret. */
  readonly cause: string;
  /** The target works, and has refused this one message. */
  readonly isRejection: boolean;
}

/** Makes one short line of an error, which may quote the other side. */
export function plainCause(text: string): string {
  // OpenSSL's own words for this name a source file, and not the mistake.
  if (/wrong version number|packet length too long/.test(text))
    return 'it does not speak TLS on that port';
  return text
    .replace(/\p{Cc}+/gu, ' ')
    .slice(0, MAX_CAUSE_LENGTH)
    .replace(/[. ]+$/, '');
}

/** What the store calls a target. It is the same on every gateway, and does not reveal the URL. */
export function targetKey(target: NotifyTarget): string {
  if (target.kind === 'mail') return `mailto:${target.address}`;
  return `${target.kind}:${hash('sha256', target.url, 'base64url').slice(0, 16)}`;
}

/** For messages. A webhook's path and an ntfy topic are secrets, so they are left out. */
export function describeTarget(target: NotifyTarget, all: readonly NotifyTarget[]): string {
  if (target.kind === 'mail') return `mailto:${target.address}`;
  const prefix = target.kind === 'ntfy' ? 'ntfy+' : '';
  const place = all.length > 1 ? ` (target ${all.indexOf(target) + 1})` : '';
  return `${prefix}${new URL(target.url).origin}/…${place}`;
}
