import { join } from 'node:path';
import { parseIPv4Bytes } from '../src/dns/address.js';
import { Type } from '../src/dns/record.js';
import { encodeChange } from '../src/services/history/stored-events.js';
import { accountsOf, signInByHttp } from '../test/support/console.js';
import { startNamed } from '../test/support/named.js';
import { runOk } from '../test/support/processes.js';
import { dyndns } from '../test/support/program.js';
import { hostName, HOSTS, using, withGateway, writeSettings, ZONE, zoneOf } from './fixture.js';
import { check, median, milliseconds, repeat } from './measure.js';
import { timeRow } from './report.js';

const EVENTS = 5_000_000;
const CLICKS = 15;
const SMALL_ZONE = 'small.test';
const YEAR_MS = 365 * 86_400_000;
const ACCOUNTS = accountsOf({
  boss: 'role=admin',
  team: `role=editor ${hostName(7)} ${hostName(8)}`,
});

// Common and rare values, none at all, and the filters together. `team` is an editor.
const FILTERS = [
  ...['', `name=${hostName(7)}`, `name=none.${ZONE}`, `zone=${ZONE}`, `zone=${SMALL_ZONE}`],
  ...['account=provider', 'account=h77', 'account=nobody', 'since=2d', 'since=300d', 'failed=on'],
  ...[`zone=${ZONE}&failed=on`, `zone=${SMALL_ZONE}&failed=on`, 'account=provider&failed=on'],
  ...[`zone=${SMALL_ZONE}&account=provider`, `zone=${ZONE}&account=nobody&since=300d`],
];

/**
 * A year of address changes, with one failure in a thousand. Half of the hosts share an account.
 * Recording so many through the gateway would take a quarter of an hour, so SQL adds them.
 */
async function fillStore(path, count) {
  const indexes = await runOk('sqlite3', [
    path,
    "select name, sql from sqlite_master where type = 'index' and tbl_name = 'history_events'",
  ]);
  const definitions = indexes
    .trim()
    .split('\n')
    .map((line) => line.split('|'));
  const side = (address) => [{ type: Type.A, ttl: 60, values: [parseIPv4Bytes(address)] }];
  const change = encodeChange({
    name: '',
    before: side('198.51.100.1'),
    after: side('198.51.100.2'),
  });
  const input = `pragma synchronous = off; pragma journal_mode = off; pragma cache_size = -500000;
    ${definitions.map(([name]) => `drop index ${name};`).join(' ')}
    with numbered as (
      select value as n, value * 7919 % ${HOSTS} as host, value % 1000 = 1 as failed,
        iif(value % 100000 = 5, '${SMALL_ZONE}', '${ZONE}') as zone,
        ${Date.now() - YEAR_MS} + value * ${Math.floor(YEAR_MS / count)} as time
      from generate_series(1, ${count}))
    insert into history_events (id, time, first_time, count, kind, action, actor, via, client, zone, name,
      outcome, reason, failed, by_person, changes, change_count, bytes)
    select n + 100, time, time, 1, iif(failed, 'failure', 'address'), 'update',
      iif(host % 2, 'h' || host, 'provider'), 'device', '198.51.100.2', zone, 'h' || host || '.' || zone,
      iif(failed, 'refused', 'applied'), iif(failed, 'login-failed', null), failed, 0,
      iif(failed, null, 'h' || host || '.' || zone || '${change}'), 1 - failed, 0
    from numbered;
    update history_schema set next_id = ${count + 101};
    ${definitions.map(([, sql]) => `${sql};`).join(' ')}`;
  await runOk('sqlite3', ['-bail', path], { input, timeout: 600_000 });
}

async function measureWith(dns, count) {
  const history = join(dns.folder, `${count}.db`);
  const settings = { history, history_size: '10GiB', zones: `${ZONE}, ${SMALL_ZONE}` };
  writeSettings(dns, { ...settings, users_file: '' });
  const made = await dyndns(['record', 'add', `note.${ZONE}`, 'TXT', String(count)], {
    cwd: dns.folder,
  });
  check(made.code === 0, made.stderr);
  await fillStore(history, count);

  return withGateway(
    dns,
    async (gateway) => {
      const [boss, team] = [
        await signInByHttp(gateway, 'boss'),
        await signInByHttp(gateway, 'team'),
      ];
      const time = async (session, page, expected) => {
        const click = async () => {
          const { status, text } = await session.get(page);
          check(status === 200 && expected.test(text), `${page} gave ${status}`);
        };
        await click();
        return median(await repeat(CLICKS, () => milliseconds(click)));
      };
      const filters = [
        await time(team, 'history', /198\.51\.100\.2/),
        await time(team, 'history?failed=on', /Filter/),
      ];
      for (const filter of FILTERS)
        filters.push(await time(boss, `history?${filter}`, /198\.51\.100\.2|No event matches/));
      const device = await time(boss, `device?zone=${ZONE}&host=${hostName(7)}`, /Recent requests/);
      return { device, filter: Math.max(...filters) };
    },
    settings,
    ACCOUNTS,
  );
}

/** Rows for the console's pages with a large history. */
export function measureEvents(progress) {
  const zones = { [ZONE]: zoneOf(HOSTS), [SMALL_ZONE]: '' };
  return using(startNamed({ zones }), async (dns) => {
    progress('pages with a tenth of the events');
    const small = await measureWith(dns, EVENTS / 10);
    progress('pages with 5,000,000 events');
    const large = await measureWith(dns, EVENTS);
    return [
      timeRow(
        "A device's page, 5,000,000 events",
        large.device,
        'a tenth of them',
        small.device,
        2,
      ),
      timeRow(
        'The slowest filter of those events',
        large.filter,
        'a tenth of them',
        small.filter,
        2,
      ),
      {
        work: 'The slower of the two',
        value: Math.max(large.device, large.filter),
        unit: ' ms',
        atMost: 100,
      },
    ];
  });
}
