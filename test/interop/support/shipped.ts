import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ENV, PROJECT, runOk } from '../../support/processes.js';
import { PROGRAM } from '../../support/program.js';

/** Text with some strings replaced. Each must occur, so that no default stays in by accident. */
export function edited(text, replacements) {
  return Object.entries(replacements).reduce((result, [from, to]) => {
    if (!result.includes(from)) throw new Error(`no "${from}" in:\n${text}`);
    return result.replaceAll(from, () => to);
  }, text);
}

/** A file of the package, with the addresses and paths that an operator would put in. */
export function shipped(path, replacements = {}) {
  return edited(readFileSync(join(PROJECT, path), 'utf8'), replacements);
}

/** Links the program into a folder as npm would, and returns a PATH on which it is found. */
export function installInto(folder) {
  symlinkSync(PROGRAM, join(folder, 'dyndns'));
  return folder + delimiter + ENV.PATH;
}

/** Copies the files as they stand, with nothing built, so that the build of other tests is left alone. */
export async function copySource(folder) {
  const files = await runOk('git', ['ls-files', '-z', '-co', '--exclude-standard'], {
    cwd: PROJECT,
  });
  for (const file of files.split('\0').filter((name) => name && existsSync(join(PROJECT, name))))
    cpSync(join(PROJECT, file), join(folder, file));
  return folder;
}
