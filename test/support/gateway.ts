import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { startService } from '../../src/app/service.js';
import { parseSettings } from '../../src/config/settings.js';
import { hashChosen, hashGenerated } from '../../src/services/accounts/password.js';
import { GATEWAY_KEY } from './dns-tools.js';
import { query, send } from './http.js';
import { temporaryFolder } from './processes.js';

/** The credentials of the key that covers every test zone, as parameters. */
export const AS_GATEWAY = { user: GATEWAY_KEY.name, secret: GATEWAY_KEY.secret };

/** Settings-file text: a free port, the gateway's key, and the given settings. */
export function settingsText(server, settings = {}) {
  const all = {
    dns_server: server.address,
    listen: '127.0.0.1:0',
    static_signer: GATEWAY_KEY.name,
    static_key: GATEWAY_KEY.secret,
    ...settings,
  };
  return Object.entries(all)
    .map(([keyword, value]) => `${keyword} = ${value}\n`)
    .join('');
}

const isChosen = (password) => !/^\w{28}$/.test(password);

/** Accounts-file text from `{ name: [password, ...patterns] }`. A password of 28 letters counts as generated. */
export async function accountsText(accounts) {
  const lines = Object.entries(accounts).map(
    async ([name, [password, ...patterns]]) =>
      `${name} ${isChosen(password) ? await hashChosen(password) : hashGenerated(password)} ${patterns.join(' ')}\n`,
  );
  return (await Promise.all(lines)).join('');
}

/** HTTP helpers for a gateway at this URL. */
export function client(url) {
  return {
    url,
    send: (path, options) => send(url, path, options),
    /** Calls a path with parameters. */
    call: (path, parameters = {}, options = {}) =>
      send(url, `${path}?${query(parameters)}`, options),
    /** Updates a host with the key that covers the zone. */
    update: (host, parameters = {}, options = {}) =>
      send(url, `/update?${query({ host, ...AS_GATEWAY, ...parameters })}`, options),
  };
}

/** Runs a gateway in this process, in front of a DNS server. It gathers `logs` and `events`. */
export async function startGateway(
  server,
  settings = {},
  { accounts = undefined, clock = undefined, signingClock = undefined } = {},
) {
  const folder = temporaryFolder();
  const usersFile = join(folder.path, 'users');
  if (accounts) writeFileSync(usersFile, await accountsText(accounts));
  const text = settingsText(server, { ...(accounts && { users_file: usersFile }), ...settings });
  const [logs, events] = [[], []];
  const log = pino(
    { level: 'debug', base: null },
    { write: (line) => logs.push(JSON.parse(line)) },
  );
  const service = await startService(
    parseSettings({ file: { path: join(folder.path, 'dyndns.cfg'), text } }),
    { log, clock, signingClock, onChange: (event) => events.push(event) },
  );
  return {
    ...client(service.urls[0]),
    service,
    logs,
    events,
    usersFile,
    async stop() {
      await service.stop();
      folder.remove();
    },
  };
}
