import { createHash } from 'node:crypto';
import { encodeName, type Name } from '../../dns/name.js';
import type { Bytes } from '../../dns/record.js';

const SHA_256 = 2;

/** The number by which signatures and DS records name a DNSKEY (RFC 4034, appendix B). */
export function keyTag(dnskey: Bytes): number {
  const sum = Buffer.from(dnskey, 'latin1').reduce(
    (total, byte, index) => total + (index % 2 === 0 ? byte << 8 : byte),
    0,
  );
  return (sum + (sum >>> 16)) & 0xffff;
}

/** The data of the DS records for a zone's DNSKEY records (RFC 4034, 5.1). */
export function delegationSigners(zone: Name, dnskeys: readonly Bytes[]): Bytes[] {
  // Bit 0x01 of the flags marks the keys that a parent points at, and 0x80 those that are revoked.
  const usable = dnskeys.filter((key) => (key.charCodeAt(1) & 0x80) === 0);
  const entryPoints = usable.filter((key) => key.charCodeAt(1) & 0x01);
  return (entryPoints.length > 0 ? entryPoints : usable).map((key) => {
    const tag = keyTag(key);
    const digest = createHash('sha256').update(encodeName(zone) + key, 'latin1');
    const header = String.fromCharCode(tag >> 8, tag & 0xff, key.charCodeAt(3), SHA_256);
    return header + digest.digest().toString('latin1');
  });
}
