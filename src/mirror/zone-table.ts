import type { Name } from '../dns/name.js';
import { formatRecordData } from '../dns/record-data.js';
import { Type, type Bytes, type ResourceRecord } from '../dns/record.js';
import { ADDRESS_TYPES, hasAddress } from '../model/rrsets.js';
import { newestStamp, type Stamp, type Stamps } from '../model/stamps.js';
import { packRecord, unpackRRsets } from '../model/zone-content.js';
import { rankOfType } from '../model/zone-text.js';
import { ascending, countYielding, forEachYielding, sortYielding } from '../util/yielding.js';
import { TextColumn } from './text-column.js';

const STAMP_KINDS = [undefined, 'update', 'delete'] as const;

/**
 * A whole zone in little memory: a column for each field, and no object for a record. A "node" is the
 * number of a name, and a "row" that of a record. Both count in the order of the tree.
 */
export class ZoneTable {
  /** The nodes with an address or a stamp, in alphabetical order. */
  hosts = new Uint32Array();

  private readonly names: TextColumn;
  /** A node's rows end where those of the next begin. */
  private readonly firstRows: Uint32Array;
  private readonly stampKinds: Uint8Array;
  private readonly stampTimes: Float64Array;

  private readonly types: Uint16Array;
  private readonly ttls: Uint32Array;
  private readonly hostRows: Uint8Array;
  private readonly data: TextColumn;
  /** Formatting every record would take most of the time of a search. */
  private readonly texts: TextColumn;

  private constructor(
    readonly nodeCount: number,
    rowCount: number,
  ) {
    this.names = new TextColumn(nodeCount);
    this.firstRows = new Uint32Array(nodeCount + 1);
    this.stampKinds = new Uint8Array(nodeCount);
    this.stampTimes = new Float64Array(nodeCount);
    this.types = new Uint16Array(rowCount);
    this.ttls = new Uint32Array(rowCount);
    this.hostRows = new Uint8Array(rowCount);
    this.data = new TextColumn(rowCount);
    this.texts = new TextColumn(rowCount);
  }

  static async read(
    batches: AsyncIterable<readonly ResourceRecord[]>,
    stamps: Stamps,
  ): Promise<ZoneTable> {
    const { packed, rowCount } = await gatherByName(batches);
    const table = new ZoneTable(packed.size, rowCount);
    const hosts: number[] = [];
    const names = await sortYielding([...packed.keys()], compareInTree);
    await countYielding(names.length, (node) => {
      const name = names[node] as Name;
      if (table.addNode(node, name, packed.get(name) ?? '', stamps)) hosts.push(node);
      packed.set(name, '');
    });
    for (const column of [table.names, table.data, table.texts]) column.close();
    const byName = (a: number, b: number) => ascending(names[a] as Name, names[b] as Name);
    table.hosts = Uint32Array.from(await sortYielding(hosts, byName));
    return table;
  }

  get rowCount(): number {
    return this.firstRow(this.nodeCount);
  }

  get bytes(): number {
    const { hosts, firstRows, stampKinds, stampTimes, types, ttls, hostRows } = this;
    const numbers = [hosts, firstRows, stampKinds, stampTimes, types, ttls, hostRows];
    const texts = this.names.bytes + this.data.bytes + this.texts.bytes;
    return numbers.reduce((sum, column) => sum + column.byteLength, texts);
  }

  name(node: number): Name {
    return this.names.at(node) as Name;
  }

  firstRow(node: number): number {
    return this.firstRows[node] ?? 0;
  }

  endRow(node: number): number {
    return this.firstRow(node + 1);
  }

  /** The node that a row belongs to. */
  nodeOf(row: number): number {
    return this.firstNodeWhere((node) => this.endRow(node) > row);
  }

  find(name: Name): number | undefined {
    const node = this.firstNodeWhere((each) => compareInTree(this.name(each), name) >= 0);
    return node < this.nodeCount && this.name(node) === name ? node : undefined;
  }

