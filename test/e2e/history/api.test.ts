import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { accountsOf } from '../../support/console.js';
import { accountsText } from '../../support/gateway.js';
import { historyCommands } from '../../support/history-commands.js';
import { startWithHistory } from '../../support/history.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';

const zones = ['paged.test', 'a.test', 'b.test', 'huge.test', 'moved.test'];
const dns = forSuite(() =>
  startNamed({ zones: Object.fromEntries(zones.map((zone) => [zone, ''])) }),
);

async function setUp(accounts = {}) {
  const settings = { dns_domain: 'soa', replace_rr: 'A, AAAA', zones: zones.join(', ') };
  const gateway = await forTest(startWithHistory(dns, settings, { accounts }));
  const commands = historyCommands(dns, { ...settings, history: gateway.store });
  /** The pages, by following the cursors. */
  async function pages(filter, account, between = () => {}) {
    const found = [];
    for (let cursor = ''; cursor !== null; await between()) {
      const page = (
        await gateway.api(`history?${filter}${cursor && `&cursor=${cursor}`}`, account)
      ).json();
      found.push(page);
      cursor = page.next_cursor;
    }
    return found;
  }
  return { ...commands, gateway, pages };
}

const namesIn = (events) =>
  events
    .flatMap(({ changes, name }) => (changes.length > 0 ? changes.map((each) => each.name) : name))
    .sort();

test('pages neither skip nor repeat, with equal times and while events are added', async () => {
  const { gateway, use, pages } = await setUp({ web: 'role=editor *.web.paged.test' });
  const add = (names, clock) =>
    use(async ({ history: { recorder } }) => {
      recorder.clock = clock;
      for (const name of names)
        recorder.onChange({
          kind: 'device',
          action: 'added',
          name,
          zone: 'paged.test',
          principal: { name: 'op' },
        });
    });
  const names = Array.from(
    { length: 30 },
    (_, index) => `h${index}.${index % 3 ? 'web' : 'other'}.paged.test`,
  );
  const now = Date.now();
  await add(names, () => now);
  const listed = (found) => found.flatMap(({ events }) => events.map(({ name }) => name)).reverse();

  expect(listed(await pages('limit=4', 'web'))).toEqual(
    names.filter((name) => name.includes('web')),
  );
  expect(await pages('limit=10&account=op')).toHaveLength(3);
  expect(
    listed(
      await pages('limit=7&zone=paged.test', 'admin', () => add(['new.paged.test'], Date.now)),
    ),
  ).toEqual(names);
  expect(await gateway.history('name=h1.web.paged.test&failed')).toEqual([]);
});

test('a bad parameter is an error that names it', async () => {
  const { gateway } = await setUp({ nas: 'nas.a.test' });
  for (const bad of [
    'name=a..b',
    'zone=',
    'account=%00',
    'since=soon',
    'failed=maybe',
    'limit=1001',
    'cursor=7',
    'zoen=a.test',
  ]) {
    const reply = await gateway.api(`history?${bad}`);
    expect([reply.status, reply.json().error]).toEqual([
      422,
      expect.stringContaining(bad.split('=')[0]),
    ]);
  }
  expect((await gateway.api('history/1e3')).line).toMatch(/^422 .*ID must be/);
  expect((await gateway.api('history', 'nas')).status).toBeOneOf([401, 403]);
  const off = await forTest(startWithHistory(dns, { history: 'off' }));
  for (const path of ['history', 'history/1'])
    expect((await off.api(path)).line).toMatch(/^404 .*To turn it on/);
});

