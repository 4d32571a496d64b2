import { badRecord, shown } from '../bad-record.js';
import { formatName, ROOT, type Name } from '../name.js';
import { Type } from '../record.js';

// What the exports of DNS providers have that is no zone-file syntax, or means something else there.

const FLATTENED = 'use a CNAME below the zone name, or A and AAAA records';

/** Windows DNS notes when a dynamic record was last refreshed. It says nothing about the data. */
export function isAgeStamp(token: string): boolean {
  return /^\[AGE:\d+\]$/i.test(token);
}

/** The error message for a type that exists only at a provider. */
export function explainType(token: string): string | undefined {
  const type = token.toUpperCase();
  if (type === 'AWS') return `an AWS ALIAS record works only in Route 53: ${FLATTENED}`;
  if (type === 'ALIAS' || type === 'ANAME') {
    return `${type} is a feature of some providers, not a DNS record type: ${FLATTENED}`;
  }
  if (type === 'WINS' || type === 'WINSR') {
    return `a ${type} record works only in Windows DNS: remove the line`;
  }
  return undefined;
}

/** GoDaddy ends the name of an SRV record in `.@`. Returns the name without that. */
export function withoutOriginMark(owner: string): string | undefined {
  return owner.endsWith('.@') && /[^\\.]\.@$/.test(owner) ? owner.slice(0, -2) : undefined;
}

/** Route 53 writes escapes in octal, where a zone file has decimal. */
export function refuseOctalWildcard(owner: string): void {
  if (owner === '\\052' || owner.startsWith('\\052.')) {
    throw badRecord('Route 53 writes "*" as \\052, but in a zone file that means "4": write "*"');
  }
}

/** Cloudflare leaves out the final dot of the SOA's name, and once wrote `@` after `$ORIGIN .`. */
export function isMisspelledApex(soaOwner: Name, zone: Name): boolean {
  return soaOwner === ROOT || soaOwner === `${zone}.${zone}`;
}

/** Refuses data that stands for a provider's service. `value` is the data's first token. */
export function refuseService(type: number, value: string): void {
  if (type === Type.A && value.charCodeAt(0) > 0x39 && /^[a-z]+$/i.test(value)) {
    throw badRecord(
      `${shown(value)} is not an IPv4 address; GoDaddy writes the name of its own service there: put in the real address`,
    );
  }
  if (type === Type.NS && /^REPLACE&ME/i.test(value)) {
    throw badRecord("this is Cloudflare's placeholder: put in the name of your name server");
  }
}

/** The error message for a CNAME at the zone's own name. */
export function explainApexAlias(zone: Name): string {
  return `a CNAME is not allowed at the zone name ${formatName(zone)} (Cloudflare allows it, and answers with addresses): use A and AAAA records`;
}

/** The warning for TTL 1, which is given once. */
export const AUTOMATIC_TTL =
  'the TTL is 1 second, here and perhaps below; a Cloudflare export writes 1 for "automatic", which is 300';

/** A warning for behaviour that an export mentions only in the comment after a record. */
export function explainComment(comment: string): string | undefined {
  if (comment.includes('cf-proxied:true')) {
    return "Cloudflare's proxy hid this record; here everyone can see its real value";
  }
  if (comment.includes('AWS routing=')) {
    return 'Route 53 routing is lost: all the values of this name and type are served together';
  }
  return undefined;
}
