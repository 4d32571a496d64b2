import { badRecord, shown } from './bad-record.js';
import type { Name } from './name.js';

/** Bytes held one per character: compact, immutable, and compared with `===`. */
export type Bytes = string;

/** A record of class IN. Names inside `data` are never compressed. */
export interface ResourceRecord {
  readonly name: Name;
  readonly type: number;
  readonly ttl: number;
  readonly data: Bytes;
}

/** The mnemonics of record types, as in IANA's registry. */
export const Type = {
  A: 1,
  NS: 2,
  MD: 3,
  MF: 4,
  CNAME: 5,
  SOA: 6,
  MB: 7,
  MG: 8,
  MR: 9,
  NULL: 10,
  WKS: 11,
  PTR: 12,
  HINFO: 13,
  MINFO: 14,
  MX: 15,
  TXT: 16,
  RP: 17,
  AFSDB: 18,
  X25: 19,
  ISDN: 20,
  RT: 21,
  NSAP: 22,
  'NSAP-PTR': 23,
  SIG: 24,
  KEY: 25,
  PX: 26,
  GPOS: 27,
  AAAA: 28,
  LOC: 29,
  NXT: 30,
  EID: 31,
  NIMLOC: 32,
  SRV: 33,
  ATMA: 34,
  NAPTR: 35,
  KX: 36,
  CERT: 37,
  A6: 38,
  DNAME: 39,
  SINK: 40,
  APL: 42,
  DS: 43,
  SSHFP: 44,
  IPSECKEY: 45,
  RRSIG: 46,
  NSEC: 47,
  DNSKEY: 48,
  DHCID: 49,
  NSEC3: 50,
  NSEC3PARAM: 51,
  TLSA: 52,
  SMIMEA: 53,
  HIP: 55,
  NINFO: 56,
  RKEY: 57,
  TALINK: 58,
  CDS: 59,
  CDNSKEY: 60,
  OPENPGPKEY: 61,
  CSYNC: 62,
  ZONEMD: 63,
  SVCB: 64,
  HTTPS: 65,
  DSYNC: 66,
  HHIT: 67,
  BRID: 68,
  SPF: 99,
  UINFO: 100,
  UID: 101,
  GID: 102,
  UNSPEC: 103,
  NID: 104,
  L32: 105,
  L64: 106,
  LP: 107,
  EUI48: 108,
  EUI64: 109,
  TSIG: 250,
  AXFR: 252,
  ANY: 255,
  URI: 256,
  CAA: 257,
  AVC: 258,
  DOA: 259,
  AMTRELAY: 260,
  RESINFO: 261,
  WALLET: 262,
  TA: 32768,
  DLV: 32769,
} as const;

const OPT = 41;
const TYPE_NUMBERS = new Map<string, number>(Object.entries(Type));
const TYPE_NAMES = new Map([...TYPE_NUMBERS].map(([name, type]) => [type, name]));

/** A type's mnemonic, or `TYPEn` (RFC 3597, 5). */
export function formatType(type: number): string {
  return TYPE_NAMES.get(type) ?? `TYPE${type}`;
}

export function parseType(text: string): number | undefined {
  const known = TYPE_NUMBERS.get(text) ?? TYPE_NUMBERS.get(text.toUpperCase());
  if (known !== undefined) return known;
  const number = Number(/^TYPE(\d{1,5})$/i.exec(text)?.[1]);
  return number > 0 && number <= 0xffff ? number : undefined;
}

/** Whether the type exists only in queries and messages, never in a zone (RFC 6895, 3.1). */
export function isMetaType(type: number): boolean {
  return type === 0 || type === OPT || (type >= 128 && type <= 255);
}

/** Encodes one TXT value, split into strings of at most 255 bytes. */
export function encodeText(text: string): Bytes {
  return encodeStrings(Buffer.from(text).toString('latin1'));
}

/** The same for a value that is bytes already. */
export function encodeStrings(bytes: Bytes): Bytes {
  let data = '';
  for (let start = 0; start === 0 || start < bytes.length; start += 255) {
    const part = bytes.slice(start, start + 255);
    data += String.fromCharCode(part.length) + part;
  }
  return data;
}

/** The strings that make up TXT data. */
export function splitText(data: Bytes): Bytes[] {
  const parts: Bytes[] = [];
  for (let offset = 0; offset < data.length;) {
    const end = offset + 1 + data.charCodeAt(offset);
    parts.push(data.slice(offset + 1, end));
    offset = end;
  }
  return parts;
}

/** Reads TXT data as one UTF-8 value. */
export function decodeText(data: Bytes): string {
  const isOneString = data.charCodeAt(0) === data.length - 1;
  const bytes = isOneString ? data.slice(1) : splitText(data).join('');
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

// RFC 2181, 8. BIND turns a larger TTL into 0.
export const MAX_TTL = 2 ** 31 - 1;
const MAX_DURATION_LENGTH = 63;
const UNITS: Record<string, number> = { w: 604_800, d: 86_400, h: 3600, m: 60, s: 1 };

/** Seconds, given as a number or with BIND's units, as in `1h30m`. */
export function parseSeconds(text: string): number | undefined {
  if (text.length > MAX_DURATION_LENGTH) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  if (!/^(?:\d+[wdhms])+$/i.test(text)) return undefined;
  let seconds = 0;
  for (const [, count, unit = ''] of text.toLowerCase().matchAll(/(\d+)(\D)/g)) {
    seconds += Number(count) * (UNITS[unit] ?? 0);
  }
  return seconds;
}

/** Parses a TTL such as `300` or `1h30m`. Throws `bad-record`. */
export function parseTtl(text: string): number {
  const ttl = parseSeconds(text);
  if (ttl === undefined) {
    throw badRecord(`${shown(text)} is not a TTL such as 300, 5m or 1h30m`);
  }
  if (ttl > MAX_TTL) throw badRecord(`the TTL ${text} is over the limit of ${MAX_TTL} seconds`);
  return ttl;
}
