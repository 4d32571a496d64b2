import { hash, hash as digestOf, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

/** A salted hash. For scrypt, N is 2 to the power of `logN`. */
export interface PasswordHash {
  /** Absent for SHA-256 of the salt and the password. */
  readonly cost?: { readonly logN: number; readonly r: number; readonly p: number };
  readonly salt: Buffer;
  readonly digest: Buffer;
}

const CHOSEN_COST = { logN: 14, r: 8, p: 1 };
// As slow as CHOSEN_COST, so that timing does not reveal accounts, but with an eighth of the
// memory.
const DECOY_COST = { logN: 11, r: 8, p: 9 };
const SALT_SIZE = 16;
const DIGEST_SIZE = 32;
// A hash in the file sets the cost of each attempt to log in, so it is bounded.
const MAX_MEMORY = 64 * 1024 * 1024;
const MAX_MEMORY_TIMES_PASSES = 4 * MAX_MEMORY;
const SCRYPT_STRING =
  /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9]\d?)\$([A-Za-z0-9+/]{11,86})\$([A-Za-z0-9+/]{22,86})$/;
const SHA256_STRING = /^\$sha256\$([A-Za-z0-9+/]{11,86})\$([A-Za-z0-9+/]{43})$/;

/** A slow hash, for a password that somebody chose. */
export async function hashChosen(password: string): Promise<string> {
  const blank = { ...unmatchableHash(), cost: CHOSEN_COST };
  return formatHash({ ...blank, digest: await derive(password, blank) });
}

/** A fast hash, for a generated password. Its 166 random bits cannot be guessed at any speed. */
export function hashGenerated(password: string): string {
  const salt = randomBytes(SALT_SIZE);
  return formatHash({ salt, digest: sha256(password, salt) });
}

export async function verifyPassword(password: string, hash: PasswordHash): Promise<boolean> {
  return timingSafeEqual(await derive(password, hash), hash.digest);
}

/** Whether the password is right. Returns undefined if its hash is a slow one. */
export function verifyQuickly(password: string, hash: PasswordHash): boolean | undefined {
  return hash.cost ? undefined : timingSafeEqual(sha256(password, hash.salt), hash.digest);
}

/** A slow hash that no password matches. */
export function unmatchableHash(): PasswordHash {
  return { cost: DECOY_COST, salt: randomBytes(SALT_SIZE), digest: randomBytes(DIGEST_SIZE) };
}

function sha256(password: string, salt: Buffer): Buffer {
  return digestOf('sha256', Buffer.concat([salt, Buffer.from(password.normalize())]), 'buffer');
}

function derive(password: string, { cost, salt, digest }: PasswordHash): Promise<Buffer> {
  if (!cost) return Promise.resolve(sha256(password, salt));
  const options = { N: 2 ** cost.logN, r: cost.r, p: cost.p, maxmem: 2 * MAX_MEMORY };
  return new Promise((resolve, reject) => {
    scrypt(password.normalize(), salt, digest.length, options, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}

/** The PHC string form: `$scrypt$ln=14,r=8,p=1$salt$digest` or `$sha256$salt$digest`. */
function formatHash({ cost, salt, digest }: PasswordHash): string {
  const base64 = (bytes: Buffer) => bytes.toString('base64').replace(/=+$/, '');
  const kind = cost ? `scrypt$ln=${cost.logN},r=${cost.r},p=${cost.p}` : 'sha256';
  return `$${kind}$${base64(salt)}$${base64(digest)}`;
}

export function parseHash(text: string): PasswordHash | undefined {
  const bytes = (base64 = '') => Buffer.from(base64, 'base64');
  const fast = SHA256_STRING.exec(text);
  if (fast) return { salt: bytes(fast[1]), digest: bytes(fast[2]) };
  const [found, logNText, rText, pText, salt, digest] = SCRYPT_STRING.exec(text) ?? [];
  if (!found) return undefined;
  const [logN, r, p] = [Number(logNText), Number(rText), Number(pText)];
  const memory = 128 * r * 2 ** logN;
  // RFC 7914, 2 asks for N below 2^(16 r).
  if (memory > MAX_MEMORY || memory * p > MAX_MEMORY_TIMES_PASSES || logN >= 16 * r)
    return undefined;
  return { cost: { logN, r, p }, salt: bytes(salt), digest: bytes(digest) };
}

const PEPPER = randomBytes(16).toString('base64');

/**
 * A stand-in for secrets that must be recognised again. Nobody outside this process can
 * work one out, so comparing two with `===` leaks nothing through its timing.
 */
export function fingerprint(...parts: (string | undefined)[]): string {
  return hash('sha256', PEPPER + JSON.stringify(parts), 'binary');
}
