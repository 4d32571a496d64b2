import { expect, test } from 'vitest';
import { commandFolder } from '../../support/command.js';
import { signInByHttp, startConsole } from '../../support/console.js';
import { forTest } from '../../support/lifecycle.js';
import { dyndns } from '../../support/program.js';

const ZONE = 'counted.test';
const updated = (name, time) => `${name} A 192.0.2.1\n${name} TXT "Last DynDNS update on ${time}"`;
const cleared = (name, time) => `${name} TXT "DynDNS cleared on ${time}"`;
const [EARLIER, LATER] = ['2020-01-01T00:00:00Z', '2021-01-01T00:00:00Z'];
const DEVICES = [
  updated('plain', EARLIER),
  `${updated('back', LATER)}\n${cleared('back', EARLIER)}`,
  updated('unreadable', 'some day'),
  updated('future', '2099-01-01T00:00:00Z'),
];
const OTHERS = [
  'www A 192.0.2.2',
  cleared('gone', EARLIER),
  `${updated('left', EARLIER)}\n${cleared('left', LATER)}`,
];

test('dyndns status, zone status and the console count the same devices', async () => {
  const site = await forTest(
    startConsole({ zones: { [ZONE]: [...DEVICES, ...OTHERS].join('\n') } }),
  );
  const { folder } = commandFolder(site.named, site.settings);
  const run = async (...args) => (await dyndns(args, { cwd: folder })).stdout;
  const { hosts } = JSON.parse(await run('status', ZONE, '--json')).zones[0];
  const admin = await signInByHttp(site.gateway, 'admin');
  const textOf = async (page) =>
    (await admin.get(`${page}?zone=${ZONE}`)).text.replace(/(<[^>]*>|\s)+/g, ' ');
  const countIn = (text) => Number(/Devices +(\d+)/.exec(text)?.[1]);
  expect([
    hosts.filter(({ status }) => status !== 'static' && status !== 'cleared').length,
    countIn(await run('zone', 'status', ZONE)),
    countIn(await textOf('zone')),
    countIn(await textOf('devices')),
  ]).toEqual(Array(4).fill(DEVICES.length));
});
