import { describe, expect, onTestFinished, test } from 'vitest';
import { makeKey } from '../../support/dns-tools.js';
import { isUpdate, startFaultyLink, unsignedReply } from '../../support/faulty-link.js';
import { AS_GATEWAY, startGateway } from '../../support/gateway.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';

const ZONE = 'example.test';
const NAS = makeKey(`nas.${ZONE}`);
const SERVFAIL = 2;
const NOTIMP = 4;
const STATIC = `
  www CNAME nas.${ZONE}.
  twin.wild CNAME nas.${ZONE}.
  *.wild CNAME nas.${ZONE}.
  here A 192.0.2.1
  ${['here', 'absent'].map((host) => `_acme-challenge.${host} CNAME ${host}.certs.${ZONE}.`).join('\n')}`;

const dns = forSuite(() =>
  startNamed({
    keys: [NAS],
    zones: {
      [ZONE]: 'www CNAME nas\nchild NS ns.invalid.',
      [`child.${ZONE}`]: `www CNAME nas.${ZONE}.`,
      'other.test': STATIC,
    },
    files: { static: STATIC },
    wrapZones: (zones) => `${zones} zone "static.test" { type primary; file "static"; };`,
  }),
);
const link = forSuite(() => startFaultyLink(dns));
const gatewayWith = (settings = {}) =>
  forTest(startGateway(link, { dns_domain: 'soa', ...settings }));

let counter = 0;
/** Updates a host with the key of nas, and returns the name that changed or else the reason. */
async function update(gateway, host, login = { secret: NAS.secret }) {
  const ip = `198.51.100.${++counter}`;
  const { name, reason } = (
    await gateway.call(`/update/${host}`, { ...login, ip, format: 'json' })
  ).json();
  if (name) expect(await dns.values(name, 'A')).toEqual([ip]);
  expect((await dns.values(NAS.name, 'A')).includes(ip)).toBe(name === NAS.name);
  return name ?? reason;
}

test('a known alias within the zone takes one UPDATE and no query', async () => {
  const gateway = await gatewayWith();
  await update(gateway, `www.${ZONE}`);
  link.requests.length = 0;
  expect(await update(gateway, `www.${ZONE}`)).toBe(NAS.name);
  expect(link.requests.map(isUpdate)).toEqual([true]);
});

describe.each([ZONE, `child.${ZONE}`, 'other.test'])('an alias in %s', (zone) => {
  test('counts as it is at the very next request', async () => {
    const gateway = await gatewayWith();
    const host = `moving.${zone}`;
    for (const target of [NAS.name, `second.${ZONE}`, undefined, NAS.name]) {
      await dns.nsupdate(zone, `delete ${host}`);
      if (target) await dns.nsupdate(zone, `add ${host} CNAME ${target}.`);
      for (let times = 0; times < 2; times++)
        expect(await update(gateway, host, AS_GATEWAY)).toBe(target ?? host);
    }
  });

  test("works with the target's key", async () => {
    expect(await update(await gatewayWith(), `www.${zone}`)).toBe(NAS.name);
  });
});

test("in another zone, a prerequisite tells an alias from a wildcard's", async () => {
  const gateway = await gatewayWith();
  expect(await update(gateway, 'twin.wild.other.test')).toBe(NAS.name);
  expect(await update(gateway, 'x.wild.other.test', AS_GATEWAY)).toBe('x.wild.other.test');
});

test('a frozen zone is not taken for one that never takes updates', async () => {
  const gateway = await gatewayWith();
  await update(gateway, 'plain.other.test', AS_GATEWAY);
  await dns.rndc('freeze', 'other.test');
  onTestFinished(() => dns.rndc('thaw', 'other.test'));
  expect(await update(gateway, 'twin.wild.other.test', AS_GATEWAY)).toBe('frozen');
});

test("a failure of the alias's zone does not make a query count", async () => {
  const failing = await forTest(startFaultyLink(dns));
  failing.script({
    onRequest: (request, { forward, answer }) =>
      isUpdate(request) ? answer(unsignedReply(request, SERVFAIL)) : forward(request),
  });
  const gateway = await gatewayWith({
    dns_server: `${link.address}, other.test@${failing.address}`,
  });
  expect(await update(gateway, 'www.other.test')).toBe('reply-invalid');
});

describe('an alias in a zone that takes no updates', () => {
  test('is trusted on a query, each time anew', async () => {
    const gateway = await gatewayWith();
    for (let times = 0; times < 2; times++) {
      link.requests.length = 0;
      expect(await update(gateway, 'www.static.test')).toBe(NAS.name);
      const queries = link.requests.filter((request) => !isUpdate(request));
      expect(queries.some((query) => query.includes('\x03www\x06static'))).toBe(true);
    }
  });

  test('also on a server that answers updates with an unsigned NOTIMP', async () => {
    const plain = await forTest(startFaultyLink(dns));
    plain.script({
      onRequest: (request, { forward, answer }) =>
        isUpdate(request) ? answer(unsignedReply(request, NOTIMP)) : forward(request),
    });
    const gateway = await gatewayWith({
      dns_server: `${link.address}, static.test@${plain.address}`,
    });
    expect(await update(gateway, 'www.static.test')).toBe(NAS.name);
  });

  test('is refused if a wildcard would answer the same, once the key is known to be right', async () => {
    const gateway = await gatewayWith();
    expect(await update(gateway, 'twin.wild.static.test')).toBe('alias-unproven');
    expect(await update(gateway, 'twin.wild.static.test', { secret: 'AAAA' })).toBe('login-failed');
  });

  test("is refused for a wildcard host that another wildcard's CNAME covers", async () => {
    expect(await update(await gatewayWith(), '*.x.wild.static.test', AS_GATEWAY)).toBe(
      'alias-unproven',
    );
  });
});

describe.each(['other.test', 'static.test'])(
  'require_rr for a host in %s whose challenge leads into another zone',
  (zone) => {
    test.each([
      ['here', '200 good'],
      ['absent', '404 nohost'],
    ])('%s', async (label, line) => {
      const gateway = await gatewayWith({ require_rr: 'A' });
      const fqdn = `_acme-challenge.${label}.${zone}`;
      const value = zone.replace('.', '-');
      expect((await gateway.call('/acme/present', { fqdn, value, ...AS_GATEWAY })).line).toBe(line);
      const { TXT } = await dns.host(`${label}.certs.${ZONE}`);
      expect(TXT.includes(value)).toBe(line === '200 good');
    });
  },
);
