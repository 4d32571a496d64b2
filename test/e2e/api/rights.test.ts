import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  apiClient,
  editor,
  PASSWORD,
  rrsetOf,
  SERVER,
  startApi,
  WITH_ADMIN,
  ZONES,
} from '../../support/api.js';
import { GATEWAY_KEY } from '../../support/dns-tools.js';
import { accountsText, startGateway } from '../../support/gateway.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { storedLines } from '../../support/records.js';

const ZONE = 'example.test';
const OTHER = 'other.test';
const PATH = `${ZONES}/${ZONE}.`;
// Whatever is not the editor's has this word in its name or data.
const HIDDEN = /private|198\.51\.100/;
const RECORDS = `@ TXT "private"
  private A 198.51.100.1
  privateweb A 198.51.100.2
  web A 198.51.100.3
  _acme-challenge.web TXT "private"
  a.web A 192.0.2.1
  b.web CNAME a.web
  one A 192.0.2.2
  private.one A 198.51.100.4
  cut NS private.example.net.
  link CNAME private.example.net.`;
const ACCOUNTS = {
  web: editor(`*.web.${ZONE}`, `one.${ZONE}`, `under.cut.${ZONE}`),
  device: [PASSWORD, `*.${ZONE}`],
};
const ROUTES = [
  ...['/api', '/api/docs', '/api/v1/servers', SERVER, ZONES, PATH, `${PATH}/export`].map((path) => [
    'GET',
    path,
  ]),
  ['GET', `${SERVER}/search-data?q=*`],
  ['GET', `${SERVER}/config`],
  ['POST', ZONES],
  ...['PATCH', 'PUT', 'DELETE'].map((method) => [method, PATH]),
  ...[`${PATH}/notify`, `${PATH}/rectify`, `${SERVER}/cache/flush?domain=a.`].map((path) => [
    'PUT',
    path,
  ]),
];

const dns = forSuite(() =>
  startNamed({ zones: { [ZONE]: RECORDS, [OTHER]: 'private A 198.51.100.5' } }),
);
const api = forSuite(() =>
  startApi(dns, [ZONE, OTHER], { accounts: ACCOUNTS, settings: { auth_failure_limit: 0 } }),
);

async function statusesFor(client) {
  const serial = await dns.serial(ZONE);
  const body = { name: 'new.test.', kind: 'Native', rrsets: [rrsetOf(ZONE, 'DELETE one A')] };
  const statuses = new Set();
  for (const [method, path] of ROUTES)
    statuses.add((await client.request(method, path, body)).status);
  expect(await dns.serial(ZONE)).toBe(serial);
  return [...statuses];
}

describe('the login', () => {
  test.each([
    ['no key', undefined, 401],
    ['a wrong password', `admin:${PASSWORD}x`, 401],
    ['a password alone', PASSWORD, 401],
    ["the gateway's TSIG key", `${GATEWAY_KEY.name}:${GATEWAY_KEY.secret}`, 401],
    ['a device account', `device:${PASSWORD}`, 403],
  ])('with %s, no route answers', async (_, key, status) => {
    expect(await statusesFor(apiClient(api.url, key))).toEqual([status]);
    expect(JSON.stringify(api.logs)).not.toContain(PASSWORD);
    expect(JSON.stringify(api.logs)).not.toContain(GATEWAY_KEY.secret);
  });

  test('auth_mode = static lets nobody in', async () => {
    const open = await forTest(startGateway(dns, { auth_mode: 'static', zones: ZONE }));
    expect(await statusesFor(apiClient(open.url, undefined))).toEqual([401]);
    expect((await apiClient(open.url, 'a:b').get(ZONES)).status).toBe(401);
  });

  test('only the header counts', async () => {
    const reply = await api.call(
      ZONES,
      { user: 'admin', secret: PASSWORD },
      { basic: ['admin', PASSWORD] },
    );
    expect(reply.line).toMatch(/^401 Unauthorized/);
  });

  test('a chosen password may have a colon and any letters', async () => {
    const own = await forTest(
      startApi(dns, [ZONE], { accounts: { chosen: ['grüße: 1234', 'role=admin'] } }),
    );
    const key = Buffer.from('chosen:grüße: 1234').toString('latin1');
    expect((await apiClient(own.url, key).get(SERVER)).status).toBe(200);
  });

  test("wrong keys use up the devices' failed-login limit", async () => {
    const own = await forTest(startApi(dns, [ZONE], { settings: { auth_failure_limit: 2 } }));
    const statuses = [];
    for (const guess of ['a', 'b', 'c'])
      statuses.push((await apiClient(own.url, `admin:${guess}`).get(ZONES)).status);
    expect(statuses).toEqual([401, 401, 429]);
    expect((await own.update(`late.${ZONE}`, { ip: '192.0.2.1' })).line).toBe('429 abuse');
  });

  test('a changed role counts from the next request', async () => {
    const own = await forTest(startApi(dns, [ZONE], { accounts: ACCOUNTS }));
    expect((await own.as('web').get(ZONES)).status).toBe(200);
    writeFileSync(own.usersFile, await accountsText({ ...WITH_ADMIN, web: ACCOUNTS.device }));
    expect((await own.as('web').get(ZONES)).status).toBe(403);
  });
});

