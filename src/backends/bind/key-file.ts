import { parseKeyName, type Name } from '../../dns/name.js';
import {
  MAC_LENGTH_SUFFIX,
  parseAlgorithm,
  parseSecret,
  type TsigKey,
} from '../../dns/tsig-key.js';
import { usageError } from '../../errors/gateway-error.js';
import { generateSecret } from '../../util/secret.js';
import { readTextFile } from '../../util/text-file.js';

export const MAX_KEY_FILE_SIZE = 64 * 1024 * 1024;

/** A key, and the span of text that its statement takes up. */
export interface KeyStatement {
  readonly key: TsigKey;
  readonly start: number;
  readonly end: number;
}

interface Token {
  readonly text: string;
  readonly start: number;
}

// A comment of any of BIND's three kinds, a quoted string, a word, or any other character.
const TOKEN = /(#[^\n]*|\/\/[^\n]*|\/\*[^]*?\*\/)|"[^"]*"|(?:[^\s{};"#/]|\/(?![/*]))+|\S/g;

/** Reads the keys of a file in BIND's format. */
export function readKeyFile(path: string): TsigKey[] {
  const text = readTextFile(path, { maxBytes: MAX_KEY_FILE_SIZE });
  return parseKeyFile(text, path).map(({ key }) => key);
}

/** Parses `key "name" { algorithm …; secret "…"; };` statements. No error quotes the text. */
export function parseKeyFile(text: string, path: string): KeyStatement[] {
  return [...keyStatements(text, path)];
}

/** The same one by one, for a caller that must pause. */
export function* keyStatements(text: string, path: string): Generator<KeyStatement> {
  const tokens = tokenise(text);
  let token = tokens.next().value;
  const fault = (cause: string, at = token) => {
    const line = text.slice(0, at.start).split('\n').length;
    return usageError(`${path}, line ${line}: ${cause}.`);
  };
  const take = <T>(what: string, parse: (word: string) => T | undefined): T => {
    const value = parse(token.text.replace(/^"([^]*)"$/, '$1'));
    if (value === undefined) throw fault(`expected ${what}`);
    token = tokens.next().value;
    return value;
  };
  const skip = (word: string) =>
    take(`"${word}"`, (found) => (found.toLowerCase() === word ? word : undefined));

  const names = new Set<Name>();
  while (token.start < text.length) {
    const opening = token;
    skip('key');
    const name = take('a key name', parseKeyName);
    if (names.has(name)) throw fault(`key ${name} is there twice`, opening);
    names.add(name);
    skip('{');
    let algorithm, secret, macBits;
    while (token.text !== '}') {
      const clause = token.text.toLowerCase();
      if ((clause === 'algorithm' && algorithm) || (clause === 'secret' && secret))
        throw fault(`key ${name} has a second ${clause}`);
      if (clause === 'algorithm') {
        skip('algorithm');
        macBits = MAC_LENGTH_SUFFIX.exec(token.text.replaceAll('"', ''))?.[1];
        algorithm = take('an HMAC algorithm such as hmac-sha256', parseAlgorithm);
      } else {
        skip('secret');
        secret = take('a base64 secret', (word) => parseSecret(word.replace(/\s/g, '')));
      }
      skip(';');
    }
    skip('}');
    const end = token.start + 1;
    skip(';');
    if (!algorithm || !secret) throw fault(`key ${name} needs an algorithm and a secret`, opening);
    const key = { name, algorithm, secret, ...(macBits && { shortestMac: Number(macBits) }) };
    yield { key, start: opening.start, end };
  }
}

function* tokenise(text: string): Generator<Token, never> {
  for (const match of text.matchAll(TOKEN)) {
    if (match[1] === undefined) yield { text: match[0], start: match.index };
  }
  for (;;) yield { text: '', start: text.length };
}

/** The key as a statement for named.conf, on one line. */
export function formatKey({ name, algorithm, secret, shortestMac }: TsigKey): string {
  const suffix = shortestMac ? `-${shortestMac}` : '';
  return `key "${name}" { algorithm ${algorithm}${suffix}; secret "${secret.toString('base64')}"; };`;
}

/** A new key, whose secret in base64 is all letters and digits. */
export function generateKey(name: Name): TsigKey {
  return { name, algorithm: 'hmac-sha256', secret: Buffer.from(generateSecret(), 'base64') };
}

/** The file's text with a key added, put in a statement's place, or removed. Comments stay. */
export function withKey(text: string, old: KeyStatement | undefined, key?: TsigKey): string {
  const statement = key ? formatKey(key) : '';
  if (!old) return key ? `${text}${isLineStart(text) ? '' : '\n'}${statement}\n` : text;
  const [before, after] = [text.slice(0, old.start), text.slice(old.end)];
  return (
    before + statement + (!key && isLineStart(before) ? after.replace(/^[ \t]*\n/, '') : after)
  );
}

function isLineStart(before: string): boolean {
  return before === '' || before.endsWith('\n');
}
