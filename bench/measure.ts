import { readFileSync } from 'node:fs';
import { launch } from '../test/support/processes.js';

export const CONNECTIONS = 64;

export function median(values, by = (value) => value) {
  return values.toSorted((a, b) => by(a) - by(b))[values.length >> 1];
}

export async function repeat(count, work) {
  const results = [];
  while (results.length < count) results.push(await work(results.length));
  return results;
}

export async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The most memory that a process has had resident, in MB. */
export function peakMemory(pid) {
  return (
    (Number(/^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6
  );
}

/** Runs wrk and returns its rate and latencies. Unless it `mayFail`, a failed request ends the benchmark. */
export async function wrk(
  url,
  { seconds, connections = CONNECTIONS, script = 'report.lua', args = [], mayFail = false },
) {
  const options = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s', '-s', script];
  const running = launch('wrk', [...options, url, '--', ...args], { cwd: import.meta.dirname });
  running.child.stdout.on(
    'data',
    (text) => text.includes('pass complete') && running.child.kill('SIGINT'),
  );
  await running.exited;
  const result = JSON.parse(/^\{.*/m.exec(running.stdout)?.[0] ?? '{}');
  if (result.errors === undefined || (result.errors > 0 && !mayFail))
    throw new Error(`wrk met errors:\n${running.stdout}${running.stderr}`);
  return result;
}

export function check(condition, failure) {
  if (!condition) throw new Error(failure);
}
