import { rrsetOf, SERVER, ZONES } from '../../support/api.js';
import { seededRandom } from '../../support/zones.js';

const DIGEST = '9F86D081884C7D659A2FEAA0C55AD015A3BF4F1B2B0B822CD15D6C15B0F00A08';
const NAMES = ['@', 'a', 'A', 'b', 'c', 'x.a', 'x.b', '*.c', '_s._tcp'];
const ODD_NAMES = [
  'out.example.net.',
  'a/b',
  'a*b',
  '@.a',
  'x.*',
  'é',
  'a\\032b',
  'a..b',
  'x'.repeat(64),
];
const COMMON = {
  A: ['192.0.2.1', '192.0.2.2', '192.0.2.3'],
  AAAA: ['2001:db8::1', '2001:DB8:0::2'],
  TXT: ['"one"', '"a" "b"', '"semi; colon"', '"quo\\"te"', '""', '"caf\\195\\169"'],
  CNAME: ['target.example.net.'],
  MX: ['10 mail.example.net.', '20 mail.example.com.', '0 .'],
};
const RARE = {
  NS: ['ns1.example.net.', 'ns2.example.net.'],
  DNAME: ['example.net.'],
  DS: [`1 13 2 ${DIGEST}`],
  SOA: ['ns1.example.net. root.example.net. 7 7200 600 86400 60'],
  PTR: ['host.example.net.'],
  SRV: ['1 2 443 host.example.net.'],
  CAA: ['0 issue "ca.example.net"'],
  SSHFP: [`4 2 ${DIGEST}`],
  TLSA: [`3 1 1 ${DIGEST}`],
  NAPTR: ['100 10 "S" "SIP+D2U" "" _sip._udp.example.net.'],
  URI: ['10 1 "https://example.net/"'],
  HINFO: ['"PC" "Linux"'],
  RP: ['admin.example.net. text.example.net.'],
  LOC: ['52 22 23.000 N 4 53 32.000 E 2.00m 1.00m 10000.00m 10.00m'],
  HTTPS: ['1 . alpn=h2,h3 port=443', '0 host.example.net.', '1 . ipv4hint=192.0.2.1,192.0.2.2'],
  SPF: ['"v=spf1 -all"'],
  TYPE65280: ['\\# 2 abcd'],
};
const ODD_CONTENT = [
  ...['A 192.0.2', 'A 2001:db8::1', 'A \\# 4 c0000201', 'AAAA 192.0.2.1', 'TXT bare', 'TXT "open'],
  ...['CNAME relative', 'CNAME a.example.net. | b.example.net.', 'CNAME Upper.example.net.'],
  ...[
    'MX mail.example.net.',
    'MX 10  mail.example.net.',
    'MX 70000 mail.example.net.',
    'MX 10 b.ZONE.',
  ],
  ...[
    'MX 10 _mail.example.net.',
    `TXT "${'x'.repeat(300)}"`,
    'TXT "café"',
    'A 192.0.2.1 | 192.0.2.1',
  ],
  ...[
    'NOSUCH 1',
    'ALIAS example.net.',
    'ANY 1',
    'DNSKEY 257 3 15 l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4=',
  ],
];
const ODD_FIELDS = [
  ...[undefined, null, 0, '60', -1, 'x', 2 ** 31].map((ttl) => ({ ttl })),
  ...[undefined, 'replace', 'ADD', 'EXTEND', 'PRUNE'].map((changetype) => ({ changetype })),
  ...[undefined, null, [], [{}], [{ content: '' }]].map((records) => ({ records })),
  ...[null, [], [{ content: 'why', account: 'me' }]].map((comments) => ({ comments })),
  ...[
    { records: undefined, comments: [] },
    { name: 'nodot' },
    { name: undefined },
    { type: 5 },
    { unknown: 1 },
  ],
  { type: 'a', records: [{ content: '192.0.2.4' }] },
  { type: 'A', records: [{ content: '192.0.2.4', disabled: true }] },
];

