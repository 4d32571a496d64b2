// Loaded into a command with `node --import`; see interrupt.ts. It counts the calls that change
// something outside the process, and kills the process just after the one numbered KILL_AFTER_STEP.
import childProcess from 'node:child_process';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';

const UPDATE_OPCODE = 5;
const lastStep = Number(process.env.KILL_AFTER_STEP);
const ignored = new RegExp(process.env.KILL_IGNORES || '(?!)');
// The programs that the command starts are not interrupted.
delete process.env.NODE_OPTIONS;

const { existsSync, utimesSync, writeSync } = fs;
const kill = process.kill.bind(process);
const locks = new Set();
const openFiles = new Map();
let steps = 0;
let depth = 0;

function step(description) {
  if (ignored.test(description) || ++steps !== lastStep) return;
  // As if the second run came a minute later, so that no test waits for a lock to become stale.
  const earlier = new Date(Date.now() - 60_000);
  for (const lock of locks) if (existsSync(lock)) utimesSync(lock, earlier, earlier);
  writeSync(2, `\nkilled after: ${description}\n`);
  kill(process.pid, 'SIGKILL');
}

/** `describe` sees the arguments before the call, and returns nothing if the call changes nothing. */
function watch(owner, name, describe, onResult = () => {}) {
  const original = owner[name];
  owner[name] = Object.assign(function (...args) {
    // Node's own functions call each other, and only the outermost call counts.
    if (depth > 0) return original.apply(this, args);
    const description = describe.apply(this, args);
    const done = (result) => {
      onResult(result, ...args);
      if (description) step(description);
      return result;
    };
    const callback = owner === fs && typeof args.at(-1) === 'function' ? args.pop() : undefined;
    if (callback)
      return original.call(this, ...args, (error, ...results) => {
        if (!error) done(results[0]);
        callback(error, ...results);
      });
    let result;
    depth++;
    try {
      result = original.apply(this, args);
    } finally {
      depth--;
    }
    return result instanceof Promise ? result.then(done) : done(result);
  }, original);
}

function watchFileCall(name, describe, onResult) {
  for (const [owner, key] of [
    [fs, name],
    [fs, `${name}Sync`],
    [fs.promises, name],
  ])
    if (owner[key]) watch(owner, key, describe, onResult);
}

const describeWrite = (file) => {
  const path = typeof file === 'number' ? openFiles.get(file) : file;
  return path && `write ${path}`;
};
const isWriting = (flags = 'r') =>
  typeof flags === 'number' ? (flags & 3) !== 0 : typeof flags === 'string' && /[wa+]/.test(flags);

for (const name of ['write', 'writeFile', 'appendFile']) watchFileCall(name, describeWrite);
for (const name of ['rename', 'link', 'symlink', 'copyFile'])
  watchFileCall(name, (_from, to) => `${name} to ${to}`);
for (const name of ['rm', 'rmdir', 'unlink'])
  watchFileCall(name, (path) => existsSync(path) && `remove ${path}`);
watchFileCall(
  'mkdir',
  (path) => !existsSync(path) && `mkdir ${path}`,
  (_result, path) => String(path).endsWith('.lock') && locks.add(path),
);
watchFileCall(
  'open',
  (path, flags) => isWriting(flags) && !existsSync(path) && `create ${path}`,
  (file, path, flags) => {
    openFiles.set(file.fd ?? file, isWriting(flags) ? path : undefined);
    if (typeof file === 'number') return;
    for (const name of ['write', 'writeFile', 'appendFile'])
      watch(file, name, () => `write ${path}`);
  },
);

for (const name of ['spawnSync', 'execFileSync', 'execSync'])
  watch(childProcess, name, (program) => `run ${program}`);
watch(childProcess.ChildProcess.prototype, 'spawn', ({ file }) => `start ${file}`);
watch(childProcess.ChildProcess.prototype, 'kill', (signal = 'SIGTERM') => `send ${signal}`);
watch(process, 'kill', (_pid, signal = 'SIGTERM') => signal !== 0 && `send ${signal}`);

// Over TCP, a DNS message follows its length, and has its opcode in its third byte.
const { write } = Socket.prototype;
Socket.prototype.write = function (data, ...rest) {
  const isUpdate =
    Buffer.isBuffer(data) &&
    data.length > 14 &&
    data.readUInt16BE(0) <= data.length - 2 &&
    data[4] >> 3 === UPDATE_OPCODE;
  if (!isUpdate) return write.call(this, data, ...rest);
  const callback = rest.find((each) => typeof each === 'function');
  return write.call(this, data, (error) => {
    if (!error) step('send an UPDATE');
    callback?.(error);
  });
};

syncBuiltinESMExports();
