import { badRecord } from '../bad-record.js';
import { splitText, Type, type Bytes } from '../record.js';
import {
  base64,
  exactName,
  hex,
  integer,
  ipv4,
  ipv6,
  longString,
  name,
  optional,
  seconds,
  string,
  strings,
  tag,
  uint16,
  uint32,
  uint8,
  uri,
} from './common-fields.js';
import {
  algorithm,
  digestType,
  hashedName,
  recordType,
  salt,
  time,
  typeSet,
} from './dnssec-fields.js';
import type { Field } from './field.js';
import { location } from './location-field.js';
import { serviceParameters } from './service-parameters.js';
import { checkSubstitution } from './substitution.js';

/** All that we know of a record type. It serves text and wire, in both directions. */
export interface Definition {
  readonly fields: readonly { readonly label: string; readonly field: Field }[];
  /** The parts of the text, in order. */
  readonly hint: string;
  readonly example: string;
  /** Throws `bad-record` if fields that are each valid do not fit together. */
  readonly check?: (data: Bytes) => void;
}

function define(
  fields: Record<string, Field>,
  example: string,
  more: Partial<Pick<Definition, 'hint' | 'check'>> = {},
): Definition {
  return {
    fields: Object.entries(fields).map(([label, field]) => ({ label, field })),
    hint: Object.keys(fields)
      .map((label) => label.replaceAll(' ', '-'))
      .join(' '),
    example,
    ...more,
  };
}

/** Checks the size of the digest that follows the byte with its kind, as BIND does. */
function digestAfter(offset: number, sizes: Record<number, number>): Pick<Definition, 'check'> {
  return {
    check(data) {
      const kind = data.charCodeAt(offset);
      const [size, expected] = [data.length - offset - 1, sizes[kind]];
      if (expected === undefined || size === expected) return;
      throw badRecord(
        `a digest of type ${kind} has ${2 * expected} hexadecimal digits, but this has ${2 * size}`,
      );
    },
  };
}

const SHA_256 = '9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08';
const KEY = 'l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4=';

const HOST = define({ target: name }, 'host.example.com.');
const PREFERRED_HOST = define({ preference: uint16, target: name }, '10 host.example.com.');
const TEXT = define({ text: strings }, '"v=spf1 mx -all"');
const CERTIFICATE_ASSOCIATION = define(
  { usage: uint8, selector: uint8, 'matching type': uint8, data: hex },
  `3 1 1 ${SHA_256}`,
);
const DELEGATION_SIGNER = define(
  { 'key tag': uint16, algorithm, 'digest type': digestType, digest: hex },
  `12345 13 2 ${SHA_256}`,
  digestAfter(3, { 1: 20, 2: 32, 4: 48 }),
);
const KEY_HEADER = { flags: uint16, protocol: uint8, algorithm };
const ZONE_KEY = define({ ...KEY_HEADER, key: base64 }, `257 3 15 ${KEY}`);
const HASH_PARAMETERS = { 'hash algorithm': uint8, flags: uint8, iterations: uint16, salt };
const SERVICE = define(
  { priority: uint16, target: exactName, parameter: serviceParameters },
  '1 . alpn=h2,h3 port=443',
  { hint: 'priority target [key=value …]' },
);
// RFC 4398, 2.1.
const certificateType = integer(2, {
  PKIX: 1,
  SPKI: 2,
  PGP: 3,
  IPKIX: 4,
  ISPKI: 5,
  IPGP: 6,
  ACPKIX: 7,
  IACPKIX: 8,
  URI: 253,
  OID: 254,
});

