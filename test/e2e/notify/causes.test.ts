import Database from 'libsql';
import { describe, expect, test } from 'vitest';
import { AS_GATEWAY } from '../../support/gateway.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { DAY, HOUR, MINUTE, startWatched } from '../../support/notifications.js';
import { freePort, waitFor } from '../../support/processes.js';
import { OLD_STAMP } from '../../support/zones.js';
import { testSharedStore } from './shared-store.js';

const stale = `old A 192.0.2.1\nold TXT ${OLD_STAMP}`;
const dns = forSuite(() =>
  startNamed({ zones: { 'example.test': '', 'cron.test': stale, 'timer.test': stale } }),
);
const BEHIND_PROXY = { trusted_proxies: '127.0.0.1' };
const from = (client, password) => ({ password, headers: { 'x-forwarded-for': client } });

describe('on SQLite', () => testSharedStore(dns));

describe('silence', () => {
  test('a fixed limit holds unless a device has its own, is offline or was removed', async () => {
    const { gateway, hook } = await startWatched(
      dns,
      { silent_after: '10m' },
      {
        slow: 'slow.example.test silent_after=30m',
        mute: 'mute.example.test silent_after=never',
        left: 'left.example.test',
      },
    );
    for (const label of ['plain', 'slow', 'mute', 'off', 'gone', 'left'])
      await gateway.report(label);
    const offline = await gateway.call('/delete', { host: 'off.example.test', ...AS_GATEWAY });
    expect(offline.status).toBe(200);
    await gateway.pass(8 * MINUTE);
    expect(await gateway.run('host', 'remove', 'gone.example.test', '--yes')).toMatchObject({
      code: 0,
    });
    expect(await gateway.run('user', 'remove', 'left')).toMatchObject({ code: 0 });
    expect(hook.news()).toEqual([]);

    await gateway.pass(4 * MINUTE);
    expect(hook.take()).toMatchObject([
      {
        type: 'device.silent',
        data: { host: 'plain.example.test', zone: 'example.test' },
        text: expect.stringMatching(/^plain.example.test is silent. It has not called for 12 min/),
      },
    ]);
    await gateway.pass(HOUR);
    expect(hook.news()).toEqual(['device.silent slow']);
  });

  test('auto reports a regular caller, and not one that calls on a change', async () => {
    const { gateway, hook } = await startWatched(dns);
    for (let round = 1; round <= 5; round++) {
      await gateway.report('regular');
      await gateway.report('mover', `192.0.2.${round}`);
      await gateway.pass(4 * MINUTE);
    }
    await gateway.pass(8 * MINUTE);
    expect(hook.news()).toEqual([]);
    await gateway.pass(HOUR);
    expect(hook.news()).toEqual(['device.silent regular']);
  });

  test('devices that an outage finds at different points of their interval share one digest', async () => {
    const { gateway, hook } = await startWatched(dns);
    for (let step = 0; step < 40; step++) {
      await gateway.report(`fleet${step % 8}`);
      await gateway.pass(4 * MINUTE);
    }
    await gateway.pass(3 * HOUR);
    const [digest, ...others] = hook.take();
    expect(others).toEqual([]);
    expect(digest).toMatchObject({ type: 'device.silent', data: { count: 8 } });
    expect(digest.text).toMatch(/^8 devices are silent.\nfleet0.example.test is silent/);
  });

  test('devices that come back one by one end in a digest, which nothing overtakes', async () => {
    const { gateway, hook } = await startWatched(dns, { silent_after: '20s' });
    const labels = Array.from({ length: 12 }, (_, index) => `wave${index}`);
    for (const label of labels) await gateway.report(label);
    await gateway.pass(60_000, { step: 15_000 });
    hook.take();
    for (const label of labels) {
      await gateway.report(label);
      await gateway.service.watchNow();
    }
    await gateway.pass(90_000, { step: 15_000 });
    const news = hook.news();
    expect(news.length).toBeLessThan(labels.length);
    expect(news.join()).toMatch(/device\.back \d+,device\.silent \d+$/);
  });

  test("the gateway's downtime does not count", async () => {
    const { gateway, hook, clock, another } = await startWatched(dns, { silent_after: '10m' });
    for (const label of ['alive', 'dead']) await gateway.report(label);
    await gateway.service.stop();
    clock.advance(3 * HOUR);
    const restarted = await another();
    await restarted.pass(8 * MINUTE);
    expect(hook.news()).toEqual([]);
    await restarted.report('alive');
    await restarted.pass(4 * MINUTE);
    expect(hook.news()).toEqual(['device.silent dead']);
  });

  test('a locked store makes no device silent', async () => {
    const { gateway, hook, clock } = await startWatched(dns, { silent_after: '10m' });
    await gateway.report('steady');
    await gateway.service.watchNow();
    const lock = new Database(gateway.store);
    lock.exec('begin immediate');
    const sweeps = [];
    for (let round = 0; round < 6; round++) {
      clock.advance(4 * MINUTE);
      sweeps.push(gateway.service.watchNow());
      expect(await gateway.report('steady')).toBe('nochg');
    }
    lock.close();
    await Promise.all(sweeps);
    await gateway.pass(4 * MINUTE);
    expect(hook.news()).toEqual([]);
    await gateway.pass(12 * MINUTE);
    expect(hook.news()).toEqual(['device.silent steady']);
  });

  test('a DNS server that is down is reported once, and its devices are not', async () => {
    const server = await forTest(startNamed());
    const { gateway, hook, another } = await startWatched(server, { silent_after: '10m' });
    await gateway.report('nas');
    await server.kill();
    for (let round = 2; round < 8; round++) {
      expect(await gateway.report('nas', `192.0.2.${round}`)).not.toBe('good');
      await gateway.pass(4 * MINUTE);
    }
    await gateway.service.stop();
    const restarted = await another();
    await restarted.pass(4 * MINUTE);
    expect(hook.take()).toMatchObject([{ type: 'server.down', data: { server: server.address } }]);
    await server.start();
    await restarted.pass(4 * MINUTE);
    expect(hook.news()).toEqual(['server.up']);
  });
});

