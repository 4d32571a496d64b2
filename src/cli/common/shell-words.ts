import { basename, relative } from 'node:path';
import { findOnPath } from '../../backends/bind/programs.js';
import type { GlobalOptions } from './config-option.js';

/** The text as one word for a shell. */
export function quote(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The path relative to the current folder, if it lies in that. */
export function shortPath(path: string): string {
  const fromHere = relative('.', path);
  return fromHere.startsWith('..') || process.cwd() === '/' ? path : fromHere || '.';
}

/** How the user runs this program with these settings, for commands that work as printed. */
export function programCommand({ config }: GlobalOptions): string {
  return config ? `${programName()} --config ${quote(config)}` : programName();
}

function programName(): string {
  const path = process.argv[1] ?? 'dyndns';
  // npm puts a package's programs on the PATH only for what it runs itself.
  if (!process.env['npm_command'] && findOnPath(basename(path)) === path) return basename(path);
  return `node ${quote(shortPath(path))}`;
}