const BY_MNEMONIC: Partial<Record<keyof typeof Type, Definition>> = {
  A: define({ address: ipv4 }, '192.0.2.1', { hint: 'IPv4-address' }),
  AAAA: define({ address: ipv6 }, '2001:db8::1', { hint: 'IPv6-address' }),
  AFSDB: define({ subtype: uint16, target: name }, '1 host.example.com.'),
  CAA: define({ flags: uint8, tag, value: longString }, '0 issue "letsencrypt.org"'),
  CDNSKEY: ZONE_KEY,
  CDS: DELEGATION_SIGNER,
  CERT: define(
    { type: certificateType, 'key tag': uint16, algorithm, certificate: base64 },
    `3 0 0 ${KEY}`,
  ),
  CNAME: HOST,
  CSYNC: define({ serial: uint32, flags: uint16, types: typeSet }, '66 3 A NS AAAA'),
  DHCID: define({ data: base64 }, 'AAIBY2/AuCccgoJbsaxcQc9TUapptP69lOjxfNuVAA2kjEA='),
  DNAME: define({ target: name }, 'example.net.'),
  DNSKEY: ZONE_KEY,
  DS: DELEGATION_SIGNER,
  HINFO: define({ hardware: string, 'operating system': string }, '"PC" "Linux"'),
  HTTPS: SERVICE,
  KEY: define({ ...KEY_HEADER, key: optional(base64) }, `512 3 15 ${KEY}`),
  KX: PREFERRED_HOST,
  LOC: define({ location }, '52 22 23.000 N 4 53 32.000 E 2.00m 1.00m 10000.00m 10.00m', {
    hint: 'latitude longitude altitude [size [horizontal-precision [vertical-precision]]]',
  }),
  MB: HOST,
  MD: HOST,
  MF: HOST,
  MG: HOST,
  MINFO: define({ mailbox: name, 'error mailbox': name }, 'list.example.com. errors.example.com.'),
  MR: HOST,
  MX: define({ priority: uint16, 'mail server': name }, '10 mail.example.com.'),
  NAPTR: define(
    {
      order: uint16,
      preference: uint16,
      flags: string,
      service: string,
      regexp: string,
      replacement: name,
    },
    '100 10 "S" "SIP+D2U" "" _sip._udp.example.com.',
    { check: (data) => checkSubstitution(splitText(data.slice(4))[2] ?? '') },
  ),
  NS: define({ 'name server': name }, 'ns1.example.com.'),
  NSEC: define({ 'next name': exactName, types: typeSet }, 'www.example.com. A RRSIG NSEC'),
  NSEC3: define(
    { ...HASH_PARAMETERS, 'next hash': hashedName, types: typeSet },
    '1 0 0 - 2T7B4G4VSA5SMI47K61MV5BV1A22BOJR A RRSIG',
  ),
  NSEC3PARAM: define(HASH_PARAMETERS, '1 0 0 -'),
  OPENPGPKEY: define({ key: base64 }, KEY, { hint: 'key-in-base64' }),
  PTR: HOST,
  RP: define({ mailbox: name, 'TXT name': name }, 'admin.example.com. contact.example.com.'),
  RRSIG: define(
    {
      'covered type': recordType,
      algorithm,
      labels: uint8,
      'original TTL': uint32,
      expiration: time,
      inception: time,
      'key tag': uint16,
      signer: exactName,
      signature: base64,
    },
    `A 15 3 300 20300201000000 20300101000000 12345 example.com. ${KEY}`,
  ),
  RT: PREFERRED_HOST,
  SMIMEA: CERTIFICATE_ASSOCIATION,
  SOA: define(
    {
      'primary server': name,
      mailbox: name,
      serial: uint32,
      refresh: seconds,
      retry: seconds,
      expire: seconds,
      minimum: seconds,
    },
    'ns1.example.com. hostmaster.example.com. 1 3600 600 1209600 300',
  ),
  SPF: TEXT,
  SRV: define(
    { priority: uint16, weight: uint16, port: uint16, target: name },
    '10 5 5060 sip.example.com.',
  ),
  SSHFP: define(
    { algorithm: uint8, 'digest type': uint8, fingerprint: hex },
    `4 2 ${SHA_256}`,
    digestAfter(1, { 1: 20, 2: 32 }),
  ),
  SVCB: SERVICE,
  TLSA: CERTIFICATE_ASSOCIATION,
  TXT: TEXT,
  URI: define({ priority: uint16, weight: uint16, target: uri }, '10 1 "https://example.com/"'),
  ZONEMD: define(
    { serial: uint32, scheme: uint8, 'digest type': uint8, digest: hex },
    `1 1 1 ${SHA_256}${SHA_256.slice(0, 32)}`,
    digestAfter(5, { 1: 48, 2: 64 }),
  ),
};

/** The types whose data we read and print as text. Others have only the form of RFC 3597. */
export const DEFINITIONS: ReadonlyMap<number, Definition> = new Map(
  Object.entries(BY_MNEMONIC).map(([mnemonic, definition]) => [
    Type[mnemonic as keyof typeof Type],
    definition,
  ]),
);

/** The types that a form offers, the most used first. */
export const EDITABLE_TYPES: readonly number[] = [
  ...[Type.A, Type.AAAA, Type.CNAME, Type.MX, Type.TXT, Type.SRV, Type.CAA, Type.NS, Type.PTR],
  ...[Type.HTTPS, Type.SVCB, Type.DS, Type.SSHFP, Type.TLSA, Type.SMIMEA, Type.OPENPGPKEY],
  ...[Type.DNAME, Type.NAPTR, Type.URI, Type.HINFO, Type.RP, Type.LOC, Type.SPF, Type.SOA],
];

/** The parts of a type's data and a valid value, for a type that has a text form. */
export function describeType(type: number): { hint: string; example: string } | undefined {
  const definition = DEFINITIONS.get(type);
  return definition && { hint: definition.hint, example: definition.example };
}
