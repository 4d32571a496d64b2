import { isWithin, type Name } from '../dns/name.js';
import { formatType, Type, type ResourceRecord } from '../dns/record.js';
import { mayRead, seesZone } from '../model/policy.js';
import type { Rights } from '../model/principal.js';
import { ADDRESS_TYPES, isDnssecType, textsIn, valuesIn } from '../model/rrsets.js';
import { kindOf, type HostKind, type HostState } from '../model/stamps.js';
import type { PrimaryContext } from '../primary/context.js';
import { forEachYielding, sortYielding, TimeSlice } from '../util/yielding.js';
import { PAGE_SIZE, pageCount, sliceOf, sortedSlice, type Slice } from './paging.js';
import { dataMatcher, nameMatcher, type SearchOptions } from './search.js';
import type { IndexEntry, RecordKind, ZoneIndex } from './zone-index.js';

/** What a zone holds, without DNSSEC records. */
export interface ZoneCounts {
  readonly records: number;
  readonly names: number;
  /** The names whose newest stamp is that of an update. */
  readonly devices: number;
}

export interface RecordQuery extends SearchOptions {
  readonly page?: number | undefined;
  readonly type?: number | undefined;
  /** Only this name and those below it. */
  readonly within?: Name | undefined;
  /** DNSSEC records are left out, unless this is set or `type` asks for them. */
  readonly withDnssec?: boolean | undefined;
  /** Leaves out addresses and stamps. */
  readonly withoutHosts?: boolean | undefined;
}

export interface ListedRecord extends ResourceRecord {
  /** Whether it is a stamp or a device's address, which record changes leave alone. */
  readonly device: boolean;
}

/** `life` puts the next to expire first, and `silent` those that most need a look. */
export type HostOrder = 'name' | 'name-reversed' | 'life' | 'newest' | 'address' | 'silent';

/** The search looks at names and addresses. */
export interface HostQuery extends SearchOptions {
  readonly page?: number | undefined;
  readonly kind?: HostKind | undefined;
  readonly sort?: HostOrder | undefined;
  /** Leaves out the hosts without a stamp. */
  readonly withoutStatic?: boolean | undefined;
}

/** A name with an address or a stamp. */
export interface ListedHost {
  readonly name: Name;
  readonly ipv4: readonly string[];
  readonly ipv6: readonly string[];
  readonly state: HostState;
  readonly kind: HostKind;
}

export interface HostPage<Host = ListedHost> extends Slice<Host> {
  /** Of all hosts that the reader may see, whatever the query. */
  readonly counts: Readonly<Record<HostKind, number>>;
}

const SILENT_FIRST: HostKind[] = ['overdue', 'expiring', 'cleared', 'odd', 'active', 'static'];
// Later than any time that a stamp can hold: its year has four digits.
const END_OF_TIME = 2 ** 48;
// Reading the clock takes longer than looking at a short record.
const CHARACTERS_PER_CLOCK_READING = 10_000;

/** A zone as one reader may see it, at the time of one request. */
export class Snapshot {
  /** The time that the hosts' states are for. */
  readonly now: number;
  private readonly isReadable: (name: Name, type: number) => boolean;
  /** Whether all of a name may be read. */
  private readonly isOwn: (entry: IndexEntry) => boolean;

  /** Without `rights`, all of the zone may be read. */
  constructor(
    private readonly context: Pick<PrimaryContext, 'stamps' | 'clock'>,
    readonly zone: Name,
    readonly index: ZoneIndex,
    rights?: Rights,
  ) {
    this.now = context.clock();
    const isVisible = !rights || seesZone(rights, zone);
    this.isReadable = (name, type) => !rights || (isVisible && mayRead(rights, zone, name, type));
    this.isOwn = rights && isVisible ? index.coverageOf(rights) : () => isVisible;
  }

  async counts(): Promise<ZoneCounts> {
    const counts = { records: 0, names: 0, devices: 0 };
    await forEachYielding(this.index.entries, (entry) => {
      const { name, kinds, stamp } = entry;
      const isOwn = this.isOwn(entry);
      const before = counts.records;
      for (const { type } of kinds)
        if (!isDnssecType(type) && (isOwn || this.isReadable(name, type))) counts.records++;
      if (counts.records > before) counts.names++;
      if (isOwn && stamp?.kind === 'update') counts.devices++;
    });
    return counts;
  }

  /** A page of records. The SOA comes first, and each name is followed by those below it. */
  async records(query: RecordQuery = {}): Promise<Slice<ListedRecord>> {
    const { page = 1 } = query;
    const { items, total } = await this.findRecords(
      query,
      (page - 1) * PAGE_SIZE,
      page * PAGE_SIZE,
    );
    if (page > pageCount(total)) return this.records({ ...query, page: pageCount(total) });
    return { items, page, total };
  }

  /** The same without pages, for commands. */
  async allRecords(query: RecordQuery): Promise<ListedRecord[]> {
    return (await this.findRecords(query, 0, Infinity)).items;
  }

