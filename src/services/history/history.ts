import type { Name } from '../../dns/name.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { owningHost } from '../../model/challenge-name.js';
import { rrsetChanges, type NameChange, type RRsetChange } from '../../model/change.js';
import { withoutStamps } from '../../model/device-records.js';
import { assertAdmin } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { Cursor, Source } from '../../store/event-reads.js';
import { nameKey } from '../../store/event-rules.js';
import type { HostScan } from '../../store/hosts.js';
import { historyOff } from '../../store/location.js';
import type { EventRow, HostRow, PartRow, UnknownLoginRow } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import type { ZoneList } from '../zones/zone-list.js';
import type { HistoryFilter } from './filter.js';
import type { Recorder } from './recording/recorder.js';
import { decodeChanges, type Details } from './stored-events.js';
import { accountSources, nameSources, Visibility } from './visibility.js';

/** An event as one reader may see it. */
export interface HistoryEvent extends Omit<EventRow, 'changes' | 'details'> {
  readonly details: Details;
  /** The first of its changes. */
  readonly changes: readonly RRsetChange[];
  readonly hasMoreChanges: boolean;
  /** How many there are, if the reader sees them all. */
  readonly totalChanges: number | undefined;
  /** All of them that the reader may see, in pieces. */
  allChanges(): AsyncIterable<RRsetChange[]> | RRsetChange[][];
}

export interface HistoryPage {
  readonly events: readonly HistoryEvent[];
  /** Where the next page starts, unless this is the last. */
  readonly next: Cursor | undefined;
}

interface PageOptions {
  readonly principal: Principal;
  readonly cursor?: Cursor | undefined;
  readonly limit: number;
  /** How many changes to read of each event. */
  readonly changesEach: number;
}

// A page ends early past either of these, with a cursor.
const PAGE_WORK = { changes: 20_000, queries: 20 };
const HOSTS_AT_ONCE = 1000;
// A page that only adds the exact times does without them rather than wait.
const SEEN_TIMEOUT_MS = 3000;
const EXPIRY_RUNS_WITHIN_MS = 32 * 86_400_000;

/** Reads the history, as far as the reader may see it. Without a store it says how to turn it on. */
export class History {
  constructor(
    private readonly context: Pick<PrimaryContext, 'settings' | 'clock' | 'stamps'>,
    private readonly zones: Pick<ZoneList, 'visibleTo'>,
    readonly recorder: Recorder | undefined,
  ) {}

  get isOn(): boolean {
    return this.recorder !== undefined;
  }

  /** The store, with all that this process has recorded so far. */
  async store(): Promise<Store> {
    if (!this.recorder) throw historyOff(this.context.settings);
    await this.recorder.flush();
    return this.recorder.store;
  }

  /** Newest first. With a name, an event has only its changes at that name. */
  async page(filter: HistoryFilter, options: PageOptions): Promise<HistoryPage> {
    const { name, zone, account, only } = filter;
    const { limit, changesEach } = options;
    const [store, visibility] = [await this.store(), await this.visibilityOf(options.principal)];
    if (name !== undefined && !visibility.seesAll && !visibility.seesName(name))
      return { events: [], next: undefined };

    const alternatives: Source[][] =
      name !== undefined
        ? [nameSources(name)]
        : [
            ...(visibility.seesAll ? [] : [visibility.sources()]),
            ...(account === undefined ? [] : [accountSources(account)]),
            ...(zone === undefined ? [] : [[{ by: 'zone', value: zone } as const]]),
          ];
    if (alternatives.length === 0) alternatives.push([{ by: 'time' }]);
    const since = Math.max(
      filter.since ?? 0,
      this.context.clock() - this.context.settings.history_keep * 1000,
    );

    const events: HistoryEvent[] = [];
    let [before, changes] = [options.cursor, 0];
    for (let queries = 0; queries < PAGE_WORK.queries; queries++) {
      const query = { alternatives, zone, account, only, since, before, limit: limit + 1 };
      const rows = await store.call('findEvents', query);
      for (const row of rows) {
        const event = await this.show(row, { store, visibility, name, changesEach });
        const last = events.at(-1);
        // The cursor is that of an event which the reader has seen.
        if (event && last && (events.length === limit || changes > PAGE_WORK.changes))
          return { events, next: { time: last.time, id: last.id } };
        if (event) events.push(event);
        changes += event?.changes.length ?? 0;
        before = { time: row.time, id: row.id };
      }
      if (rows.length <= limit) return { events, next: undefined };
    }
    return { events, next: before };
  }

  /** One that the reader may not see gets the same error as none. */
  async event(
    id: number,
    { principal, changesEach }: Omit<PageOptions, 'limit'>,
  ): Promise<HistoryEvent> {
    const [store, visibility] = [await this.store(), await this.visibilityOf(principal)];
    const row = await store.call('findEvent', id);
    const event =
      row && (await this.show(row, { store, visibility, name: undefined, changesEach }));
    if (event) return event;
    const hint = visibility.seesAll
      ? 'It may have been deleted for its age.'
      : 'Or your account may not see it.';
    throw new GatewayError('not-found', `The history has no event ${id}. ${hint}`);
  }

