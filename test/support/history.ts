import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { accountsOf, passwordOf } from './console.js';
import { settingsText, startGateway } from './gateway.js';
import { temporaryFolder } from './processes.js';
import { dyndns } from './program.js';

/** A clock that runs, and that a test can put forward. */
export function movableClock() {
  let ahead = 0;
  const clock = () => Date.now() + ahead;
  return Object.assign(clock, { advance: (milliseconds) => void (ahead += milliseconds) });
}

/**
 * A gateway in this process with a history of its own, unless the settings name one. `accounts` are as
 * for `accountsOf`, and `admin` is always among them.
 */
export async function startWithHistory(dns, settings = {}, { accounts = {}, clock } = {}) {
  const folder = temporaryFolder();
  const all = { history: join(folder.path, 'history.db'), data_dir: folder.path, ...settings };
  const options = { accounts: accountsOf({ admin: 'role=admin', ...accounts }), clock };
  const gateway = await startGateway(dns, all, { ...options, signingClock: Date.now });
  const config = join(folder.path, 'dyndns.cfg');
  writeFileSync(config, settingsText(dns, { users_file: gateway.usersFile, ...all }));

  const api = (path, account = 'admin', options = {}) =>
    gateway.send(`/api/v1/${path}`, {
      ...options,
      headers: { 'x-api-key': `${account}:${passwordOf(account)}`, ...options.headers },
    });
  return {
    ...gateway,
    ...{ api, config, folder: folder.path, store: all.history },
    /** The events that the API lists for a query such as `zone=example.test`. */
    history: async (filter = '', account = 'admin') =>
      (await api(`history?${filter}`, account)).json().events,
    /** A device's request by dyndns2, with its account's password unless another is given. */
    checkIn: (account, hostname, myip, { password = passwordOf(account), headers } = {}) =>
      gateway.call('/nic/update', { hostname, myip }, { basic: [account, password], headers }),
    /**
     * Lets time pass on a movable clock, with the gateway watching. A step of over five sweeps would count
     * as its downtime. A sweep is a minute, or a quarter of the shortest `silent_after` if that is less.
     */
    async pass(milliseconds, { step = 4 * 60_000 } = {}) {
      await gateway.service.watchNow();
      for (let left = milliseconds; left > 0; left -= step) {
        clock.advance(Math.min(step, left));
        await gateway.service.watchNow();
      }
    },
    /** Runs the built program with the same settings. */
    run: (...args) => dyndns(['--config', config, ...args]),
    async stop() {
      await gateway.stop();
      folder.remove();
    },
  };
}
