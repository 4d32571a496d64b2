import { describe, expect, test } from 'vitest';
import { isUpdate, startFaultyLink } from '../../support/faulty-link.js';
import { timeBetweenEvents } from '../../support/history-commands.js';
import { forTest } from '../../support/lifecycle.js';
import { undoZones } from './undo-zones.js';

const { dns, setUp } = undoZones();

describe('a server that stops answering', () => {
  const changes = (request) => isUpdate(request) && request.readUInt16BE(8) > 0;

  test.each([true, false])(
    'a change of unknown outcome is undone (it was made: %s)',
    async (isMade) => {
      const link = await forTest(startFaultyLink(dns));
      const { edit, undo, events, lines, start, at } = await setUp({}, link);
      let isDown = false;
      link.script({
        onRequest: (request, { forward, reset }) =>
          isDown || ((isDown = changes(request)) && !isMade) ? reset() : forward(request),
        onReply: (reply, { forward, reset }) => (isDown ? reset() : forward(reply)),
      });
      await expect(edit('set www A 192.0.2.9')).rejects.toMatchObject({ code: 'outcome-unknown' });
      link.script();
      expect(await at('www')).toEqual([isMade ? '192.0.2.9' : '192.0.2.1']);
      const [{ id, outcome }] = await events({ failed: true });
      expect([outcome, (await undo(id)).code]).toEqual(['unknown', 0]);
      expect(await lines()).toEqual(start);
    },
  );

  test('a wrong import of thousands of RRsets is undone, also after an interruption', async () => {
    const link = await forTest(startFaultyLink(dns));
    const { zone, apply, undo, lines, outside, at } = await setUp({}, link);
    await apply(zone, `@ MX 10 h1\n$GENERATE 1-2000 h$ A 192.0.2.1\n$GENERATE 1-500 c$ CNAME h$`);
    const before = await lines();
    const since = await timeBetweenEvents();
    const id = await apply(zone, `@ MX 10 c1\n$GENERATE 1-700 c$ A 192.0.2.2`);
    const imported = await lines();
    const interrupted = async (...args) => {
      let sent = 0;
      link.script({
        onRequest: (request, { forward, reset }) =>
          (sent += changes(request)) > 2 ? reset() : forward(request),
      });
      const { code, stderr } = await undo(...args);
      link.script();
      expect([code, stderr]).toEqual([1, expect.stringMatching(/was interrupted.*--skip-changed/)]);
    };

    await interrupted([], { zone, since });
    expect((await undo([], { zone, since })).code).toBe(0);
    expect(await lines()).toEqual(before);
    const again = await apply(zone, imported.join('\n'));
    await interrupted(again);
    expect((await undo(again, { skipChanged: true })).code).toBe(0);
    expect(await lines()).toEqual(before);

    await apply(zone, imported.join('\n'));
    await outside('add h7 A 192.0.2.7', 'add c7 TXT later');
    expect((await undo(id)).stderr).toContain(`h7.${zone} A: It was changed afterwards.`);
    expect(await lines()).toHaveLength(imported.length + 2);
    expect((await undo(id, { skipChanged: true })).code).toBe(0);
    const rest = (all) => all.filter((line) => !/^[ch]7 /.test(line));
    expect(rest(await lines())).toEqual(rest(before));
    expect([await at('h7'), await at('c7')]).toEqual([['192.0.2.7'], ['192.0.2.2']]);
  }, 90_000);
});

describe('back to a time', () => {
  test('a change from outside between two events is not overwritten', async () => {
    const { zone, edit, undo, outside, at } = await setUp();
    const since = await timeBetweenEvents();
    await edit('set www A 192.0.2.5', 'delete mail');
    await outside('delete www A', 'add www A 192.0.2.6');
    await edit('set www A 192.0.2.7');
    expect((await undo([], { zone, since })).code).toBe(1);
    expect(await at('www')).toEqual(['192.0.2.7']);
    expect((await undo([], { zone, since, skipChanged: true })).code).toBe(0);
    expect([await at('www'), await at('mail')]).toEqual([['192.0.2.6'], ['192.0.2.2']]);
  });

  test('it warns if the history begins later, or has a gap', async () => {
    const { zone, edit, undo, use, lines, start } = await setUp();
    const warning = async (since) => (await undo([], { zone, since })).stderr;
    expect(await warning('1h')).toContain('The history is empty.');
    await edit('delete www');
    expect(await warning('1h')).toMatch(
      /^Warning: The history begins at .* may differ from what it was/,
    );
    expect(await lines()).toEqual(start);

    const since = await timeBetweenEvents();
    expect(await warning(since)).toBe('');
    await use(async ({ history: { recorder } }) => {
      recorder.noteDropped(3);
      recorder.noteSuccess();
    });
    expect(await warning(since)).toContain('The history has a gap at');
    expect(await warning(await timeBetweenEvents())).toBe('');
  });

  test('it refuses a time whose changes are deleted, and names the earliest that works', async () => {
    const { zone, edit, apply, undo, lines } = await setUp({ history_size: '1MiB' });
    const since = await timeBetweenEvents();
    const texts = (letter) => `$GENERATE 1-1500 t$ TXT ${letter.repeat(250)}`;
    await apply(zone, texts('a'));
    await timeBetweenEvents();
    await apply(zone, texts('b'));
    const before = await lines();
    await timeBetweenEvents();
    await edit('delete t1');

    const { code, stderr } = await undo([], { zone, since });
    expect([code, stderr]).toEqual([1, expect.stringContaining('history_size')]);
    expect(await lines()).toHaveLength(before.length - 1);
    expect((await undo([], { zone, since: /is (\S+)\.$/m.exec(stderr)[1] })).code).toBe(0);
    expect(await lines()).toEqual(before);
  });
});

test('bad input is an error that names it', async () => {
  const { zone, undo } = await setUp();
  for (const [ids, flags, code, text] of [
    [['1x'], {}, 2, '"1x"'],
    [['0'], {}, 2, '"0"'],
    [Array.from({ length: 101 }, (_, index) => index + 1), {}, 2, 'at most 100'],
    [[], {}, 2, '--zone and --since'],
    [[], { zone }, 2, '--zone and --since'],
    [['1'], { since: '1h' }, 2, '--zone and --since'],
    [[], { zone: 'a..b', since: '1h' }, 2, 'a..b'],
    [[], { zone, since: 'noon' }, 2, '"noon"'],
    [[], { zone, since: '2999-01-01' }, 2, '2999-01-01T00:00:00Z, lies in the future'],
    [[], { zone, since: '401d' }, 1, 'history_keep'],
    [[], { zone: `www.${zone}`, since: '1h' }, 1, `www.${zone}`],
    [['77'], {}, 1, 'no event 77'],
  ])
    expect(await undo(ids, flags)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringContaining(text),
    });
});
