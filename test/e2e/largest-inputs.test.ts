import { expect, test } from 'vitest';
import {
  DEVICE,
  heavyRounds,
  LARGE_COUNT,
  LARGE_ZONE,
  startDevice,
  startHeavyGateway,
  ZONE,
} from '../support/heavy-requests.js';
import { forTest } from '../support/lifecycle.js';

const OVER_LIMIT = /over the limit of .* For a larger one, use dyndns zone apply/;

test('the largest inputs, several at once, fit a heap of 512 MB while a device gets good', async () => {
  const { gateway, values, transfer } = await forTest(startHeavyGateway());
  const rounds = await heavyRounds(gateway);
  const device = await startDevice(gateway);
  const atOnce = (requests) => Promise.all(requests.map((request) => request()));
  /** Sends a round at once. A request that meets a limit on all together is then repeated alone. */
  async function send(name) {
    const replies = await atOnce(rounds[name]);
    for (const [index, { status }] of replies.entries())
      if (status === 503) replies[index] = await rounds[name][index]();
    return {
      statuses: replies.map(({ status }) => status),
      texts: replies.map(({ text }) => text),
    };
  }
  const saying = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

  expect(await send('zones past the limits')).toEqual({
    statuses: [422, 422],
    texts: saying(OVER_LIMIT, /1,000 records at one name/),
  });
  expect(await send('previews past the limits')).toEqual({
    statuses: [400, 400],
    texts: saying(OVER_LIMIT, OVER_LIMIT),
  });
  expect((await send('the largest zone')).statuses).toEqual([201]);
  expect((await send('a zone of long texts')).statuses).toEqual([201, 204]);
  expect((await send('zones that are costly to parse')).statuses).toEqual([422, 422, 422]);
  expect(await send('the longest lists of RRsets')).toMatchObject({
    statuses: [201, 422, 422],
    texts: saying(/f\.test/, /out of zone.*And 134000 more/, /out of zone/),
  });

  const previews = await send('the largest previews');
  expect(previews.statuses).toEqual([200, 200, 200, 400, 303]);
  expect(previews.texts[0]).toContain('0 records to add, 200,000 records to delete');
  expect(previews.texts[1].length).toBeLessThan(200_000);
  expect(await values(`h1000.web.${ZONE}`, 'A')).toEqual(['192.0.2.1']);

  const patches = await send('the largest PATCHes');
  expect(patches.statuses).toEqual([204, 422, 422, 422, 204]);
  expect(patches.texts[2]).toContain('too many changes to this one name');
  expect(await values(DEVICE, 'HINFO')).toEqual(['"c" "d"']);

  const together = ['the largest previews', 'searches and pages', 'exports', 'costly JSON'];
  const replies = await atOnce(together.flatMap((name) => rounds[name]));
  expect(replies.filter(({ status }) => status >= 500 && status !== 503)).toEqual([]);

  expect((await send('searches and pages')).statuses).toEqual([200, 422, 200, 200, 200]);
  const { statuses, texts } = await send('exports');
  expect(statuses).toEqual([200, 200, 200, 200, 200]);
  // Beside the addresses there are the SOA, the zone's NS and the delegation of the PATCH.
  expect(await transfer(LARGE_ZONE)).toHaveLength(LARGE_COUNT + 3);
  expect(texts[1].trimEnd().split('\n')).toHaveLength(LARGE_COUNT + 3);

  const { replies: words, address } = await device.stop();
  expect(words).toEqual(['200 good']);
  expect(await values(DEVICE, 'A')).toEqual([address]);
}, 900_000);
