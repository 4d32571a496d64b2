import { expect, onTestFinished, test } from 'vitest';
import { parseSettings } from '../../src/config/settings.js';
import { newEvent } from '../../src/services/history/stored-events.js';
import { PERIODS } from '../../src/store/check-ins.js';
import { RowPacker, unpackRows } from '../../src/store/packed-rows.js';
import { RefusedInput, Store } from '../../src/store/store.js';
import { sqliteStore } from '../support/stores.js';

const NOW = Date.UTC(2026, 0, 1);
const EMPTY = {
  ...{ repeats: [], endedFailures: [], failures: [] },
  ...{ unverified: [], unknownLogins: [], notices: [], isRetry: false },
};

function pack(rows) {
  const packer = new RowPacker();
  rows.forEach((row) => packer.push(row));
  return packer.packed();
}

function open() {
  const file = sqliteStore();
  const store = new Store({ location: { path: file.setting }, readOnly: false });
  onTestFinished(() => store.close());
  const add = ({ events = [], checkIns = [], ...rest }, options = {}) =>
    store.call(
      'addDeviceBatch',
      { ...EMPTY, events: pack(events), checkIns: pack(checkIns), ...rest },
      options,
    );
  return { ...file, store, add, count: () => file.sql('select count(*) from history_events') };
}

function addressEvent(index) {
  const name = `router${(index * 7919) % 2000}.dyn.example.org`;
  return {
    ...newEvent('address', NOW + index * 1000, { name, via: 'device', client: '198.51.100.200' }),
    ...{ action: 'update', zone: 'dyn.example.org', name, change_count: 1 },
    changes: `${name} ${'A'.repeat(20)} ${'B'.repeat(20)}`,
  };
}

function recordsUpdate(index, size) {
  const names = Array.from(
    { length: size },
    (_, n) => `host${(index * size + n) * 7919}.example.org`,
  );
  const event = {
    ...newEvent('records', NOW + index * 1000, { name: 'admin', via: 'api', client: '192.0.2.1' }),
    ...{ action: 'edit', zone: 'example.org', by_person: 1, token: crypto.randomUUID() },
  };
  const changes = names.map((name) => `${name}  ${'B'.repeat(20)}`).join('\n');
  return { event, parts: [{ part: 1, names, changes }], withdrawn: 'all' };
}

const times = (length, make) => Array.from({ length }, (_, index) => make(index));

test.each([
  ["devices' changes", ({ add }) => add({ events: times(10_000, addressEvent) })],
  [
    'small edits',
    ({ store }) =>
      store.call(
        'updateEntries',
        times(2000, (n) => recordsUpdate(n, 1)),
      ),
  ],
  [
    'large edits',
    ({ store }) =>
      store.call(
        'updateEntries',
        times(30, (n) => recordsUpdate(n, 500)),
      ),
  ],
])('the estimated size of %s is near that of the file, which shrinks again', async (_, fill) => {
  const opened = open();
  const number = async (query) => Number(await opened.sql(query));
  const fileSize = () =>
    number('select page_count * page_size from pragma_page_count, pragma_page_size');
  await opened.add({});
  const empty = await fileSize();
  await fill(opened);
  const grown = (await fileSize()) - empty;
  const ratio = (await number('select bytes from history_schema')) / grown;
  expect(ratio).toBeGreaterThan(0.85);
  expect(ratio).toBeLessThan(1.15);

  while (await opened.store.call('trimEvents', { before: 0, maxBytes: grown / 4 }));
  expect((await fileSize()) - empty).toBeLessThan(grown / 2);
});

test('a batch whose reply was lost is not stored twice', async () => {
  const { add, count } = open();
  await add({ events: times(3, addressEvent) });
  await add({ events: times(3, addressEvent), isRetry: true });
  await add({ events: [addressEvent(4)], isRetry: true });
  expect(await count()).toBe('4');
});

test('a statement works again after it has refused a value', async () => {
  const { add, count } = open();
  await add({ events: [addressEvent(1)] });
  await expect(add({ events: [{ ...addressEvent(2), outcome: null }] })).rejects.toThrow(
    RefusedInput,
  );
  await add({ events: [addressEvent(3)] });
  expect(await count()).toBe('2');
});

test('a write that has run out of time before it began is not made later', async () => {
  const { add, count, lock } = open();
  await add({});
  const unlock = await lock();
  await expect(add({ events: [addressEvent(1)] }, { timeoutMs: 50 })).rejects.toThrow('in time');
  await unlock();
  await add({});
  expect(await count()).toBe('0');
});

test('a migration that fails leaves the file as it was', async () => {
  const { add, sql, tables } = open();
  await sql('create table history_states (other)');
  await expect(add({})).rejects.toThrow('history_states already exists');
  expect(await tables()).toBe('history_states');
});

test("a host's periods follow the clock, not the time between its check-ins", async () => {
  const { add, store } = open();
  const host = {
    name: 'a.test',
    zone: 'test',
    client: null,
    agent: null,
    login: null,
    protocol: null,
  };
  for (const seen of [NOW - 1, NOW + 1, NOW + 2 * PERIODS.ms])
    await add({ checkIns: [{ ...host, seen, sampled: seen, offline: 0, recent: '', periods: 1 }] });
  expect(await store.call('findHosts', ['a.test'])).toMatchObject([{ periods: 0b1101 }]);
});

const parse = (line) =>
  parseSettings({
    file: { path: '/etc/dyndns/dyndns.cfg', text: `dns_server = 127.0.0.1\n${line}` },
  });

test.each([
  ['', { history: undefined, history_keep: 400 * 86_400, history_size: 2 ** 30 }],
  ['history = OFF', { history: 'off' }],
  ['history = data/events.db', { history: { path: '/etc/dyndns/data/events.db' } }],
  ['history = postgres://me:p%40ss@127.0.0.1/dns', { history: { name: 'dns', password: 'p@ss' } }],
  ['history_keep = 2w', { history_keep: 14 * 86_400 }],
  ['history_size = 500MB', { history_size: 5e8 }],
  ['history_size = 1.5 GiB', { history_size: 1.5 * 2 ** 30 }],
])('reads the setting "%s"', (line, expected) => expect(parse(line)).toMatchObject(expected));

test.each([
  'history = on',
  'history = mysql://me:hunter2@127.0.0.1/dns',
  'history = postgres//me:hunter2@127.0.0.1/dns',
  'history = postgres://me:hunter2@127.0.0.1:port/dns',
  'history_keep = 0',
  'history_size = 10',
  'history_size = much',
])('refuses "%s", and shows no password', (line) => {
  expect(() => parse(line)).toThrow(line.split(' ')[0]);
  expect(() => parse(line)).not.toThrow('hunter2');
});

test('packed rows come back as they were, also past the first memory and after a clear', () => {
  const packer = new RowPacker();
  for (const count of [1000, 3, 0]) {
    const rows = times(count, (id) => ({ id, text: `é"\n${'x'.repeat(id * 10)}`, none: null }));
    packer.clear();
    rows.forEach((row) => packer.push(row));
    expect([...unpackRows(packer.packed())].flat()).toEqual(rows);
  }
});
