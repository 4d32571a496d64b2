import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_QUERIES } from '../../src/backends/sql-source/queries.js';
import { openSqlSource } from '../../src/backends/sql-source/source.js';
import { parseSettings } from '../../src/config/settings.js';
import { formatRecord } from '../../src/dns/record-data.js';
import { documented, substitute } from '../support/documented-setups.js';
import { folderForTest, forSuite, forTest } from '../support/lifecycle.js';
import { selfSigned } from '../support/self-signed.js';
import { DATABASES, insert, powerDnsTables } from './support/databases.js';

const manual = (label) => documented(label, 'docs/sql.md');
const TWO_ZONES = powerDnsTables({
  'a.test': [['www.a.test', 'A', '192.0.2.1']],
  'b.test': [['www.b.test', 'A', '192.0.2.2']],
});
const OF_A = ['www.a.test. 300 A 192.0.2.1'];
const OF_B = ['www.b.test. 300 A 192.0.2.2'];

/** Opens a source with these further lines of settings, and these files beside them. */
async function open(url, lines = '', { files = {}, limits = {} } = {}) {
  const folder = folderForTest();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const text = `dns_server = 127.0.0.1\nsql_url = ${url}\n${lines}`;
  const source = await openSqlSource(
    parseSettings({ file: { path: join(folder, 'dyndns.cfg'), text } }),
    limits,
  );
  onTestFinished(source.close);
  const read = async (zone) =>
    Array.from(await source.records(zone), ({ kind, record, line, message }) =>
      record
        ? formatRecord(record).replace('\tIN', '').replaceAll('\t', ' ')
        : `${kind} ${line}: ${message}`,
    );
  return { ...source, read };
}

/** Stands in front of a server, and can turn silent without closing anything. */
async function startRelay({ port }) {
  const sockets = [];
  const relay = { isSilent: false };
  const listener = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(port, '127.0.0.1');
    sockets.push(near, far);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on('data', (chunk) => relay.isSilent || to.write(chunk)).on('error', () => {});
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(relay, {
    address: `127.0.0.1:${listener.address().port}`,
    stop: () => (sockets.forEach((socket) => socket.destroy()), listener.close()),
  });
}

test.each(Object.entries(DEFAULT_QUERIES))(
  'the manual shows the default of %s',
  (keyword, query) => {
    expect(manual(keyword).trim()).toBe(query);
  },
);

