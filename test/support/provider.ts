import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sampleZone } from '../http/pages/sample-zone.js';
import { passwordOf, REVERSE_ZONE, ZONE } from './console.js';
import { keyStatement } from './dns-tools.js';
import { movableClock, startWithHistory } from './history.js';
import { startNamed } from './named.js';
import { temporaryFolder } from './processes.js';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

export const hostOf = (label) => `${label}.${ZONE}`;

/**
 * A real BIND with a small firm's zones, and a gateway with a history and a movable clock. Each of
 * `devices` gets an account that is named like its host. `keys` are in `keys_file`, and only BIND has
 * `otherKeys`. The clock starts `earlierBy` in the past, so that it can end at the time of a command.
 */
export async function startProvider({
  devices = [],
  accounts = {},
  keys = [],
  otherKeys = [],
  records = '',
  settings = {},
  earlierBy = 0,
} = {}) {
  const zones = { [ZONE]: `${sampleZone()}\n${records}`, [REVERSE_ZONE]: '' };
  const named = await startNamed({ zones, keys: [...keys, ...otherKeys] });
  const folder = temporaryFolder();
  const keysFile = join(folder.path, 'devices.keys');
  writeFileSync(keysFile, keys.map(keyStatement).join(''), { mode: 0o600 });
  const clock = movableClock();
  clock.advance(-earlierBy);
  const gateway = await startWithHistory(
    named,
    {
      ...{ zones: Object.keys(zones).join(', '), default_zone: ZONE, keys_file: keysFile },
      ...{ expire_after: '35d', domain_list_key: '', dns_domain: 'soa', ...settings },
    },
    {
      clock,
      accounts: {
        webteam: `role=editor web.${ZONE} *.web.${ZONE}`,
        ...Object.fromEntries(devices.map(hostOf).map((host) => [host, host])),
        ...accounts,
      },
    },
  );
  return {
    ...gateway,
    ...{ named, clock },
    /** A call of one of `devices` by dyndns2, which comes `from` that client through a proxy. */
    report(label, myip, { from = myip, agent = 'ddclient/3.11.2', ...typed } = {}) {
      const own = hostOf(label);
      const { host = own, user = own, password = passwordOf(own) } = typed;
      const headers = { 'x-forwarded-for': from, 'user-agent': agent };
      return gateway.checkIn(user, host, myip, { password, headers });
    },
    async stop() {
      await gateway.stop();
      await named.stop();
      folder.remove();
    },
  };
}
