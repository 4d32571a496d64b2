import type { Settings } from '../config/keywords.js';
import { decodeText, encodeText, type Bytes } from '../dns/record.js';
import { formatTime, parseTime } from './stamp-time.js';

export type StampKind = 'update' | 'delete';

/** A TXT value that says when a host was last updated or cleared. */
export interface Stamp {
  readonly kind: StampKind;
  readonly text: string;
  /** Milliseconds since the epoch, unless unreadable. */
  readonly time: number | undefined;
}

/** What a name's stamps say about it. */
export type HostState =
  | { readonly status: 'static' }
  | { readonly status: 'cleared' | 'unreadable' | 'future'; readonly stamp: Stamp }
  | {
      readonly status: 'active';
      readonly stamp: Stamp;
      readonly updatedAt: number;
      /** When expire may first remove the host; never, if expire is off. */
      readonly expiresAt: number | undefined;
    };

type StampSettings = Pick<Settings, 'update_txt' | 'delete_txt' | 'expire_after' | 'restamp_after'>;

// Another gateway's clock may run ahead of ours by as much as TSIG lets it.
const CLOCK_TOLERANCE_MS = 300_000;

/** Writes and reads stamps, and computes a host's state from them. */
export class Stamps {
  private readonly prefixes: Record<StampKind, string>;
  private readonly spellings: { kind: StampKind; prefix: string }[];
  /** How long after its stamp a host may have checked in without getting a new one. */
  readonly restampMs: number;
  private latest: { kind: StampKind; second: number; data: Bytes } | undefined;
  private readonly lifeMs: number | undefined;

  constructor(settings: StampSettings) {
    this.prefixes = { update: settings.update_txt, delete: settings.delete_txt };
    this.spellings = (['update', 'delete'] as const)
      .flatMap((kind) => spellingsOf(this.prefixes[kind]).map((prefix) => ({ kind, prefix })))
      // One prefix may be the start of the other.
      .sort((a, b) => b.prefix.length - a.prefix.length);
    this.restampMs = (settings.restamp_after ?? settings.expire_after / 100) * 1000;
    // A host may have checked in without a new stamp for as long as restamp_after.
    this.lifeMs =
      settings.expire_after > 0 ? settings.expire_after * 1000 + this.restampMs : undefined;
  }

  /** The TXT data of a new stamp, unless this kind is switched off. */
  create(kind: StampKind, now: number): Bytes | undefined {
    const prefix = this.prefixes[kind];
    const second = Math.floor(now / 1000);
    if (prefix === '') return undefined;
    // Under load, thousands of hosts get the same stamp.
    if (this.latest?.kind !== kind || this.latest.second !== second) {
      this.latest = { kind, second, data: encodeText(`${prefix} ${formatTime(now)}`) };
    }
    return this.latest.data;
  }

  /** The stamp that this TXT data is, if it is one. */
  read(data: Bytes): Stamp | undefined {
    const text = decodeText(data);
    const { kind, prefix = '' } = this.spellingOf(text) ?? {};
    return kind && { kind, text, time: parseTime(text.slice(prefix.length).trim()) };
  }

  /** Like `read`, but skips parsing the time, which is most of the cost. */
  kindOf(data: Bytes): StampKind | undefined {
    return this.spellingOf(decodeText(data))?.kind;
  }

  private spellingOf(text: string) {
    return this.spellings.find(
      ({ prefix }) => text.startsWith(prefix) && (text[prefix.length] ?? ' ') === ' ',
    );
  }

  /** Whether an unchanged host can keep this stamp. */
  isFresh({ kind, time }: Stamp, now: number): boolean {
    if (kind !== 'update' || time === undefined) return false;
    return time <= now + CLOCK_TOLERANCE_MS && Math.max(0, now - time) < this.restampMs;
  }

  /** Whether a name with these TXT values is a device: its newest stamp is that of an update. */
  marksDevice(texts: readonly Bytes[]): boolean {
    if (texts.length < 2) return texts.some((data) => this.kindOf(data) === 'update');
    const { status } = this.classify(texts, 0);
    return status !== 'static' && status !== 'cleared';
  }

  /** A name's state, from its TXT values. Of several stamps the newest counts. */
  classify(texts: readonly Bytes[], now: number): HostState {
    return this.stateOf(newestStamp(texts.flatMap((data) => this.read(data) ?? [])), now);
  }

  stateOf(newest: Stamp | undefined, now: number): HostState {
    if (!newest) return { status: 'static' };
    if (newest.kind === 'delete') return { status: 'cleared', stamp: newest };
    if (newest.time === undefined) return { status: 'unreadable', stamp: newest };
    if (newest.time > now + CLOCK_TOLERANCE_MS) return { status: 'future', stamp: newest };
    const expiresAt = this.lifeMs === undefined ? undefined : newest.time + this.lifeMs;
    return { status: 'active', stamp: newest, updatedAt: newest.time, expiresAt };
  }
}

export function newestStamp(stamps: readonly Stamp[]): Stamp | undefined {
  let newest: Stamp | undefined;
  for (const stamp of stamps) if (!newest || rank(stamp) > rank(newest)) newest = stamp;
  return newest;
}

/** Whether expire would clear the host now. */
export function isOverdue(state: HostState, now: number): boolean {
  return state.status === 'active' && now >= (state.expiresAt ?? Infinity);
}

// An unreadable update stamp could be the newest of all; within one second, the update wins.
function rank({ kind, time }: Stamp): number {
  return kind === 'update' ? (time ?? Infinity) + 1 : (time ?? -Infinity);
}

// Version 1.0.0 read a whole settings file as Latin-1 if one line was, and wrote its stamps that way.
function spellingsOf(prefix: string): string[] {
  return prefix === '' ? [] : [...new Set([prefix, Buffer.from(prefix).toString('latin1')])];
}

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
