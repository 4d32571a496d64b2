import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { describeFailure } from '../../src/cli/common/failure.js';
import { settingsText } from './gateway.js';
import { folderForTest } from './lifecycle.js';

/** A folder with settings for a server, and the way to run a command's function with them in this process. */
export function commandFolder(server, settings = {}) {
  const folder = folderForTest();
  const path = (name) => join(folder, name);
  const write = (name, content) => (writeFileSync(path(name), content), path(name));
  const config = write('dyndns.cfg', settingsText(server, settings));
  return {
    ...{ folder, config, path, write },
    read: (name) => readFileSync(path(name), 'utf8'),
    /** Returns what the program would print, and its exit code. */
    async run(command, options = {}) {
      const printed = { stdout: '', stderr: '' };
      const spies = Object.entries({ log: 'stdout', error: 'stderr' }).map(([method, stream]) =>
        vi.spyOn(console, method).mockImplementation((text) => (printed[stream] += `${text}\n`)),
      );
      spies.push(
        vi
          .spyOn(process.stdout, 'write')
          .mockImplementation((text, done) => ((printed.stdout += text), done?.(), true)),
      );
      try {
        return { code: (await command({ config, ...options })) ?? 0, ...printed };
      } catch (error) {
        const { message, exitCode } = describeFailure(error);
        return { ...printed, code: exitCode, stderr: `${printed.stderr}${message}\n` };
      } finally {
        for (const spy of spies) spy.mockRestore();
      }
    },
  };
}
