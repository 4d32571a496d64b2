import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatTime } from '../src/model/stamp-time.js';
import { WITH_ADMIN } from '../test/support/api.js';
import { accountsText, client, settingsText } from '../test/support/gateway.js';
import { freePort, launch } from '../test/support/processes.js';
import { PROGRAM } from '../test/support/program.js';
import { OLD_STAMP } from '../test/support/zones.js';

export const ZONE = 'bench.test';
export const HOSTS = 100_000;
export const HOSTS_WITH_KEYS = 1000;
/** A gateway remembers an alias and its target each, so half as many fit. */
export const ALIASED_HOSTS = 50_000;
export const SIGNED_HOSTS = 10_000;
export const ACCOUNT = ['provider', 'benchPasswordOfTwentyEight28'];

export const hostName = (index, zone = ZONE) => `h${index}.${zone}`;

/** As devices.lua makes them: the pass, then the host's number. */
export const addressOf = (index, pass) =>
  `${pass}.${index >> 16}.${(index >> 8) & 255}.${index & 255}`;

/** Hosts with an address and a stamp. With `someStale`, every tenth stamp is long past. */
export function zoneOf(count, { someStale = false } = {}) {
  const fresh = `"Last DynDNS update on ${formatTime(Date.now())}"`;
  const host = (_, index) =>
    `h${index} A ${addressOf(index, 1)}\nh${index} TXT ${someStale && index % 10 === 0 ? OLD_STAMP : fresh}`;
  return Array.from({ length: count }, host).join('\n');
}

/** The default settings, but for what the load needs. */
export function writeSettings(dns, more) {
  const settings = { users_file: 'users', domain_list_key: '', missing_address: 'keep', ...more };
  writeFileSync(join(dns.folder, 'dyndns.cfg'), settingsText(dns, settings));
}

/** Runs `work` with a new gateway process, which logs each request to a file. */
export async function withGateway(dns, work, moreSettings = {}, accounts = {}) {
  const port = await freePort();
  writeSettings(dns, { listen: port, ...moreSettings });
  writeFileSync(
    join(dns.folder, 'users'),
    await accountsText({ ...WITH_ADMIN, [ACCOUNT[0]]: [ACCOUNT[1], `*.${ZONE}`], ...accounts }),
  );
  const log = openSync(join(dns.folder, 'gateway.log'), 'w');
  const nodeOptions = process.env.BENCH_PROFILE
    ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`]
    : [];
  const startedAt = performance.now();
  const running = launch(process.execPath, [...nodeOptions, PROGRAM, 'serve'], {
    cwd: dns.folder,
    stdio: ['ignore', log, 'pipe'],
  });
  const gateway = { ...client(`http://127.0.0.1:${port}`), pid: running.child.pid };
  try {
    await running.until('it is ready', async () => (await gateway.send('/readyz')).status === 200);
    return await work({ ...gateway, startTime: performance.now() - startedAt });
  } finally {
    await running.stop();
    closeSync(log);
  }
}

/** Runs `work` with a server, and stops that whatever happens. */
export async function using(starting, work) {
  const server = await starting;
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}
