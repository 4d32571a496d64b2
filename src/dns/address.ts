import { isIPv6 } from 'node:net';
import type { Bytes } from './record.js';

export type Family = 4 | 6;

/** An IP address, with its canonical text (RFC 5952) and its bytes on the wire. */
export interface Address {
  readonly family: Family;
  readonly text: string;
  readonly bytes: Bytes;
}

/** The addresses that share their first `length` bits with `address`. */
export interface Prefix {
  readonly address: Address;
  readonly length: number;
}

const DOT = 0x2e;
const ZERO = 0x30;
const IPV4_MAPPED = '\0'.repeat(10) + '\xff\xff';

/** Parses an address strictly: no zone index, octal or short forms. IPv4-mapped is IPv4. */
export function parseAddress(text: string): Address | undefined {
  const ipv4 = parseIPv4Bytes(text);
  if (ipv4 !== undefined) return { family: 4, text, bytes: ipv4 };
  const bytes = parseIPv6Bytes(text);
  if (bytes === undefined) return undefined;
  return decodeAddress(bytes.startsWith(IPV4_MAPPED) ? bytes.slice(IPV4_MAPPED.length) : bytes);
}

/** The 4 bytes of a dotted address. A leading zero is refused, since some read it as octal. */
export function parseIPv4Bytes(text: string): Bytes | undefined {
  let address = 0;
  let parts = 0;
  let part = -1;
  for (let index = 0; index <= text.length; index++) {
    const code = index < text.length ? text.charCodeAt(index) : DOT;
    if (code === DOT) {
      if (part === -1 || ++parts > 4) return undefined;
      address = (address << 8) | part;
      part = -1;
    } else {
      if (code < ZERO || code > ZERO + 9 || part === 0) return undefined;
      part = Math.max(part, 0) * 10 + code - ZERO;
      if (part > 255) return undefined;
    }
  }
  if (parts < 4) return undefined;
  return String.fromCharCode(
    address >>> 24,
    (address >> 16) & 255,
    (address >> 8) & 255,
    address & 255,
  );
}

/** The 16 bytes of an IPv6 address (RFC 4291, 2.2), also of one that is IPv4-mapped. */
export function parseIPv6Bytes(text: string): Bytes | undefined {
  if (!isIPv6(text) || text.includes('%')) return undefined;
  const dotted = text.includes('.') ? text.slice(text.lastIndexOf(':') + 1) : '';
  const end = text.length - dotted.length;
  const bytes: number[] = [];
  let gap = 0;
  for (let start = 0; start < end;) {
    const colon = text.indexOf(':', start);
    const groupEnd = colon === -1 ? end : colon;
    if (groupEnd === start) gap = bytes.length;
    else {
      const group = parseInt(text.slice(start, groupEnd), 16);
      bytes.push(group >> 8, group & 255);
    }
    start = groupEnd + 1;
  }
  for (const byte of parseIPv4Bytes(dotted) ?? '') bytes.push(byte.charCodeAt(0));
  const address = new Array<number>(16).fill(0);
  bytes.forEach((byte, index) => (address[index < gap ? index : index + 16 - bytes.length] = byte));
  return String.fromCharCode(...address);
}

/** Reads the 4 or 16 bytes of an A or AAAA record. */
export function decodeAddress(bytes: Bytes): Address {
  const at = (index: number) => bytes.charCodeAt(index);
  if (bytes.length === 4) return { family: 4, bytes, text: `${at(0)}.${at(1)}.${at(2)}.${at(3)}` };
  const groups: string[] = [];
  for (let index = 0; index < 16; index += 2) {
    groups.push(((at(index) << 8) | at(index + 1)).toString(16));
  }
  return { family: 6, bytes, text: compressZeros(groups) };
}

// RFC 5952, 4.2.
function compressZeros(groups: string[]): string {
  let longest = { start: 0, length: 0 };
  let run = 0;
  groups.forEach((group, index) => {
    run = group === '0' ? run + 1 : 0;
    if (run > longest.length) longest = { start: index + 1 - run, length: run };
  });
  if (longest.length < 2) return groups.join(':');
  const { start, length } = longest;
  return `${groups.slice(0, start).join(':')}::${groups.slice(start + length).join(':')}`;
}

/** Whether this is `0.0.0.0` or `::`. */
export function isUnspecified(address: Address): boolean {
  return address.text === '0.0.0.0' || address.text === '::';
}

/** Parses `address/length`. A bare address stands for itself alone. */
export function parsePrefix(text: string): Prefix | undefined {
  const [, addressText = '', lengthText] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(addressText);
  if (!address) return undefined;
  const bits = address.bytes.length * 8;
  const length = lengthText === undefined ? bits : Number(lengthText);
  return length <= bits ? { address, length } : undefined;
}

/** The address bytes with their leading bits replaced by the prefix. */
export function applyPrefix(prefix: Prefix, bytes: Bytes): Bytes {
  let result = '';
  for (let index = 0; index < bytes.length; index++) {
    const hostMask = 0xff >> Math.min(8, Math.max(0, prefix.length - index * 8));
    const network = prefix.address.bytes.charCodeAt(index) & ~hostMask;
    result += String.fromCharCode(network | (bytes.charCodeAt(index) & hostMask));
  }
  return result;
}

export function prefixContains({ address: network, length }: Prefix, address: Address): boolean {
  if (network.family !== address.family) return false;
  for (let index = 0; index * 8 < length; index++) {
    const difference = network.bytes.charCodeAt(index) ^ address.bytes.charCodeAt(index);
    if (difference >> Math.max(0, (index + 1) * 8 - length) !== 0) return false;
  }
  return true;
}

/** The prefix's own address, with every host bit zero. */
export function networkOf(prefix: Prefix): Address {
  return decodeAddress(applyPrefix(prefix, '\0'.repeat(prefix.address.bytes.length)));
}

const ranges = (...texts: string[]) => texts.map((text) => parsePrefix(text) as Prefix);

/** RFC 1918, RFC 6598 and RFC 4193. */
export const PRIVATE_RANGES: readonly Prefix[] = ranges(
  ...['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', 'fc00::/7'],
);

const UNUSABLE_RANGES = ranges(
  // Link-local (RFC 3927, RFC 4291), and the inside of a DS-Lite or 464XLAT tunnel (RFC 7335).
  ...['169.254.0.0/16', 'fe80::/10', '192.0.0.0/29'],
  // Multicast.
  ...['224.0.0.0/4', 'ff00::/8'],
  // "This network", reserved with broadcast (RFC 6890), and discard-only (RFC 6666).
  ...['0.0.0.0/8', '240.0.0.0/4', '100::/64'],
);

/** Whether this is the host bits of an IPv6 address alone, such as `::a:b:c:d`. */
export function isHostPart({ family, bytes }: Address): boolean {
  return family === 6 && bytes.startsWith('\0\0\0\0');
}

/** Whether the address can name a host beyond its own link. Loopback passes, for trying things. */
export function isPublishable(address: Address): boolean {
  if (isHostPart(address)) return address.text === '::1';
  return !UNUSABLE_RANGES.some((range) => prefixContains(range, address));
}
