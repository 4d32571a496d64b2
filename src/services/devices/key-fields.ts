import { existsSync } from 'node:fs';
import { keyStatements, MAX_KEY_FILE_SIZE } from '../../backends/bind/key-file.js';
import { keyNotes, type KeyNote } from '../../backends/bind/key-notes.js';
import type { Name } from '../../dns/name.js';
import { readTextAsUtf8 } from '../../util/text-file.js';
import { forEachYielding } from '../../util/yielding.js';
import { fieldKeyOf, readField, type Fields } from '../accounts/fields.js';

const MAX_FAULTS = 20;

export interface KeyFields {
  readonly byKey: ReadonlyMap<Name, Fields>;
  /** One sentence for each of the first values that were left out. */
  readonly faults: readonly string[];
}

/** The fields in the comments of `keys_file`. A bad one is left out, since BIND takes the file all the same. */
export async function readKeyFields(path: string | undefined): Promise<KeyFields> {
  const byKey = new Map<Name, Fields>();
  const faults: string[] = [];
  if (path === undefined || !existsSync(path)) return { byKey, faults };
  const text = readTextAsUtf8(path, { maxBytes: MAX_KEY_FILE_SIZE }).toString();
  if (keyNotes(text).next().done) return { byKey, faults };

  const names = new Set<Name>();
  await forEachYielding(keyStatements(text, path), ({ key }) => names.add(key.name));
  const complain = ({ start }: KeyNote, fault: string | undefined) => {
    if (fault === undefined || faults.length === MAX_FAULTS) return;
    faults.push(`${path}, line ${text.slice(0, start).split('\n').length}: ${fault}.`);
  };
  await forEachYielding(keyNotes(text), (note) => {
    const { name, words } = note;
    if (name === undefined || !names.has(name)) {
      complain(note, 'the word after "dyndns:" is not the name of a key in this file');
      return;
    }
    const fields = byKey.get(name) ?? {};
    byKey.set(name, fields);
    for (const word of words) {
      const key = fieldKeyOf(word);
      const fault =
        key === 'silentAfter'
          ? readField(fields, key, word)
          : 'a word is not a field such as silent_after=2h';
      complain(note, fault && `for the key ${name}, ${fault}`);
    }
  });
  return { byKey, faults };
}