/** Returns a function that makes the next request about a zone, as `[method, path, body]`. */
export function randomRequests(seed, zone) {
  const random = seededRandom(seed);
  const pick = (list) => list[random(list.length)];
  const oneIn = (count) => random(count) === 0;
  const path = `${ZONES}/${zone}.`;

  function replacement(name = pick(NAMES)) {
    const [type, contents] = pick(Object.entries(oneIn(3) ? RARE : COMMON));
    const chosen = new Set([pick(contents), pick(contents)]);
    return rrsetOf(zone, `REPLACE ${name} ${type} ${pick([60, 300])} ${[...chosen].join(' | ')}`);
  }

  function change() {
    if (oneIn(10)) return { ...replacement(), ...pick(ODD_FIELDS) };
    if (oneIn(25)) return replacement(pick(ODD_NAMES));
    if (oneIn(10)) {
      const [, type, content] = /(\w+) (.*)/.exec(pick(ODD_CONTENT).replace('ZONE', zone));
      return rrsetOf(zone, `REPLACE ${pick(NAMES)} ${type} 60 ${content}`);
    }
    if (oneIn(10)) return rrsetOf(zone, `DELETE ${pick(NAMES.slice(1))} ANY`);
    return { ...replacement(), ...(oneIn(4) && { changetype: 'DELETE' }) };
  }

  function creation() {
    const nameservers = ['ns1.example.net.'];
    const text = '$TTL 300\n@ NS ns2.example.net.\nb A 192.0.2.5\n$GENERATE 1-2 g$ A 192.0.2.$\n';
    const fields = pick([
      ...[{ nameservers }, { nameservers, kind: 'master' }, { zone: text }, {}],
      { nameservers, rrsets: [replacement(), replacement()] },
      { nameservers, rrsets: [replacement('b'), replacement('c')] },
      { nameservers, rrsets: [rrsetOf(zone, 'REPLACE _acme-challenge TXT 60 "token"')] },
      ...[
        { zone: text, nameservers },
        { zone: text, rrsets: [replacement()] },
        { zone: '$INCLUDE other' },
      ],
      ...[{ nameservers: ['relative'] }, { kind: undefined }, { name: zone }, { kind: 'Slave' }],
    ]);
    return ['POST', ZONES, { name: `${zone}.`, kind: 'Native', ...fields }];
  }

  const others = () => [
    [
      'GET',
      `${path}?rrset_name=${pick(['a', 'B', 'x.a', 'y.c', '*.c'])}.${zone}${pick(['', '.', '.&rrset_type=A'])}`,
    ],
    ['GET', `${path}?${pick(['rrsets=false', 'rrsets=no', 'rrset_type=A'])}`],
    ['GET', `${ZONES}?zone=${zone}${pick(['.', '', '.&dnssec=false'])}`],
    [
      'GET',
      `${SERVER}/search-data?q=${pick([`a.${zone}`, `?.${zone}`, `x.*.${zone}`, `a.${zone}.`, 'mail.example.net', '2*host.example.net', ''])}`,
    ],
    ['GET', pick([`${path}/export`, `${ZONES}/a.${zone}.`, `${path}/`, '/api/v1/servers/other'])],
    ['GET', pick(['/api', '/api/v1/servers', SERVER])],
    [
      'PUT',
      pick([
        `${path}/notify`,
        `${path}/rectify`,
        `${SERVER}/cache/flush?domain=${zone}${pick(['', '.'])}`,
      ]),
    ],
    ['PUT', path, pick([{ kind: 'Native' }, { account: 'someone' }, { soa_edit_api: 'DEFAULT' }])],
    pick([['POST', path, {}], ['PATCH', path, {}], ['PATCH', path], ['DELETE', path], creation()]),
  ];

  return ({ exists }) => {
    if (!exists && !oneIn(4)) return creation();
    if (oneIn(25)) return ['DELETE', path];
    if (oneIn(3)) return pick(others());
    return ['PATCH', path, { rrsets: Array.from({ length: 1 + random(3) }, change) }];
  };
}
