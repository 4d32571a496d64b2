import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from '../../src/dns/address.js';
import { GatewayError } from '../../src/errors/gateway-error.js';
import { readAddresses } from '../../src/http/modes/address-parameters.js';
import { Parameters } from '../../src/http/server/parameters.js';

const V4 = '192.0.2.1';
const V6 = '2001:db8::1';
const CALLER = '198.51.100.7';

function outcome(query, missing, { caller = CALLER, replaceTypes = [1, 28] } = {}) {
  const parameters = new Parameters();
  parameters.addEncoded(query);
  const rules = {
    sender: { client: parseAddress(caller), checkClient() {} },
    hostCount: 1,
    missing,
    replaceTypes,
    absentIsAuto: parameters.has('key'),
  };
  try {
    const { ipv4, ipv6 } = readAddresses(parameters, rules);
    return [ipv4, ipv6]
      .map((change) => change.addresses?.map(({ text }) => text).join() ?? change.action)
      .join(' ');
  } catch (error) {
    if (error instanceof GatewayError) return error.code;
    throw error;
  }
}

// The query, the outcome under `clear`, and under `keep` where that differs.
test.each([
  ['', 'remove remove', `${CALLER} keep`],
  [`ip=${V4}`, `${V4} remove`, `${V4} keep`],
  [`ipv6addr=${V6}`, `remove ${V6}`, `keep ${V6}`],
  [`ip=${V6}`, `remove ${V6}`, `keep ${V6}`],
  [`ip=${V6},${V4}`, `${V4} ${V6}`],
  [`ipv4addr=${V4};ipv6=${V6}`, `${V4} ${V6}`],
  [`myip=::ffff:${V4}&ipv6=keep`, `${V4} keep`],
  ['ip=auto', `${CALLER} remove`, `${CALLER} keep`],
  ['myip=AUTO', `${CALLER} keep`],
  [`ip=${V4}&ipv6=auto`, `${V4} keep`],
  ['ipv6=auto', 'auto-wrong-family'],
  ['ip=0.0.0.0&ipv6=auto', 'auto-wrong-family'],
  [`ip=preserve&ipv6=${V6}`, `keep ${V6}`],
  ['ip=keep&ipv6=keep', 'keep keep'],
  ['ip=0.0.0.0', 'remove remove', 'remove keep'],
  [`ip=${V4}&ipv6=::`, `${V4} remove`],
  [`ip=${V4}&ipv6=`, `${V4} remove`],
  [`ip=&ipv6=${V6}`, `remove ${V6}`],
  [`myip=${V4},`, `${V4} remove`],
  [`myip=,${V6}`, `remove ${V6}`],
  [`myip=&myipv4=${V4}&ipv6=keep`, `${V4} keep`],
  ['ip=auto&ipv6=', `${CALLER} remove`],
  ['ip=', 'address-empty', `${CALLER} keep`],
  ['ip=&ipv6=', 'address-empty', `${CALLER} keep`],
  ['ip=&ipv6=keep', 'address-empty', 'keep keep'],
  ['key=k', `${CALLER} keep`],
  [`key=k&ipv6=${V6}`, `${CALLER} ${V6}`],
  ['ipv6prefix=2001:db8::/56', 'keep move'],
  ['key=k&ip6lanprefix=2001:db8::/56', 'keep move'],
  [`myip=${V4},2001:db8::/64`, `${V4} move`],
  [`ip=${V4}&ipv6prefix=`, `${V4} keep`],
  [`ip=${V4}&ipv6=&ipv6prefix=`, `${V4} keep`],
  ['ipv6prefix=', 'address-empty'],
  ['ipv6prefix=::/64', 'address-invalid'],
  [`ipv6prefix=${V6}`, 'address-invalid'],
  [`ipv6=${V6}&ipv6prefix=2001:db8::/56`, 'address-conflict'],
  [`ip=${V4}&myip=${V4}&ipv6=keep`, `${V4} keep`],
  [`ip=${V4}&ip=192.0.2.2`, 'address-conflict'],
  [`ip=${V4},192.0.2.2`, `${V4},192.0.2.2 remove`, `${V4},192.0.2.2 keep`],
  [`myip=${V4},${V6},192.0.2.2,2001:db8::2`, `${V4},192.0.2.2 ${V6},2001:db8::2`],
  [`ipv4=${V4},192.0.2.2&myip=192.0.2.2,${V4},${V4}&ipv6=keep`, `192.0.2.2,${V4} keep`],
  [`myip=${V4},192.0.2.2,keep`, `${V4},192.0.2.2 keep`],
  [`myip=${V4},0.0.0.0`, 'address-conflict'],
  [`ipv4=${V4},${V6}`, 'address-invalid'],
  [`ipv6=${V6}/128`, `keep ${V6}`],
  [`myip=${V4}/32,${V6}/128`, `${V4} ${V6}`],
  ['ipv6=::/128', 'address-invalid'],
  ['ipv6=::a:b:c:d&ipv6prefix=2001:db8:39::/64', 'keep 2001:db8:39:0:a:b:c:d'],
  [`myip=${V4},::1,::2&ip6lanprefix=2001:db8:39::/64`, `${V4} 2001:db8:39::1,2001:db8:39::2`],
  ['ipv6=::7:a:b:c:d&myipv6=2001:db8:39::/56', 'keep 2001:db8:39:7:a:b:c:d'],
  ['ipv6=::7:a:b:c:d&ipv6prefix=2001:db8:39::/64', 'address-conflict'],
  [`ip=${V4}&ipv6=::1&ipv6prefix=`, `${V4} keep`],
  ['ipv6=::1&ipv6prefix=', 'address-empty'],
  ['ipv6=::1&ipv6prefix=<ip6lanprefix>', 'address-placeholder'],
  ['ipv6prefix=2001:db8::/56&ip6lanprefix=2001:db8:1::/56', 'address-conflict'],
  ['txt=value', 'text-misplaced'],
  ['myip=&TXT=', 'text-misplaced'],
  [`ip=${V4}&ipv6=keep&txt=value`, `${V4} keep`],
  [`myipp=${V4}`, 'parameter-misspelt'],
  [`my_ip=${V4}`, 'parameter-misspelt'],
  [`address=${V4}`, 'parameter-misspelt'],
  ['prefix=2001:db8::/56', 'parameter-misspelt'],
  [`ipaddr=${CALLER}`, 'parameter-misspelt', `${CALLER} keep`],
  ['ipaddr=auto', 'parameter-misspelt', `${CALLER} keep`],
  [`ip=${V4}&ipv6adr=${V6}`, 'parameter-misspelt', `${V4} keep`],
  [`my_ip_address=${V4}`, 'parameter-misspelt'],
  ['myip=auto&txt=value', 'text-misplaced'],
  [`id=7&lanaddress=${V4}`, 'remove remove', `${CALLER} keep`],
  ['ip=<ipaddr>', 'address-placeholder'],
  ['myip=%IP%', 'address-placeholder'],
  ['myip=%i', 'address-placeholder'],
  [`myip=${V4},<ip6addr>`, 'address-placeholder'],
  [`myip=__MYIP__&ip=${V4}&ipv6=keep`, `${V4} keep`],
  [`myip=[IP]&myip=${V6}&ip=keep`, `keep ${V6}`],
  [`ipv6=${V4}`, 'address-invalid'],
  [`ipv4addr=${V6}`, 'address-invalid'],
  ['ip=192.0.2.0/24', 'address-invalid'],
  ['ip=192.0.2', 'address-invalid'],
  ['ip=192.0.2.010', 'address-invalid'],
  ['ip=999.1.1.1', 'address-invalid'],
  [`ip=${V4}HTTP/1.0`, 'address-invalid'],
  ['ipv6=fe80::1%25eth0', 'address-invalid'],
])('%j', (query, underClear, underKeep = underClear) => {
  expect([outcome(query, 'clear'), outcome(query, 'keep')]).toEqual([underClear, underKeep]);
});

test('a caller over IPv6 sets only IPv6', () => {
  const over6 = (query) => outcome(query, 'keep', { caller: V6 });
  expect(['', 'myip=auto', 'ip=auto', `myip=${V4}`].map(over6)).toEqual([
    `keep ${V6}`,
    `keep ${V6}`,
    'auto-wrong-family',
    `${V4} keep`,
  ]);
});

test('clear removes only what replace_rr lists, but 0.0.0.0 removes regardless', () => {
  expect(outcome('', 'clear', { replaceTypes: [1] })).toBe('remove keep');
  expect(outcome('ip=0.0.0.0', 'clear', { replaceTypes: [] })).toBe('remove keep');
});

test('an address followed by other text is refused', () => {
  const junk = fc
    .stringMatching(/^[g-z_/?!"'][!-%'-*.-:<-~]{0,8}$/)
    .filter((text) => !/^\/\d+$/.test(text));
  fc.assert(
    fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), junk, (address, text) => {
      expect(outcome(`myip=${encodeURIComponent(address + text)}`, 'keep')).toBe('address-invalid');
    }),
  );
});
