import { basename } from 'node:path';
import { parseKeyName } from '../../dns/name.js';
import { parseAlgorithm, parseSecret, type TsigKey } from '../../dns/tsig-key.js';
import { usageError } from '../../errors/gateway-error.js';
import { contentLines, readTextFile } from '../../util/text-file.js';
import { MAX_KEY_FILE_SIZE, parseKeyFile } from './key-file.js';

/** A key's parts as a file spells them. */
type KeyText = Record<'name' | 'algorithm' | 'secret', string | undefined>;

// The numbers that dnssec-keygen gave the HMACs.
const KEYGEN_ALGORITHMS: Record<string, string> = {
  157: 'hmac-md5',
  161: 'hmac-sha1',
  162: 'hmac-sha224',
  163: 'hmac-sha256',
  164: 'hmac-sha384',
  165: 'hmac-sha512',
};

/** Reads the one key of `static_key_file`, whichever tool wrote it. No error quotes the text. */
export function readOwnKeyFile(path: string): TsigKey {
  const text = readTextFile(path, { maxBytes: MAX_KEY_FILE_SIZE });
  const lines = contentLines(text)
    .map(({ content }) => content)
    .filter((line) => !line.startsWith(';') && line !== '---');
  const other =
    fromPrivateFile(lines, path) ?? fromKeyRecords(lines) ?? fromYaml(lines) ?? fromOneLine(lines);
  const keys =
    other?.map((each) => parseKey(each, path)) ?? parseKeyFile(text, path).map(({ key }) => key);
  if (keys.length === 1) return keys[0] as TsigKey;
  const message = `${path} must hold exactly one key for static_key_file, but holds ${keys.length}.`;
  throw usageError(message);
}

function parseKey(parts: KeyText, path: string): TsigKey {
  const name = parseKeyName(parts.name ?? '');
  const algorithm = parseAlgorithm(parts.algorithm ?? '');
  const secret = parseSecret(parts.secret?.replace(/\s/g, '') ?? '');
  if (name && algorithm && secret) return { name, algorithm, secret };
  const lacking = !algorithm
    ? 'an HMAC algorithm such as hmac-sha256'
    : name
      ? 'a base64 secret'
      : 'a name';
  throw usageError(`${path}: the key needs ${lacking}.`);
}

/** The values of the lines that read `field: value`. */
function valuesOf(lines: readonly string[], field: string): string[] {
  const pattern = new RegExp(`^(?:-\\s+)?(?:${field}):\\s*["']?([^"']+)["']?$`, 'i');
  return lines.flatMap((line) => pattern.exec(line)?.[1] ?? []);
}

/** dnssec-keygen's `K<name>.+157+12345.private`. */
function fromPrivateFile(lines: readonly string[], path: string): KeyText[] | undefined {
  if (valuesOf(lines, 'Private-key-format').length === 0) return undefined;
  const name = /^K(.+)\+\d{3}\+\d+\.private$/.exec(basename(path))?.[1];
  if (name === undefined) {
    const hint =
      'Give it back its name, such as Kgateway.+157+12345.private, or use its .key file.';
    throw usageError(
      `${path}: only the name of a .private file holds the name of its key. ${hint}`,
    );
  }
  const algorithm = KEYGEN_ALGORITHMS[parseInt(valuesOf(lines, 'Algorithm')[0] ?? '')];
  return [{ name, algorithm, secret: valuesOf(lines, 'Key')[0] }];
}

/** dnssec-keygen's `.key`. */
function fromKeyRecords(lines: readonly string[]): KeyText[] | undefined {
  return eachLine(lines, /^(\S+)\s+(?:\d+\s+)?IN\s+KEY\s+\d+\s+\d+\s+(\d+)\s+(.+)$/i)?.map(
    ([, name, number = '', secret]) => ({ name, algorithm: KEYGEN_ALGORITHMS[number], secret }),
  );
}

/** The `key:` section of Knot and NSD. */
function fromYaml(lines: readonly string[]): KeyText[] | undefined {
  if (lines[0]?.toLowerCase() !== 'key:') return undefined;
  // NSD has a default.
  const [[algorithm = 'hmac-sha256'], [secret]] = [
    valuesOf(lines, 'algorithm'),
    valuesOf(lines, 'secret'),
  ];
  return valuesOf(lines, 'id|name').map((name) => ({ name, algorithm, secret }));
}

/** `algorithm:name:secret`, as knsupdate reads it. */
function fromOneLine(lines: readonly string[]): KeyText[] | undefined {
  return eachLine(lines, /^(hmac-[\w.-]+):([^\s:]+):([^:]+)$/i)?.map(
    ([, algorithm, name, secret]) => ({ name, algorithm, secret }),
  );
}

function eachLine(lines: readonly string[], pattern: RegExp): RegExpExecArray[] | undefined {
  const matches = lines.map((line) => pattern.exec(line));
  return matches.length > 0 && matches.every((match) => match !== null) ? matches : undefined;
}
