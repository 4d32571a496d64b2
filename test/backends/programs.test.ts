import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { canRunFrom } from '../../src/backends/bind/programs.js';
import { folderForTest } from '../support/lifecycle.js';
import { PROJECT, run, runOk } from '../support/processes.js';

// What named prints where AppArmor keeps it from its configuration.
const CONFINED = 'echo "open: $5: permission denied" >&2; exit 1';

function writeProgram(folder, name, script) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return join(folder, name);
}

const realNamed = async () => (await runOk('sh', ['-c', 'command -v named'])).trim();

/** A copy of the module in a package of its own, on a system that has only what is put in `bin`. */
function isolatedPackage() {
  const root = folderForTest();
  for (const file of ['package.json', 'dist/errors', 'dist/util', 'dist/backends/bind/programs.js'])
    cpSync(join(PROJECT, file), join(root, file), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
  const bin = join(root, 'bin');
  mkdirSync(bin);
  symlinkSync('/bin/sh', join(bin, 'sh'));
  const module = pathToFileURL(join(root, 'dist/backends/bind/programs.js'));
  const evaluate = (expression) =>
    run(process.execPath, ['-e', `import('${module}').then((m) => console.log(m.${expression}))`], {
      cwd: root,
      env: { PATH: bin },
    });
  return { root, bin, evaluate };
}

test('the probe distinguishes a named that can read the folder from one that cannot', async () => {
  const folder = folderForTest();
  expect(canRunFrom(await realNamed(), folder)).toBe(true);
  expect(canRunFrom(writeProgram(folder, 'named', CONFINED), folder)).toBe(false);
  expect(readdirSync(folder)).toEqual(['named']);
});

test("a checkout unpacks a named of its own only if the system's is confined", async () => {
  const { root, bin, evaluate } = isolatedPackage();
  writeProgram(bin, 'apt-get', 'exit 1');
  writeProgram(join(root, 'staged/bin'), 'named', 'exit 0');
  writeProgram(join(root, 'scripts'), 'unpack-bind.sh', '/bin/mv staged .bind');
  writeProgram(bin, 'named', `PATH=/usr/bin:/bin exec '${await realNamed()}' "$@"`);
  expect((await evaluate("findNamed('.')")).stdout).toBe(`${bin}/named\n`);
  writeProgram(bin, 'named', CONFINED);
  expect((await evaluate("findNamed('.')")).stdout).toBe(`${root}/.bind/bin/named\n`);
});

test('an installed package says what to do about a confined named', async () => {
  const { bin, evaluate } = isolatedPackage();
  writeProgram(bin, 'named', CONFINED);
  expect((await evaluate("findNamed('.')")).stderr).toContain('put data_dir below /var/lib/bind');
});

test.each([
  ['apt-get', 'sudo apt-get install bind9 bind9-dnsutils'],
  ['dnf', 'sudo dnf install bind bind-utils'],
  ['apk', 'apk add bind bind-tools'],
  ['brew', 'brew install bind'],
])('the advice on a system with %s', async (tool, command) => {
  const { bin, evaluate } = isolatedPackage();
  writeProgram(bin, tool, 'exit 1');
  expect((await evaluate('installAdvice()')).stdout).toBe(`Install it with: ${command}\n`);
});
