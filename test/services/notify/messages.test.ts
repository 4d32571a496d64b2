import { expect, test } from 'vitest';
import { sendToNtfy, sendWebhook } from '../../../src/services/notify/http-targets.js';
import { composeMessages, fitLines, joinNotices } from '../../../src/services/notify/messages.js';
import { forTest } from '../../support/lifecycle.js';
import { startReceiver } from '../../support/notifications.js';

const hosts = (count) => Array.from({ length: count }, (_, index) => ({ host: `h${index}.test` }));
const { signal } = new AbortController();

test('up to three items are single messages, and more are one digest of limited size', () => {
  const singles = composeMessages('device.back', hosts(3), 0);
  expect(singles.map(({ lines }) => lines)).toEqual(
    hosts(3).map(({ host }) => [`${host} is back.`]),
  );
  expect(new Set(singles.map(({ id }) => id)).size).toBe(3);

  const [digest, ...others] = composeMessages('device.back', hosts(1200), 0);
  expect(others).toEqual([]);
  expect(digest).toMatchObject({
    title: '1,200 devices are back',
    data: { count: 1200, items: hosts(1000) },
  });
  expect(digest.lines.at(-1)).toBe('The other 200 are not listed.');
});

test('notices of one type are joined, unless that would reorder the news of a host', () => {
  const joined = (text) =>
    joinNotices(
      text.split(', ').map((notice, time) => {
        const [type, host] = notice.split(' ');
        return { type, time, items: JSON.stringify([{ host }]) };
      }),
    ).map(({ type, items }) => `${type} ${items.map(({ host }) => host).join('')}`);
  expect(joined('back a, failing b, back c, failing d')).toEqual(['back ac', 'failing bd']);
  expect(joined('silent a, back a, silent a, silent b')).toEqual([
    'silent a',
    'back a',
    'silent ab',
  ]);
});

test('long text is cut at a line, or else at a whole character', () => {
  expect(fitLines(['one', 'two', 'three'], 13)).toBe('one\ntwo\n…');
  for (const maxBytes of [30, 33]) {
    const cut = fitLines(['😀'.repeat(50)], maxBytes);
    expect(cut).toMatch(/^😀+…$/u);
    expect(Buffer.byteLength(cut)).toBeLessThanOrEqual(maxBytes);
  }
});

test('text mentions nobody, adds no header, and fits the chats', async () => {
  const receiver = await forTest(startReceiver());
  const target = { url: receiver.url };
  const error = '<!channel> <@123> _@here [a](b) & ops@example.test';
  const [message] = composeMessages('sync.failed', [{ zone: 'é\r\nBcc: x', error }], 0);
  const [digest] = composeMessages('device.back', hosts(1000), 0);
  for (const each of [message, digest]) await sendWebhook(target, each, { now: 0, signal });
  const [first, second] = receiver.take();
  const start = 'The sync of é Bcc: x has failed.';
  expect(first).toMatchObject({
    text: `${start} &lt;!channel&gt; &lt;@\u200b123&gt; _@\u200bhere [a](b) &amp; ops@example.test`,
    content: `${start} \\<!channel> \\<@\u200b123> \\_@\u200bhere \\[a](b) & ops@example.test`,
    data: { error },
    mrkdwn: false,
  });
  expect(second.content.length).toBeLessThanOrEqual(2000);

  expect(await sendToNtfy(target, message, signal)).toBeUndefined();
  expect(receiver.requests[2].headers.title).toBe('The sync of ? Bcc: x has failed');
});
