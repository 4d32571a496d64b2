import { formatTime } from '../../../src/model/stamp-time.js';

const HOUR_MS = 3_600_000;

/** A zone file's line with an update stamp of this age. */
export function stampLine(label, hoursAgo, now = Date.now()) {
  return `${label} TXT "Last DynDNS update on ${formatTime(now - hoursAgo * HOUR_MS)}"`;
}

/** A small firm's zone under `expire_after = 35d`: 8 active, 1 expiring, 1 overdue, 1 cleared, 2 static. */
export function sampleZone(now = Date.now()) {
  const stamped = [
    ['berlin-office', 0.2, '203.0.113.24', '2001:db8:4a:1::1'],
    ['boat', 29 * 24, '198.51.100.201'],
    ['cabin', 12 * 24, '198.51.100.77'],
    ['home', 3, '203.0.113.7', '2001:db8:17:2::1'],
    ['lab', 19 * 24, '203.0.113.140'],
    ['nas', 26, '2001:db8:17:2:211:32ff:fe8c:41d0'],
    ['shop', 7, '198.51.100.18'],
    ['studio', 4 * 24, '203.0.113.93'],
    ['warehouse', 9, '198.51.100.54'],
    ['weather-station', 37 * 24, '203.0.113.212'],
  ];
  return [
    ...stamped.flatMap(([label, hoursAgo, ...addresses]) => [
      ...addresses.map((address) => `${label} ${address.includes(':') ? 'AAAA' : 'A'} ${address}`),
      stampLine(label, hoursAgo, now),
    ]),
    `fair-stand TXT "DynDNS cleared on ${formatTime(now - 6 * 24 * HOUR_MS)}"`,
    'mail A 198.51.100.25',
    'vpn A 198.51.100.2',
    '@ MX 10 mail',
    '@ TXT "v=spf1 mx -all"',
    'www CNAME home',
  ].join('\n');
}
