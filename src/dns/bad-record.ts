import { GatewayError } from '../errors/gateway-error.js';

const MAX_SHOWN_LENGTH = 60;

/** For text that is no valid name, TTL or record. `cause` is a fragment of a sentence. */
export function badRecord(cause: string): GatewayError {
  return new GatewayError('bad-record', cause);
}

/** The message of a `badRecord` as a sentence of its own. */
export function sentenceOf({ message }: GatewayError): string {
  return message.replace(/^[a-z]/, (first) => first.toUpperCase()).replace(/\.?$/, '.');
}

/** A user's text as a message shows it: quoted, short, and with invisible characters spelled out. */
export function shown(text: string): string {
  const start = text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
  const visible = start.replace(/(?! )[\p{C}\p{Z}]/gu, (character) => {
    const code = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return `<U+${code.padStart(4, '0')}>`;
  });
  return /^".*"$/.test(visible) ? visible : `"${visible}"`;
}