describe('failures', () => {
  test("a stranger's wrong password raises no alert, even between rare calls", async () => {
    const { gateway, hook } = await startWatched(dns, BEHIND_PROXY);
    for (let round = 0; round < 5; round++) {
      await gateway.report('target', undefined, from('198.51.100.1'));
      for (let guess = 0; round >= 3 && guess < 3; guess++)
        expect(await gateway.report('target', undefined, from('203.0.113.9', 'guess'))).toBe(
          'badauth',
        );
      await gateway.pass(72 * MINUTE);
    }
    expect(hook.news()).toEqual([]);
  });

  test('a router that stops after one badauth is reported, and again when it works', async () => {
    const { gateway, hook } = await startWatched(dns, BEHIND_PROXY);
    await gateway.report('quitter', undefined, from('198.51.100.1'));
    await gateway.report('quitter', undefined, from('198.51.100.1', 'outdated'));
    await gateway.pass(20 * MINUTE);
    await gateway.report('quitter', undefined, from('198.51.100.1'));
    await gateway.pass(4 * MINUTE);
    expect(hook.take()).toMatchObject([
      { type: 'device.failing', data: { client: '198.51.100.1', count: 1 } },
      { type: 'device.back', data: { was: 'failing' } },
    ]);
  });
});

describe('expiry', () => {
  test('mode=expire reports its hosts, and later those that will follow', async () => {
    const { gateway, hook, clock } = await startWatched(dns, { expire_after: '8d' });
    await gateway.update('fresh.cron.test', { ip: '192.0.2.1' });
    const expire = await gateway.run(
      'mode=expire',
      'domain=cron.test',
      `user=${AS_GATEWAY.user}`,
      `secret=${AS_GATEWAY.secret}`,
    );
    expect(expire).toMatchObject({ code: 0 });
    await gateway.pass(4 * MINUTE);
    expect(hook.news()).toEqual(['device.expired old']);
    clock.advance(7 * DAY);
    await gateway.pass(8 * MINUTE);
    expect(hook.take()).toMatchObject([
      { type: 'device.expiring', data: { host: 'fresh.cron.test', expires: expect.any(String) } },
    ]);
  });

  test('the schedule reports its hosts', async () => {
    const { hook } = await startWatched(dns, { expire_every: '1s', expire_zones: 'timer.test' });
    await waitFor('a message', () => hook.requests.length > 0);
    expect(hook.news()).toEqual(['device.expired old']);
  });
});

describe('notify_on', () => {
  async function changeEverything(gateway, label) {
    await gateway.report(label, '192.0.2.7');
    await gateway.report(label, '192.0.2.7');
    await gateway.service.watchNow();
    expect(
      await gateway.run('record', 'set', `www-${label}.example.test`, 'A', '192.0.2.8'),
    ).toMatchObject({ code: 0 });
    expect(await gateway.run('user', 'add', '@everyone', 'all.example.test')).toMatchObject({
      code: 0,
    });
    await gateway.service.watchNow();
  }

  test('by default ordinary changes are not sent, and a failing sync is sent once', async () => {
    const sql_url = `postgres://dns:hunter2@127.0.0.1:${await freePort()}/dns`;
    const { gateway, hook } = await startWatched(dns, { sql_url });
    await changeEverything(gateway, 'quiet');
    for (let round = 0; round < 2; round++) {
      expect(await gateway.run('zone', 'sync')).toMatchObject({ code: 1 });
      await gateway.service.watchNow();
    }
    expect(hook.news()).toEqual(['sync.failed']);
    expect(hook.requests[0].body).toContain('nothing listens there');
    expect(hook.requests[0].body).not.toContain('hunter2');
  });

  test('it chooses the types, and a name mentions nobody', async () => {
    const notify_on = 'device.address, records.changed, account.changed';
    const { gateway, hook } = await startWatched(dns, { notify_on, silent_after: '10m' });
    await changeEverything(gateway, 'loud');
    await gateway.pass(20 * MINUTE);
    const [{ id }] = await gateway.history('name=www-loud.example.test');
    const messages = hook.take();
    expect(messages).toMatchObject([
      { type: 'device.address', data: { before: [], after: ['192.0.2.7'] } },
      { type: 'records.changed', data: { event: id, names: ['www-loud.example.test'] } },
      { type: 'account.changed', data: { account: '@everyone' }, allowed_mentions: { parse: [] } },
    ]);
    for (const text of [messages[2].text, messages[2].content])
      expect(text).toMatch(/ added the account @\u200beveryone\.$/);
  });
});
