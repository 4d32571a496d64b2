import { describe, expect, onTestFinished, test } from 'vitest';
import { faultsSuite, KEEPS_CHANGES, startUnderLoad } from '../store/faults.js';
import { startNamed } from '../support/named.js';
import { runOk } from '../support/processes.js';
import { eventsSuite } from '../store/events.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { postgresStore } from '../support/stores.js';
import { startPostgres } from './support/databases.js';

const postgres = forSuite(startPostgres);
const newStore = () => postgresStore(postgres);

describe('events', () => eventsSuite(newStore));
describe('faults', () => faultsSuite(newStore));

describe('a server that fails', () => {
  const dns = forSuite(() =>
    startNamed({ zones: { 'frozen.test': '', 'killed.test': '' }, ...KEEPS_CHANGES }),
  );

  test('frozen: nothing waits for it, and nothing is lost or stored twice', async () => {
    const store = await newStore();
    const site = await startUnderLoad(dns, 'frozen.test', store);
    const sessions = await store.sql(`select pid from pg_stat_activity
      where application_name = 'dyndns' and datname = current_database()`);
    const signal = (name) => runOk('kill', [`-${name}`, ...sessions.split('\n')]);
    onTestFinished(() => signal('CONT').catch(() => undefined));
    await signal('STOP');
    await site.editWhileFailing();
    await signal('CONT');
    await site.expectAllRecorded();
  });

  test('killed: devices and changes go on, and no message has the password', async () => {
    const server = await forTest(startPostgres());
    const site = await startUnderLoad(dns, 'killed.test', await postgresStore(server));
    await server.process.stop('SIGQUIT');
    await site.devices.everyDeviceGets(200);
    const [set, check] = await Promise.all([site.setByCommand(), site.run('check')]);
    expect(check.stdout).toMatch(/Cannot use the history in the database history\d+ at 127/);
    expect(check.code).toBe(1);
    expect(await site.metric('up')).toBe(0);
    await site.stopDevices();
    expect(JSON.stringify([set, check, site.logs])).not.toContain('hunter2');

    // The change waits in data_dir for whichever database the setting names next.
    const history = (await newStore()).setting;
    const read = () => site.runWith({ DYNDNS_HISTORY: history }, 'history');
    await expect
      .poll(async () => (await read()).stdout, { timeout: 20_000 })
      .toContain('by-command');
  });
});
