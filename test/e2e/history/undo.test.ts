import { describe, expect, test } from 'vitest';
import { removeHost } from '../../../src/cli/devices/remove.js';
import { editRecords } from '../../../src/cli/records/edit.js';
import { timeBetweenEvents } from '../../support/history-commands.js';
import { ADMIN } from '../../support/records.js';
import { OLD_STAMP } from '../../support/zones.js';
import { REVERSE, undoZones } from './undo-zones.js';

const { dns, setUp } = undoZones();

describe('one event', () => {
  test('the undo has a dry run, JSON, and an event of its own that can be undone', async () => {
    const { zone, edit, undo, lines, start, events } = await setUp();
    const id = await edit('set www A ttl=60 192.0.2.9', 'delete mail', 'add new TXT "x"');
    const changed = await lines();

    const dry = await undo(id, { dryRun: true });
    expect(dry.stdout).toContain(
      '1 RRset would be added, 1 changed, 1 deleted. This was a dry run.',
    );
    expect(await lines()).toEqual(changed);
    expect(await events()).toHaveLength(1);

    const result = JSON.parse((await undo(id, { json: true })).stdout);
    expect(result).toMatchObject({ dry_run: false, zones: [{ zone, undoes: [id], skipped: [] }] });
    expect(await lines()).toEqual(start);
    const [{ event, changes }] = result.zones;
    expect((await events())[0]).toMatchObject({
      id: event,
      kind: 'records',
      undoes: [id],
      changes,
    });

    const again = await undo(id);
    expect(again.code).toBe(1);
    expect(again.stderr).toContain(`www.${zone} A: It has its old values already.`);
    expect((await undo(event)).code).toBe(0);
    expect(await lines()).toEqual(changed);
  });

  test.each([
    ['another value', 'add www 60 A 192.0.2.7'],
    ['another TTL', 'add www 61 A 192.0.2.9'],
    ['a deletion', 'delete www A'],
  ])('%s from outside is a conflict, which --skip-changed leaves', async (_, change) => {
    const { zone, edit, undo, lines, outside, events } = await setUp();
    const id = await edit('set www A ttl=60 192.0.2.9', 'delete mail');
    await outside(change);
    const changed = await lines();

    expect(await undo(id)).toEqual({
      code: 1,
      stdout: '',
      stderr: `www.${zone} A: It was changed afterwards.\nNothing was changed. With --skip-changed, the rest is undone.\n`,
    });
    expect(await lines()).toEqual(changed);
    expect(await events()).toHaveLength(1);

    const skipping = await undo(id, { skipChanged: true });
    expect(skipping).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(`Skipped www.${zone} A`),
    });
    expect(await lines()).toEqual([...changed, 'mail 60 A 192.0.2.2'].sort());
  });

  test('a CNAME that later records are in the way of is a conflict too', async () => {
    const { zone, edit, undo, at } = await setUp();
    const id = await edit('delete alias', 'set alias A 192.0.2.5', 'delete mail');
    await edit('add alias TXT "later"');
    expect((await undo(id)).stderr).toContain(
      `alias.${zone} CNAME: The name has got other records`,
    );
    expect((await undo(id, { skipChanged: true })).code).toBe(0);
    expect([await at('alias'), await at('mail')]).toEqual([['192.0.2.5'], ['192.0.2.2']]);
  });

  test.each([
    ['the same value', ['add * A 192.0.2.1', 'add * TXT text']],
    ['a CNAME', ['add * CNAME elsewhere.invalid.']],
    ['a device', ['add * AAAA 2001:db8::1', `add * TXT ${OLD_STAMP}`]],
  ])('deleted names come back beside a wildcard with %s', async (_, wildcard) => {
    const { edit, undo, lines, outside } = await setUp();
    await outside(...wildcard);
    const before = await lines();
    for (const name of ['www', 'alias'])
      for (const skipChanged of [false, true]) {
        const id = await edit(`delete ${name}`);
        expect(await undo(id, { skipChanged })).toMatchObject({ code: 0, stderr: '' });
        expect(await lines()).toEqual(before);
      }
  });

  test("the SOA and the zone's NS records go back, and the serial goes on", async () => {
    const { zone, edit, undo, lines, start } = await setUp();
    const id = await edit('set @ SOA a.invalid. b.invalid. 1 1 2 3 4', 'set @ NS other.invalid.');
    await edit('add later TXT "x"', 'delete later');
    const serial = await dns.serial(zone);
    expect((await undo(id)).code).toBe(0);
    expect(await lines()).toEqual(start);
    expect((await dns.values(zone, 'SOA'))[0]).toMatch(
      /^ns.invalid. root.invalid. \d+ 3600 600 86400 60$/,
    );
    expect(await dns.serial(zone)).toBeGreaterThan(serial);
  });

  test('the two events of --ptr are undone together or not at all', async () => {
    const { zone, run, undo, events, lines, start, outside } = await setUp();
    await run((flags) => editRecords('set', `www.${zone}`, 'A', ['192.0.2.9'], flags), {
      ptr: true,
    });
    const ids = (await events()).map(({ id }) => id);
    const pointer = () => dns.values(`9.${REVERSE}`, 'PTR');
    await outside('add www A 192.0.2.7');
    for (const order of [ids, [...ids].reverse()]) expect((await undo(order)).code).toBe(1);
    expect(await pointer()).toEqual([`www.${zone}.`]);

    await outside('delete www A 192.0.2.7');
    expect((await undo(ids)).code).toBe(0);
    expect([await lines(), await pointer()]).toEqual([start, []]);
  });

  test('an editor undoes only what the account may change, and learns no other name', async () => {
    const { zone, edit, use, at } = await setUp();
    const principal = { ...ADMIN, role: 'editor', name: 'web', patterns: [`www.${zone}`, zone] };
    const undo = (scope) => use((gateway) => gateway.undo.run(scope, { principal }));
    const since = Date.parse(await timeBetweenEvents());
    const other = await edit('delete alias');
    const apex = await edit('set @ NS other.invalid.');
    const mixed = await edit('set www A 192.0.2.8', 'set mail A 192.0.2.8');
    const own = await edit('set www A 192.0.2.9');

    await expect(undo({ ids: [other] })).rejects.toMatchObject({ code: 'not-found' });
    for (const id of [apex, mixed])
      await expect(undo({ ids: [id] })).rejects.toMatchObject({
        code: 'forbidden',
        message: `Event ${id} changed records that this account may not change. Ask an admin.`,
      });
    const [{ event }] = await undo({ ids: [own] });
    expect(await at('www')).toEqual(['192.0.2.8']);
    expect(await undo({ zone, since })).toMatchObject([{ undoes: [mixed, own, event] }]);
    expect([await at('www'), await at('mail')]).toEqual([['192.0.2.1'], ['192.0.2.8']]);
    expect(await dns.values(zone, 'NS')).toEqual(['other.invalid.']);
  });
});

