import { dirname, resolve } from 'node:path';
import { hasCode, usageError } from '../errors/gateway-error.js';
import { isPlainWord, nearestWord } from '../util/spelling.js';
import { contentLines, readTextFile } from '../util/text-file.js';
import { findConflicts } from './consistency.js';
import { KEYWORD_NAMES, KEYWORDS, type KeywordName, type Settings } from './keywords.js';

const MAX_FILE_SIZE = 1024 * 1024;
const MAX_FAULTS_SHOWN = 50;

export type Environment = Readonly<Record<string, string | undefined>>;

/** A value as written, where it was written, and the base folder for a relative path. */
interface Entry {
  readonly keyword: KeywordName;
  readonly text: string;
  readonly place: string;
  readonly folder: string;
}

/** Reads the settings from a file, if one is given, and the environment. */
export function loadSettings(path: string | undefined, env: Environment): Settings {
  if (path === undefined) return parseSettings({ env });
  return parseSettings({
    file: { path, text: readTextFile(path, { maxBytes: MAX_FILE_SIZE }) },
    env,
  });
}

/** The file overrides the defaults, and the environment overrides both. Throws all errors at once. */
export function parseSettings({
  file,
  env = {},
}: {
  file?: { path: string; text: string };
  env?: Environment;
}): Settings {
  const folder = resolve(file ? dirname(file.path) : '.');
  const entries = [
    ...KEYWORD_NAMES.map((keyword) => {
      return { keyword, text: KEYWORDS[keyword].default, place: 'default', folder };
    }),
    ...(file ? fileEntries(file, folder) : []),
    ...environmentEntries(env),
  ];

  const faults: string[] = [];
  const values: Partial<Record<KeywordName, unknown>> = {};
  for (const entry of entries) {
    if ('fault' in entry) {
      faults.push(entry.fault);
      continue;
    }
    try {
      values[entry.keyword] = KEYWORDS[entry.keyword].parse(entry.text, entry);
    } catch (error) {
      if (!hasCode(error, 'bad-value')) throw error;
      faults.push(`${entry.place}: ${entry.keyword} ${error.message}`);
    }
  }
  const settings = values as Settings;
  // A value that did not parse has left its default, which could show conflicts that are not there.
  const conflicts = findConflicts(settings).filter((conflict) => !followsFrom(conflict, faults));
  faults.push(...conflicts.map((conflict) => (file ? `${file.path}: ${conflict}` : conflict)));
  if (faults.length === 0) return settings;

  const hidden = faults.splice(MAX_FAULTS_SHOWN).length;
  if (hidden > 0) faults.push(`and ${hidden} more`);
  throw usageError(faults.join('\n'));
}

function followsFrom(conflict: string, faults: readonly string[]): boolean {
  return KEYWORD_NAMES.some(
    (keyword) =>
      conflict.includes(keyword) && faults.some((fault) => fault.includes(` ${keyword}`)),
  );
}

function fileEntries(
  { path, text }: { path: string; text: string },
  folder: string,
): (Entry | { fault: string })[] {
  return contentLines(text).map(({ number, content }) => {
    const place = `${path}, line ${number}`;
    const [, word, value = ''] = /^([a-z][\w -]{0,40}?)\s*=(.*)$/is.exec(content) ?? [];
    if (word === undefined) return { fault: `${place}: expected "keyword = value"` };
    const keyword = KEYWORD_NAMES.find((name) => name === word.toLowerCase());
    if (keyword) return { keyword, text: value.trim(), place, folder };
    return { fault: `${place}: ${describeUnknown(word.toLowerCase())}` };
  });
}

function environmentEntries(env: Environment): Entry[] {
  return KEYWORD_NAMES.flatMap((keyword) => {
    const place = `DYNDNS_${keyword.toUpperCase()}`;
    const text = env[place]?.trim();
    // An empty key opens a mode to all, so a variable that merely came out empty must not count.
    return text ? [{ keyword, text, place, folder: resolve('.') }] : [];
  });
}

function describeUnknown(word: string): string {
  const { nearest, distance } = nearestWord(word, KEYWORD_NAMES);
  if (distance <= nearest.length / 2) return `unknown keyword "${word}"; did you mean ${nearest}?`;
  return isPlainWord(word) ? `unknown keyword "${word}"` : 'unknown keyword';
}
