import { join } from 'node:path';
import { MAX_UNKNOWN_CLIENTS } from '../src/store/event-rules.js';
import { startNamed } from '../test/support/named.js';
import { runOk, waitFor } from '../test/support/processes.js';
import { DeviceLoad } from './device-load.js';
import { HOSTS, using, withGateway, ZONE, zoneOf } from './fixture.js';
import { check, peakMemory, wrk } from './measure.js';
import { medians, rateRow, RUN } from './rates.js';

const FLOOD_SECONDS = 20;

function withLoad(history, work) {
  const zones = { [ZONE]: zoneOf(HOSTS) };
  return using(startNamed({ zones, allowTransfer: '127.0.0.1;' }), (dns) =>
    withGateway(dns, (gateway) => work({ dns, gateway, load: new DeviceLoad(dns, gateway) }), {
      history,
      zones: ZONE,
    }),
  );
}

async function numberIn(dns, query) {
  return Number(await runOk('sqlite3', ['-readonly', join(dns.folder, 'history.db'), query]));
}

/** Rows for devices with the history on, against a gateway without it. */
export async function measureHistory(progress) {
  const rows = await withLoad('off', (off) =>
    withLoad('history.db', async (on) => {
      progress('first request of each host, with and without the history');
      await off.load.changeAll('account');
      await on.load.changeAll('account');

      progress('unchanged addresses, with and without the history');
      const same = await medians({
        off: () => off.load.repeat('account', RUN),
        on: () => on.load.repeat('account', RUN),
      });

      progress('changed addresses, with and without the history');
      let changes = HOSTS;
      const changed = await medians({
        off: () => off.load.change('account', RUN),
        async on() {
          const result = await on.load.change('account', RUN);
          changes += result.requests;
          return result;
        },
      });

      const count = (rows) => numberIn(on.dns, `select count(*) from ${rows}`);
      await waitFor(
        'an event for each change',
        async () => (await count('history_events')) >= changes,
      );
      check((await count("history_events where kind = 'gap'")) === 0, 'events were dropped');
      check((await count('history_hosts')) === HOSTS, 'not every host was seen');
      const more = peakMemory(on.gateway.pid) - peakMemory(off.gateway.pid);
      return [
        rateRow('Changed, history on', changed.on, 'history off', changed.off.rate, 0.85),
        rateRow('Unchanged, history on', same.on, 'history off', same.off.rate, 0.85),
        { work: 'More peak memory with the history', value: more, unit: ' MB', atMost: 40 },
      ];
    }),
  );
  progress('a flood of wrong logins');
  return [...rows, ...(await measureFlood())];
}

/** Once the table of unknown logins is full, a further flood must add nothing. */
function measureFlood() {
  return using(startNamed({ zones: { [ZONE]: '' } }), (dns) =>
    withGateway(
      dns,
      async (gateway) => {
        const flood = async (round) => {
          const options = { script: 'wrong-logins.lua', args: [String(round)], mayFail: true };
          const { requests, errors } = await wrk(gateway.url, {
            seconds: FLOOD_SECONDS,
            ...options,
          });
          check(errors >= requests, 'a wrong login was accepted');
          const bytes = await numberIn(
            dns,
            'select page_count * page_size from pragma_page_count, pragma_page_size',
          );
          return { store: bytes / 1000, memory: peakMemory(gateway.pid) };
        };
        let round = 0;
        while (
          (await numberIn(dns, 'select count(*) from history_unknown_logins').catch(() => 0)) <
          MAX_UNKNOWN_CLIENTS
        ) {
          check(round < 10, 'the unknown logins are not counted');
          await flood(++round);
        }
        const before = await flood(round + 1);
        const after = await flood(round + 2);
        const row = (work, name, unit) => {
          return {
            work,
            value: after[name],
            unit,
            baseline: `${FLOOD_SECONDS} s earlier`,
            baselineValue: before[name],
            atMost: 1.1,
          };
        };
        return [
          row('The store after a flood of wrong logins', 'store', ' kB'),
          row('Peak memory after it', 'memory', ' MB'),
        ];
      },
      { history: 'history.db' },
    ),
  );
}
