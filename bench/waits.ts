import { heavyRounds, startDevice, startHeavyGateway } from '../test/support/heavy-requests.js';
import { using } from './fixture.js';
import { check, peakMemory } from './measure.js';

/** Rows for one device that updates without a pause while the most costly requests are served. */
export function measureWaits(progress) {
  return using(startHeavyGateway(), async ({ gateway }) => {
    let longest = 0;
    for (const [name, requests] of Object.entries(await heavyRounds(gateway))) {
      const device = await startDevice(gateway);
      const replies = await Promise.all(requests.map((request) => request()));
      const { replies: words, longestWait } = await device.stop();
      const statuses = [...new Set(replies.map(({ status }) => status))].join(', ');
      progress(`${name} (${statuses}): the device waited ${Math.round(longestWait)} ms`);
      check(words.join() === '200 good', `the device got ${words}`);
      longest = Math.max(longest, longestWait);
    }
    const work = "A device's longest wait beside the worst allowed API and console requests";
    return [
      { work, value: longest, unit: ' ms', atMost: 250 },
      { work: 'Peak memory for those', value: peakMemory(gateway.child.pid), unit: ' MB' },
    ];
  });
}
