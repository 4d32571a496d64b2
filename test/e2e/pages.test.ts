import { hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { RECIPES } from '../../src/views/recipes/index.js';
import {
  AS_BROWSER,
  countsOf,
  rowsOf,
  submission,
  targetsOf,
  textOf,
} from '../http/pages/reading.js';
import { sampleZone, stampLine } from '../http/pages/sample-zone.js';
import { AS_GATEWAY, startGateway } from '../support/gateway.js';
import { query } from '../support/http.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';

const NOW = Math.floor(Date.now() / 1000) * 1000;
const KEY = 'list-key-4711';
const MARKUP = "<img src=x>'&";

const numbered = (count, line) =>
  Array.from({ length: count }, (_, index) => line(String(index).padStart(3, '0'), index));
const named = forSuite(() =>
  startNamed({
    zones: {
      'firm.test': sampleZone(NOW),
      'change.test': [
        stampLine('old', 2000),
        'old A 10.0.0.1',
        'odd TXT "Last DynDNS update on ?"',
      ].join('\n'),
      'big.test': numbered(
        120,
        (label, index) => `h${label} A 10.0.0.${index}\nc${label} CNAME h000`,
      ).join('\n'),
      'odd.test': `note TXT "${MARKUP}"\nstamp TXT "Last DynDNS update on ${MARKUP}"\n\\060img\\062 A 10.0.0.1\nxn--bcher-kva A 10.0.0.2\n${stampLine('early', -48)}`,
    },
  }),
);
const SETTINGS = { domain_list_key: KEY, allow_debug_key: 'debug-key', expire_after: '35d' };
const gateway = forSuite(() => startGateway(named, SETTINGS, { clock: () => NOW }));

function open(path, { server = gateway, headers = {}, ...options } = {}) {
  return server.send(path, { headers: { ...AS_BROWSER, ...headers }, ...options });
}

function post(path, fields) {
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  return open(path, { headers, body: query(fields) });
}

const list = async (domain, fields = {}) =>
  (await post('/list', { domain, secret: KEY, ...fields })).text;
const labels = (html) => rowsOf(html, 'hosts').map(([name]) => name.split('.')[0]);

async function press(html, label, entered = {}) {
  const { method, action, fields } = submission(html, label);
  const { pathname, search } = new URL(action, 'http://gateway.test/list');
  expect(method).toBe('post');
  return (await post(pathname + search, { ...fields, ...entered })).text;
}

describe('view', () => {
  test('shows the alias, addresses, TTL, age and expiry', async () => {
    const text = textOf((await open('/view/www.firm.test')).text);
    const utc = (hours) =>
      new Date(NOW + hours * 3_600_000).toISOString().slice(0, 19).replace('T', ' ');
    expect(text).toContain(
      `Alias www.firm.test → home.firm.test IPv4 203.0.113.7 IPv6 2001:db8:17:2::1 TTL 1 hour Last check-in 3 hours ago ${utc(-3)} UTC Expires 35 days left ${utc(35 * 24 + 8.4 - 3)} UTC`,
    );
  });

  test.each([
    ['home', '203.0.113.7', 'points at your address'],
    ['home', '2001:DB8:17:2:0::1', 'points at your address'],
    ['home', '203.0.113.70', 'does not point at your address'],
    ['cabin', '2001:db8::1', 'has no IPv6 address to compare'],
    ['mail', '10.0.0.1', 'Never: the name has no update timestamp'],
    ['fair-stand', '10.0.0.1', 'Cleared 6 days ago'],
    ['weather-station', '10.0.0.1', 'Expires overdue'],
  ])('%s seen from %s: %s', async (label, address, words) => {
    const reply = await open(`/view/${label}.firm.test`, {
      headers: { 'x-forwarded-for': address },
    });
    expect(textOf(reply.text)).toContain(words);
  });
});

describe('list', () => {
  test('counts the hosts, and shows their life and the other records', async () => {
    const html = await list('firm.test');
    expect(countsOf(html)).toEqual({
      'All hosts': 13,
      Active: 8,
      Expiring: 1,
      Overdue: 1,
      Cleared: 1,
      Static: 2,
    });
    expect(rowsOf(html, 'hosts')[1]).toEqual([
      'boat.firm.test',
      'Expiring',
      '198.51.100.201',
      '29 days ago',
      '6 days left',
    ]);
    expect(/boat[^]*?<rect width="(\d+)%"/.exec(html)[1]).toBe('18');
    expect(
      rowsOf(html, 'records')
        .map(([, type]) => type)
        .sort(),
    ).toEqual(['CNAME', 'MX', 'NS', 'SOA', 'TXT']);
  });

  test.each([
    ['firm', { q: ' SHO ' }, ['shop']],
    ['firm', { q: '2001:db8:17' }, ['home', 'nas']],
    ['firm', { q: '198.51.100.2', status: 'static' }, ['mail', 'vpn']],
    ['firm', { q: '.*' }, []],
    ['firm', { status: 'expiring', sort: 'life' }, ['boat']],
    ['firm', { status: 'overdue' }, ['weather-station']],
    ['firm', { q: 'ho', sort: 'name-reversed' }, ['warehouse', 'shop', 'home']],
    [
      'firm',
      { q: '198.51', sort: 'address' },
      ['vpn', 'shop', 'mail', 'warehouse', 'cabin', 'boat'],
    ],
    [
      'firm',
      { q: '198.51', sort: 'newest' },
      ['shop', 'warehouse', 'cabin', 'boat', 'mail', 'vpn'],
    ],
    ['firm', { q: 'lab', sort: 'constructor', status: 'toString', page: '-1' }, ['lab']],
    ['odd', { q: 'Bücher' }, ['xn--bcher-kva']],
    ['odd', { status: 'odd' }, ['early', 'stamp']],
  ])('%s.test with %j', async (zone, fields, expected) => {
    expect(labels(await list(`${zone}.test`, fields))).toEqual(expected);
  });

  test('searches the type and data of other records', async () => {
    expect(rowsOf(await list('firm.test', { q: 'SPF1' }), 'records')).toEqual([
      ['firm.test', 'TXT', '1 hour', '"v=spf1 mx -all"'],
    ]);
  });

  test('its buttons page through a search in order, and a new search starts again', async () => {
    const first = await press(await list('big.test'), 'Apply', { q: 'h', sort: 'name-reversed' });
    const second = await press(first, 'Next');
    const last = await press(second, 'Last');
    expect([first, second, last].flatMap(labels)).toEqual(
      numbered(120, (label) => `h${label}`).reverse(),
    );
    expect(textOf(last)).toContain('101 to 120 of 120');
    expect(labels(await press(last, 'Static'))).toEqual(labels(first));
    expect(labels(await press(last, 'Apply'))[0]).toBe('h000');
  });

  test('a page past the end is the last, of hosts and of other records', async () => {
    const html = await list('big.test', { page: 99, records_page: 99 });
    expect([rowsOf(html, 'hosts').length, rowsOf(html, 'records').length]).toEqual([20, 22]);
  });

  test('asks for the key in a form, and never sends a wrong one back', async () => {
    const asked = await open('/list/firm.test');
    expect([asked.status, asked.headers['www-authenticate']]).toEqual([401, undefined]);
    expect(asked.text).not.toMatch(/list key is wrong|berlin/);
    const wrong = await press(asked.text, 'Show hosts', {
      domain: 'firm.test',
      secret: 'wrong-4712',
    });
    expect(textOf(wrong)).toContain('The list key is wrong');
    expect(wrong).not.toMatch(/4712|berlin/);
    expect(
      labels(await press(wrong, 'Show hosts', { domain: 'firm.test', secret: KEY })),
    ).toHaveLength(13);
  });

  test('keeps keys that came in the URL out of every link', async () => {
    const { text } = await open(`/list/big.test?secret=${KEY}&debug=debug-key`);
    expect(targetsOf(text).filter((url) => /key|^$|^#/.test(url))).toEqual([]);
    expect(text).not.toMatch(/<form(?![^>]*method="post")/);
    expect(textOf(await press(text, 'Next'))).toContain('Debug trace');
  });

  test('an open list asks only for the zone, and its forms make plain links', async () => {
    const server = await forTest(startGateway(named, { domain_list_key: '', expire_after: 0 }));
    const asked = (await open('/list', { server })).text;
    expect(textOf(asked)).toBe('Zone Open a zone Zone Show hosts');
    expect(textOf((await open('/list/nope.test', { server })).text)).toContain('no such zone');
    const { text } = await open('/list/firm.test', { server });
    expect(submission(text, 'Apply').method).toBe('get');
    expect(countsOf(text)).toMatchObject({ Active: 10, Expiring: 0 });
  });

  test('with list off, no page offers it', async () => {
    const server = await forTest(startGateway(named));
    const { status, text } = await open('/list/firm.test', { server });
    expect([status, targetsOf(text)]).toEqual([403, ['../', '../']]);
    expect(textOf(text)).toContain('List mode is switched off');
  });
});

describe('changes', () => {
  const change = (path, fields) => open(`${path}?${query({ ...AS_GATEWAY, ...fields })}`);

  test('an update, its repeat and a delete each say what happened', async () => {
    const update = () => change('/update/a.change.test', { ip: '10.0.0.9' });
    expect(textOf((await update()).text)).toMatch(/^Reply good Host updated .* 10\.0\.0\.9 /);
    expect(await named.values('a.change.test', 'A')).toEqual(['10.0.0.9']);
    expect(textOf((await update()).text)).toMatch(/^Reply nochg Nothing to change/);
    expect(textOf((await change('/delete/a.change.test')).text)).toMatch(
      /^Reply good Host cleared/,
    );
  });

  test('an error page names the cause, and has no word that a device would read as success', async () => {
    const { status, text } = await change('/update/a.change.test', { ip: 'x' });
    expect([status, textOf(text)]).toEqual([400, expect.stringMatching(/badip.*is malformed/)]);
    expect(text).not.toMatch(/good|nochg/i);
  });

  test("expire's report distinguishes a dry run from a real one", async () => {
    const dry = (await change('/expire/change.test', { dry_run: 1 })).text;
    expect(countsOf(dry)).toMatchObject({ 'Would be removed': 1, 'Not removed': 1 });
    expect(rowsOf(dry, 'report').map((row) => row.slice(0, 2))).toEqual([
      ['old.change.test', '83 days ago'],
      ['odd.change.test', 'Its timestamp is unreadable'],
    ]);
    expect(countsOf((await change('/expire/change.test')).text)).toMatchObject({ Removed: 1 });
    expect(await named.values('old.change.test', 'A')).toEqual([]);
  });

  test.each([
    '/view/home.firm.test',
    '/view/nope.firm.test',
    '/delete/b.change.test',
    '/expire/big.test',
  ])('%s has a trace only with the debug key, and no secret', async (path) => {
    const { text } = await change(path, { debug: 'debug-key' });
    expect(textOf(text)).toMatch(/Debug trace .*\.test/);
    expect(text).not.toContain(AS_GATEWAY.secret.slice(0, 8));
    expect((await change(path, { debug: 'other' })).text).not.toContain('Debug trace');
  });
});

describe('home', () => {
  const build = async (fields, options = {}, path = '/') =>
    textOf(
      (await open(`${path}?${query({ device: 'curl', name: 'a.firm.test', ...fields })}`, options))
        .text,
    );

  test("shows the visitor's address, also to a browser that remembers a login", async () => {
    const reply = await open('/', {
      basic: ['a', 'b'],
      headers: { 'x-forwarded-for': '10.1.2.3' },
    });
    expect(textOf(reply.text)).toContain('Your address 10.1.2.3');
  });

  test.each([
    ['/?host=a.firm.test'],
    ['/?hostname=a.firm.test&myip=10.0.0.1'],
    ['/dyndns.pl?secret=x'],
    ['/?ip=auto'],
    ['/?mode='],
    ['/?mode%3Dupdate%26host%3Da.firm.test'],
    ['/?device=curl&name=a.firm.test;ip=10.0.0.1'],
    ['/?device=router&name=a.firm.test&login=a'],
    ['/', { json: { host: 'a.firm.test' } }],
    ['/', { method: 'GET', body: '{}', headers: { 'content-length': 2 } }],
    ['/', { method: 'PUT' }],
    ['/', { basic: ['a', 'b'], headers: { 'accept-language': '' } }],
    ['/update'],
  ])('a mangled update does not get status 200: %s %j', async (path, options = {}) => {
    expect((await open(path, options)).status).toBe(400);
  });

  test.each(RECIPES)('builds $name without asking for a secret', async ({ id }) => {
    const { text } = await open(`/?device=${id}&name=B%C3%BCcher.firm.test&login=anna`);
    expect(text).not.toContain('type="password"');
    for (const part of ['xn--bcher-kva.firm.test', 'anna', new URL(gateway.url).host])
      expect(textOf(text)).toContain(part);
  });

  test.each([
    ['/cgi-bin/dyndns.pl', {}, {}, 'http://dns.test/cgi-bin/dyndns.pl'],
    [
      '/',
      { 'x-forwarded-prefix': '/ddns/', 'x-forwarded-proto': 'https' },
      {},
      'https://dns.test/ddns',
    ],
    [
      '/',
      { 'x-forwarded-host': '[2001:db8::1]:81' },
      { prefix: '/a/b/' },
      'http://[2001:db8::1]:81/a/b',
    ],
  ])('at %s with %j and %j, a recipe points at %s', async (path, headers, fields, base) => {
    expect(await build(fields, { headers: { host: 'dns.test', ...headers } }, path)).toContain(
      `"${base}/nic/update?hostname=a.firm.test"`,
    );
  });

  test.each([
    [{ name: 'a.firm.test"; reboot' }, {}, 'full name of the host'],
    [{ login: '$(reboot)' }, {}, 'name of an account'],
    [{ prefix: '@other.test' }, {}, 'Give the path'],
    [{}, { host: 'a"b' }, 'does not name this server'],
  ])('puts no unsafe value into a recipe: %j %j', async (fields, headers, words) => {
    const text = await build(fields, { headers });
    expect(text).toContain(words);
    expect(text).not.toContain('/nic/update');
  });

  test('fits the repeat interval to expire_after, or warns', async () => {
    const server = await forTest(startGateway(named, { expire_after: '1d' }));
    const fitted = await build({ device: 'ddclient' }, { server });
    expect(fitted).toContain('max-interval=6h');
    expect(fitted).not.toContain('can be expired');
    expect(await build({ device: 'pfsense' }, { server })).toContain(
      'silent for 1 day can be expired',
    );
  });
});

describe('every page', () => {
  test.each([
    ['/', '/'],
    ['/view/home.firm.test', '/'],
    ['/view/home.firm.test/', '/'],
    ['/list/', '/'],
    ['/no/such/path', '/'],
    ['/dyndns', '/dyndns'],
    ['/dyndns/list', '/dyndns/'],
    ['/cgi-bin/dyndns.pl?mode=view&host=home.firm.test', '/cgi-bin/dyndns.pl'],
    ['/cgi-bin/dyndns.pl/', '/cgi-bin/dyndns.pl/'],
    [`/dyndns.pl/list/firm.test?secret=${KEY}`, '/dyndns.pl/'],
  ])('from %s all links lead to %s, below any prefix that a proxy took off', async (path, root) => {
    const targets = targetsOf((await open(path)).text);
    const paths = targets.map((url) => new URL(url, `http://proxy.test/a/b${path}`).pathname);
    expect(new Set(paths)).toEqual(new Set([`/a/b${root}`]));
  });

  test.each([
    [`/list/odd.test?secret=${KEY}`],
    [`/list/odd.test?${query({ secret: KEY, q: MARKUP })}`],
    [`/list?${query({ domain: MARKUP })}`],
    ['/view/stamp.odd.test?debug=debug-key'],
    [`/expire/odd.test?${query(AS_GATEWAY)}`],
    [`/?${query({ device: 'curl', name: MARKUP, login: MARKUP })}`],
  ])('markup stays text at %s', async (path) => {
    const { text } = await open(path);
    expect(text).toContain('&#60;img src=x&#62;&#39;&#38;');
    expect(text).not.toContain('<img');
  });

  test('the policy allows the stylesheet by its hash, and nothing inline besides', async () => {
    const { text, headers } = await open(`/list/firm.test?secret=${KEY}`);
    const digest = hash('sha256', /<style>([^]*)<\/style>/.exec(text)[1], 'base64');
    expect(headers['content-security-policy']).toContain(
      `default-src 'none'; style-src 'sha256-${digest}';`,
    );
    expect(text).not.toMatch(/<script| style=/);
  });
});