describe('an editor', () => {
  test("sees its own names, and the zone's SOA and NS", async () => {
    const web = api.as('web');
    expect((await web.get(ZONES)).json().map(({ name }) => name)).toEqual([`${ZONE}.`]);
    expect(await web.lines(ZONE)).toEqual([
      '@ 3600 NS ns.invalid.',
      'a.web 3600 A 192.0.2.1',
      `b.web 3600 CNAME a.web.${ZONE}.`,
      'one 3600 A 192.0.2.2',
    ]);
  });

  test.each([
    PATH,
    `${PATH}/export`,
    ...[
      'private',
      'PRIVATE',
      'web',
      '_acme-challenge.web',
      'private.one',
      'cut',
      'under.cut',
      'link',
      '\\112rivate',
    ].map((name) => `${PATH}?rrset_name=${encodeURIComponent(name)}.${ZONE}.`),
    `${PATH}?rrset_name=${ZONE}.`,
    `${PATH}?rrset_name=${ZONE}.&rrset_type=TXT`,
    `${PATH}?rrset_name=private.${OTHER}.`,
    ...['*', '*private*', '198.*'].map((q) => `${SERVER}/search-data?q=${q}`),
    `${ZONES}?zone=${OTHER}.`,
  ])('reads no records of others by %s', async (path) => {
    const { status, text } = await api.as('web').get(path);
    expect(status).toBe(200);
    expect(text).not.toMatch(HIDDEN);
    expect(text).not.toContain(OTHER);
  });

  test.each([
    ['GET', '', 404],
    ['GET', '/export', 404],
    ['PUT', '/notify', 404],
    ['PATCH', '', 403],
    ['PUT', '', 403],
    ['DELETE', '', 403],
  ])(
    "gets the same reply for another's zone as for a missing one by %s %s",
    async (method, rest, status) => {
      const answer = async (zone) => {
        const reply = await api
          .as('web')
          .request(method, `${ZONES}/${zone}.${rest}`, { rrsets: [] });
        return [reply.status, reply.text.replace(zone, '')];
      };
      expect(await answer(OTHER)).toEqual([status, (await answer('absent.test'))[1]]);
    },
  );

  test.each([
    'REPLACE private A 60 192.0.2.9',
    'REPLACE PRIVATE A 60 192.0.2.9',
    'REPLACE private A 3600 198.51.100.1',
    'REPLACE private CNAME 60 example.net.',
    'PRUNE private A 192.0.2.9',
    'DELETE private ANY',
    'DELETE \\112rivate A',
    'DELETE absent A',
    'DELETE x\\.web A',
    'REPLACE web A 60 192.0.2.9',
    'REPLACE xweb A 60 192.0.2.9',
    'REPLACE * A 60 192.0.2.9',
    'REPLACE *.one A 60 192.0.2.9',
    'REPLACE *.web TXT 60 "would prove web"',
    'REPLACE _acme-challenge.web TXT 60 "x"',
    'REPLACE one NS 60 ns.example.net.',
    'REPLACE one DNAME 60 example.net.',
    'EXTEND @ NS ns.example.net.',
    'REPLACE @ SOA 60 ns.invalid. root.invalid. 9 1 1 1 1',
    `REPLACE private.${OTHER}. A 60 192.0.2.9`,
  ])('%s is a 403, and changes nothing', async (change) => {
    const serial = await dns.serial(ZONE);
    const reply = await api.as('web').patch(ZONE, 'REPLACE c.web A 60 192.0.2.3', change);
    expect(reply.status).toBe(403);
    expect(reply.text).not.toMatch(/198\.51\.100/);
    expect(await dns.serial(ZONE)).toBe(serial);
  });

  test("learns nothing about another account's name that conflicts with its change", async () => {
    const errorFor = async (change) => (await api.as('web').patch(ZONE, change)).json().error;
    expect(await errorFor('REPLACE under.cut A 60 192.0.2.3')).toMatch(/a name that is not yours/);
    const toAlias = await errorFor(`REPLACE one MX 60 10 link.${ZONE}.`);
    expect(toAlias).toMatch(/a name that is not yours/);
    expect(await errorFor(`REPLACE one MX 60 10 absent.${ZONE}.`)).toBe(toAlias);
  });

  test('may not add a zone, even below its own names', async () => {
    expect((await api.as('web').create(`z.web.${ZONE}`)).line).toMatch(/^403 .*Only an admin/);
  });

  test('changes its own names, and the log says who did', async () => {
    const changes = ['REPLACE D.web A 60 192.0.2.4', 'REPLACE sub.d.web NS 60 ns.example.net.'];
    expect((await api.as('web').patch(ZONE, ...changes)).status).toBe(204);
    expect(await storedLines(dns, ZONE, { below: `d.web.${ZONE}` })).toEqual([
      'd.web 60 A 192.0.2.4',
      'sub.d.web 60 NS ns.example.net.',
    ]);
    expect(api.logs.filter(({ msg }) => msg === 'records changed')).toMatchObject([
      { account: 'web', client: '127.0.0.1', zone: ZONE },
    ]);
  });
});
