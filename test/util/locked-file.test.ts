import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { replaceFile, withFileLock } from '../../src/util/locked-file.js';
import { folderForTest } from '../support/lifecycle.js';
import { launch, PROJECT } from '../support/processes.js';

/** Another process that locks the file, and writes it once it gets a line of input. */
async function startHolder(path) {
  const script = `import { once } from 'node:events';
    import { replaceFile, withFileLock } from './dist/util/locked-file.js';
    const path = process.argv[1];
    await withFileLock(path, async () => {
      console.log('locked');
      await once(process.stdin, 'data');
      await replaceFile(path, 'from the holder');
    }).catch((error) => console.log(error.message));`;
  const holder = launch(process.execPath, ['--input-type=module', '-e', script, path], {
    cwd: PROJECT,
    keepsInput: true,
  });
  onTestFinished(async () => void (await holder.stop('SIGKILL')));
  await holder.until('it has the lock', () => holder.stdout.includes('locked'));
  return holder;
}

test('a stalled holder whose lock is taken over fails, writes nothing, and leaves the new lock', async () => {
  const folder = folderForTest();
  const path = join(folder, 'users');
  const holder = await startHolder(path);
  holder.child.kill('SIGSTOP');
  await withFileLock(path, async () => {
    await replaceFile(path, 'from the second process');
    holder.child.stdin.end('\n');
    holder.child.kill('SIGCONT');
    expect([await holder.exited, holder.stderr]).toEqual([0, '']);
    expect(holder.stdout).toContain(`another process took over the lock on ${path}. Try again.`);
    expect(existsSync(`${path}.lock`)).toBe(true);
  });
  expect(readFileSync(path, 'utf8')).toBe('from the second process');
  expect(readdirSync(folder)).toEqual(['users']);
});

test('the lock of a killed process is taken over, after one message', async () => {
  const path = join(folderForTest(), 'users');
  await (await startHolder(path)).stop('SIGKILL');
  const messages = [];
  await withFileLock(path, () => replaceFile(path, 'new'), {
    onWait: (text) => messages.push(text),
  });
  expect(messages).toEqual([`Waiting for another process to finish with ${path}.`]);
  expect(readFileSync(path, 'utf8')).toBe('new');
});

test('a lock that stays in use ends the wait with what it was for', async () => {
  const path = join(folderForTest(), 'users');
  mkdirSync(`${path}.lock`);
  const locking = withFileLock(path, async () => {}, { holder: 'an import', waitMs: 100 });
  await expect(locking).rejects.toThrow(`Cannot lock ${path}: gave up waiting for an import.`);
});

test('a write removes the temporary files of dead processes, and no others', async () => {
  const folder = folderForTest();
  const ended = launch('true');
  await ended.exited;
  const kept = [`a.dyndns-${process.ppid}.tmp`, `b.${ended.child.pid}.tmp`];
  for (const name of [...kept, `c.dyndns-${ended.child.pid}.tmp`])
    writeFileSync(join(folder, name), '');
  await replaceFile(join(folder, 'users'), '');
  expect(readdirSync(folder).sort()).toEqual([...kept, 'users']);
});
