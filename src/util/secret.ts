import { randomInt } from 'node:crypto';

// Several devices cut a password at 31 characters. 28 of these are also whole base64.
const GENERATED_LENGTH = 28;
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

/** Letters and digits that need no escaping anywhere: a password, or a TSIG secret in base64. */
export function generateSecret(): string {
  return Array.from({ length: GENERATED_LENGTH }, () => ALPHABET[randomInt(ALPHABET.length)]).join(
    '',
  );
}
