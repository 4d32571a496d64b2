import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { status } from '../../../src/cli/devices/status.js';
import { editRecords } from '../../../src/cli/records/edit.js';
import { GATEWAY_KEY } from '../../support/dns-tools.js';
import { historyCommands, timeBetweenEvents } from '../../support/history-commands.js';
import { startWithHistory } from '../../support/history.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { dyndns } from '../../support/program.js';
import { OLD_STAMP } from '../../support/zones.js';

const [ZONE, BIG, DYN, CRON] = ['example.test', 'big.test', 'dyn.test', 'cron.test'];
const HOST = `nas.${DYN}`;
const CONTROL = /(?![\r\n])\p{C}/u;
const dns = forSuite(() =>
  startNamed({
    zones: {
      [ZONE]: 'www A 192.0.2.1',
      [BIG]: '',
      [DYN]: 'same A 10.0.0.1',
      [CRON]: `old A 10.0.0.1\nold TXT ${OLD_STAMP}`,
    },
  }),
);

/** Python's reader, which is not our own. */
function readCsv(input) {
  const script =
    'import csv,io,json,sys; print(json.dumps(list(csv.DictReader(io.TextIOWrapper(sys.stdin.buffer, newline=""), strict=True))))';
  return JSON.parse(execFileSync('python3', ['-c', script], { input, maxBuffer: 1e8 }));
}

async function withDevice(settings = {}) {
  const all = { dns_domain: 'soa', ...settings };
  const accounts = { nas: HOST };
  const gateway = await forTest(startWithHistory(dns, all, { accounts }));
  return { ...historyCommands(dns, { ...all, history: gateway.store }), gateway };
}

test('a change is shown as text and as JSON, and the filters find it', async () => {
  const { run, edit, history, events } = historyCommands(dns);
  expect((await history()).stdout).toBe('No event matches.\n');
  expect(await events()).toEqual([]);
  const set = (flags) => editRecords('set', `www.${ZONE}`, 'A', ['192.0.2.2'], flags);
  const [{ event: id, changes }] = JSON.parse((await run(set, { json: true })).stdout).zones;
  const since = await timeBetweenEvents();
  const later = await edit(BIG, 'add a TXT "a"', 'add _acme-challenge.b TXT "b"');

  const [, event] = await events();
  expect(event).toEqual({
    ...{ id, time: expect.stringMatching(/^20.*Z$/), kind: 'records', actor: expect.any(String) },
    ...{
      via: 'command',
      client: 'command line',
      zone: ZONE,
      outcome: 'applied',
      reason: null,
      changes,
    },
    ...{ action: 'edit', name: null, count: 1, first_time: event.time, agent: null, undoes: [] },
    text: `Changed records in ${ZONE}.`,
  });
  expect((await history({ zone: ZONE })).stdout.split('\n')).toEqual([
    `${id}  ${event.time.slice(0, 19)}Z  records  ${event.actor} (command)`,
    `  ${event.text}`,
    `  - www.${ZONE}. 3600 A 192.0.2.1`,
    `  + www.${ZONE}. 3600 A 192.0.2.2`,
    '',
  ]);
  for (const [flags, name, ids] of [
    [{ since }, undefined, [later]],
    [{ limit: '1' }, undefined, [later]],
    [{ account: event.actor }, undefined, [id]],
    [{ failed: true }, undefined, []],
    [{ event: String(id) }, undefined, [id]],
    [{ zone: ZONE }, 'www', [id]],
    [{ zone: BIG }, `www.${ZONE}`, []],
    [{ account: event.actor }, `a.${BIG}`, []],
  ])
    expect((await events(flags, name)).map((each) => each.id)).toEqual(ids);
  expect(await events({}, `b.${BIG}`)).toMatchObject([
    { changes: [{ name: `_acme-challenge.b.${BIG}` }] },
  ]);
});

test('all values of a large change are there, and a list that is cut says so', async () => {
  const { apply, use, history, events } = historyCommands(dns);
  await apply(BIG, '');
  const id = await apply(BIG, '$GENERATE 1-6000 h$ A 192.0.2.1');
  const [{ changes }] = await events();
  expect(new Set(changes.map(({ name }) => name)).size).toBe(6000);
  expect(readCsv((await history({ csv: true, limit: '1' })).stdout)).toHaveLength(6000);
  expect((await history()).stdout).toContain(`And more: dyndns history --event ${id}\n`);
  expect((await history({ event: String(id) })).stdout.match(/^ {2}\+/gm)).toHaveLength(6000);

  await use(async ({ history: { recorder } }) => {
    for (let index = 0; index < 1100; index++)
      recorder.onChange({
        kind: 'key',
        action: 'added',
        name: `k${index}.test`,
        principal: { name: 'op' },
      });
  });
  expect((await history({ csv: true })).stderr).toBe(
    'These are the newest 50 events. --limit shows more.\n',
  );
  const many = await events({ account: 'op', limit: '1050' });
  expect(many.map(({ name }) => name)).toEqual(many.map((_, index) => `k${1099 - index}.test`));
  expect(many).toHaveLength(1050);
});