  async hosts(query: HostQuery = {}): Promise<HostPage> {
    const { search = '', sort = 'name', page = 1 } = query;
    const [matchesName, data] = [nameMatcher(search, query), dataMatcher(query)];
    const hasMatchingAddress = (entry: IndexEntry) => {
      const texts = this.index.textOf(entry);
      const isMatch = (text: string, position: number) =>
        ADDRESS_TYPES.includes(entry.kinds[position]?.type ?? 0) &&
        data.matches(Type.A, text, () => '');
      return data.mayMatch(texts) && texts.split('\n').some(isMatch);
    };
    const counts = { active: 0, expiring: 0, overdue: 0, cleared: 0, static: 0, odd: 0 };
    const found: IndexEntry[] = [];
    const ranks: number[] = [];
    const hosts = await this.index.hosts(sort === 'address' ? 'addressKey' : 'name');
    await forEachYielding(hosts, (entry) => {
      if (!this.isOwn(entry)) return;
      const state = this.context.stamps.stateOf(entry.stamp, this.now);
      const kind = kindOf(state, this.now);
      counts[kind]++;
      if (query.kind ? kind !== query.kind : query.withoutStatic && kind === 'static') return;
      if (search !== '' && !matchesName(entry.name) && !hasMatchingAddress(entry)) return;
      found.push(entry);
      ranks.push(rankOf(sort, state, kind));
    });
    if (sort === 'name-reversed') found.reverse();
    const places = found.map((_, place) => place);
    const slice = ranks.some(Boolean)
      ? await sortedSlice(places, page, (a, b) => (ranks[a] ?? 0) - (ranks[b] ?? 0) || a - b)
      : sliceOf(places, page);
    const items = slice.items.map((place) => this.hostAt((found[place] as IndexEntry).name));
    return { ...slice, items, counts };
  }

  /** Returns undefined if the name is no host, or not the reader's. */
  host(name: Name): ListedHost | undefined {
    const host = this.hostAt(name);
    const isHost = host.kind !== 'static' || host.ipv4.length + host.ipv6.length > 0;
    return isHost && this.isReadable(name, Type.A) ? host : undefined;
  }

  /** The reader's hosts that are expiring or overdue, the next to expire first. */
  async expiring(): Promise<{ name: Name; expiresAt: number }[]> {
    const found: { name: Name; expiresAt: number }[] = [];
    await forEachYielding(this.index.entries, (entry) => {
      const state = this.context.stamps.stateOf(entry.stamp, this.now);
      if (state.status === 'active' && kindOf(state, this.now) !== 'active' && this.isOwn(entry))
        found.push({ name: entry.name, expiresAt: state.expiresAt ?? 0 });
    });
    return sortYielding(found, (a, b) => a.expiresAt - b.expiresAt);
  }

  /** In alphabetical order, for commands. */
  async allHosts(): Promise<ListedHost[]> {
    return (await this.index.hosts()).filter(this.isOwn).map(({ name }) => this.hostAt(name));
  }

  /** Counts the records that match, and lists those from `from` up to `to`. */
  private async findRecords(query: RecordQuery, from: number, to: number) {
    const { search = '', within, literal, withDnssec, withoutHosts } = query;
    const [matchesName, data] = [nameMatcher(search, query), dataMatcher(query)];
    const isWanted = ({ type, isHostRecord }: RecordKind) =>
      (query.type === undefined ? withDnssec || !isDnssecType(type) : type === query.type) &&
      !(withoutHosts && isHostRecord);
    const items: ListedRecord[] = [];
    let total = 0;
    const slice = new TimeSlice();
    let work = 0;
    for (const entry of this.index.entries) {
      const { name, kinds } = entry;
      if ((work += 100 * kinds.length) > CHARACTERS_PER_CLOCK_READING) {
        work = 0;
        if (slice.isOver()) await slice.next();
      }
      if (!kinds.some(isWanted) || (within !== undefined && !isWithin(name, within))) continue;
      let texts: string[] | undefined;
      if (!matchesName(name)) {
        const text = this.index.textOf(entry);
        work += text.length;
        if (!literal && !data.mayMatch(text)) continue;
        texts = text.split('\n');
      }
      const isOwn = this.isOwn(entry);
      let records: ResourceRecord[] | undefined;
      for (let position = 0; position < kinds.length; position++) {
        const kind = kinds[position] as RecordKind;
        if (!isWanted(kind) || !(isOwn || this.isReadable(name, kind.type))) continue;
        if (texts) {
          if (work > CHARACTERS_PER_CLOCK_READING && slice.isOver()) await slice.next();
          const prefix = literal ? `${formatType(kind.type).toLowerCase()} ` : '';
          const dataOf = () => this.index.recordsAt(name)[position]?.data ?? '';
          if (!data.matches(kind.type, prefix + (texts[position] ?? ''), dataOf)) continue;
        }
        if (total++ < from || total > to) continue;
        const record = (records ??= this.index.recordsAt(name))[position] as ResourceRecord;
        const isDevicePart = kind.type === Type.TXT || entry.stamp?.kind === 'update';
        items.push({ ...record, device: isDevicePart && kind.isHostRecord });
      }
    }
    return { items, total };
  }

  private hostAt(name: Name): ListedHost {
    const rrsets = this.index.content.get(name);
    const state = this.context.stamps.classify(valuesIn(rrsets, Type.TXT), this.now);
    const kind = kindOf(state, this.now);
    return { name, ipv4: textsIn(rrsets, Type.A), ipv6: textsIn(rrsets, Type.AAAA), state, kind };
  }
}

/** What a host is sorted by, before its name. Hosts that lack it come last. */
function rankOf(order: HostOrder, state: HostState, kind: HostKind): number {
  const time = state.status === 'static' ? undefined : state.stamp.time;
  if (order === 'life') return state.status === 'active' ? state.updatedAt : END_OF_TIME;
  if (order === 'newest') return -(time ?? -END_OF_TIME);
  return order === 'silent' ? SILENT_FIRST.indexOf(kind) * END_OF_TIME + (time ?? 0) : 0;
}
