import { userInfo } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { QUEUE_LIMITS } from '../../src/services/history/recording/device-queue.js';
import { MIGRATIONS } from '../../src/store/schema.js';
import { apiClient } from '../support/api.js';
import { commandFolder } from '../support/command.js';
import { passwordOf } from '../support/console.js';
import { isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { AS_GATEWAY } from '../support/gateway.js';
import { startWithHistory } from '../support/history.js';
import { send } from '../support/http.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { expectZoneMatches, startDevices } from '../support/load.js';
import { startNamed } from '../support/named.js';
import { launch, waitFor } from '../support/processes.js';
import { dyndns, PROGRAM } from '../support/program.js';

/** Options with which BIND answers every incremental transfer as one. */
export const KEEPS_CHANGES = {
  options: 'max-ixfr-ratio unlimited; max-journal-size unlimited;',
  allowTransfer: '127.0.0.1;',
};
const POLL = { timeout: 20_000 };

/** A gateway whose two devices keep changing their addresses. Its DNS messages pass through `link`. */
export async function startUnderLoad(dns, zone, store) {
  const link = await forTest(startFaultyLink(dns));
  const settings = {
    history: store.setting,
    zones: zone,
    dns_domain: 'soa',
    metrics_listen: '127.0.0.1:0',
  };
  const gateway = await forTest(startWithHistory(link, settings));
  const hosts = [`one.${zone}`, `two.${zone}`];
  const devices = startDevices(gateway, hosts, () => AS_GATEWAY);
  onTestFinished(devices.stop);
  await waitFor('the first events', async () => (await gateway.history()).length > 1);
  const admin = apiClient(gateway.url, `admin:${passwordOf('admin')}`);
  const edited = [];

  const site = {
    ...{ ...gateway, devices, link, admin },
    runWith: (env, ...args) => dyndns(['--config', gateway.config, ...args], { env }),
    warnings: () => gateway.logs.map(({ msg }) => msg).filter((text) => /history/.test(text)),
    async metric(name) {
      const { text } = await send(new URL(gateway.service.metricsUrl).origin, '/metrics');
      return Number(new RegExp(`^dyndns_history_${name} (\\d+)`, 'm').exec(text)[1]);
    },
    /** Edits a device's own name, and shows that the device is answered while the edit waits for the store. */
    async editWhileFailing() {
      const answered = () => devices.replies.filter(({ host }) => host === hosts[0]).length;
      let [atRead, atUpdate] = [undefined, undefined];
      link.script({
        onRequest(request, { forward }) {
          if (!isUpdate(request) && request.includes('also-read')) atRead ??= answered();
          if (isUpdate(request) && request.includes('by-api')) atUpdate ??= answered();
          forward(request);
        },
      });
      const edits = ['REPLACE one MX 300 10 by-api.example.', 'DELETE also-read MX'];
      expect((await admin.patch(zone, ...edits)).status).toBe(204);
      expect(atUpdate - atRead).toBeGreaterThan(2);
      expect(await dns.values(hosts[0], 'MX')).toEqual(['10 by-api.example.']);
      edited.push('10 by-api.example.');
    },
    async setByCommand() {
      const result = await gateway.run('record', 'set', zone, 'MX', '10 by-command.example.');
      expect(result.stdout + result.stderr).toContain('The history has not recorded this change');
      expect(result.code).toBe(0);
      expect(await dns.values(zone, 'MX')).toEqual(['10 by-command.example.']);
      edited.push('10 by-command.example.');
      return result;
    },
    async stopDevices() {
      await devices.stop();
      expect(devices.replies.filter(({ status }) => status !== 200)).toEqual([]);
      await expectZoneMatches(devices.replies, dns, zone);
    },
    changesByDevices: () => devices.replies.filter(({ text }) => text.startsWith('good')).length,
    storedAddresses: async () =>
      Number(await store.sql("select count(*) from history_events where kind = 'address'")),
    /** Once the store is back, it has each change of a device or a person, once. */
    async expectAllRecorded() {
      await site.stopDevices();
      await expect.poll(site.storedAddresses, POLL).toBe(site.changesByDevices());
      // By account, since the devices' events can fill more than a page.
      const ofAccount = (account) => gateway.history(`account=${account}`);
      const byPeople = async () =>
        (await Promise.all(['admin', userInfo().username].map(ofAccount)))
          .flat()
          .filter(({ kind, outcome }) => kind === 'records' && outcome === 'applied')
          .flatMap(({ changes }) => changes.flatMap(({ after }) => after.values))
          .sort();
      await expect.poll(byPeople, POLL).toEqual(edited.sort());
      await expect.poll(() => site.metric('up'), POLL).toBe(1);
      expect(await site.metric('dropped_total')).toBe(0);
    },
  };
  return site;
}

/** The faults that every kind of store can have. `newStore` is one from support/stores.ts. */
export function faultsSuite(newStore) {
  const zones = { 'locked.test': '', 'dropped.test': '', 'example.test': '' };
  const dns = forSuite(() => startNamed({ zones, ...KEEPS_CHANGES }));
  const commandsOn = (store, server = dns) => {
    const { config } = commandFolder(server, {
      history: store.setting,
      data_dir: '.',
      dns_domain: 'soa',
    });
    const run = (...args) => dyndns(['--config', config, ...args]);
    const events = async () => JSON.parse((await run('--json', 'history')).stdout).events;
    return { config, run, events };
  };

  test('locked: no device waits, changes are made with a warning, and all is recorded later', async () => {
    const store = await newStore();
    const site = await startUnderLoad(dns, 'locked.test', store);
    const unlock = await store.lock();
    await site.editWhileFailing();
    const [, check] = await Promise.all([site.setByCommand(), site.run('check')]);
    expect(check).toMatchObject({ code: 1, stdout: expect.stringContaining('keeps it locked') });
    expect(await site.metric('up')).toBe(0);
    await unlock();
    await site.expectAllRecorded();
    expect(site.warnings()).toContain('The history works again.');
  });

  test('check finds a locked store, also while no gateway waits for it', async () => {
    const store = await newStore();
    const { run } = commandsOn(store);
    await run('record', 'set', 'first.example.test', 'A', '192.0.2.1');
    await store.lock();
    expect((await run('check')).stdout).toMatch(/^FAIL +history .*keeps it locked/m);
  });

  test('what does not fit the queue is counted in the metric, the log, check and a gap event', async () => {
    const limits = { ...QUEUE_LIMITS };
    onTestFinished(() => void Object.assign(QUEUE_LIMITS, limits));
    const store = await newStore();
    const site = await startUnderLoad(dns, 'dropped.test', store);
    const unlock = await store.lock();
    await waitFor('the failure', async () => (await site.metric('up')) === 0);
    QUEUE_LIMITS.events = 5;
    await waitFor('a loss', async () => (await site.metric('dropped_total')) > 3);
    await site.stopDevices();
    const count = await site.metric('dropped_total');
    await unlock();

    await expect.poll(site.storedAddresses, POLL).toBe(site.changesByDevices() - count);
    await expect.poll(() => site.history('failed=1'), POLL).toMatchObject([{ kind: 'gap', count }]);
    const sentence = `${count} events could not be recorded.`;
    expect(site.warnings()).toContain(`The history has a gap: ${sentence}`);
    expect((await site.run('check')).stdout).toContain(sentence);
  });

  test('a change is in the history if its process is killed before or after it is sent', async () => {
    const store = await newStore();
    const link = await forTest(startFaultyLink(dns));
    const { config, events } = commandsOn(store, link);
    for (const [step, value] of [
      ['onReply', '192.0.2.1'],
      ['onRequest', '192.0.2.2'],
    ]) {
      const args = ['--config', config, 'record', 'set', 'killed.example.test', 'A', value];
      const command = launch(process.execPath, [PROGRAM, ...args]);
      const address = Buffer.from(value.split('.').map(Number));
      link.script({
        [step]: (message, { forward, request = message }) =>
          isUpdate(request) && request.includes(address)
            ? command.stop('SIGKILL')
            : forward(message),
      });
      expect(await command.exited).toBe('SIGKILL');
    }
    expect(await dns.values('killed.example.test', 'A')).toEqual(['192.0.2.1']);
    const unsure = { outcome: 'unknown', reason: 'interrupted' };
    expect(await events()).toMatchObject([
      {
        ...unsure,
        changes: [{ before: { values: ['192.0.2.1'] }, after: { values: ['192.0.2.2'] } }],
      },
      { ...unsure, changes: [{ before: null, after: { values: ['192.0.2.1'] } }] },
    ]);
  });

  test('check makes no schema, racing commands make it once, and a newer one is left alone', async () => {
    const store = await newStore();
    const { run, events } = commandsOn(store);
    expect((await run('check')).stdout).toContain('The history is kept in');
    expect(await store.tables()).toBe('');

    const set = (name) => run('record', 'set', `${name}.example.test`, 'A', '192.0.2.1');
    expect(await Promise.all(['a', 'b', 'c'].map(set))).toMatchObject(Array(3).fill({ code: 0 }));
    await expect.poll(events, POLL).toHaveLength(3);
    expect(await store.sql('select version from history_schema')).toBe(String(MIGRATIONS.length));

    await store.sql('update history_schema set version = 99');
    const content = () => store.sql('select * from history_schema; select * from history_events');
    const before = await content();
    const [changed, read] = await Promise.all([set('d'), run('history')]);
    const stderr = expect.stringContaining('a newer dyndns has given it schema version 99');
    expect([changed, read]).toMatchObject([
      { code: 0, stderr },
      { code: 1, stderr },
    ]);
    expect(await content()).toBe(before);
  });
}