describe('devices', () => {
  test('a name that a device has taken stays its own, even with the same address', async () => {
    const { zone, edit, undo, device, lines } = await setUp();
    const id = await edit('set new A 192.0.2.9', 'delete alias');
    for (const name of ['new', 'alias'])
      await device('/update', { host: `${name}.${zone}`, ip: '192.0.2.9' });
    const taken = await lines();
    const { code, stderr } = await undo(id);
    expect(code).toBe(1);
    expect(stderr).toContain(`new.${zone} A: The name belongs to a device now.`);
    expect((await undo(id, { skipChanged: true })).code).toBe(0);
    expect(await lines()).toEqual(taken);
  });

  test('expired hosts come back with new stamps, but not over one that has returned', async () => {
    const { zone, undo, device, outside, events, at } = await setUp({ expire_after: '1d' });
    await outside(
      ...['a', 'b'].flatMap((name) => [`add ${name} A 10.0.0.1`, `add ${name} TXT ${OLD_STAMP}`]),
    );
    await device('/expire', { domain: zone });
    const [{ id, kind }] = await events();
    expect([kind, await at('a')]).toEqual(['expire', []]);
    await device('/update', { host: `b.${zone}`, myip: '2001:db8::1' });

    expect((await undo(id)).stderr).toContain(`b.${zone} A: It was changed afterwards.`);
    expect((await undo(id, { skipChanged: true })).code).toBe(0);
    await device('/expire', { domain: zone });
    expect([await at('a'), await at('b'), await at('b', 'AAAA')]).toEqual([
      ['10.0.0.1'],
      [],
      ['2001:db8::1'],
    ]);
    expect(await at('a', 'TXT')).toEqual([
      expect.stringMatching(/^"Last DynDNS update on (?!2020)/),
    ]);
  });

  test("a removed device's records come back", async () => {
    const { zone, run, undo, outside, events, at } = await setUp();
    await outside('add nas A 10.0.0.1', `add nas TXT ${OLD_STAMP}`);
    expect((await run((flags) => removeHost(`nas.${zone}`, flags), { yes: true })).code).toBe(0);
    const all = await events();
    expect((await undo(all.find(({ kind }) => kind === 'device').id)).stderr).toContain(
      'nothing to undo',
    );
    expect((await undo(all.find(({ kind }) => kind === 'records').id)).code).toBe(0);
    expect(await at('nas')).toEqual(['10.0.0.1']);
    expect(await at('nas', 'TXT')).toEqual([
      expect.stringMatching(/^"Last DynDNS update on (?!2020)/),
    ]);
  });

  test('a static name comes back with what replace_rr removed', async () => {
    const { zone, undo, device, outside, events, lines } = await setUp({
      replace_rr: 'A, AAAA, TXT, MX',
    });
    await outside('add mail 60 MX 10 mx.invalid.', 'add mail 60 TXT "v=spf1 -all"');
    const before = await lines();
    for (const ip of ['10.0.0.1', '10.0.0.2'])
      await device('/update', { host: `mail.${zone}`, ip });
    const [second, first] = await events();
    expect(first.changes.map(({ type }) => type).sort()).toEqual(['A', 'MX', 'TXT']);
    expect((await undo(first.id)).code).toBe(1);
    expect(await undo([first.id, second.id])).toMatchObject({ code: 0 });
    expect(await lines()).toEqual(before);
  });
});
