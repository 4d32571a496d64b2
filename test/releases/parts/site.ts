// A folder in which one build of the program runs. Nothing here or beside it imports from src/.
import { once } from 'node:events';
import { cpSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dnsTools } from '../../support/dns-tools.js';
import { send } from '../../support/http.js';
import { freePort, launch, run, temporaryFolder } from '../../support/processes.js';

export const ZONE = 'dyn.example.org';
export const ADDED = `lab.${ZONE}`;
export const SIGNED = `safe.${ZONE}`;
export const REMOVED = 'old.example.net';
export const REVERSE = '2.0.192.in-addr.arpa';
export const CATALOG = 'catalog.invalid';
export const SERVER = '/api/v1/servers/localhost';

const LOG_WAIT_MS = 5000;

/** The objects in a text with one on each line. */
export function jsonLines(text) {
  const lines = text.split('\n').slice(0, -1);
  return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
}

/** Does `work` in a copy of what a release stored, or in an empty folder, and cleans up. */
export async function withSite({ program, release = undefined }, work) {
  const folder = temporaryFolder();
  const cwd = realpathSync(folder.path);
  if (release) cpSync(join(release, 'stored'), cwd, { recursive: true });
  const dns = dnsTools(await freePort());
  const ports = { DYNDNS_LISTEN: '127.0.0.1:0', DYNDNS_BUILTIN_LISTEN: dns.address };
  const started = [];
  const site = {
    ...{ cwd, dns },
    logins: release && JSON.parse(readFileSync(join(release, 'logins.json'), 'utf8')),
    read: (name) => readFileSync(join(cwd, name), 'utf8'),
    write: (name, text) => writeFileSync(join(cwd, name), text),
    /** Runs a command line, in which single quotes keep words together. */
    run(line, { env = {}, input = undefined } = {}) {
      const words = (line.match(/'[^']*'|\S+/g) ?? []).map((word) => word.replaceAll("'", ''));
      return run(process.execPath, [program, ...words], { cwd, input, env: { ...ports, ...env } });
    },
    /** The data of a command that must succeed. */
    async json(line, options = {}) {
      const { code, stdout, stderr } = await site.run(`--json ${line}`, options);
      if (code !== 0) throw new Error(`dyndns ${line} ended with ${code}\n${stderr}`);
      return JSON.parse(stdout);
    },
    /** Changes a zone with BIND's own tool, and returns whether the key was allowed to. */
    async nsupdate({ algorithm, name, secret }, zone, ...changes) {
      const start = [`server 127.0.0.1 ${dns.port}`, `key ${algorithm}:${name} ${secret}`];
      const input = [...start, `zone ${zone}`, ...changes, 'send', ''].join('\n');
      return (await run('nsupdate', ['-v'], { input })).code === 0;
    },
    serve(env = {}) {
      // Health checks are logged only at this level.
      const all = { ...ports, DYNDNS_LOG_LEVEL: 'debug', ...env };
      started.push(launch(process.execPath, [program, 'serve'], { cwd, env: all }));
      return connect(started.at(-1));
    },
  };
  try {
    return await work(site);
  } finally {
    await Promise.all(started.map((running) => running.stop()));
    folder.remove();
  }
}

async function connect(running) {
  const log = [];
  let parsed = 0;
  const readLog = () => {
    const end = running.stdout.lastIndexOf('\n') + 1;
    log.push(...jsonLines(running.stdout.slice(parsed, end)));
    parsed = end;
    return log;
  };
  const logged = (message) =>
    running.until(`it logs "${message}"`, () => readLog().find(({ msg }) => msg === message));
  const { url } = await logged('listening');
  return {
    ...{ url, logged, stop: running.stop },
    /** Sends one request at a time. The reply's `log` has the lines that were written meanwhile. */
    async send(path, options = {}) {
      const from = readLog().length;
      const reply = await send(url, path, options);
      const signal = AbortSignal.timeout(LOG_WAIT_MS);
      while (readLog().findLastIndex(({ msg }) => msg === 'request') < from) {
        await once(running.child.stdout, 'data', { signal }).catch((cause) => {
          throw new Error(`no request line was logged for ${path}`, { cause });
        });
      }
      return { ...reply, log: log.slice(from) };
    },
  };
}

/** The options of a request to the API. */
export function apiCall(login, method = 'GET', json = undefined) {
  // Node writes a header's characters as single bytes, unless a body follows as a string.
  const key = login && { 'x-api-key': Buffer.from(login.join(':')).toString('latin1') };
  const body = json && Buffer.from(JSON.stringify(json));
  const type = json && { 'content-type': 'application/json' };
  return { method, body, headers: { accept: 'application/json', ...type, ...key } };
}

/** One entry of a PATCH. */
export function rrset(changetype, name, type, ...contents) {
  const records = contents.map((content) => ({ content, disabled: false }));
  return { changetype, name: `${name}.`, type, ttl: 300, records };
}

/** The options of a request that a form makes. */
export function form(fields, headers = {}) {
  const type = { 'content-type': 'application/x-www-form-urlencoded' };
  return { body: new URLSearchParams(fields).toString(), headers: { ...type, ...headers } };
}

/** Signs in to the console, and returns the headers that carry the sign-in, if it succeeded. */
export async function signIn(gateway, [account, password]) {
  const reply = await gateway.send('/admin/sign-in', form({ account, password }));
  const cookie = reply.headers['set-cookie']?.[0].split(';')[0];
  return { reply, headers: cookie ? { cookie } : {} };
}

/** Has the stored devices check in, so that none is overdue, whatever today's date is. */
export async function checkIn(site, gateway) {
  const hosts = [`nas.${ZONE}`, `tv.home.${ZONE}`, `pi.${ADDED}`, `door.${SIGNED}`];
  const path = `/nic/update?hostname=${hosts.join(',')}&myip=198.51.100.1`;
  const { text } = await gateway.send(path, { basic: site.logins.accounts.admin });
  if (text.match(/^good /gm)?.length !== hosts.length) throw new Error(`no check-in: ${text}`);
}