describe.each(DATABASES)('%s', (product, start) => {
  const database = forSuite(start);
  const byProduct = (mariadb, postgres) => (product === 'MariaDB' ? mariadb : postgres);

  test("the defaults read PowerDNS's tables", async () => {
    const zones = {
      'a.test': [
        ['a.test', 'SOA', 'ns.a.test first.last@a.test 7'],
        ['a.test', 'NS', 'ns.other.test', { ttl: null }],
        ['a.test', 'MX', 'mail.a.test', { prio: 10 }],
        ['a.test', 'MX', '20 backup.other.test.', { prio: 0 }],
        ['a.test', 'TXT', 'v=DMARC1; p=none é'],
        ['a.test', 'TXT', '"two" "strings"'],
        ['a.test', 'CAA', '0 issue "ca.test"'],
        ['_tcp.a.test', null, null],
        ['_sip._tcp.a.test', 'SRV', '5 5060 sip.a.test', { prio: 0 }],
        ['_sip._tcp.a.test', 'SRV', '1 5 5061 sip.a.test'],
        ['off.a.test', 'A', '192.0.2.9', { disabled: true }],
        ['*.A.test', 'aaaa', '2001:db8::1', { disabled: null, prio: 0 }],
        ['none.a.test', 'MX', '.', { prio: 0 }],
      ],
      'primary.test': [['primary.test', 'SOA', 'ns.a.test']],
      'secondary.test': [['secondary.test', 'A', '192.0.2.1']],
    };
    await database.sql(
      powerDnsTables(zones, { 'primary.test': 'MASTER', 'secondary.test': 'SLAVE' }),
    );
    const source = await open(database.url());
    expect(await source.zones()).toEqual({ zones: ['a.test', 'primary.test'], errors: [] });
    expect(await source.read('a.test')).toEqual([
      'a.test. 300 SOA ns.a.test. first\\.last.a.test. 7 10800 3600 604800 3600',
      'a.test. 3600 NS ns.other.test.',
      'a.test. 300 MX 10 mail.a.test.',
      'a.test. 300 MX 20 backup.other.test.',
      'a.test. 300 TXT "v=DMARC1; p=none \\195\\169"',
      'a.test. 300 TXT "two" "strings"',
      'a.test. 300 CAA 0 issue "ca.test"',
      '_sip._tcp.a.test. 300 SRV 0 5 5060 sip.a.test.',
      '_sip._tcp.a.test. 300 SRV 1 5 5061 sip.a.test.',
      '*.a.test. 300 AAAA 2001:db8::1',
      'none.a.test. 300 MX 0 .',
    ]);
    expect(await source.read('primary.test')).toEqual([
      'primary.test. 300 SOA ns.a.test. hostmaster.primary.test. 0 10800 3600 604800 3600',
    ]);
    expect(await source.read('secondary.test')).toEqual([]);
  });

  test('each bad row is named, and the rest are still read', async () => {
    const rows = [
      [['x.a.test', 'A', '192.0.2.300'], /^error 1: "A x.a.test": .*192.0.2.300/],
      [['www', 'A', '192.0.2.1'], /^error 2: "A www": the name is not in a.test/],
      [['a.test', 'ALIAS', 'b.test'], /^error 3: .*"ALIAS" is unknown/],
      [['a.test', 'TXT', null], /^error 4: .*content is NULL/],
      [[null, 'A', '192.0.2.1'], /^error 5: "A NULL": .*name is NULL/],
      [['a.test', 'A', '192.0.2.1', { ttl: -1 }], /^error 6: .*not a TTL/],
      [['a.test', 'MX', 'mail.a.test'], /^error 7: .*priority is neither/],
      [['a.test', 'SOA', ''], /^error 8: .*empty/],
      [['a.test', 'NS', 'ns.a.test\nx.a.test A 192.0.2.1'], /^error 9: /],
      [
        ['a.test', 'MX', '5 m.a.test', { prio: 10 }],
        /^warning 10: .*"10" is ignored/,
        /MX 5 m.a.test.$/,
      ],
      [['c.a.test', 'CNAME', 'www'], /^warning 11: .*not as www.a.test/, /CNAME www.$/],
    ];
    await database.sql(powerDnsTables({ 'a.test': rows.map(([row]) => row), 'not a zone': [] }));
    const source = await open(database.url());
    expect(await source.read('a.test')).toEqual(
      rows.flatMap(([, ...patterns]) => patterns.map((pattern) => expect.stringMatching(pattern))),
    );
    expect(await source.zones()).toEqual({
      zones: ['a.test'],
      errors: [`sql_zones_query, row 2: "not a zone" is not a zone's name.`],
    });
  });

  test('columns may have any case, order and kind', async () => {
    const bytes = (text) => byProduct(`CAST(${text} AS BINARY)`, `CONVERT_TO(${text}, 'UTF8')`);
    await database.sql(`DROP TABLE IF EXISTS odd;
      CREATE TABLE odd (big BIGINT, kind CHAR(8), raw ${byProduct('BLOB', 'BYTEA')});
      INSERT INTO odd VALUES (60, 'TXT', ${bytes("'é'")}), (9007199254740993, 'TXT', ${bytes("'a'")}),
        (70, 'TXT', ${byProduct("X'e9'", "'\\xe9'")});`);
    const query = `SELECT raw AS "Content", kind AS "TYPE", 1 AS other, big AS "TTL", ${bytes(':zone')} AS name FROM odd WHERE :zone = 'a.test' ORDER BY big;`;
    const source = await open(
      database.url(),
      `sql_records_query = ${query}\nsql_zones_query = SELECT broken`,
    );
    expect(await source.read('a.test')).toEqual([
      'a.test. 60 TXT "\\195\\169"',
      expect.stringContaining('content is not UTF-8'),
      expect.stringContaining('9007199254740993'),
    ]);
    await expect(source.zones()).rejects.toThrow(/^sql_zones_query failed: .*broken/);
  });

  test('a zone is asked for as the database spells it', async () => {
    const rows = [['www.a.test', 'A', '192.0.2.1']];
    await database.sql(powerDnsTables({ 'A.test.': rows, 'b.test': [], 'b.test.': [] }));
    const source = await open(database.url());
    expect(await source.read('a.test')).toEqual(OF_A);
    await expect(source.read('b.test')).rejects.toThrow('Write the zone in one way');
  });

  describe("the manual's queries for DLZ", () => {
    const COLUMNS = 'zone VARCHAR(255), ttl INT, type VARCHAR(10), data VARCHAR(255)';
    const OF_RECORD = 'host VARCHAR(255), mx_priority INT';
    const OF_SOA =
      'resp_person VARCHAR(255), serial BIGINT, refresh INT, retry INT, expire INT, minimum INT';
    const NO_SOA = Array(6).fill(null);
    const apex = [
      ['a.test', 60, 'SOA', 'ns', 'admin', 2024010101, 1200, null, 86400, 30],
      ['a.test', 60, 'NS', 'ns.other.test.', ...NO_SOA],
    ];
    const others = [
      ['a.test', 60, 'mx', 'mail', '@', 10],
      ['a.test', 60, 'A', '192.0.2.1', 'pc.lan', null],
      ['a.test', 60, 'CNAME', 'pc.lan', '*', null],
      ['a.test', 60, 'CNAME', '@', 'www.a.test.', null],
      ['a.test', 60, 'SRV', '5 5060 sip', '_sip._tcp', 1],
      ['a.test', 60, 'TXT', 'v=spf1 mx -all', '@', null],
      ['b.test', 60, 'A', '192.0.2.2', '@', null],
    ];
    const check = async (settings, query) => {
      const source = await open(database.url(), settings, { files: { 'records.sql': query } });
      expect((await source.zones()).zones).toEqual(['a.test']);
      expect((await source.read('a.test')).sort()).toEqual([
        '*.a.test. 60 CNAME pc.lan.a.test.',
        '_sip._tcp.a.test. 60 SRV 1 5 5060 sip.a.test.',
        'a.test. 60 MX 10 mail.a.test.',
        'a.test. 60 NS ns.other.test.',
        'a.test. 60 SOA ns.a.test. admin.a.test. 2024010101 1200 3600 86400 30',
        'a.test. 60 TXT "v=spf1 mx -all"',
        'pc.lan.a.test. 60 A 192.0.2.1',
        'www.a.test. 60 CNAME a.test.',
      ]);
    };

    test('read one table', async () => {
      const rows = [
        ...apex.map((row) => [...row.slice(0, 4), '@', null, ...row.slice(4)]),
        ...others.map((row) => [...row, ...NO_SOA]),
      ];
      await database.sql(`DROP TABLE IF EXISTS dns_records;
        CREATE TABLE dns_records (${COLUMNS}, ${OF_RECORD}, ${OF_SOA}); ${insert('dns_records', rows)}`);
      await check(manual('dlz-settings'), manual('records.sql'));
    });

    test('read two tables', async () => {
      await database.sql(`DROP TABLE IF EXISTS dns_records, dns_soa;
        CREATE TABLE dns_records (${COLUMNS}, ${OF_RECORD}); ${insert('dns_records', others)}
        CREATE TABLE dns_soa (${COLUMNS}, ${OF_SOA}); ${insert('dns_soa', apex)}`);
      await check(
        substitute(manual('dlz-settings'), 'dns_records', 'dns_soa'),
        substitute(manual('records.sql'), 'dns_records r', manual('two-tables')),
      );
    });
  });

  test('all is read as it was at the start, also after a query has failed', async () => {
    await database.sql(TWO_ZONES);
    const failsForC = `AND 1 = (SELECT 1 FROM domains WHERE id = 0 OR :zone = 'c.test') ORDER BY`;
    const query = substitute(DEFAULT_QUERIES.sql_records_query, 'ORDER BY', failsForC).replace(
      'd.name = :zone',
      "(d.name = :zone OR :zone = 'c.test')",
    );
    const source = await open(database.url(), 'sql_records_query = q.sql', {
      files: { 'q.sql': query },
    });
    await database.sql(
      `UPDATE records SET content = '192.0.2.99'; INSERT INTO domains VALUES (9, 'new.test', 'NATIVE');`,
    );
    const results = await Promise.allSettled(['a.test', 'c.test', 'b.test'].map(source.read));
    expect(results.map(({ value, reason }) => value ?? reason.message)).toEqual([
      OF_A,
      expect.stringMatching(/^sql_records_query failed: .*more than (1|one) row/),
      OF_B,
    ]);
    expect((await source.zones()).zones).toEqual(['a.test', 'b.test']);
    expect(await (await open(database.url())).read('b.test')).toEqual([
      'www.b.test. 300 A 192.0.2.99',
    ]);
  });

  test.each([
    ['SELECT name, type FROM records WHERE name = :zone', /no column ttl or content/],
    ['SELECT * FROM records, domains WHERE domains.name = :zone', /column name twice/],
    ['DELETE FROM records WHERE name <> :zone', /read.only transaction/i],
    ['SELECT :zone; DELETE FROM records', /syntax|multiple commands/],
  ])('%s is refused, and changes nothing', async (query, cause) => {
    await database.sql(TWO_ZONES);
    const source = await open(database.url(), `sql_records_query = ${query}`);
    await expect(source.read('a.test')).rejects.toThrow(cause);
    await source.close();
    expect(await database.sql('SELECT COUNT(*) FROM records')).toBe('2\n');
  });

  test('a query that takes too long fails for its zone only', async () => {
    await database.sql(TWO_ZONES);
    const wait = `${byProduct('SLEEP', 'PG_SLEEP')}(CASE WHEN :zone = 'a.test' THEN 1000 ELSE 0 END)`;
    const query = `SELECT name, ttl, type, content, ${wait} FROM records WHERE name = CONCAT('www.', :zone)`;
    const source = await open(database.url(), `sql_records_query = ${query}`, {
      limits: { queryMs: 2000, graceMs: 60_000 },
    });
    await expect(source.read('a.test')).rejects.toThrow(/max_statement_time|statement timeout/);
    expect(await source.read('b.test')).toEqual(OF_B);
  });

  test('a server that turns silent is given up', async () => {
    await database.sql(TWO_ZONES);
    const relay = await forTest(startRelay(database));
    const url = database.url({ address: relay.address });
    const source = await open(url, '', { limits: { queryMs: 2000, graceMs: 100 } });
    const idle = await open(url, '', { limits: { graceMs: 100 } });
    expect(await source.read('a.test')).toEqual(OF_A);
    relay.isSilent = true;
    await expect(source.read('a.test')).rejects.toThrow('failed: the server did not answer');
    await expect(source.read('b.test')).rejects.toThrow(/has ended: the server did not answer/);
    await idle.close();
    await expect(open(url, '', { limits: { connectMs: 100 } })).rejects.toThrow(
      /^Cannot open .*did not answer/,
    );
  });

  test('a failed login says why, and shows no password', async () => {
    const failure = (url) =>
      open(url).then(expect.unreachable, (error) => inspect(error, { depth: 9, showHidden: true }));
    const [wrong, missing] = [
      await failure(database.url({ password: 'hunter2' })),
      await failure(database.url({ database: 'other' })),
    ];
    expect(wrong).toMatch(
      /Cannot open the database of sql_url: (Access denied|password authentication failed)/,
    );
    expect(missing).toMatch(/database ['"]other['"]/);
    expect(wrong + missing).not.toContain('hunter2');
  });

  test('a Unix socket works, and TLS is never left out once it is asked for', async () => {
    await database.sql(TWO_ZONES);
    const source = await open(
      `${database.url()}?socket=${database.socket}`.replace(`:${database.port}`, ''),
    );
    expect(await source.read('a.test')).toEqual(OF_A);
    await expect(open(`${database.url()}?sslmode=require`)).rejects.toThrow(/does not support/);
  });

  test('the certificate is checked', async () => {
    const address = (server) => ({ address: `localhost:${server.port}` });
    const [right, wrong] = [
      await selfSigned(folderForTest()),
      await selfSigned(folderForTest(), 'other.test'),
    ];
    const [good, misnamed] = await Promise.all(
      [right, wrong].map((certificate) => forTest(start({ certificate }))),
    );
    const zones = (server, options) =>
      open(`${server.url(address(server))}?${options}`, "sql_zones_query = SELECT 'a.test'").then(
        async (source) => (await source.zones()).zones.join(),
        ({ message }) => message,
      );
    expect(await zones(good, `sslrootcert=${right.cert}`)).toBe('a.test');
    expect(await zones(good, 'sslmode=verify-full')).toMatch(/self.signed/);
    expect(await zones(misnamed, `sslrootcert=${wrong.cert}`)).toMatch(/does not match/);
    expect(await zones(misnamed, 'sslmode=require')).toBe('a.test');
  });

  test('a server that dies gives errors', async () => {
    const doomed = await forTest(start());
    await doomed.sql(TWO_ZONES);
    const wait = `${byProduct('SLEEP', 'PG_SLEEP')}(1000)`;
    const idle = await open(doomed.url());
    const busy = await open(doomed.url(), `sql_records_query = SELECT :zone, ${wait}`);
    await busy.zones();
    const reading = busy.read('a.test').catch((error) => error);
    await doomed.stop();
    expect(await reading).toMatchObject({ name: 'GatewayError', code: 'failed' });
    await expect(idle.read('a.test')).rejects.toMatchObject({
      name: 'GatewayError',
      code: 'failed',
    });
    await expect(open(doomed.url())).rejects.toThrow('nothing listens there');
  });
});
