import { parseKeyName, type Name } from '../../dns/name.js';
import type { KeyStatement } from './key-file.js';

// BIND refuses a key statement with a clause of ours, so what we store about a key is in a comment.
const NOTE_LINE = /^[ \t]*(?:#|\/\/)[ \t]*dyndns:[ \t]*([^\s,#]*)([^#\n]*)(#[^\n]*)?\n?/gim;

/** A line such as `# dyndns: nas.example.org silent_after=2h`. */
export interface KeyNote {
  /** Undefined if the first word is no key's name. */
  readonly name: Name | undefined;
  readonly words: readonly string[];
  /** What follows a second `#`, with that. */
  readonly remark: string | undefined;
  readonly start: number;
  readonly end: number;
}

export function* keyNotes(text: string): Generator<KeyNote> {
  for (const match of text.matchAll(NOTE_LINE)) {
    const [line, name = '', words = '', remark] = match;
    yield {
      name: parseKeyName(name.replace(/^"(.*)"$/, '$1')),
      words: words.split(/[\s,]+/).filter(Boolean),
      remark,
      start: match.index,
      end: match.index + line.length,
    };
  }
}

export function withoutNotes(text: string, name: Name): string {
  return notesOf(text, name).reduceRight(
    (rest, { start, end }) => rest.slice(0, start) + rest.slice(end),
    text,
  );
}

/** The file's text with the words of a key's notes edited, as one line above its statement. */
export function withNote(
  text: string,
  { key: { name }, start }: KeyStatement,
  edit: (words: readonly string[]) => string[],
): string {
  const old = notesOf(text, name);
  const words = [
    ...edit(old.flatMap((note) => note.words)),
    ...old.flatMap((note) => note.remark ?? []),
  ];
  if (words.length === 0) return withoutNotes(text, name);
  const before = withoutNotes(text.slice(0, start), name);
  const indent = before.slice(before.lastIndexOf('\n') + 1);
  const line = `# dyndns: ${name} ${words.join(' ')}\n`;
  const inserted = indent.trim() === '' ? line + indent : `\n${line}`;
  return before + inserted + withoutNotes(text.slice(start), name);
}

function notesOf(text: string, name: Name): KeyNote[] {
  return [...keyNotes(text)].filter((note) => note.name === name);
}