test('records and user agents stay text in a terminal and a spreadsheet', async () => {
  const { gateway, edit, history, run } = await withDevice();
  const values = ['"=1+1"', '"a,b;\\"c\\"\\010\\027[2J\\194\\155\\226\\128\\174"'];
  await edit(ZONE, `add -x TXT ${values.join(' | ')}`, 'add \\027x A 192.0.2.1');
  const headers = { 'user-agent': '=cmd|"a",\t\x9b2J' };
  await gateway.checkIn('nas', HOST, '10.0.0.1', { headers });
  await gateway.checkIn('nas', HOST, '10.0.0.1', { headers, password: 'wrong' });
  await gateway.history();

  for (const flags of [{}, { json: true }, { csv: true }])
    expect((await history(flags)).stdout).not.toMatch(CONTROL);
  expect((await run((flags) => status(DYN, flags), { json: true })).stdout).not.toMatch(CONTROL);
  expect((await history({ since: '\x1b[2J' })).stderr).toContain('"<U+001B>[2J"');
  const rows = readCsv((await history({ csv: true })).stdout);
  expect(rows[0]).toMatchObject({ kind: 'failure', name: HOST, agent: `'=cmd|"a",??2J` });
  expect(rows.find(({ type }) => type === 'TXT')).toMatchObject({
    name: `'-x.${ZONE}`,
    after: values.join('\n'),
  });
  expect(rows.flatMap(Object.values).filter((cell) => /^\s*[=+@-]/.test(cell))).toEqual([]);
});

test('a device that takes over a name with the same address is an event', async () => {
  const { gateway, history, events } = await withDevice();
  for (const name of ['same', 'new']) await gateway.update(`${name}.${DYN}`, { ip: '10.0.0.1' });
  await gateway.history();
  const [added, same] = await events();
  expect(same).toMatchObject({
    kind: 'address',
    text: `Updated the addresses of same.${DYN}.`,
    changes: [],
  });
  expect(await events({ event: String(added.id) })).toEqual([added]);
  expect(readCsv((await history({ csv: true })).stdout)).toHaveLength(2);
});

test('status has the exact last check-in and the last failure', async () => {
  const { gateway, run } = await withDevice({ restamp_after: '30d', expire_after: '400d' });
  const hostOf = async (flags) => {
    await gateway.history();
    const { stdout } = await run((all) => status(DYN, all), { json: true, ...flags });
    return JSON.parse(stdout).zones[0].hosts.find(({ host }) => host === HOST);
  };
  const stamp = `"Last DynDNS update on ${new Date(Date.now() - 9 * 86_400_000).toISOString().slice(0, 19)}Z"`;
  await dns.nsupdate(DYN, `delete ${HOST}`, `add ${HOST} A 10.0.0.1`, `add ${HOST} TXT ${stamp}`);
  expect(await hostOf()).toMatchObject({
    last_seen: null,
    last_client: null,
    last_agent: null,
    last_failure: null,
  });
  // By its stamp alone, the host may have checked in just now.
  expect(await hostOf({ silentFor: '0s' })).toBeUndefined();

  const before = new Date().toISOString();
  await gateway.checkIn('nas', HOST, '10.0.0.1', { headers: { 'user-agent': 'box/1' } });
  for (const password of ['one', 'two'])
    await gateway.checkIn('nas', HOST, '10.0.0.1', { password });
  const host = await hostOf({ silentFor: '0s' });
  expect(host).toMatchObject({ last_client: '127.0.0.1', last_agent: 'box/1' });
  expect(host.last_failure).toEqual({
    time: expect.any(String),
    reason: 'login-failed',
    client: '127.0.0.1',
    count: 2,
  });
  const times = [before, host.last_seen, host.last_failure.time];
  expect([...times].sort()).toEqual(times);
  expect(await dns.values(HOST, 'TXT')).toEqual([stamp]);
  expect(await hostOf({ silentFor: '1d' })).toBeUndefined();
});

test('the commands with mode= are recorded', async () => {
  const { config, events } = historyCommands(dns, { dns_domain: 'soa', expire_after: '1d' });
  const login = [`user=${GATEWAY_KEY.name}`, `secret=${GATEWAY_KEY.secret}`];
  for (const args of [
    ['mode=update', `host=a.${CRON}`, 'ip=10.0.0.2'],
    ['mode=delete', `host=a.${CRON}`],
    ['mode=expire', `domain=${CRON}`],
  ])
    expect(await dyndns(['-c', config, ...args, ...login])).toMatchObject({ code: 0 });
  const { stdout } = await dyndns(['-c', config, 'history', '--json']);
  expect(JSON.parse(stdout).events).toEqual(await events());
  expect(
    (await events()).map(({ kind, action, changes }) => [kind, action, changes[0].name]),
  ).toEqual([
    ['expire', 'expire', `old.${CRON}`],
    ['address', 'delete', `a.${CRON}`],
    ['address', 'update', `a.${CRON}`],
  ]);
});

test.each([
  [{}, 'a..b', 2, 'name must be'],
  [{ zone: '' }, undefined, 2, 'zone must be'],
  [{ account: 'a b' }, undefined, 2, 'account must be'],
  [{ since: '2' }, undefined, 2, 'since must be'],
  [{ limit: '0' }, undefined, 2, 'limit must be'],
  [{ event: 'x' }, undefined, 2, 'ID must be'],
  [{ event: '1', failed: true }, undefined, 2, 'takes no filter'],
  [{ json: true, csv: true }, undefined, 2, '--json and --csv'],
  [{ event: '9', json: true }, undefined, 1, 'no event 9'],
])('%j %s is an error, and prints nothing else', async (flags, name, code, text) => {
  expect(await historyCommands(dns).history(flags, name)).toEqual({
    code,
    stdout: '',
    stderr: expect.stringContaining(text),
  });
});

test('without a store, history and undo say how to turn it on', async () => {
  const { history, undo, edit } = historyCommands(dns, { history: 'off' });
  expect(await edit(ZONE, 'add off A 192.0.2.1')).toBeUndefined();
  for (const result of [
    await history({ json: true }),
    await undo(1),
    await undo([], { zone: ZONE, since: '1h' }),
  ])
    expect(result).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('remove `history = off`'),
    });
});