test('editors see only the events, and the parts of events, at their names', async () => {
  const sees = {
    'web.a.test': ['_acme-challenge.web.a.test', 'web.a.test'],
    '*.web.a.test': [
      '*.web.a.test',
      '_acme-challenge.x.web.a.test',
      'nas.web.a.test',
      'nas.web.a.test',
      'x.y.web.a.test',
    ],
    '*.b.test': ['one.b.test'],
    'b.test *.b.test': ['b.test', 'one.b.test'],
  };
  const accounts = Object.fromEntries(
    Object.keys(sees).map((patterns, index) => [`e${index}`, `role=editor ${patterns}`]),
  );
  const { gateway, edit, undo, pages } = await setUp({
    ...accounts,
    nas: 'nas.web.a.test',
    spy: 'secret.a.test',
  });
  const texts = (...labels) => labels.map((label) => `add ${label} TXT "x"`);
  const hidden = await edit('a.test', ...texts('secret', '@', 'xweb'));
  const mixed = await edit(
    'a.test',
    ...texts('secret2', 'web', '_acme-challenge.web', '*.web', 'x.y.web', '_acme-challenge.x.web'),
  );
  await edit('b.test', ...texts('@', 'one'));
  await gateway.checkIn('nas', 'nas.web.a.test', '10.0.0.1');
  await gateway.checkIn('nas', 'secret.a.test', '10.0.0.1');
  await gateway.checkIn('spy', 'secret.a.test', '10.0.0.1');
  await gateway.checkIn('spy', 'secret.a.test', '10.0.0.1', { password: 'wrong' });
  const all = await gateway.history();

  for (const [index, names] of Object.values(sees).entries()) {
    const found = await pages('limit=1', `e${index}`);
    const events = found.flatMap((page) => page.events);
    expect(namesIn(events)).toEqual(names);
    expect(JSON.stringify(found)).not.toMatch(/secret|spy|6 RRsets/);
    for (const { id } of all) {
      const [reply, listed] = [
        await gateway.api(`history/${id}`, `e${index}`),
        events.find((each) => each.id === id),
      ];
      expect([reply.status, listed && reply.json().changes]).toEqual([
        listed ? 200 : 404,
        listed?.changes,
      ]);
    }
    for (const filter of ['name=secret.a.test', 'account=spy', 'name=a.test'])
      expect(await pages(filter, `e${index}`)).toEqual([{ events: [], next_cursor: null }]);
  }

  await undo([hidden, mixed]);
  expect((await gateway.history())[0].undoes).toEqual([hidden, mixed]);
  expect((await gateway.history('', 'e0'))[0]).toMatchObject({
    undoes: [],
    text: 'Undid earlier changes in a.test: 2 RRsets.',
  });
});

test('of a huge event an editor gets one name, and an admin all of it', async () => {
  const { gateway, apply } = await setUp({ one: 'role=editor h5555.huge.test' });
  const id = await apply('huge.test', '$GENERATE 1-6000 h$ A 192.0.2.1');
  const own = { text: 'Changed records in huge.test.', changes: [{ name: 'h5555.huge.test' }] };
  expect(await gateway.history('', 'one')).toMatchObject([{ ...own, more_changes: false }]);
  expect((await gateway.api(`history/${id}`, 'one')).json()).toMatchObject(own);
  expect(await gateway.history()).toMatchObject([
    { more_changes: true, changes: { length: 5000 } },
  ]);
  expect((await gateway.api(`history/${id}`)).json().changes).toHaveLength(6000);
});

test("today's patterns count, also for an editor's own changes", async () => {
  const { gateway, edit } = await setUp({ web: 'role=editor old.moved.test' });
  await edit('moved.test', 'add new A 192.0.2.1');
  const rrsets = [
    {
      name: 'old.moved.test.',
      type: 'A',
      ttl: 60,
      changetype: 'REPLACE',
      records: [{ content: '192.0.2.2' }],
    },
  ];
  await gateway.api('servers/localhost/zones/moved.test.', 'web', {
    method: 'PATCH',
    json: { rrsets },
  });
  expect(await gateway.history('', 'web')).toMatchObject([
    { actor: 'web', via: 'api', client: '127.0.0.1' },
  ]);

  writeFileSync(
    gateway.usersFile,
    await accountsText(accountsOf({ web: 'role=editor new.moved.test newer.moved.test' })),
  );
  await expect
    .poll(async () => namesIn(await gateway.history('', 'web')), { timeout: 10_000 })
    .toEqual(['new.moved.test']);
  expect(await gateway.history('account=web', 'web')).toEqual([]);
});