  /** The clients that have tried logins which do not exist. The names are not stored. */
  async unknownLogins(
    principal: Principal,
    { since = 0, limit }: { since?: number | undefined; limit: number },
  ): Promise<UnknownLoginRow[]> {
    assertAdmin(principal, 'see unknown logins');
    return (await this.store()).call('unknownLogins', { since, limit });
  }

  /** Adds to each host what is known of its calls. If the store is off or fails, that is nothing. */
  async withActivity<Host extends { readonly name: Name }>(
    hosts: readonly Host[],
  ): Promise<(Host & { activity?: HostRow | undefined })[]> {
    const found = new Map<string, HostRow>();
    try {
      const store = this.recorder && (await this.store());
      for (let start = 0; store && start < hosts.length; start += HOSTS_AT_ONCE) {
        const names = hosts.slice(start, start + HOSTS_AT_ONCE).map(({ name }) => name);
        for (const row of await store.call('findHosts', names, { timeoutMs: SEEN_TIMEOUT_MS }))
          found.set(row.name, row);
      }
    } catch (error) {
      if (!hasCode(error, 'history-failed')) throw error;
      this.recorder?.noteFailure(error, 'The times of check-ins come from the timestamps instead.');
    }
    return hosts.map((host) => ({ ...host, activity: found.get(host.name) }));
  }

  /** The zones in which hosts really expire: by the schedule, or because something has run expire lately. */
  async expiringZones(): Promise<Name[]> {
    const { expire_after, expire_every, expire_zones } = this.context.settings;
    if (expire_after === 0) return [];
    const runs = this.isOn ? await (await this.store()).call('readStates', 'expiry') : [];
    const recent = runs.filter(({ time }) => this.context.clock() - time < EXPIRY_RUNS_WITHIN_MS);
    return [
      ...new Set([
        ...(expire_every === undefined ? [] : expire_zones),
        ...recent.map(({ value }) => value as Name),
      ]),
    ];
  }

  async visibilityOf(principal: Principal): Promise<Visibility> {
    return new Visibility(
      principal,
      principal.role === 'admin' ? [] : await this.zones.visibleTo(principal),
    );
  }

  private async show(
    row: EventRow,
    {
      store,
      visibility,
      name,
      changesEach,
    }: { store: Store; visibility: Visibility; name: Name | undefined; changesEach: number },
  ): Promise<HistoryEvent | undefined> {
    const zone = row.zone as Name;
    const stored = JSON.parse(row.details ?? '{}') as Details;
    const keys = name === undefined ? visibility.partKeys(zone) : [nameKey(name)];
    const isWanted = (change: NameChange) =>
      name === undefined || change.name === name || owningHost(change.name) === name;
    // A device's first stamp is stored only for an undo.
    const shownPart = (change: NameChange) =>
      row.kind === 'address' ? withoutStamps(change, this.context.stamps) : change;
    async function* allChanges() {
      for await (const part of partsOf(store, row, keys))
        yield [...rrsetChanges(part.changes.filter(isWanted).map(shownPart))].filter((change) =>
          visibility.seesRRset(zone, change.name, change.type),
        );
    }

    const changes: RRsetChange[] = [];
    for await (const some of allChanges()) {
      changes.push(...some);
      if (changes.length > changesEach) break;
    }
    // A device that takes over a name with the address that it had has no change to show.
    const isAboutName = row.change_count === 0 || row.changes !== null;
    const details = (isAboutName || changes.length > 0) && visibility.detailsOf(row, stored);
    if (!details) return undefined;

    const hasMoreChanges = changes.length > changesEach;
    const storedCount = visibility.seesAll && name === undefined ? row.change_count : undefined;
    const totalChanges = hasMoreChanges && !isAboutName ? storedCount : changes.length;
    return {
      ...row,
      details,
      changes: changes.slice(0, changesEach),
      hasMoreChanges,
      totalChanges,
      allChanges: hasMoreChanges ? allChanges : () => [changes],
    };
  }
}

/** Visits the hosts that match, some at a time. */
export async function scanHosts(
  store: Store,
  which: HostScan['which'],
  visit: (host: HostRow) => void,
): Promise<void> {
  for (let after = ''; ;) {
    const rows = await store.call('scanHosts', { which, after, limit: HOSTS_AT_ONCE });
    rows.forEach(visit);
    if (rows.length < HOSTS_AT_ONCE) return;
    after = rows.at(-1)?.name ?? '';
  }
}

/** An event's changes in the order in which they were sent. With `keys`, only the parts that have one. */
export async function* partsOf(
  store: Store,
  event: Pick<EventRow, 'id' | 'time' | 'change_count'> & { readonly changes: string | null },
  keys: readonly string[] | undefined,
): AsyncGenerator<{ position: number; changes: NameChange[] }> {
  const { id, time, changes, change_count } = event;
  if (changes !== null) yield { position: id, changes: decodeChanges(changes) };
  if (changes !== null || change_count === 0) return;
  for (let after: number | undefined = 0; after !== undefined;) {
    const { parts, next }: { parts: PartRow[]; next: number | undefined } = await store.call(
      'readParts',
      { event: { id, time }, after, keys },
    );
    for (const part of parts)
      yield { position: part.position, changes: decodeChanges(part.changes) };
    after = next;
  }
}
