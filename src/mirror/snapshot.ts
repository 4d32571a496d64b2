import type { Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { Type, type ResourceRecord } from '../dns/record.js';
import { kindOf, type HostKind } from '../model/host-kind.js';
import { covers, mayRead, seesZone } from '../model/policy.js';
import type { Rights } from '../model/principal.js';
import { isDnssecType } from '../model/rrsets.js';
import type { HostState } from '../model/stamps.js';
import type { PrimaryContext } from '../primary/context.js';
import { ascending, countYielding } from '../util/yielding.js';
import { rankOf, type HostOrder } from './host-order.js';
import { sliceOf, sortedSlice, type Slice } from './paging.js';
import { searchIn, type SearchOptions } from './table-search.js';
import type { ZoneTable } from './zone-table.js';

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
  /** DNSSEC records are left out, unless this is set or `type` asks for them. */
  readonly withDnssec?: boolean | undefined;
  /** Leaves out addresses and stamps. */
  readonly withoutHosts?: boolean | undefined;
}

export interface ListedRecord extends ResourceRecord {
  /** Whether it is an address or a stamp of a device, which record changes leave alone. */
  readonly device: boolean;
}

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

const APEX = 0;

/** A zone as one reader may see it, at the time of one request. */
export class Snapshot {
  /** The time that the hosts' states are for. */
  readonly now: number;

  private constructor(
    private readonly context: Pick<PrimaryContext, 'stamps' | 'clock'>,
    readonly zone: Name,
    readonly table: ZoneTable,
    private readonly isReadable: (node: number, type: number) => boolean,
  ) {
    this.now = context.clock();
  }

  /** Without `rights`, all of the zone may be read. */
  static async of(
    context: Pick<PrimaryContext, 'stamps' | 'clock'>,
    { zone, table, rights }: { zone: Name; table: ZoneTable; rights?: Rights | undefined },
  ): Promise<Snapshot> {
    if (!rights || rights.role === 'admin') return new Snapshot(context, zone, table, () => true);
    if (!seesZone(rights, zone)) return new Snapshot(context, zone, table, () => false);
    const covered = new Uint8Array(table.nodeCount);
    await countYielding(table.nodeCount, (node) => {
      covered[node] = Number(covers(rights, table.name(node)));
    });
    return new Snapshot(context, zone, table, (node, type) =>
      node === APEX ? mayRead(rights, zone, zone, type) : covered[node] === 1,
    );
  }

  async counts(): Promise<ZoneCounts> {
    const { table } = this;
    const counts = { records: 0, names: 0, devices: 0 };
    await countYielding(table.nodeCount, (node) => {
      const before = counts.records;
      for (let row = table.firstRow(node); row < table.endRow(node); row++) {
        const type = table.type(row);
        if (!isDnssecType(type) && this.isReadable(node, type)) counts.records++;
      }
      if (counts.records > before) counts.names++;
      if (table.isDevice(node) && this.isReadable(node, Type.TXT)) counts.devices++;
    });
    return counts;
  }

  /** A page of records. The SOA comes first, and each name is followed by those below it. */
  async records(query: RecordQuery = {}): Promise<Slice<ListedRecord>> {
    const { table } = this;
    const search = searchIn(table, query);
    const isWanted = (type: number) =>
      query.type === undefined ? query.withDnssec || !isDnssecType(type) : type === query.type;
    const rows: number[] = [];
    await countYielding(table.nodeCount, (node) => {
      let nameMatches: boolean | undefined;
      for (let row = table.firstRow(node); row < table.endRow(node); row++) {
        const type = table.type(row);
        if (!isWanted(type) || !this.isReadable(node, type)) continue;
        if (query.withoutHosts && table.isHostRow(row)) continue;
        nameMatches ??= search.matchesName(table.name(node));
        if (nameMatches || search.matchesRow(row)) rows.push(row);
      }
    });
    const slice = sliceOf(rows, query.page);
    const items = slice.items.map((row) => {
      const node = table.nodeOf(row);
      return { ...table.record(node, row), device: table.isDevice(node) && table.isHostRow(row) };
    });
    return { ...slice, items };
  }

  async hosts(query: HostQuery = {}): Promise<HostPage> {
    const { table, now } = this;
    const { sort = 'name', page = 1 } = query;
    const search = searchIn(table, query);
    const hasMatchingAddress = (node: number) => {
      for (let row = table.firstRow(node); row < table.endRow(node); row++)
        if (table.isHostRow(row) && table.type(row) !== Type.TXT && search.matchesRow(row))
          return true;
      return false;
    };
    const counts = { active: 0, expiring: 0, overdue: 0, cleared: 0, static: 0, odd: 0 };
    const matches: { node: number; place: number; rank: number | string }[] = [];
    await countYielding(table.hosts.length, (index) => {
      const node = table.hosts[index] ?? 0;
      if (!this.isReadable(node, Type.A)) return;
      const state = this.context.stamps.stateOf(table.stamp(node), now);
      const kind = kindOf(state, now);
      counts[kind]++;
      if (query.kind ? kind !== query.kind : query.withoutStatic && kind === 'static') return;
      if (!search.matchesName(table.name(node)) && !hasMatchingAddress(node)) return;
      const place = sort === 'name-reversed' ? -index : index;
      matches.push({ node, place, rank: rankOf(sort, table, node, { state, kind }) });
    });
    const slice = await sortedSlice(
      matches,
      page,
      (a, b) => ascending(a.rank, b.rank) || a.place - b.place,
    );
    return { ...slice, items: slice.items.map(({ node }) => this.hostAt(node)), counts };
  }

  /** Nothing, if the name is no host or not the reader's. */
  host(name: Name): ListedHost | undefined {
    const node = this.table.find(name);
    const isHost = node !== undefined && this.table.hosts.includes(node);
    return isHost && this.isReadable(node, Type.A) ? this.hostAt(node) : undefined;
  }

  /** In alphabetical order. */
  *allHosts(): Generator<ListedHost> {
    for (const node of this.table.hosts) if (this.isReadable(node, Type.A)) yield this.hostAt(node);
  }

  private hostAt(node: number): ListedHost {
    const { table, now } = this;
    const addresses = (type: number) =>
      table.values(node, type).map((data) => formatRecordData(type, data));
    const state = this.context.stamps.classify(table.values(node, Type.TXT), now);
    return {
      name: table.name(node),
      ipv4: addresses(Type.A),
      ipv6: addresses(Type.AAAA),
      state,
      kind: kindOf(state, now),
    };
  }
}
