import { expect, test } from 'vitest';
import { MINUTE, startWatched } from '../../support/notifications.js';

/** The tests that every kind of store must pass. `newStore` gives the settings for an empty one. */
export function testSharedStore(dns, newStore = async () => ({})) {
  const watched = async () => startWatched(dns, { silent_after: '10m', ...(await newStore()) });

  test('two gateways send each change of state once, and in order', async () => {
    const { gateway, hook, clock, another } = await watched();
    const other = await another();
    const pass = async (minutes) => {
      for (let left = minutes; left >= 0; left -= 4) {
        await Promise.all([gateway, other].map(({ service }) => service.watchNow()));
        if (left > 0) clock.advance(4 * MINUTE);
      }
    };
    await gateway.report('shared');
    await pass(8);
    await other.report('shared');
    await pass(8);
    expect(hook.news()).toEqual([]);

    await pass(12);
    await other.report('shared');
    await pass(4);
    for (const each of [gateway, other, gateway])
      await each.report('shared', undefined, { password: 'wrong' });
    await pass(20);
    expect(hook.news()).toEqual([
      'device.silent shared',
      'device.back shared',
      'device.failing shared',
    ]);
    expect([...gateway.logs, ...other.logs].filter(({ level }) => level >= 50)).toEqual([]);
  });

  test('a restart repeats no message, and sends those that were waiting', async () => {
    const { gateway, hook, another } = await watched();
    await gateway.report('first');
    await gateway.pass(12 * MINUTE);
    expect(hook.news()).toEqual(['device.silent first']);
    hook.answer = () => 503;
    await gateway.report('second');
    await gateway.pass(12 * MINUTE);
    await gateway.service.stop();

    hook.take();
    hook.answer = () => 200;
    const restarted = await another();
    await restarted.pass(24 * MINUTE);
    await restarted.report('first');
    await restarted.pass(4 * MINUTE);
    expect(hook.news()).toEqual(['device.silent second', 'device.back first']);
  });
}
