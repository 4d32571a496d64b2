import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAX_UNKNOWN_CLIENTS } from '../../src/store/event-rules.js';
import { apiClient } from '../support/api.js';
import { passwordOf, postForm, signInByHttp } from '../support/console.js';
import { zoneFile } from '../support/dns-tools.js';
import { movableClock, startWithHistory } from '../support/history.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { waitFor } from '../support/processes.js';
import { dyndns } from '../support/program.js';
import { initZones, json } from '../support/zone-commands.js';

const DAY_MS = 86_400_000;
const ZONES = Array.from({ length: 12 }, (_, index) => `zone${index}.test`);
const side = (...values) => ({ ttl: expect.any(Number), values });

/** What the history must do in every kind of store. `newStore` is one from support/stores.ts. */
export function eventsSuite(newStore) {
  const dns = forSuite(() =>
    startNamed({ zones: Object.fromEntries(ZONES.map((zone) => [zone, ''])) }),
  );
  const unused = [...ZONES];

  /** A gateway with a zone and a store of its own, unless they are given. */
  async function start({
    settings = {},
    zone = unused.pop(),
    store = undefined,
    clock = undefined,
  } = {}) {
    store ??= await newStore();
    const host = `home.${zone}`;
    const all = { history: store.setting, zones: ZONES.join(', '), dns_domain: 'soa', ...settings };
    const gateway = await forTest(
      startWithHistory(dns, all, { accounts: { router: host }, clock }),
    );
    const admin = apiClient(gateway.url, `admin:${passwordOf('admin')}`);
    return {
      ...{ ...gateway, store, zone, host, admin },
      async patch(...lines) {
        const { status, text } = await admin.patch(zone, ...lines);
        expect(status, text).toBe(204);
      },
      move: async (ip, options = {}) => (await gateway.checkIn('router', host, ip, options)).text,
      /** Waits until there are this many events, and all have ended. */
      events: (count, filter = '') =>
        waitFor(`${count} events`, async () => {
          const events = await gateway.history(`limit=1000&${filter}`);
          return (
            events.length === count &&
            events.every(({ outcome }) => outcome !== 'unknown') &&
            events
          );
        }),
      async json(...args) {
        const { code, stdout, stderr } = await gateway.run('--json', ...args);
        expect({ code, stderr }).toMatchObject({ code: 0 });
        return JSON.parse(stdout);
      },
    };
  }

  test('records events with their fields, from commands and the gateway at once', async () => {
    const { zone, host, ...gateway } = await start();
    await gateway.move('198.51.100.1');
    await Promise.all([
      gateway.json('record', 'set', `www.${zone}`, 'A', '192.0.2.1'),
      gateway.json('user', 'add', 'nas', `nas.${zone}`),
      gateway.patch('REPLACE mail A 300 192.0.2.2'),
      gateway.move('198.51.100.2'),
      signInByHttp(gateway, 'admin'),
    ]);
    await postForm(gateway, 'sign-in', { account: 'admin', password: 'wrong-sign-in' });
    await gateway.move('198.51.100.3', { password: 'wrong-check-in' });

    const events = await gateway.events(8);
    const client = '127.0.0.1';
    const applied = { outcome: 'applied', reason: null, count: 1 };
    const change = (name, before, after) => [{ name, type: 'A', before, after }];
    for (const expected of [
      {
        kind: 'address',
        actor: 'router',
        via: 'device',
        client,
        zone,
        name: host,
        ...applied,
        changes: change(host, side('198.51.100.1'), side('198.51.100.2')),
      },
      {
        kind: 'records',
        via: 'command',
        zone,
        ...applied,
        changes: change(`www.${zone}`, null, side('192.0.2.1')),
      },
      {
        kind: 'records',
        actor: 'admin',
        via: 'api',
        client,
        zone,
        ...applied,
        changes: change(`mail.${zone}`, null, { ttl: 300, values: ['192.0.2.2'] }),
      },
      { kind: 'account', action: 'added', via: 'command', name: 'nas', ...applied },
      { kind: 'sign-in', actor: 'admin', via: 'console', client, outcome: 'ok' },
      { kind: 'sign-in', actor: 'admin', via: 'console', client, outcome: 'refused' },
      { kind: 'failure', actor: 'router', client, zone, name: host, outcome: 'refused' },
    ])
      expect(events).toContainEqual(expect.objectContaining(expected));
    expect((await gateway.json('history')).events).toEqual(
      events.map((event) => ({ ...event, more_changes: undefined })),
    );
    const stored = await gateway.store.sql(
      'select * from history_events; select * from history_hosts',
    );
    expect(stored).not.toMatch(/wrong-sign-in|wrong-check-in|7777777/);
  });

  test('records an expiry with the old values', async () => {
    const clock = movableClock();
    clock.advance(-3 * DAY_MS);
    const { zone, host, ...gateway } = await start({ clock, settings: { expire_after: '1d' } });
    await gateway.move('198.51.100.1');
    expect(await gateway.run('mode=expire', `domain=${zone}`)).toMatchObject({ code: 0 });
    const [event] = await gateway.events(2);
    expect(event).toMatchObject({ kind: 'expire', zone, outcome: 'applied' });
    expect(event.changes).toContainEqual({
      name: host,
      type: 'A',
      before: side('198.51.100.1'),
      after: null,
    });
  });

  test('records what is done to zones, keys and devices', async () => {
    const { cwd } = await initZones({ history: (await newStore()).setting });
    const run = (...args) => json(dyndns(['--json', ...args], { cwd }));
    await run('zone', 'add', 'new.test');
    await run('key', 'add', 'nas.new.test');
    await run('host', 'remove', 'nas.new.test', '--yes');
    const { events } = await run('history');
    for (const [kind, action, name] of [
      ['zone', 'added', 'new.test'],
      ['key', 'added', 'nas.new.test'],
      ['device', 'removed', 'nas.new.test'],
    ])
      expect(events).toContainEqual(
        expect.objectContaining({ kind, action, name, via: 'command' }),
      );
  });

  test('an unchanged check-in is no event, and sets when the host was last seen', async () => {
    const clock = movableClock();
    const gateway = await start({ clock });
    await gateway.move('198.51.100.1');
    await gateway.events(1);
    clock.advance(60_000);
    const before = clock();
    const headers = { 'user-agent': 'Router/2' };
    expect(await gateway.move('198.51.100.1', { headers })).toMatch(/^nochg/);
    const after = clock();
    await waitFor('the check-in', async () =>
      (await gateway.store.sql('select agent from history_hosts')).includes('Router/2'),
    );

    await gateway.events(1);
    const [host] = (await gateway.json('status', gateway.zone)).zones[0].hosts;
    expect(host).toMatchObject({ last_client: '127.0.0.1', last_agent: 'Router/2' });
    expect(Date.parse(host.last_seen)).toBeGreaterThanOrEqual(before);
    expect(Date.parse(host.last_seen)).toBeLessThanOrEqual(after + 1000);
    expect(await gateway.store.sql('select login, recent from history_hosts')).toMatch(
      /^router\|=\w{7}\+\w{7}$/,
    );
  });

  test('a large change has all of its old and new values', async () => {
    const gateway = await start();
    const numbers = Array.from({ length: 3000 }, (_, index) => index);
    const text = (word, index) => `"${word} ${index} ${'x'.repeat(60)}"`;
    const file = join(gateway.folder, 'zone');
    for (const word of ['old', 'new']) {
      writeFileSync(file, zoneFile(numbers.map((n) => `h${n} TXT ${text(word, n)}`).join('\n')));
      await gateway.json('zone', 'apply', gateway.zone, file, '--force');
    }

    const [{ id }] = await gateway.events(2);
    const { changes } = (await gateway.api(`history/${id}`)).json();
    const lines = changes.map(
      ({ name, before, after }) => `${name} ${before.values} ${after.values}`,
    );
    expect(lines.sort()).toEqual(
      numbers.map((n) => `h${n}.${gateway.zone} ${text('old', n)} ${text('new', n)}`).sort(),
    );
    const [atName] = await gateway.events(2, `name=h2999.${gateway.zone}`);
    expect(atName.changes).toHaveLength(1);
  });

  test('changes of one name at the same moment are all made and recorded', async () => {
    const gateway = await start();
    const numbers = Array.from({ length: 16 }, (_, index) => index);
    await Promise.all(numbers.map((n) => gateway.patch(`REPLACE www A 300 192.0.2.${n}`)));
    const events = await gateway.events(numbers.length);
    expect(events.map(({ changes }) => changes.length)).toEqual(numbers.map(() => 1));
  });

  test('repeated failures share a row, and unknown logins have a table of fixed size', async () => {
    const gateway = await start({ settings: { trusted_proxies: '127.0.0.1' } });
    const from = (n) => ({ 'x-forwarded-for': `198.18.${n >> 8}.${n & 0xff}` });
    await gateway.move('198.51.100.1');
    for (let n = 1; n <= 3; n++) {
      await gateway.move('198.51.100.2', { password: 'wrong', headers: from(n) });
      await waitFor('the count', async () => (await gateway.history('failed=1'))[0].count === n);
    }
    const rows = Array.from(
      { length: MAX_UNKNOWN_CLIENTS },
      (_, n) => `('old${n}', ${Date.now()}, ${Date.now()}, 1)`,
    );
    await gateway.store.sql(`insert into history_unknown_logins values ${rows.join()}`);
    for (const n of [10, 11, 11])
      await gateway.checkIn('typed-secret', `other.${gateway.zone}`, '198.51.100.2', {
        headers: from(n),
      });

    const counted =
      "select client, count from history_unknown_logins where client like '198.%' order by 1";
    await expect
      .poll(() => gateway.store.sql(counted), { timeout: 20_000 })
      .toBe('198.18.0.10|1\n198.18.0.11|2');
    expect(await gateway.store.sql('select count(*) from history_unknown_logins')).toBe(
      String(MAX_UNKNOWN_CLIENTS),
    );
    expect(await gateway.events(2)).toMatchObject([
      { kind: 'failure', count: 3, client: '198.18.0.3' },
      { kind: 'address' },
    ]);
    expect(await gateway.store.sql('select name, failure_count from history_hosts')).toBe(
      `${gateway.host}|3`,
    );
  });

  test('two gateways show one history, by every filter and page by page', async () => {
    const clock = movableClock();
    const one = await start({ clock });
    const two = await start({ clock, store: one.store });
    await one.patch('REPLACE www A 300 192.0.2.1', 'REPLACE a.b A 300 192.0.2.1');
    await two.move('198.51.100.1');
    clock.advance(120_000);
    await two.patch('REPLACE www A 300 192.0.2.2');
    await one.move('198.51.100.1', { password: 'wrong' });
    await one.events(4);
    await one.patch('DELETE www A');

    const all = await two.events(5);
    expect(await one.events(5)).toEqual(all);
    const ids = all.map(({ id }) => id);
    for (const [filter, places] of Object.entries({
      '': [0, 1, 2, 3, 4],
      [`zone=${one.zone}`]: [0, 1, 4],
      [`name=www.${one.zone}`]: [0, 4],
      [`name=${two.host}`]: [3],
      'account=router': [1, 3],
      [`account=admin&zone=${two.zone}`]: [2],
      'since=1m': [0, 1, 2],
      'failed=true': [1],
      [`failed=true&zone=${two.zone}`]: [],
    })) {
      const found = [];
      for (let cursor = ''; cursor !== null;) {
        const page = (await two.api(`history?limit=1&${filter}${cursor}`)).json();
        found.push(...page.events.map(({ id }) => id));
        cursor = page.next_cursor && `&cursor=${page.next_cursor}`;
      }
      expect(found, filter).toEqual(places.map((place) => ids[place]));
    }
  });

  test('history_keep deletes old events with all of their rows', async () => {
    const clock = movableClock();
    const gateway = await start({ clock, settings: { history_keep: '2d' } });
    await gateway.move('198.51.100.1');
    await gateway.patch('REPLACE a.b A 300 192.0.2.1');
    await gateway.events(2);
    const sizes = `select count(*) from history_events; select count(*) from history_parts;
      select count(*) from history_keys; select sign(bytes) from history_schema`;
    clock.advance(DAY_MS);
    await gateway.service.watchNow();
    expect(await gateway.store.sql(sizes)).toBe('2\n1\n2\n1');
    clock.advance(DAY_MS + 1000);
    await gateway.service.watchNow();
    expect(await gateway.store.sql(sizes)).toBe('0\n0\n0\n0');
    expect(
      gateway.logs
        .filter(({ level }) => level >= 40)
        .map(({ msg }) => msg)
        .join(),
    ).not.toMatch(/history|watching/);
  });

  test("history_size deletes devices' events before people's, and never the last change", async () => {
    const gateway = await start({ settings: { history_size: '8KiB' } });
    const kinds = async () => {
      await gateway.history();
      await gateway.service.watchNow();
      return (await gateway.history()).map(({ kind }) => kind);
    };
    await gateway.patch('REPLACE first A 300 192.0.2.1');
    for (let n = 1; n <= 40; n++) await gateway.move(`198.51.100.${n}`);
    const left = await kinds();
    expect(left.at(-1)).toBe('records');
    expect(left.length).toBeGreaterThan(10);
    expect(left.length).toBeLessThan(41);
    expect((await gateway.history())[0].changes[0].after.values).toEqual(['198.51.100.40']);

    await gateway.patch(...Array.from({ length: 200 }, (_, n) => `REPLACE h${n} A 300 192.0.2.1`));
    expect(await kinds()).toEqual(['records']);
    expect((await gateway.history())[0].changes).toHaveLength(200);
  });
}
