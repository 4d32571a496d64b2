import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

/** The environment for other programs: BIND from the checkout first, and no settings of ours. */
export const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^DYNDNS_|_proxy$/i.test(name)),
  ),
  PATH: [join(PROJECT, '.bind/bin'), process.env.PATH, '/usr/sbin', '/usr/local/sbin'].join(
    delimiter,
  ),
};

/** Starts a program, and gathers what it prints. `stop` ends it and returns its exit code. */
export function launch(
  command,
  args = [],
  { input = undefined, keepsInput = false, env = {}, ...options } = {},
) {
  const child = spawn(command, args, { env: { ...ENV, ...env }, ...options });
  const running = {
    child,
    stdout: '',
    stderr: '',
    exited: new Promise((resolve, reject) => {
      child.on('error', reject).on('close', (code, signal) => resolve(code ?? signal));
    }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return running.exited;
    },
    /** Waits until `check` gives something truthy, and fails with the output if the program ends. */
    async until(what, check, timeoutMs = 30_000) {
      const ended = running.exited.then((code) => {
        throw new Error(`${command} ended with ${code} before ${what}`);
      });
      const givenUp = new AbortController();
      try {
        return await Promise.race([waitFor(what, check, timeoutMs, givenUp.signal), ended]);
      } catch (cause) {
        child.kill('SIGKILL');
        throw new Error(`${cause.message}\n${running.stdout}${running.stderr}`, { cause });
      } finally {
        givenUp.abort();
      }
    },
  };
  child.stdout?.setEncoding('utf8').on('data', (text) => (running.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (running.stderr += text));
  child.stdin?.on('error', () => {});
  if (!keepsInput) child.stdin?.end(input);
  return running;
}

/** Runs a program to its end. */
export async function run(command, args = [], options = {}) {
  const running = launch(command, args, { timeout: 100_000, killSignal: 'SIGKILL', ...options });
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

/** Runs a program that must succeed, and returns its output. */
export async function runOk(command, args = [], options = {}) {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ended with ${code}\n${stdout}${stderr}`);
  return stdout;
}

/** Polls until `check` gives something truthy. A throw counts as not yet. */
export async function waitFor(what, check, timeoutMs = 20_000, signal = undefined) {
  const deadline = Date.now() + timeoutMs;
  let cause;
  while (Date.now() < deadline && !signal?.aborted) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    await sleep(25);
  }
  throw new Error(`timed out waiting for ${what}`, { cause });
}

/** A loopback port that is free for TCP and UDP, below the range that outgoing connections use. */
export async function freePort() {
  for (;;) {
    const port = randomInt(10_000, 32_000);
    const tcp = createServer().listen(port, '127.0.0.1');
    const udp = createSocket('udp4').bind(port, '127.0.0.1');
    const results = await Promise.allSettled([once(tcp, 'listening'), once(udp, 'listening')]);
    await Promise.all([
      new Promise((done) => tcp.close(done)),
      new Promise((done) => udp.close(done)),
    ]);
    if (results.every(({ status }) => status === 'fulfilled')) return port;
  }
}

/** A new temporary folder, and the way to remove it. */
export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'dyndns-test-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
