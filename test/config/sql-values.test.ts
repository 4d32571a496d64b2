import { expect, test } from 'vitest';
import { prepareQuery } from '../../src/backends/sql-source/queries.js';
import { parseSettings } from '../../src/config/settings.js';

const parse = (line) =>
  parseSettings({
    file: { path: '/etc/dyndns/dyndns.cfg', text: `dns_server = 127.0.0.1\n${line}` },
  });

test.each([
  [
    'mysql://u:p%23%2F@x@db.test/dns',
    {
      kind: 'mysql',
      host: 'db.test',
      port: 3306,
      user: 'u',
      password: 'p#/@x',
      name: 'dns',
      sslMode: 'disable',
    },
  ],
  [
    "'postgresql://u@[::1]:5433/dns?sslmode=require'",
    { kind: 'postgres', host: '::1', port: 5433, password: '', sslMode: 'require' },
  ],
  [
    'postgres://u:p@db.test/dns?sslrootcert=ca.pem',
    { port: 5432, sslMode: 'verify-full', caFile: '/etc/dyndns/ca.pem' },
  ],
])('sql_url = %s', (url, parts) => {
  expect(parse(`sql_url = ${url}`).sql_url).toMatchObject(parts);
});

test.each([
  ['hunter2', 'must be like'],
  ['sqlite://u:hunter2@db.test/dns', 'must be like'],
  ['mysql://u:hunter2@db.test', 'must be like'],
  ['mysql://u:hunter2#x@db.test/dns', '%23'],
  ['mysql://u:12/hunter2#x@db.test/dns', '%23'],
  ['mysql://u:x@y/hunter2@db.test/dns', '%2F'],
  ['mysql://u:hunter2?x@db.test/dns', '%3F'],
  ['mysql://u:hunter2%@db.test/dns', '%25'],
  ['mysql://u@db.test/dns?password=hunter2', 'only these options'],
  ['mysql://u@db.test/dns?sslmode=hunter2', 'not one of'],
  ['mysql://u:hunter2@db.test/dns?sslmode=require&sslrootcert=ca.pem', 'needs sslmode=verify-full'],
  ['mysql://u:hunter2@192.0.2.1/dns?sslmode=verify-full', 'needs a host name'],
])('sql_url = %s is refused without its password', (url, cause) => {
  expect(() => parse(`sql_url = ${url}`)).toThrow(
    new RegExp(`^(?!.*hunter2).*line 2: sql_url .*${cause}`),
  );
});

const prepare = (query, kind) =>
  prepareQuery('sql_records_query', parse(`sql_records_query = ${query}`).sql_records_query, kind);

test.each([
  ['mysql', `SELECT :zone, ';=' WHERE z = :ZONE; # mine`, `SELECT ?, ';=' WHERE z = ?;`, 2],
  [
    'mysql',
    `"SELECT 'a\\':zone', \`:zone\`, ":zone", :zone"`,
    `SELECT 'a\\':zone', \`:zone\`, ":zone", ?`,
    1,
  ],
  [
    'postgres',
    `SELECT '\\', :zone, x::zone, :zones, :zone -- it's :zone`,
    `SELECT '\\', ($1::text), x::zone, :zones, ($1::text) -- it's :zone`,
    1,
  ],
  [
    'postgres',
    `SELECT $a$ ' :zone $a$, E'\\':zone', /* ' */ :zone`,
    `SELECT $a$ ' :zone $a$, E'\\':zone', /* ' */ ($1::text)`,
    1,
  ],
])('for %s, the placeholders of %s are found', (kind, query, text, parameters) => {
  expect(prepare(query, kind)).toEqual({ text, parameters });
});

test.each([
  [`SELECT * FROM r WHERE z = ':zone'`, 'must have :zone, without quotes'],
  [`SELECT * FROM r WHERE z = '$zone'`, 'must have :zone'],
  [`SELECT * FROM r WHERE z = :zone AND note <> '#1'`, 'a # starts a comment'],
  ['missing.sql', 'Cannot read /etc/dyndns/missing.sql'],
])('sql_records_query = %s is refused', (query, cause) => {
  expect(() => prepare(query, 'mysql')).toThrow(cause);
});