  /** The node's newest stamp without its text, which is enough to tell the state. */
  stamp(node: number): Stamp | undefined {
    const kind = STAMP_KINDS[this.stampKinds[node] ?? 0];
    const time = this.stampTimes[node];
    return kind && { kind, text: '', time: Number.isNaN(time) ? undefined : time };
  }

  isDevice(node: number): boolean {
    return STAMP_KINDS[this.stampKinds[node] ?? 0] === 'update';
  }

  type(row: number): number {
    return this.types[row] ?? 0;
  }

  /** Whether the record makes its name a host: it is an address or a stamp. */
  isHostRow(row: number): boolean {
    return this.hostRows[row] === 1;
  }

  value(row: number): Bytes {
    return this.data.at(row);
  }

  /** The record's data as in a zone file, in lower case. */
  text(row: number): string {
    return this.texts.at(row);
  }

  record(node: number, row: number): ResourceRecord {
    const ttl = this.ttls[row] ?? 0;
    return { name: this.name(node), type: this.type(row), ttl, data: this.value(row) };
  }

  /** The node's values of one type, in order. */
  values(node: number, type: number): Bytes[] {
    const values: Bytes[] = [];
    for (let row = this.firstRow(node); row < this.endRow(node); row++)
      if (this.type(row) === type) values.push(this.value(row));
    return values;
  }

  /** Gives whether the name is a host. */
  private addNode(node: number, name: Name, packed: Bytes, stamps: Stamps): boolean {
    const rrsets = unpackRRsets(packed).toSorted((a, b) => rankOfType(a.type) - rankOfType(b.type));
    const found: Stamp[] = [];
    let row = this.firstRow(node);
    for (const { type, ttl, values } of rrsets) {
      for (const data of values.length > 1 ? values.toSorted() : values) {
        const stamp = type === Type.TXT ? stamps.read(data) : undefined;
        if (stamp) found.push(stamp);
        this.types[row] = type;
        this.ttls[row] = ttl;
        this.hostRows[row++] = stamp || ADDRESS_TYPES.includes(type) ? 1 : 0;
        this.data.push(data);
        this.texts.push(formatRecordData(type, data).toLowerCase());
      }
    }
    const newest = newestStamp(found);
    this.names.push(name);
    this.firstRows[node + 1] = row;
    this.stampKinds[node] = STAMP_KINDS.indexOf(newest?.kind);
    this.stampTimes[node] = newest?.time ?? NaN;
    return newest !== undefined || hasAddress(rrsets);
  }

  /** A binary search: `holds` must be false up to some node, and true from there on. */
  private firstNodeWhere(holds: (node: number) => boolean): number {
    let [low, high] = [0, this.nodeCount];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (holds(middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

/** A transfer need not group its records by name (RFC 5936, 2.2). */
async function gatherByName(batches: AsyncIterable<readonly ResourceRecord[]>) {
  const packed = new Map<Name, Bytes>();
  let rowCount = 0;
  for await (const batch of batches) {
    rowCount += batch.length;
    await forEachYielding(batch, ({ name, type, ttl, data }) => {
      // Joining gives one flat string, where `+` would keep the whole message alive.
      packed.set(name, [packed.get(name), packRecord(type, ttl, data)].join(''));
    });
  }
  return { packed, rowCount };
}

/** Label by label from the right, so that each name is followed by those below it. */
function compareInTree(a: Name, b: Name): number {
  let [i, j] = [a.length, b.length];
  while (i > 0 && j > 0 && a.charCodeAt(i - 1) === b.charCodeAt(j - 1)) {
    i--;
    j--;
  }
  const labelAt = (name: Name, end: number) => {
    const dot = name.indexOf('.', end);
    const start = end === 0 ? 0 : name.lastIndexOf('.', end - 1) + 1;
    return name.slice(start, dot === -1 ? name.length : dot);
  };
  return ascending(labelAt(a, i), labelAt(b, j)) || a.length - b.length;
}
