import { hash, randomBytes } from 'node:crypto';

const PEPPER = randomBytes(16).toString('base64');

/**
 * A stand-in for secrets that must be recognised again. Nobody outside this process can
 * work one out, so comparing two with `===` leaks nothing through its timing.
 */
export function fingerprint(...parts: (string | undefined)[]): string {
  return hash('sha256', PEPPER + JSON.stringify(parts), 'binary');
}
