import dnsPacket from 'dns-packet';
import { GatewayError } from '../../errors/gateway-error.js';
import { encodeName, isEncodable, parentOf, ROOT, type Name } from '../name.js';
import { Type, type Bytes } from '../record.js';
import type { Update, UpdateRecord } from '../update.js';
import { EXPIRE_OPTION, type Question } from './reply.js';

const HEADER_SIZE = 12;
const QUESTION_FIELDS_SIZE = 4;
const RECORD_FIELDS_SIZE = 10;
const PREREQUISITE_COUNT_OFFSET = 6;
const CHANGE_COUNT_OFFSET = 8;
const CLASSES = { IN: 1, NONE: 254, ANY: 255 };
// dns-packet ignores its `opcode` field when encoding.
const UPDATE_FLAGS = 5 << 11;
const POINTER = 0xc0;
const MAX_POINTER = 0x3fff;

/** The most that an update's records may take up, leaving room for the zone and a TSIG. */
export const MAX_UPDATE_SIZE = 64_000;

export interface Query extends Question {
  readonly asksExpire?: boolean;
}

/** Encodes a query that asks for no recursion. */
export function encodeQuery(id: number, query: Query): Buffer {
  const options = [{ code: EXPIRE_OPTION, data: Buffer.alloc(0) }];
  const edns = { type: 'OPT', name: '.', options } as dnsPacket.OptAnswer;
  const additionals = query.asksExpire ? [edns] : [];
  return dnsPacket.encode({ id, questions: [toQuestion(query)], additionals });
}

/** Encodes an UPDATE (RFC 2136, 2). Its names are compressed only if it would not fit otherwise. */
export function encodeUpdate(id: number, zone: Name, update: Update): Buffer {
  const plainSize = updateSize(update);
  const records = [...update.prerequisites, ...update.changes];
  const owners = plainSize > MAX_UPDATE_SIZE ? compressOwners(zone, records) : plainOwners(records);
  const size = sizeWith(owners, records);
  if (size > MAX_UPDATE_SIZE) {
    throw new GatewayError('too-large', {
      logDetail: 'the records at this name do not fit one DNS message',
    });
  }
  const questions = [toQuestion({ name: zone, type: Type.SOA })];
  let offset = recordsOffset(zone);
  const wire = dnsPacket.encode(
    { id, flags: UPDATE_FLAGS, questions },
    Buffer.allocUnsafe(offset + size),
  );
  wire.writeUInt16BE(update.prerequisites.length, PREREQUISITE_COUNT_OFFSET);
  wire.writeUInt16BE(update.changes.length, CHANGE_COUNT_OFFSET);
  for (const [index, record] of records.entries())
    offset = writeFields(record, wire, writeBytes(owners[index] as Bytes, wire, offset));
  return wire;
}

/** Whether `encodeUpdate` can put the update into one message. */
export function fitsOneMessage(zone: Name, update: Update): boolean {
  if (updateSize(update) <= MAX_UPDATE_SIZE) return true;
  const records = [...update.prerequisites, ...update.changes];
  return sizeWith(compressOwners(zone, records), records) <= MAX_UPDATE_SIZE;
}

/** Splits prerequisites into lists that each fit a message. Those of one RRset stay together. */
export function inPieces(prerequisites: readonly UpdateRecord[]): UpdateRecord[][] {
  const pieces: UpdateRecord[][] = [];
  let [start, rrsetStart, size, rrsetSize] = [0, 0, 0, 0];
  for (const [index, record] of prerequisites.entries()) {
    const first = prerequisites[rrsetStart];
    if (record.name !== first?.name || record.type !== first.type)
      [rrsetStart, rrsetSize] = [index, 0];
    size += recordSize(record);
    rrsetSize += recordSize(record);
    if (size <= MAX_UPDATE_SIZE || rrsetStart === start) continue;
    pieces.push(prerequisites.slice(start, rrsetStart));
    [start, size] = [rrsetStart, rrsetSize];
  }
  return start < prerequisites.length ? [...pieces, prerequisites.slice(start)] : pieces;
}

// A name's records follow one another, and it is encoded once for them all.
function plainOwners(records: readonly UpdateRecord[]): Bytes[] {
  let last: Name | undefined;
  let encoded = '';
  return records.map(({ name }) =>
    name === last ? encoded : (encoded = encodeName((last = name))),
  );
}

// RFC 1035, 4.1.4
function compressOwners(zone: Name, records: readonly UpdateRecord[]): Bytes[] {
  const offsets = new Map([[zone, HEADER_SIZE]]);
  let offset = recordsOffset(zone);
  const compress = (name: Name, at: number): Bytes => {
    const known = offsets.get(name);
    if (known !== undefined) return String.fromCharCode(POINTER | (known >> 8), known & 0xff);
    const whole = encodeName(name);
    if (name === ROOT) return whole;
    if (at <= MAX_POINTER) offsets.set(name, at);
    const label = whole.slice(0, 1 + whole.charCodeAt(0));
    return label + compress(parentOf(name), at + label.length);
  };
  return records.map(({ name, data }) => {
    const owner = compress(name, offset);
    offset += owner.length + RECORD_FIELDS_SIZE + data.length;
    return owner;
  });
}

function sizeWith(owners: readonly Bytes[], records: readonly UpdateRecord[]): number {
  const ownersSize = owners.reduce((total, { length }) => total + length, 0);
  return records.reduce((total, { data }) => total + RECORD_FIELDS_SIZE + data.length, ownersSize);
}

function recordsOffset(zone: Name): number {
  return HEADER_SIZE + nameSize(zone) + QUESTION_FIELDS_SIZE;
}

function writeBytes(bytes: Bytes, wire: Buffer, offset: number): number {
  for (let index = 0; index < bytes.length; index++) wire[offset + index] = bytes.charCodeAt(index);
  return offset + bytes.length;
}

// dns-packet cannot write class NONE or empty data, and damages some addresses and long TXT strings.
function writeFields(record: UpdateRecord, wire: Buffer, offset: number): number {
  const { type, ttl, data } = record;
  wire.writeUInt16BE(type, offset);
  wire.writeUInt16BE(CLASSES[record.class], offset + 2);
  wire.writeUInt32BE(ttl, offset + 4);
  wire.writeUInt16BE(data.length, offset + 8);
  return writeBytes(data, wire, offset + RECORD_FIELDS_SIZE);
}

/** The most bytes that an update's records take up in a message. */
export function updateSize({ prerequisites, changes }: Update): number {
  const add = (total: number, record: UpdateRecord) => total + recordSize(record);
  return prerequisites.reduce(add, changes.reduce(add, 0));
}

function nameSize(name: Name): number {
  return name === ROOT ? 1 : name.length + 2;
}

function recordSize({ name, data }: UpdateRecord): number {
  return nameSize(name) + RECORD_FIELDS_SIZE + data.length;
}

function toQuestion({ name, type }: Question): dnsPacket.Question {
  return { name: encodable(name), type: `UNKNOWN_${type}` as dnsPacket.RecordType };
}

function encodable(name: Name): string {
  if (isEncodable(name)) return name;
  throw new GatewayError('malformed', {
    logDetail: `the name ${name} holds characters that the gateway cannot send`,
  });
}
